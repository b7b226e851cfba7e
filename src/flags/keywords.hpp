#pragma once

#include <map>
#include <string>
#include <vector>

#include "common/require.hpp"
#include "flags/options.hpp"

namespace djist::flags {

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
