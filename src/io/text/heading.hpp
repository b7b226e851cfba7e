#pragma once

#include <algorithm>
#include <cstdint>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "io/failure.hpp"
#include "io/text/cell.hpp"

namespace djist::io {

/// What the name of a table's column says about it.
enum class Heading : std::uint8_t {
  other,
  /// "id", "sensor": the column names the rows.
  identifier,
  /// "index", "sample": the column counts the rows.
  counter,
  /// "time", "Timestamp (s)"
  time
};

inline Heading classify_heading(std::string_view name) {
  const std::string lower = lowercase(name);
  if (is_one_of(lower, {"id", "node", "sensor", "mote", "name", "label", "station", "channel",
                        "node_id", "node id", "nodeid", "sensor_id", "sensor id", "moteid"})) {
    return Heading::identifier;
  }
  if (is_one_of(lower, {"index", "idx", "unnamed: 0", "row", "sample", "no", "no.", "nr", "nr.",
                        "n", "i", "k", "step"})) {
    return Heading::counter;
  }
  const std::size_t end = std::min(lower.find_first_of(" _([/"), lower.size());
  const std::string_view word = std::string_view(lower).substr(0, end);
  if (is_one_of(word, {"time", "times", "timestamp", "date", "datetime", "epoch", "elapsed", "utc",
                       "zeit", "datum", "temps", "tiempo", "fecha"})) {
    return Heading::time;
  }
  // Short words also begin the names of sensors: T is a temperature, and so is t_in.
  std::string unit = lower.substr(end);
  std::erase_if(unit, [](char letter) { return contains(" _()[]/", {&letter, 1}); });
  const bool bare_t =
      word == "t" && name.front() == 't' &&
      is_one_of(unit, {"",        "s",  "sec", "secs", "seconds", "ms",      "msec", "us",
                       "\u00b5s", "ns", "min", "mins", "minutes", "h",       "hr",   "hrs",
                       "hours",   "d",  "day", "days", "utc",     "elapsed", "rel",  "abs"});
  const bool unit_of_time = is_one_of(word, {"seconds", "sec", "secs", "ms", "millis"}) &&
                            std::ranges::none_of(unit, is_digit);
  return bare_t || unit_of_time ? Heading::time : Heading::other;
}

/// "source", "to_id": the column holds one end of each edge.
inline bool names_an_edge_end(std::string_view name) {
  std::string word = lowercase(name);
  std::erase_if(word, [](char letter) { return letter == ' ' || letter == '_'; });
  for (const std::string_view suffix : {"id", "node"}) {
    if (word.ends_with(suffix)) word.resize(word.size() - suffix.size());
  }
  return is_one_of(word,
                   {"source",      "target",   "from",      "to",        "src",   "dst",  "dest",
                    "destination", "u",        "v",         "start",     "end",   "tail", "head",
                    "sender",      "receiver", "endnodes1", "endnodes2", "node1", "node2"});
}

/// The places with this name; failing that, with this name in another case.
inline std::vector<std::size_t> places_called(std::string_view item,
                                              const std::vector<std::string>& names) {
  std::vector<std::size_t> places;
  const bool exact = std::ranges::count(names, item) > 0;
  for (std::size_t i = 0; i < names.size() && !item.empty(); ++i) {
    if (exact ? names[i] == item : lowercase(names[i]) == lowercase(item)) places.push_back(i);
  }
  return places;
}

inline std::string_view bare_list_item(std::string_view item) {
  item = trimmed(item);
  const bool quoted = item.size() > 1 && item.front() == '"' && item.back() == '"';
  return quoted ? item.substr(1, item.size() - 2) : item;
}

/// Where the first item of `list` ends. A name may have commas in it, as in "Temp, F".
inline std::size_t end_of_list_item(std::string_view list, const std::vector<std::string>& names) {
  for (std::size_t end = list.size(); end != std::string_view::npos && end > 0;
       end = list.rfind(',', end - 1)) {
    if (!places_called(bare_list_item(list.substr(0, end)), names).empty()) return end;
  }
  return std::min(list.find(','), list.size());
}

/// The places that a list such as "roof,3,5-7" picks among `count` columns or rows, as `unit` calls
/// them. A name goes before a number, and numbers count from 0. Throws FormatError.
inline std::vector<std::size_t> select_places(std::string_view list,
                                              const std::vector<std::string>& names,
                                              std::size_t count, const std::string& unit) {
  std::vector<std::size_t> places;
  while (!list.empty()) {
    const std::size_t end = end_of_list_item(list, names);
    const std::string_view item = bare_list_item(list.substr(0, end));
    list.remove_prefix(std::min(end + 1, list.size()));
    if (const std::vector<std::size_t> found = places_called(item, names); !found.empty()) {
      require_format(found.size() == 1, "--columns names " + excerpt(item) + ", but several " +
                                            unit + "s are called so; give their numbers");
      places.push_back(found.front());
      continue;
    }
    const std::size_t dash = item.find('-');
    const std::int64_t first = parse_integer(item.substr(0, dash)).value_or(-1);
    const std::int64_t last =
        dash == std::string_view::npos ? first : parse_integer(item.substr(dash + 1)).value_or(-1);
    if (first < 0 || last < first || static_cast<std::size_t>(last) >= count) {
      throw FormatError("--columns names " + excerpt(item) + ", but its " + unit + "s are 0 to " +
                        std::to_string(count - 1) + (names.empty() ? "" : ": " + listing(names)));
    }
    for (std::int64_t place = first; place <= last; ++place) {
      places.push_back(static_cast<std::size_t>(place));
    }
  }
  require_format(std::set(places.begin(), places.end()).size() == places.size(),
                 "--columns names a " + unit + " twice");
  return places;
}

/// "the column 'roof'", or "column 3" if it has no name.
inline std::string place_text(const std::string& unit, std::string_view name, std::size_t place) {
  return name.empty() ? unit + " " + std::to_string(place) : "the " + unit + " " + excerpt(name);
}

}  // namespace djist::io
