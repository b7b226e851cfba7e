#pragma once

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <map>
#include <string>

#include "common/require.hpp"
#include "djist/common/csv.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/schedule.hpp"
#include "djist/io/file.hpp"
#include "djist/io/problem_folder.hpp"
#include "djist/results/summary.hpp"
#include "io/text/cell.hpp"

// The CSV files of a result. docs/files.md says what their columns mean.

namespace djist {

inline std::string links_table(const Summary& summary) {
  std::string text = "source,target,messages,payload_bits,total_bits\n";
  for (const NodeSummary& node : summary.nodes) {
    for (const LinkTraffic& link : node.tally.links) {
      text += fmt::format("{},{},{},{},{}\n", link.source, link.target, link.traffic.messages,
                          link.traffic.payload_bits, link.traffic.total_bits);
    }
  }
  return text;
}

/// Empty unless the nodes have timelines.
inline std::string timeline_table(const Summary& summary) {
  std::string text;
  for (std::size_t node = 0; node < summary.nodes.size(); ++node) {
    for (const auto& [seconds, messages] : summary.nodes[node].tally.timeline.points()) {
      text += fmt::format("{},{:.6f},{}\n", node, seconds, messages);
    }
  }
  return text.empty() ? text : "node,seconds,messages_so_far\n" + text;
}

inline std::string switches_table(const History& history) {
  std::string text = "round,index,on\n";
  for (const History::Switch& change : history.switches) {
    text += fmt::format("{},{},{:d}\n", change.rounds, change.index, change.on);
  }
  return text;
}

inline constexpr std::array<std::string_view, 7> event_names{
    "hear", "send", "wake", "turn_done", "lose", "halt", "checkpoint"};

/// A node's order.csv: the events that it was handed, with their exact times.
inline std::string order_table(const std::vector<Event>& order) {
  std::string text = "event,slot,seconds\n";
  for (const Event& event : order) {
    text += csv::line({std::string(event_names.at(static_cast<std::size_t>(event.kind))),
                       std::to_string(event.slot), exact_text(event.seconds)});
  }
  return text;
}

inline std::vector<Event> read_order(const std::filesystem::path& file) {
  require(std::filesystem::exists(file), file,
          "is missing; --replay needs a run with --record-order");
  const std::string whole = io::read_file(file);
  std::string_view text = whole;
  csv::take_row(text);
  std::vector<Event> order;
  while (const auto row = csv::take_row(text)) {
    const bool is_whole = row->size() == 3;
    const auto* const kind = std::ranges::find(event_names, is_whole ? (*row)[0] : "");
    const auto slot = is_whole ? io::parse_integer((*row)[1]) : std::nullopt;
    const auto seconds = is_whole ? io::parse_real((*row)[2]) : std::nullopt;
    if (kind == event_names.end() || !slot || !seconds) {
      throw FileError(file.string(), "line " + std::to_string(order.size() + 2) + " is damaged");
    }
    order.push_back(
        {static_cast<Event::Kind>(kind - event_names.begin()), static_cast<int>(*slot), *seconds});
  }
  return order;
}

/// Every node's, from a result folder. Throws FileError.
inline std::vector<std::vector<Event>> read_orders(const std::filesystem::path& folder, int nodes) {
  std::vector<std::vector<Event>> orders(nodes);
  for (int node = 0; node < nodes; ++node) {
    orders[node] =
        on_node(node, [&] { return read_order(io::node_folder(folder, node) / "order.csv"); });
  }
  return orders;
}

/// Collective: the nodes' histories added up, by file name, on rank 0. history.csv has the sums
/// since the start on the sampled rounds, and trace.csv what happened in each round.
inline std::map<std::string, std::string> history_tables(const Communicator& ranks,
                                                         std::span<const NodeResult> held,
                                                         Recording recording, std::int64_t rounds) {
  if (recording == Recording::none) return {};
  // Doubles hold every count below 2^53 exactly.
  constexpr std::size_t columns = 6;
  std::vector<std::int64_t> kept;
  for (std::int64_t round = 1; round <= rounds; ++round) {
    if (recording == Recording::full || History::sampled(round) || round == rounds)
      kept.push_back(round);
  }
  std::vector<double> values(kept.size() * columns);
  for (const NodeResult& node : held) {
    auto row = node.history.rows.begin();
    double* next = values.data();
    for (const std::int64_t round : kept) {
      // A node that ended sooner stays at its last row.
      while (row + 1 != node.history.rows.end() && row->rounds < round) ++row;
      for (const double value :
           {static_cast<double>(row->payload_bits), static_cast<double>(row->total_bits),
            static_cast<double>(row->switches), static_cast<double>(row->support_size),
            row->residual_norm * row->residual_norm, row->cost}) {
        *next++ += value;
      }
    }
  }
  const std::vector<double> sums = ranks.sum(values);
  std::string history =
      "round,payload_bits_so_far,total_bits_so_far,switches_so_far,support_size\n";
  std::string trace = "round,payload_bits,total_bits,switches,support_size,residual,cost\n";
  constexpr std::array<double, columns> at_start{};
  for (std::size_t i = 0; i < sums.size() / columns; ++i) {
    const double* sum = &sums[i * columns];
    const double* before = i == 0 ? at_start.data() : sum - columns;
    const double support_size = sum[3] / ranks.nodes();
    if (History::sampled(kept[i]) || kept[i] == rounds) {
      history += fmt::format("{},{:.0f},{:.0f},{:.0f},{}\n", kept[i], sum[0], sum[1], sum[2],
                             support_size);
    }
    trace += fmt::format("{},{:.0f},{:.0f},{:.0f},{},{},{}\n", kept[i], sum[0] - before[0],
                         sum[1] - before[1], sum[2] - before[2], support_size, std::sqrt(sum[4]),
                         sum[5]);
  }
  if (recording != Recording::full) return {{"history.csv", history}};
  return {{"history.csv", history}, {"trace.csv", trace}};
}

}  // namespace djist
