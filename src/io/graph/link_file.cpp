#include "io/graph/graph_formats.hpp"

#include <zlib.h>

#include <chrono>
#include <cmath>
#include <map>
#include <memory>
#include <set>

#include "common/require.hpp"
#include "djist/io/file.hpp"
#include "io/failure.hpp"
#include "io/text/cell.hpp"
#include "io/text/heading.hpp"
#include "io/text/records.hpp"

namespace djist::io {
namespace link_file {
namespace {

enum Column : std::uint8_t { from, to, delivery, loss, delay, delay_ms, time, date, channel };
using Columns = std::map<Column, std::size_t>;

std::optional<Column> column_named(std::string_view heading) {
  std::string name = lowercase(heading);
  std::erase_if(name, [](char letter) { return !is_letter(letter); });
  if (is_one_of(name, {"delivery", "pdr", "prr", "deliveryratio"})) return delivery;
  if (is_one_of(name, {"delay", "delays", "delayseconds", "latency", "latencys"})) return delay;
  if (is_one_of(name, {"delayms", "latencyms"})) return delay_ms;
  if (is_one_of(name, {"time", "times", "t", "seconds", "start"})) return time;
  if (name == "loss") return loss;
  if (name == "datetime") return date;
  return name == "channel" ? std::optional(channel) : std::nullopt;
}

/// Nothing unless the row names both ends.
std::optional<Columns> columns_in(const Cells& headings) {
  Columns columns;
  for (std::size_t i = 0; i < headings.size(); ++i) {
    if (const auto column = column_named(headings[i])) {
      columns.emplace(*column, i);
    } else if (names_an_edge_end(headings[i])) {
      // Only these say that the target comes first.
      const bool is_target = is_one_of(lowercase(headings[i]), {"target", "dst", "to", "receiver"});
      columns.emplace(is_target || columns.contains(from) ? to : from, i);
    }
  }
  return columns.contains(from) && columns.contains(to) ? std::optional(columns) : std::nullopt;
}

/// The rows of either format, with their values as they stand.
class LinkRows {
 public:
  LinkRows(std::string_view text, int nodes, const std::vector<std::string>& ids)
      : source_(text), records_(source_), nodes_(nodes) {
    for (int node = 0; node < std::ssize(ids); ++node) by_id_[ids[node]] = node;
    // Titles may stand above the header.
    for (int row = 0; row < 16 && records_.next(); ++row) {
      if (auto found = columns_in(records_.cells())) {
        columns_ = *std::move(found);
        if (has(delivery) || has(loss) || has(delay) || has(delay_ms)) return;
        fail("no column is headed delivery, pdr, loss, delay or delay_ms");
      }
    }
    columns_ = {{from, 0}, {to, 1}, {delivery, 2}, {delay, 3}, {time, 4}};
    is_headed_ = false;
    records_.rewind();
  }

  bool next() {
    if (!records_.next()) return false;
    if (is_headed_ || (records_.cells().size() >= 3 && records_.cells().size() <= 5)) return true;
    fail("without a header, a row is source, target, delivery, and perhaps delay and time");
  }
  bool has(Column column) const { return columns_.contains(column); }

  std::string_view text(Column column) const {
    const auto found = columns_.find(column);
    const Cells& cells = records_.cells();
    return found != columns_.end() && found->second < cells.size() ? cells[found->second] : "";
  }

  double number(Column column, double absent, double most = HUGE_VAL) const {
    std::string_view cell = text(column);
    if (cell.empty()) return absent;
    const bool is_percent = most == 1 && cell.ends_with('%');
    if (is_percent) cell = trimmed(cell.substr(0, cell.size() - 1));
    std::optional<double> value = parse_real(cell);
    // No value here is large enough for a comma to group thousands.
    if (const auto written = value ? std::nullopt : parse_number(cell, ',');
        written && !written->complex && !contains(cell, ".")) {
      value = written->value.real();
    }
    if (value && is_percent) *value /= 100;
    if (value && *value >= 0 && *value <= most && std::isfinite(*value)) return *value;
    fail(excerpt(text(column)) +
         (most == 1 ? " is not a chance from 0 to 1" : " is not a time of 0 or more"));
  }

  int node(Column column) const {
    const std::string cell(text(column));
    if (const auto found = by_id_.find(cell); found != by_id_.end()) return found->second;
    const auto number = parse_integer(cell);
    // Where the ids are numbers too, another number is no position.
    const bool by_position = by_id_.empty() || !parse_integer(by_id_.begin()->first);
    if (by_position && number && *number >= 0 && *number < nodes_) return static_cast<int>(*number);
    fail(excerpt(cell) + " is not a node: " +
         (by_id_.empty() ? "the problem's are 0 to " + std::to_string(nodes_ - 1)
                         : "none has that id"));
  }

  /// Of a time such as 2018-01-11T16:32:22.0.
  double seconds_of_date() const {
    const std::string_view cell = text(date);
    const auto field = [&](std::size_t at, std::size_t length) {
      const auto value = cell.size() >= 19 ? parse_real(cell.substr(at, length)) : std::nullopt;
      if (value && *value >= 0 && *value < 1e4) return *value;
      fail(excerpt(cell) + " is not a time such as 2018-01-11T16:32:22");
    };
    const auto whole = [&](std::size_t at) { return static_cast<unsigned>(field(at, 2)); };
    const std::chrono::sys_days day{std::chrono::year(static_cast<int>(field(0, 4))) /
                                    std::chrono::month(whole(5)) / std::chrono::day(whole(8))};
    return 86400 * static_cast<double>(day.time_since_epoch().count()) + 3600 * field(11, 2) +
           60 * field(14, 2) + field(17, std::string_view::npos);
  }

  [[noreturn]] void fail(const std::string& cause) const {
    throw FormatError(records_.line(), cause);
  }

 private:
  MemorySource source_;
  Records records_;
  int nodes_;
  std::map<std::string, int> by_id_;
  Columns columns_;
  bool is_headed_ = true;
};

std::vector<LinkState> read_table(LinkRows& rows) {
  std::vector<LinkState> states;
  while (rows.next()) {
    states.push_back({rows.node(from), rows.node(to), rows.number(time, 0),
                      rows.number(delivery, 1, 1) * (1 - rows.number(loss, 0, 1)),
                      rows.number(delay, 0) + rows.number(delay_ms, 0) / 1000});
  }
  return states;
}

/// In a trace, a node sends a burst on one channel, and those that heard any of it have a row.
struct Burst {
  double seconds = 0;
  std::string channel;
  std::map<int, double> heard;
};

/// By source, target and time. Of bursts that share a time, the last has the say.
using Deliveries = std::map<std::tuple<int, int, double>, double>;

/// A radio that hops over the channels meets their mean delivery. Each channel is as its latest
/// burst found it, or before that as its first did.
void add_states(int source, const std::vector<Burst>& bursts, std::size_t channels,
                Deliveries& states) {
  std::map<std::string, const Burst*> latest;
  std::map<int, double> deliveries;
  for (const Burst& burst : bursts) {
    latest.emplace(burst.channel, &burst);
    for (const auto& heard : burst.heard) deliveries[heard.first] = -1;
  }
  for (const Burst& burst : bursts) {
    latest[burst.channel] = &burst;
    for (auto& [target, known] : deliveries) {
      double sum = 0;
      for (const auto& entry : latest) {
        const auto& heard = entry.second->heard;
        if (const auto found = heard.find(target); found != heard.end()) sum += found->second;
      }
      const double mean = std::min(sum / static_cast<double>(channels), 1.0);
      if (mean != known) states[{source, target, known < 0 ? 0 : burst.seconds}] = mean;
      known = mean;
    }
  }
}

std::vector<LinkState> read_trace(LinkRows& rows) {
  /// The rows of one burst are stamped as they are logged, within seconds.
  constexpr double longest_burst_seconds = 60;
  std::multimap<double, std::tuple<int, int, std::string, double>> readings;
  while (rows.next()) {
    readings.emplace(rows.seconds_of_date(),
                     std::tuple(rows.node(from), rows.node(to), std::string(rows.text(channel)),
                                rows.number(delivery, 1, 1)));
  }
  std::map<int, std::vector<Burst>> bursts;
  std::map<std::pair<int, std::string>, std::size_t> open;
  std::set<std::string> channels;
  for (const auto& [stamp, reading] : readings) {
    const auto& [source, target, name, share] = reading;
    const double seconds = stamp - readings.begin()->first;
    std::vector<Burst>& own = bursts[source];
    std::size_t& at = open.try_emplace({source, name}, own.size()).first->second;
    if (at == own.size() || seconds > own[at].seconds + longest_burst_seconds ||
        own[at].heard.contains(target)) {
      at = own.size();
      own.push_back({seconds, name, {}});
    }
    own[at].heard[target] = share;
    channels.insert(name);
  }
  Deliveries deliveries;
  for (const auto& [source, own] : bursts) add_states(source, own, channels.size(), deliveries);
  std::vector<LinkState> states;
  for (const auto& [key, mean] : deliveries) {
    const auto& [source, target, seconds] = key;
    states.push_back({source, target, seconds, mean});
  }
  return states;
}

}  // namespace
}  // namespace link_file

std::string read_perhaps_gzipped(const std::filesystem::path& file) {
  std::string content = read_file(file);
  if (!content.starts_with("\x1f\x8b")) return content;
  return naming(file, [&] {
    const std::unique_ptr<gzFile_s, int (*)(gzFile)> zipped(gzopen(file.c_str(), "rb"), gzclose);
    std::string block(1 << 20, '\0');
    content.clear();
    for (int count = 0; zipped && (count = gzread(zipped.get(), block.data(), 1 << 20)) > 0;) {
      content.append(block, 0, count);
      require_memory(32 * static_cast<double>(content.size()));
    }
    int status = Z_ERRNO;
    if (zipped) gzerror(zipped.get(), &status);
    if (status != Z_OK) throw FormatError("it is gzipped, but damaged or cut short");
    return std::move(content);
  });
}

LinkTable parse_links(const std::string& file, std::string_view text, int nodes,
                      const std::vector<std::string>& ids, double start_seconds) {
  return about(file, [&] {
    // A trace begins with a line of JSON, all of which its rows tell too.
    if (text.starts_with('{')) text.remove_prefix(std::min(text.find('\n'), text.size()));
    link_file::LinkRows rows(text, nodes, ids);
    const bool is_trace = rows.has(link_file::date);
    std::vector<LinkState> states =
        is_trace ? link_file::read_trace(rows) : link_file::read_table(rows);
    if (states.empty()) throw FormatError("it lists no link");
    for (LinkState& state : states) state.from_seconds -= start_seconds;
    return LinkTable(std::move(states), is_trace ? 0 : 1);
  });
}

}  // namespace djist::io
