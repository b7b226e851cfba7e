#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "djist/common/shape.hpp"

namespace djist::flags {

/// Reads `text` as the value of `option`, in any locale. Whole numbers may be written like 1e6.
/// Throws InputError. Defined for int, std::int64_t, std::uint64_t, double and std::string.
template <class Value>
Value parse_value(const std::string& option, const std::string& text);

/// The HxW of --shape.
ImageShape parse_image_shape(const std::string& text);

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
  std::optional<std::string> first_given(const std::vector<std::string>& names) const;
  /// Throws InputError, with the name and then `why`, if the user gave one of these.
  void refuse(const std::vector<std::string>& names, const std::string& why) const;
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

}  // namespace djist::flags
