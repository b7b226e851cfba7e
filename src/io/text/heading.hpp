#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>

#include "io/text/text.hpp"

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

}  // namespace djist::io
