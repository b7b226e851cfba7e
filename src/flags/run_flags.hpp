#pragma once

#include "djist/runtime/job.hpp"
#include "flags/options.hpp"

namespace djist::flags {

/// The options of `run`.
class RunFlags {
 public:
  void declare(const Options& options);
  /// After parsing, and collective. With `node_for_each_rank`, that is the default of --nodes.
  /// Throws InputError at options that do not go together.
  Job job(const Options& options, const Communicator& ranks, bool node_for_each_rank) const;

 private:
  Job job_;
  CheckpointOptions checkpoints_;
  std::optional<int> threads_;
  std::optional<std::uint64_t> fault_seed_;
  std::optional<Schedule> schedule_;
  bool trace_ = false;
};

}  // namespace djist::flags
