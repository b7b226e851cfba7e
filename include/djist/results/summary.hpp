#pragma once

#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "djist/common/packing.hpp"
#include "djist/common/shape.hpp"
#include "djist/common/statistics.hpp"
#include "djist/engine/node_result.hpp"
#include "djist/engine/options.hpp"
#include "djist/io/memory.hpp"
#include "djist/network/communicator.hpp"
#include "djist/network/radio_model.hpp"
#include "djist/network/topology.hpp"
#include "djist/problems/generator.hpp"
#include "djist/results/metrics.hpp"

namespace djist {

/// Both ends count.
struct WindowRange {
  std::int64_t first = 0;
  std::int64_t last = 0;

  void transfer(Archive& archive) { archive(first, last); }
};

/// What rank 0 learns of a node after the solve: scalars, and nothing of A, y or x.
struct NodeSummary {
  NodeTally tally;
  std::string host;
  Index m = 0;
  Index n = 0;
  Index support_size = 0;
  bool unsure = false;
  std::map<std::string, double> learned;
  std::optional<Score> score;
  /// The process's peak resident memory; 0 where the system does not tell.
  std::int64_t peak_memory_bytes = 0;
  /// As in Solution.
  double relative_residual = 0;
  std::optional<double> agreement;
  std::optional<LinearStageKind> linear_stage{};
  Findings findings{};
  Decisions plan{};
  /// Of a stream, ascending.
  std::vector<WindowRange> unsure_windows{};

  void transfer(Archive& archive) {
    archive(tally, host, m, n, support_size, unsure, score, peak_memory_bytes, relative_residual,
            agreement, linear_stage, findings);
    transfer_map(learned, archive);
    transfer_map(plan, archive);
  }

 private:
  template <class Value>
  static void transfer_map(std::map<std::string, Value>& map, Archive& archive) {
    std::vector<std::string> names;
    std::vector<Value> values;
    for (const auto& [name, value] : map) {
      names.push_back(name);
      values.push_back(value);
    }
    archive(names, values);
    for (std::size_t i = 0; i < names.size(); ++i) map[names[i]] = values[i];
  }
};

/// What was asked for: enough to repeat the run.
struct RunRequest {
  std::vector<std::string> command;
  /// Empty if the problem was generated.
  std::string problem_folder;
  /// Only its seed and basis count if there is a folder.
  ProblemSpec generated;
  std::string graph_spec;
  RunOptions options;
  std::string checkpoint_folder;
  RadioModel radio;
  /// The share of its rows that each node holds back, to report its error on them.
  std::optional<double> validation_share{};
  /// Leave out the rows of a folder's A and y that have missing values.
  bool drop_missing = false;
  /// Under Settings::stream: the windows that are solved in the same rounds.
  Index batch = 1;
  /// The caller gave the data itself. Of `generated`, only the seed and shape then count.
  bool given_data = false;
  /// A table or trace that becomes `options.links`, and how far into it the solve begins.
  std::string links_file{};
  double links_start_seconds = 0;
  /// Unless its rate is given, it is the problem folder's.
  Band band{};
};

struct Summary {
  /// Collective. The result is filled in on rank 0 only; the outcome and rounds on all.
  static Summary gather(const Communicator& ranks, const NodeResult& result, Index m,
                        const std::optional<Score>& score) {
    return gather(ranks, std::span(&result, 1), std::span(&m, 1), std::span(&score, 1));
  }

  /// The same, with one of each for every node that this rank holds.
  static Summary gather(const Communicator& ranks, std::span<const NodeResult> results,
                        std::span<const Index> rows, std::span<const std::optional<Score>> scores) {
    const std::string host = host_name();
    const std::int64_t peak_memory_bytes = io::peak_memory_bytes();
    Summary summary;
    summary.in_process = !ranks.uses_mpi();
    for (std::size_t place = 0; place < results.size(); ++place) {
      const Solution& solution = results[place].solution;
      summary.nodes.push_back({results[place].tally, host, rows[place],
                               static_cast<Index>(size_of(solution.signal) / solution.snapshots),
                               static_cast<Index>(solution.support.size()), solution.unsure,
                               solution.learned, scores[place], peak_memory_bytes,
                               solution.relative_residual, solution.agreement,
                               solution.linear_stage, solution.findings, solution.plan});
    }
    if (ranks.uses_mpi()) {
      const std::vector<std::string> all = ranks.gather(pack(summary.nodes.front()));
      NodeSummary lost;
      lost.tally.outcome = Outcome::silenced;
      lost.n = summary.nodes.front().n;
      summary.nodes.clear();
      for (const std::string& bytes : all) {
        summary.nodes.push_back(bytes.empty() ? lost : unpack<NodeSummary>(bytes));
      }
      summary.lost_nodes = ranks.lost();
    }
    add_up(summary);
    summary.total.outcome = unpack<Outcome>(ranks.broadcast(pack(summary.total.outcome)));
    summary.total.rounds = unpack<std::int64_t>(ranks.broadcast(pack(summary.total.rounds)));
    return summary;
  }

  /// The text of summary.json.
  std::string json(const RunRequest& request, const Topology& topology) const;
  /// The checkpoint folder that such a text records; empty if it records none.
  static std::string checkpoint_folder_in(const std::string& json);

  /// Whether two such texts differ only in times, memory and how the job was started.
  static bool tell_of_one_run(const std::string& json, const std::string& other);

  /// What casts doubt on the result, with the likely cause and what helps.
  std::vector<std::string> warnings(const RunRequest& request, const Topology& topology) const;

  /// The rows that were held back in all, and the mean errors of the nodes that were not silenced.
  std::optional<Validation> validation() const {
    Validation sum;
    int count = 0;
    for (const NodeSummary& node : nodes) {
      const auto& own = node.findings.validation;
      if (!own || node.tally.outcome == Outcome::silenced) continue;
      sum = {sum.rows + own->rows, sum.error + own->error, sum.error_alone + own->error_alone};
      ++count;
    }
    if (count == 0) return std::nullopt;
    return Validation{sum.rows, sum.error / count, sum.error_alone / count};
  }

  RadioTraffic radio_traffic() const {
    RadioTraffic radio;
    for (const NodeSummary& node : nodes) {
      radio.add(node.tally.broadcast, std::ssize(node.tally.links));
    }
    return radio;
  }

  /// By that model, each node's energy: its own broadcasts, and hearing its neighbours'.
  std::vector<double> joules_by_node(const RadioModel& radio) const {
    std::vector<double> joules(nodes.size());
    for (std::size_t node = 0; node < nodes.size(); ++node) {
      RadioTraffic own;
      own.add(nodes[node].tally.broadcast, 1);
      joules[node] += radio.send_joules(own);
      for (const LinkTraffic& link : nodes[node].tally.links) {
        if (link.target < std::ssize(nodes)) joules[link.target] += radio.receive_joules(own);
      }
    }
    return joules;
  }

  /// The nodes that kept others waiting for seconds, ascending.
  std::vector<int> stalled_nodes(Schedule schedule) const {
    std::set<int> named;
    for (const NodeSummary& node : nodes) {
      for (const int other : node.tally.stalled) {
        // In rounds, a node that waits keeps its own neighbours waiting.
        if (schedule == Schedule::events || nodes[other].tally.stalled.empty()) named.insert(other);
      }
    }
    return {named.begin(), named.end()};
  }

  std::vector<NodeSummary> nodes;
  RunTally total;
  /// The part of total.traffic whose two ends are on different hosts.
  Traffic between_hosts;
  /// Over the nodes that have a truth and were not silenced, if there are any.
  std::optional<Metrics> metrics;
  int scored_nodes = 0;
  /// What needs no truth: means over the nodes that were not silenced.
  double relative_residual = 0;
  std::optional<double> agreement;
  /// Of a stream: the windows that rank 0 finished.
  std::optional<std::int64_t> windows{};
  /// All nodes ran in one process, without MPI.
  bool in_process = false;
  /// The ranks that died, ascending. Those that died in the solve count as silenced, and what they
  /// sent is in no ledger.
  std::vector<int> lost_nodes{};

 private:
  static void add_up(Summary& summary) {
    std::vector<Score> scores;
    std::vector<Observation> residuals;
    std::vector<Observation> agreements;
    for (const NodeSummary& node : summary.nodes) summary.total.add(node.tally);
    for (NodeSummary& node : summary.nodes) {
      // What it knows of its neighbours' supports may have been cut short.
      if (summary.total.budget_reached) node.agreement.reset();
      for (const LinkTraffic& link : node.tally.links) {
        // A fusion centre is no node.
        if (link.target == std::ssize(summary.nodes)) continue;
        const std::string& host = summary.nodes[link.target].host;
        if (!host.empty() && host != node.host) summary.between_hosts += link.traffic;
      }
      if (node.tally.outcome == Outcome::silenced) continue;
      if (node.score) scores.push_back(*node.score);
      residuals.push_back({node.relative_residual});
      if (node.agreement) agreements.push_back({*node.agreement});
    }
    if (!residuals.empty()) summary.relative_residual = mean_of(residuals).value;
    if (!agreements.empty()) summary.agreement = mean_of(agreements).value;
    summary.scored_nodes = static_cast<int>(scores.size());
    if (!scores.empty()) summary.metrics = combine(scores);
  }
};

}  // namespace djist
