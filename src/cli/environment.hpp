#pragma once

#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <string>
#include <vector>

#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "djist/network/communicator.hpp"
#include "flags/cores.hpp"

// What the program learns from the process that it runs in: launcher, signals, terminal.

extern "C" char** environ;  // NOLINT(readability-redundant-declaration): macOS does not declare it

namespace djist::cli {

inline bool started_by_launcher() {
  // Kept, since leave_launcher_if_alone() removes the variables.
  static const bool started =
      std::ranges::any_of(std::array{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"},
                          [](const char* name) { return std::getenv(name) != nullptr; });
  return started;
}

/// The first of these variables that is set, as a number; otherwise 0.
inline long environment_number(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (const char* text = std::getenv(name)) return std::strtol(text, nullptr, 10);
  }
  return 0;
}

/// This process's rank, before MPI has started; 0 without a launcher.
inline int rank_from_launcher() {
  if (!started_by_launcher()) return 0;
  return static_cast<int>(environment_number({"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"}));
}

inline long launched_tasks() {
  return environment_number({"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"});
}

/// Before MPI starts. If the launcher started only this task, makes Open MPI start without it, so
/// that a shell under srun can run any number of commands.
inline void leave_launcher_if_alone() {
  if (rank_from_launcher() != 0 || launched_tasks() != 1) return;
  if (!mpi_version().starts_with("Open MPI")) return;
  // Another launcher, inside a step of one task, may have started many.
  const char* space = std::getenv("PMIX_NAMESPACE");
  if (space != nullptr && std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr &&
      !std::string_view(space).starts_with("slurm.")) {
    return;
  }
  std::vector<std::string> names;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    for (const char* prefix :
         {"PMIX_", "PMI_", "SLURM_STEP_", "OMPI_MCA_ess", "OMPI_MCA_pmix", "OMPI_MCA_orte_ess_",
          "OMPI_MCA_orte_hnp_uri", "OMPI_MCA_orte_local_daemon_uri", "OMPI_MCA_orte_launch",
          "OMPI_MCA_orte_top_session_dir", "OMPI_MCA_orte_jobfam_session_dir"}) {
      if (text.starts_with(prefix) && !text.starts_with("PMIX_MCA_")) {
        names.emplace_back(text.substr(0, text.find('=')));
      }
    }
  }
  for (const std::string& name : names) unsetenv(name.c_str());
}

/// Waits, since a launcher may kill the first rank as soon as another one fails.
inline void let_first_rank_speak() { sleep(2); }

/// False, after one error message, if the launcher started several tasks that each believe to be
/// the only rank.
inline bool is_one_whole_job(const Communicator& world) {
  const long tasks = launched_tasks();
  if (world.size() > 1 || tasks <= 1) return true;
  if (environment_number({"OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID"}) == 0) {
    log::error("the launcher started " + std::to_string(tasks) +
               " separate one-rank worlds, not one job of that many ranks. Use 'srun --mpi=" +
               (mpi_version().starts_with("Open MPI") ? "pmix" : "pmi2") +
               "', or the mpirun that belongs to this MPI library (" + mpi_version() + ")");
  } else {
    let_first_rank_speak();
  }
  return false;
}

inline std::atomic<bool> stop_signalled = false;

/// From now on SIGUSR1, SIGUSR2, SIGTERM and SIGINT only set stop_requested().
inline void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { stop_signalled = true; };
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGUSR1, SIGUSR2, SIGTERM, SIGINT}) sigaction(signal, &action, nullptr);
}

inline bool stop_requested() { return stop_signalled; }

/// Whether a person is watching standard error, even through mpirun's pipe.
inline bool error_output_is_terminal() {
  if (isatty(STDERR_FILENO) != 0) return true;
  if (!started_by_launcher()) return false;
  std::error_code error;
  const std::string target =
      std::filesystem::read_symlink("/proc/" + std::to_string(getppid()) + "/fd/2", error).string();
  return target.starts_with("/dev/pts/") || target.starts_with("/dev/tty");
}

/// "mpirun -n V PROGRAM", with --oversubscribe if this host needs it.
inline std::string mpirun_command(int ranks, const std::string& program) {
  // Open MPI counts cores, of which there may be half as many as hardware threads.
  const bool crowded = 2L * ranks > flags::core_count() && ranks > 1;
  const bool open_mpi = mpi_version().starts_with("Open MPI");
  return "mpirun -n " + std::to_string(ranks) + (crowded && open_mpi ? " --oversubscribe " : " ") +
         shell_quoted(program);
}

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
