#pragma once

#include <map>
#include <string>
#include <vector>

#include "djist/common/error.hpp"
#include "flags/options.hpp"

namespace djist::flags {

/// From an option's name, as on the command line, to its value as text.
using Words = std::map<std::string, std::string>;

/// Hands each keyword to its option as that is declared, which takes far less time than a parser.
class Keywords final : public OptionSource {
 public:
  explicit Keywords(Words words) : words_(std::move(words)) {}

  void value(const Entry& entry, const std::function<void(const std::string&)>& take) override {
    if (const auto found = words_.find(entry.name); found != words_.end()) take(found->second);
  }

  void flag(const Entry& entry, const std::function<void()>& take) override {
    const auto found = words_.find(entry.name);
    if (found == words_.end()) return;
    const std::string& text = found->second;
    if (text == "True" || text == "1") return take();
    if (text != "False" && text != "0") {
      throw InputError(entry.name + " takes True or False, not '" + text + "'");
    }
    words_.erase(found);
  }

  void require(const std::string& /*name*/) override {}
  bool given(const std::string& name) const override { return words_.contains(name); }

 private:
  Words words_;
};

/// Only lists what is declared.
class Catalogue final : public OptionSource {
 public:
  void value(const Entry& entry, const std::function<void(const std::string&)>& /*take*/) override {
    entries.push_back(entry);
  }
  void flag(const Entry& entry, const std::function<void()>& /*take*/) override {
    entries.push_back(entry);
  }
  void require(const std::string& /*name*/) override {}
  bool given(const std::string& /*name*/) const override { return false; }

  std::vector<Entry> entries;
};

}  // namespace djist::flags
