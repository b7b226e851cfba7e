#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace djist::cli {

/// Reads `text` as the value of `option`, in any locale. Whole numbers may be written like 1e6.
/// Throws InputError. Defined for int, std::int64_t, std::uint64_t, double and std::string.
template <class Value>
Value parse_value(const std::string& option, const std::string& text);

/// Declares a command's options. It keeps CLI11, which is slow to compile, in one file.
class Options {
 public:
  explicit Options(CLI::App& app, std::string group = "Options");

  /// Options declared through the result are listed under this heading.
  Options group(std::string heading) const;

  /// `placeholder` stands for the value in the help. State the default in `help`.
  template <class Value>
  void add(const std::string& name, const std::string& placeholder, Value& value,
           const std::string& help) const {
    call(name, placeholder, help,
         [name, &value](const std::string& text) { value = parse_value<Value>(name, text); });
  }
  template <class Value>
  void add(const std::string& name, const std::string& placeholder, std::optional<Value>& value,
           const std::string& help) const {
    call(name, placeholder, help,
         [name, &value](const std::string& text) { value = parse_value<Value>(name, text); });
  }
  /// An option whose value is handed to `take`. A name without dashes is a positional argument.
  void call(const std::string& name, const std::string& placeholder, const std::string& help,
            const std::function<void(const std::string&)>& take) const;
  /// Any number of positional arguments, or an option that takes several values.
  void list(const std::string& name, const std::string& placeholder,
            std::vector<std::string>& values, const std::string& help) const;
  void flag(const std::string& name, bool& value, const std::string& help) const;
  void flag(const std::string& name, const std::function<void()>& take,
            const std::string& help) const;
  void require(const std::string& name) const;

  /// After parsing: whether the user gave this option.
  bool given(const std::string& name) const;

 private:
  CLI::App* app_;
  std::string group_;
};

}  // namespace djist::cli
