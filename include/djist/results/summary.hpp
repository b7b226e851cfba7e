#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "djist/common/shape.hpp"
#include "djist/engine/node_result.hpp"
#include "djist/engine/options.hpp"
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

  void transfer(Archive& archive);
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
                        const std::optional<Score>& score);
  /// The same, with one of each for every node that this rank holds.
  static Summary gather(const Communicator& ranks, std::span<const NodeResult> results,
                        std::span<const Index> rows, std::span<const std::optional<Score>> scores);

  /// The text of summary.json.
  std::string json(const RunRequest& request, const Topology& topology) const;
  /// The checkpoint folder that such a text records; empty if it records none.
  static std::string checkpoint_folder_in(const std::string& json);

  /// Whether two such texts differ only in times, memory and how the job was started.
  static bool tell_of_one_run(const std::string& json, const std::string& other);

  /// What casts doubt on the result, with the likely cause and what helps.
  std::vector<std::string> warnings(const RunRequest& request, const Topology& topology) const;
  /// The rows that were held back in all, and the mean errors of the nodes that were not silenced.
  std::optional<Validation> validation() const;

  RadioTraffic radio_traffic() const {
    RadioTraffic radio;
    for (const NodeSummary& node : nodes) {
      radio.add(node.tally.broadcast, std::ssize(node.tally.links));
    }
    return radio;
  }

  /// By that model, each node's energy: its own broadcasts, and hearing its neighbours'.
  std::vector<double> joules_by_node(const RadioModel& radio) const;
  /// The nodes that kept others waiting for seconds, ascending.
  std::vector<int> stalled_nodes(Schedule schedule) const;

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
};

}  // namespace djist
