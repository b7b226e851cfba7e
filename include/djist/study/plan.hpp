#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "djist/engine/options.hpp"
#include "djist/network/communicator.hpp"
#include "djist/network/topology.hpp"
#include "djist/problems/generator.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/study/somp.hpp"

namespace djist::study {

/// DJ-EP without links.
inline constexpr const char* lone_name = "dj-ep-alone";
inline constexpr const char* msbl_name = "m-sbl";

/// The size of a node's support, for the algorithms that must be told it.
inline double told_sparsity(const ProblemSpec& problem) {
  if (problem.model != SignalModel::jsm1) return problem.k;
  return std::min<double>(1.0 * problem.k + problem.private_k, problem.n);
}

/// A user's own problems, in the place of generated ones.
struct OwnData {
  /// What the nodes are called, if anything.
  std::vector<std::string> ids;
  /// One node's part of the problem for these seeds, with its truth.
  std::function<io::NodeData(const ProblemSpec&, int node)> node;
};

/// One point of a sweep: an algorithm on a kind of problem. Its seeds are set for each trial.
struct Cell {
  /// Which of the paper's studies it belongs to; empty in a plain sweep.
  std::string study;
  ProblemSpec problem;
  std::string graph = default_graph_spec;
  RunOptions options;
  /// Set by attach_graphs(), unless each trial draws its own graph.
  std::shared_ptr<const Topology> topology{};
  /// Tells a graph file's content from an edited one's; empty for the built-in families.
  std::string graph_digest{};
  /// Its tables have the schedule, times and energy.
  bool timed = false;
  /// As in RunRequest. attach_graphs() reads the file, whose links may replace a graph that was not
  /// named.
  std::string links_file{};
  double links_start_seconds = 0;
  bool graph_is_named = true;
  /// Null for generated problems, and in a plan that was read from a folder.
  std::shared_ptr<const OwnData> data{};
  /// Their name and a checksum; empty for generated problems.
  std::string data_name{};
  /// Options that vary outside the Grid, as "basis=dct refit=1".
  std::string varied{};
  /// Tells an algorithm in Python from an edited one.
  std::string code{};

  /// Whether the algorithm is a fusion centre's, which runs no nodes.
  bool is_central() const;
};

/// A trial's place in its plan: cell * Plan::trials + trial.
using TrialId = std::int64_t;

/// All that is needed to run one trial.
struct Trial {
  const Cell* cell = nullptr;
  std::int64_t number = 0;
  ProblemSpec problem;
  RunOptions options;

  /// The options of `djist run` that set this trial's cell apart, for messages.
  std::string name() const;
};

/// All that decides a sweep's results.
struct Plan {
  std::vector<Cell> cells;
  /// For each cell.
  std::int64_t trials = 100;
  /// So many trials in a row share their signals and graph, and differ in matrices and noise.
  std::int64_t matrices = 1;
  std::uint64_t seed = 0;
  bool paper = false;

  std::int64_t size() const { return std::ssize(cells) * trials; }
  /// Trial t of any cell is the problem of `djist run --seed S+t/matrices --matrix-seed S+t`.
  Trial trial(TrialId id) const;
};

/// The values that a sweep combines. An empty optional switches the feature off.
struct Grid {
  std::vector<std::string> algorithms{Settings().algorithm};
  std::vector<std::string> graphs{default_graph_spec};
  std::vector<int> nodes{ProblemSpec().nodes};
  std::vector<Index> n{ProblemSpec().n};
  std::vector<Index> m{ProblemSpec().m};
  std::vector<Index> k{ProblemSpec().k};
  std::vector<std::optional<double>> snr_db{std::nullopt};
  std::vector<Amplitudes> amplitudes{Amplitudes::gaussian};
  std::vector<MatrixKind> matrix{MatrixKind::gaussian};
  std::vector<double> loss{0};
  std::vector<std::optional<int>> silent_node{std::nullopt};
  std::vector<std::int64_t> silent_round{0};
  std::vector<std::optional<std::int64_t>> max_bits{std::nullopt};
  /// By name. Each goes to the algorithms that have it.
  std::map<std::string, std::vector<double>> parameters;
  bool complex = false;
  /// For every cell.
  RunOptions options;
  std::vector<Index> snapshots{1};
  std::vector<Index> private_k{ProblemSpec().private_k};
  /// These go to DJ-EP alone.
  std::vector<Sharing> share{Sharing::indices};
  std::vector<LinearStageKind> linear_stage{LinearStageKind::automatic};
  std::vector<Schedule> schedules{Schedule::rounds};
  std::vector<double> slow_factors{Timing().slow_factor};
  /// For every cell, as in Cell.
  bool timed = false;
  std::string links_file{};
  double links_start_seconds = 0;
  bool graph_is_named = true;
  Scene scene{};
  std::shared_ptr<const OwnData> data{};
  std::string data_name{};
};

/// Every combination, without repeats; the later members of Grid vary fastest. The basis, measure,
/// image and model of `options` shape the problems too. Throws InputError at an unknown algorithm,
/// or a parameter that none of them has.
std::vector<Cell> expand(const Grid& grid);

/// The paper's whole evaluation, with 50 sets of signals and 5 matrices for each. `quick` keeps
/// every cell, and only a few trials.
Plan paper_plan(bool quick);

/// Throws InputError if the plan has no trials, or too many.
void validate_size(const Plan& plan);
/// The same, and names any cell whose numbers are out of range.
void validate(const Plan& plan);

/// Collective. Rank 0 builds or reads each graph, so that only its host needs the files.
void attach_graphs(const Communicator& ranks, Plan& plan);

/// A share of a plan, for one job of an array.
struct Part {
  std::int64_t index = 0;
  std::int64_t count = 1;

  /// Trials are dealt out in turn, so that all parts cost about the same.
  bool holds(TrialId id) const { return id % count == index; }
};

}  // namespace djist::study
