#pragma once

#include "djist/io/recording.hpp"
#include "djist/study/execution.hpp"
#include "djist/study/sweep_folder.hpp"
#include "flags/options.hpp"

namespace djist::flags {

/// The options of `sweep`, and the sweep that they describe. After parsing, open() and then run()
/// are collective.
class SweepFlags {
 public:
  void declare(const Options& options);
  /// Returns the trials to run, on rank 0.
  std::vector<study::TrialId> open(const Options& options, const Communicator& ranks);
  void run(const Communicator& ranks, const std::vector<study::TrialId>& trials);

  /// These two are on rank 0.
  const study::Results& results() const { return folder_ ? folder_->results() : unsaved_; }
  std::vector<study::TrialId> remaining() const {
    return study::remaining_trials(plan, results(), policy.part.value_or(study::Part()));
  }

  /// Data that the caller has in memory: recordings, or else problems.
  struct {
    std::optional<io::Recording> recording;
    decltype(study::OwnData::node) node;
    int nodes = 0;
    /// `node` heeds n, m and the SNR.
    bool takes_sizes = false;
    bool is_fixed = false;
    std::optional<Graph> graph;
  } own;
  study::Execution execution;
  study::SweepFolder::Policy policy;
  std::string out;
  study::Plan plan;

 private:
  bool has_own_data() const {
    return own.recording || own.node || !problem_folder_.empty() || !recording_file_.empty();
  }
  void check_usage(const Options& options) const;
  void adopt_own_data(const Options& options, const Communicator& ranks);
  void make_plan(const Options& options, const Communicator& ranks);

  study::Grid grid_;
  std::string problem_folder_;
  std::string recording_file_;
  std::string columns_;
  std::string vary_;
  std::optional<std::int64_t> trials_;
  std::optional<std::int64_t> matrices_;
  std::optional<std::uint64_t> seed_;
  int threads_ = 1;
  bool paper_ = false;
  bool quick_ = false;
  bool real_ranks_ = false;
  /// On rank 0, with --out; otherwise results are only kept in memory.
  std::unique_ptr<study::SweepFolder> folder_;
  study::Results unsaved_;
};

}  // namespace djist::flags
