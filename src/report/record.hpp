#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <vector>

namespace djist::report {

/// A place in summary.json or sweep.json, which may be absent. Asking for a value that is not
/// there throws a FileError that names the place.
class Record {
 public:
  /// Also refuses a "format" that this version does not know.
  static Record read(const std::filesystem::path& file);

  Record operator[](const std::string& key) const;
  bool present() const;
  bool is_list() const;

  double number() const;
  std::optional<double> number_if_present() const;
  /// A whole number in [least, most].
  std::int64_t whole(std::int64_t least, std::int64_t most) const;
  bool flag() const;
  bool flag_or(bool fallback) const { return present() ? flag() : fallback; }
  std::string text() const;
  std::string text_or(const std::string& fallback) const { return present() ? text() : fallback; }
  /// Any plain value as text; empty if it is absent, a list or an object.
  std::string shown() const;

  /// These are empty where the place is absent.
  std::vector<Record> items() const;
  std::vector<std::string> texts() const;
  std::vector<std::string> keys() const;

  /// `expected` reads like "a number".
  [[noreturn]] void refuse(const std::string& expected) const;

 private:
  Record(std::string file, std::shared_ptr<const nlohmann::json> value, std::string place)
      : file_(std::move(file)), value_(std::move(value)), place_(std::move(place)) {}

  const nlohmann::json& checked(bool holds, const char* expected) const;

  std::string file_;
  /// It keeps the whole document alive, and points at null if the place is absent.
  std::shared_ptr<const nlohmann::json> value_;
  std::string place_;
};

}  // namespace djist::report
