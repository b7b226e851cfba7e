#include "flags/options.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/number_text.hpp"
#include "djist/common/error.hpp"

namespace djist::flags {
namespace {

template <class Number>
bool read_number(std::string_view text, Number& value) {
  if (text.starts_with('+')) text.remove_prefix(1);
  const auto [end, error] = number_from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size();
}

class Filter final : public OptionSource {
 public:
  Filter(std::shared_ptr<OptionSource> all, std::vector<std::string> names)
      : all_(std::move(all)), names_(std::move(names)) {}

  void value(const Entry& entry, const std::function<void(const std::string&)>& take) override {
    if (passes(entry.name)) all_->value(entry, take);
  }
  void flag(const Entry& entry, const std::function<void()>& take) override {
    if (passes(entry.name)) all_->flag(entry, take);
  }
  void require(const std::string& name) override { all_->require(name); }
  bool given(const std::string& name) const override { return passes(name) && all_->given(name); }

 private:
  bool passes(const std::string& name) const { return std::ranges::count(names_, name) > 0; }

  std::shared_ptr<OptionSource> all_;
  std::vector<std::string> names_;
};

}  // namespace

template <class Value>
Value parse_value(const std::string& option, const std::string& text) {
  if constexpr (std::is_same_v<Value, std::string>) {
    if (text.empty()) throw InputError(option + " is empty");
    return text;
  } else if constexpr (std::is_same_v<Value, double>) {
    double value = 0;
    if (read_number(text, value) && std::isfinite(value)) return value;
    throw InputError(option + " needs a number, such as 0.5 or 1e-3, not '" + text + "'");
  } else {
    using Limits = std::numeric_limits<Value>;
    Value value = 0;
    if (read_number(text, value)) return value;
    double real = 0;
    if (read_number(text, real) && real == std::floor(real) &&
        real >= std::max(-0x1p53, static_cast<double>(Limits::min())) &&
        real <= std::min(0x1p53, static_cast<double>(Limits::max()))) {
      return static_cast<Value>(real);
    }
    throw InputError(option + " needs a whole number" + (Limits::is_signed ? "" : " from 0") +
                     " up to " + std::to_string(Limits::max()) + ", not '" + text + "'");
  }
}

template int parse_value(const std::string&, const std::string&);
template std::int64_t parse_value(const std::string&, const std::string&);
template std::uint64_t parse_value(const std::string&, const std::string&);
template double parse_value(const std::string&, const std::string&);
template std::string parse_value(const std::string&, const std::string&);

ImageShape parse_image_shape(const std::string& text) {
  const std::size_t cross = text.find('x');
  if (cross != std::string::npos) {
    const ImageShape shape{parse_value<Index>("--shape", text.substr(0, cross)),
                           parse_value<Index>("--shape", text.substr(cross + 1))};
    if (shape.height >= 2 && shape.width >= 2 && shape.height <= 1'000'000'000 / shape.width)
      return shape;
  }
  throw InputError(
      "--shape must be like 64x48, with sides of at least 2 and at most 1,000,000,000 samples, not "
      "'" +
      text + "'");
}

Options Options::only(std::vector<std::string> names) const {
  return Options(std::make_shared<Filter>(source_, std::move(names)), group_);
}

std::optional<std::string> Options::first_given(const std::vector<std::string>& names) const {
  const auto found = std::ranges::find_if(names, [this](auto& name) { return given(name); });
  return found == names.end() ? std::nullopt : std::optional(*found);
}

void Options::refuse(const std::vector<std::string>& names, const std::string& why) const {
  if (const auto name = first_given(names)) throw InputError(*name + why);
}

}  // namespace djist::flags
