#pragma once

#include <optional>
#include <string>

#include "djist/results/summary.hpp"

namespace djist {

/// All that `djist run` does: load or generate a problem, solve it, score it, and write the result.
struct Job {
  /// An empty `graph_spec` means the folder's graph, or the default. The problem's shape and
  /// snapshots need not be in the settings: they are taken from the data.
  RunRequest request;
  /// The result folder; nothing is written if it is empty.
  std::string out{};
  /// "mat" or "csv" to write the arrays in that format too.
  std::string format = "npy";
  /// Replace an earlier result, and earlier checkpoints.
  bool overwrite = false;
  /// Its checkpoints go to `request.checkpoint_folder`, if that is given.
  RunControl control{};
  /// For a stream, it takes the place of `control.progress`.
  std::function<void(std::int64_t finished, std::int64_t windows)> stream_progress{};
  /// The result folder of a run with `control.record_order`, to repeat in one process.
  std::string replay_folder{};
  /// Finish without the ranks that die. It needs Schedule::events and Open MPI 5.
  bool survive = false;
};

struct JobResult {
  /// As it was run.
  RunRequest request;
  Topology topology;
  NodeResult own;
  /// Filled in on rank 0.
  Summary summary;
};

/// The problem has another number of nodes than there are ranks.
class RankCountError : public InputError {
 public:
  RankCountError(const std::string& message, int nodes) : InputError(message), nodes_(nodes) {}
  int nodes() const { return nodes_; }

 private:
  int nodes_;
};

/// Collective: rank v is node v, and opens no other node's files. If any rank fails, all throw the
/// same InputError or SharedFailure.
JobResult run_job(const Communicator& ranks, Job job);

}  // namespace djist
