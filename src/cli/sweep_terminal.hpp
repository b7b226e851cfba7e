#pragma once

#include <span>
#include <string>
#include <vector>

#include "cli/progress_line.hpp"
#include "djist/study/trial.hpp"

// What a sweep tells the person who runs it.

namespace djist::cli {

/// Shows trials done and time left: in place on a terminal, and otherwise as a line every minute.
class SweepProgress {
 public:
  /// `earlier` trials were done before this run, and `remaining` are its work.
  SweepProgress(const study::Plan& plan, std::int64_t earlier,
                std::span<const study::TrialId> remaining);

  void note(study::TrialId id, const study::TrialResult& result);

 private:
  struct CellWork {
    std::int64_t left = 0;
    std::int64_t done = 0;
    double seconds = 0;
  };

  double seconds_left() const;

  std::int64_t trials_per_cell_;
  std::int64_t done_;
  std::int64_t total_;
  std::vector<CellWork> cells_;
  ProgressLine line_{true};
  bool on_terminal_ = error_output_is_terminal();
  double next_log_seconds_ = 10;
};

/// A row for each cell that has results, under the columns in which cells differ.
std::string sweep_table(const study::Plan& plan, const study::Results& results);

/// Which trials have no result, cell by cell.
std::string missing_trials(const study::Plan& plan, const study::Results& results);

}  // namespace djist::cli
