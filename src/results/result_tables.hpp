#pragma once

#include <filesystem>
#include <map>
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

/// Collective: the nodes' histories added up, by file name, on rank 0. history.csv has the sums
/// since the start on the sampled rounds, and trace.csv what happened in each round.
std::map<std::string, std::string> history_tables(const Communicator& ranks,
                                                  std::span<const NodeResult> held,
                                                  Recording recording, std::int64_t rounds);

}  // namespace djist
