#pragma once

#include <chrono>
#include <cstdio>
#include <string>

#include "cli/environment.hpp"

namespace djist::cli {

/// One line on a terminal that is rewritten in place, from a second after the start. It writes
/// nothing to a file or a pipe.
class ProgressLine {
 public:
  explicit ProgressLine(bool wanted) : enabled_(wanted && error_output_is_terminal()) {}
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() {
    if (shown_) std::fputs("\r\033[K\033[A\n", stderr);
  }

  /// Whether it is time for show().
  bool due() const { return enabled_ && Clock::now() >= next_; }
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

  void show(const std::string& text) {
    // Open MPI 5 passes on only whole lines, so this goes up a line and then ends it.
    std::fprintf(stderr, "\r%s\033[K\033[A\n", text.c_str());
    shown_ = true;
    next_ = Clock::now() + std::chrono::milliseconds(250);
  }

 private:
  using Clock = std::chrono::steady_clock;

  bool enabled_;
  bool shown_ = false;
  Clock::time_point start_ = Clock::now();
  Clock::time_point next_ = start_ + std::chrono::seconds(1);
};

}  // namespace djist::cli
