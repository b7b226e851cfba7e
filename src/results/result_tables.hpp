#pragma once

#include <string>

#include "djist/results/summary.hpp"

// The CSV files of a result. docs/files.md says what their columns mean.

namespace djist {

std::string links_table(const Summary& summary);
/// Empty unless the nodes have timelines.
std::string timeline_table(const Summary& summary);
std::string switches_table(const History& history);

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
