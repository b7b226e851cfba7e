#pragma once

#include <chrono>
#include <cstdio>
#include <span>
#include <string>
#include <vector>

#include "cli/environment.hpp"
#include "djist/results/summary.hpp"
#include "djist/study/trial.hpp"

// What a run or a sweep tells the person who started it.

namespace djist::cli {

/// One line on a terminal that is rewritten in place, from a second after the start. It writes
/// nothing to a file or a pipe.
class ProgressLine {
 public:
  explicit ProgressLine(bool wanted) : enabled_(wanted && error_output_is_terminal()) {}
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() { clear(); }

  /// Whether it is time for show().
  bool due() const { return enabled_ && Clock::now() >= next_; }
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

  void show(const std::string& text) {
    // Open MPI 5 passes on only whole lines, so this goes up a line and then ends it.
    std::fprintf(stderr, "\r%s\033[K\033[A\n", text.c_str());
    shown_ = true;
    next_ = Clock::now() + std::chrono::milliseconds(250);
  }
  void clear() {
    if (shown_) std::fputs("\r\033[K\033[A\n", stderr);
    shown_ = false;
  }

 private:
  using Clock = std::chrono::steady_clock;

  bool enabled_;
  bool shown_ = false;
  Clock::time_point start_ = Clock::now();
  Clock::time_point next_ = start_ + std::chrono::seconds(1);
};

/// A run's result for a person to read. `out` is where it was written, or empty.
std::string terminal_summary(const Summary& summary, const RunRequest& request,
                             const Topology& topology, const std::string& out);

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
