#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/number_text.hpp"
#include "common/require.hpp"
#include "djist/common/error.hpp"
#include "djist/common/shape.hpp"

namespace djist::flags {

/// Reads `text` as the value of `option`, in any locale. Whole numbers may be written like 1e6.
/// Throws InputError. Defined for int, std::int64_t, std::uint64_t, double and std::string.
template <class Value>
Value parse_value(const std::string& option, const std::string& text) {
  [[maybe_unused]] const std::string bare = text.substr(text.starts_with('+') ? 1 : 0);
  if constexpr (std::is_same_v<Value, std::string>) {
    if (text.empty()) throw InputError(option + " is empty");
    return text;
  } else if constexpr (std::is_same_v<Value, double>) {
    if (const auto value = number_in<double>(bare); value && std::isfinite(*value)) return *value;
    throw InputError(option + " needs a number, such as 0.5 or 1e-3, not '" + text + "'");
  } else {
    using Limits = std::numeric_limits<Value>;
    if (const auto value = number_in<Value>(bare)) return *value;
    const double real = number_in<double>(bare).value_or(0.5);
    if (real == std::floor(real) && real >= std::max(-0x1p53, static_cast<double>(Limits::min())) &&
        real <= std::min(0x1p53, static_cast<double>(Limits::max()))) {
      return static_cast<Value>(real);
    }
    throw InputError(option + " needs a whole number" + (Limits::is_signed ? "" : " from 0") +
                     " up to " + std::to_string(Limits::max()) + ", not '" + text + "'");
  }
}

/// The HxW of --shape.
inline ImageShape parse_image_shape(const std::string& text) {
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

/// Where options come from: a command line, or Python's keywords. Values are handed over in the
/// order of their declarations.
class OptionSource {
 public:
  struct Entry {
    std::string name;
    std::string placeholder;
    std::string help;
    std::string group;
  };

  virtual ~OptionSource() = default;

  virtual void value(const Entry& entry, const std::function<void(const std::string&)>& take) = 0;
  virtual void flag(const Entry& entry, const std::function<void()>& take) = 0;
  virtual bool given(const std::string& name) const = 0;
};

/// Declares a command's options.
class Options {
 public:
  /// Unless `only` is empty, options of other names are not passed on, and count as not given.
  explicit Options(std::shared_ptr<OptionSource> source, std::string group = "Options",
                   std::vector<std::string> only = {})
      : source_(std::move(source)), group_(std::move(group)), only_(std::move(only)) {}

  /// Options declared through the result are listed under this heading.
  Options group(std::string heading) const { return Options(source_, std::move(heading), only_); }
  Options only(std::vector<std::string> names) const {
    return Options(source_, group_, std::move(names));
  }

  /// `placeholder` stands for the value in the help. State the default in `help`.
  template <class Value>
  void add(const std::string& name, const std::string& placeholder, Value& value,
           const std::string& help) const {
    add(name, placeholder, value, std::bind_front(parse_value<Value>, name), help);
  }
  template <class Value>
  void add(const std::string& name, const std::string& placeholder, std::optional<Value>& value,
           const std::string& help) const {
    add(name, placeholder, value, std::bind_front(parse_value<Value>, name), help);
  }
  template <class Value, class Parse>
  void add(const std::string& name, const std::string& placeholder, Value& value, Parse parse,
           const std::string& help) const {
    call(name, placeholder, help,
         [&value, parse](const std::string& text) { value = parse(text); });
  }
  /// An option whose value is handed to `take`. A name without dashes is a positional argument.
  void call(const std::string& name, const std::string& placeholder, const std::string& help,
            const std::function<void(const std::string&)>& take) const {
    if (passes(name)) source_->value({name, placeholder, help, group_}, take);
  }
  void flag(const std::string& name, bool& value, const std::string& help) const {
    const auto set = [&value] { value = true; };
    flag(name, set, help);
  }
  void flag(const std::string& name, const std::function<void()>& take,
            const std::string& help) const {
    if (passes(name)) source_->flag({name, "", help, group_}, take);
  }

  /// After parsing: whether the user gave this option.
  bool given(const std::string& name) const { return passes(name) && source_->given(name); }

  std::optional<std::string> first_given(const std::vector<std::string>& names) const {
    const auto found = std::ranges::find_if(names, [this](auto& name) { return given(name); });
    return found == names.end() ? std::nullopt : std::optional(*found);
  }

  /// Throws InputError, with the name and then `why`, if the user gave one of these.
  void refuse(const std::vector<std::string>& names, const std::string& why) const {
    if (const auto name = first_given(names)) throw InputError(*name + why);
  }

  void needs(const std::vector<std::string>& names, const std::string& other) const {
    if (!given(other)) refuse(names, " needs " + other);
  }
  void excludes(const std::string& name, const std::string& other) const {
    if (given(other)) refuse({name}, " cannot go with " + other);
  }

 private:
  bool passes(const std::string& name) const {
    return only_.empty() || std::ranges::count(only_, name) > 0;
  }

  std::shared_ptr<OptionSource> source_;
  std::string group_;
  std::vector<std::string> only_;
};

/// From an option's name, as on the command line, to its value as text.
using Words = std::map<std::string, std::string>;

/// Hands each keyword to its option as that is declared, which takes far less time than a parser.
class Keywords final : public OptionSource {
 public:
  explicit Keywords(Words words) : words_(std::move(words)) {}

  void value(const Entry& entry, const std::function<void(const std::string&)>& take) override {
    entries.push_back(entry);
    if (const auto found = words_.find(entry.name); found != words_.end()) take(found->second);
  }

  void flag(const Entry& entry, const std::function<void()>& take) override {
    entries.push_back(entry);
    const auto found = words_.find(entry.name);
    if (found == words_.end()) return;
    const std::string& text = found->second;
    if (text == "True" || text == "1") return take();
    require(text == "False" || text == "0",
            entry.name + " takes True or False, not '" + text + "'");
    words_.erase(found);
  }

  bool given(const std::string& name) const override { return words_.contains(name); }

  std::vector<Entry> entries;

 private:
  Words words_;
};

inline Options options_from(Words words) {
  return Options(std::make_shared<Keywords>(std::move(words)));
}

/// All that `declare` declares.
inline std::vector<OptionSource::Entry> entries_of(
    const std::function<void(const Options&)>& declare) {
  const auto none = std::make_shared<Keywords>(Words());
  declare(Options(none));
  return none->entries;
}

}  // namespace djist::flags
