#include "report/record.hpp"

#include <nlohmann/json.hpp>

#include "djist/common/error.hpp"
#include "djist/io/file.hpp"
#include "report/text.hpp"

namespace djist::report {

struct Record::Document {
  std::string file;
  std::unique_ptr<nlohmann::json> root;
};

Record::Record(std::shared_ptr<const Document> document, const nlohmann::json* value,
               std::string place)
    : document_(std::move(document)), value_(value), place_(std::move(place)) {}

Record Record::read(const std::filesystem::path& file) {
  const auto document = std::make_shared<Document>();
  document->file = file.string();
  document->root =
      std::make_unique<nlohmann::json>(nlohmann::json::parse(io::read_file(file), nullptr, false));
  if (!document->root->is_object()) {
    throw FileError(file.string(), "it is damaged or cut short: it is not a JSON object");
  }
  Record record(document, document->root.get(), "");
  const double format = record["format"].number();
  if (format > 1) {
    throw FileError(file.string(), "it has format " + exact(format) +
                                       ", and this djist reads format 1; use a newer djist");
  }
  if (format != 1) record["format"].refuse("1");
  return record;
}

Record Record::operator[](const std::string& key) const {
  const nlohmann::json* member = nullptr;
  if (present()) {
    if (!value_->is_object()) refuse("an object");
    if (const auto found = value_->find(key); found != value_->end()) member = &*found;
  }
  return {document_, member, place_.empty() ? key : place_ + "." + key};
}

bool Record::present() const { return value_ != nullptr && !value_->is_null(); }

bool Record::is_list() const { return present() && value_->is_array(); }

double Record::number() const {
  if (!present() || !value_->is_number()) refuse("a number");
  return value_->get<double>();
}

std::optional<double> Record::number_if_present() const {
  return present() ? std::optional(number()) : std::nullopt;
}

std::int64_t Record::whole(std::int64_t least, std::int64_t most) const {
  const double value = number();
  if (value != std::floor(value) || value < static_cast<double>(least) ||
      value > static_cast<double>(most)) {
    refuse("a whole number from " + std::to_string(least) + " to " + std::to_string(most));
  }
  return static_cast<std::int64_t>(value);
}

bool Record::flag() const {
  if (!present() || !value_->is_boolean()) refuse("true or false");
  return value_->get<bool>();
}

std::string Record::text() const {
  if (!present() || !value_->is_string()) refuse("text");
  return value_->get<std::string>();
}

std::string Record::shown() const {
  if (!present() || value_->is_structured()) return "";
  if (value_->is_boolean()) return flag() ? "yes" : "no";
  // A seed has more digits than a double.
  if (value_->is_number_unsigned()) return std::to_string(value_->get<std::uint64_t>());
  return value_->is_string() ? text() : exact(number());
}

std::vector<Record> Record::items() const {
  std::vector<Record> result;
  if (!present()) return result;
  if (!is_list()) refuse("a list");
  for (const nlohmann::json& item : *value_) {
    result.push_back({document_, &item, place_ + "[" + std::to_string(result.size()) + "]"});
  }
  return result;
}

std::vector<std::string> Record::texts() const {
  std::vector<std::string> result;
  for (const Record& item : items()) result.push_back(item.text());
  return result;
}

std::vector<std::string> Record::keys() const {
  std::vector<std::string> result;
  if (!present()) return result;
  if (!value_->is_object()) refuse("an object");
  for (const auto& member : value_->items()) result.push_back(member.key());
  return result;
}

void Record::refuse(const std::string& expected) const {
  throw FileError(document_->file, "it is damaged: \"" + place_ + "\" should be " + expected +
                                       (present() ? "" : ", and is missing"));
}

}  // namespace djist::report
