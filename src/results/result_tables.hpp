#pragma once

#include <filesystem>
#include <string>

#include "djist/engine/schedule.hpp"
#include "djist/results/summary.hpp"

// The CSV files of a result. docs/files.md says what their columns mean.

namespace djist {

std::string links_table(const Summary& summary);
/// Empty unless the nodes have timelines.
std::string timeline_table(const Summary& summary);
std::string switches_table(const History& history);
/// A node's order.csv: the events that it was handed, with their exact times.
std::string order_table(const std::vector<Event>& order);
/// Every node's, from a result folder. Throws FileError.
std::vector<std::vector<Event>> read_orders(const std::filesystem::path& folder, int nodes);

/// The nodes' histories added up, on the rounds that `recording` keeps.
class NetworkHistory {
 public:
  /// Collective; the tables can be had on rank 0 only.
  NetworkHistory(const Communicator& ranks, std::span<const NodeResult> held, Recording recording,
                 std::int64_t rounds);

  /// Sums since the start, on the sampled rounds.
  std::string history_table() const;
  /// What happened in each round.
  std::string trace_table() const;

 private:
  int nodes_;
  std::vector<History::Row> rows_;
  std::vector<double> support_sums_;
};

}  // namespace djist
