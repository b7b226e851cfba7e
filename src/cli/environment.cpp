#include "cli/environment.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <thread>

#include "djist/engine/log.hpp"

namespace djist::cli {
namespace {

constexpr std::array stop_signals{SIGUSR1, SIGUSR2, SIGTERM, SIGINT};
std::atomic<bool> stop_signalled{false};

/// The first of these variables that is set, as a number; otherwise 0.
long environment_number(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (const char* text = std::getenv(name)) return std::strtol(text, nullptr, 10);
  }
  return 0;
}

/// One character for each core of the host: '1' if this process may run on it.
std::string allowed_cores() {
  std::string cores;
#ifdef __linux__
  cpu_set_t set;
  if (sched_getaffinity(0, sizeof set, &set) == 0) {
    for (int core = 0; core < CPU_SETSIZE; ++core) cores += CPU_ISSET(core, &set) ? '1' : '0';
    cores.erase(cores.find_last_of('1') + 1);
  }
#endif
  if (cores.empty()) cores.assign(std::max(1U, std::thread::hardware_concurrency()), '1');
  return cores;
}

}  // namespace

bool started_by_launcher() {
  return std::ranges::any_of(std::array{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"},
                             [](const char* name) { return std::getenv(name) != nullptr; });
}

bool is_one_whole_job(const Communicator& world) {
  const long tasks =
      environment_number({"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"});
  if (world.size() > 1 || tasks <= 1) return true;
  if (environment_number({"OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID"}) == 0) {
    log::error("the launcher started " + std::to_string(tasks) +
               " separate one-rank worlds, not one job of that many ranks. Use 'srun --mpi=" +
               (mpi_version().starts_with("Open MPI") ? "pmix" : "pmi2") +
               "', or the mpirun that belongs to this MPI library (" + mpi_version() + ")");
  } else {
    // The launcher may kill the first task as soon as another fails, before it has spoken.
    sleep(2);
  }
  return false;
}

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { stop_signalled = true; };
  action.sa_flags = SA_RESTART;
  for (const int signal : stop_signals) sigaction(signal, &action, nullptr);
}

void restore_stop_signals() {
  for (const int signal : stop_signals) std::signal(signal, SIG_DFL);
}

bool stop_requested() { return stop_signalled; }

bool error_output_is_terminal() {
  if (isatty(STDERR_FILENO) != 0) return true;
  if (!started_by_launcher()) return false;
  std::error_code error;
  const std::string target =
      std::filesystem::read_symlink("/proc/" + std::to_string(getppid()) + "/fd/2", error).string();
  return target.starts_with("/dev/pts/") || target.starts_with("/dev/tty");
}

int spare_threads(const Communicator& world) {
  const std::string cores = allowed_cores();
  const std::string place = host_name() + " " + cores;
  const auto sharers = std::ranges::count(world.all_gather(place), place);
  const long asked = environment_number({"OMP_NUM_THREADS"});
  return static_cast<int>(
      std::max(1L, asked > 0 ? asked : std::ranges::count(cores, '1') / sharers));
}

std::string shell_quoted(const std::string& word) {
  const auto plain = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("+,-./:=@_").find(static_cast<char>(c)) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, plain)) return word;
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? std::string("'\\''") : std::string(1, c);
  return quoted + "'";
}

std::string mpirun_command(int ranks, const std::string& program) {
  // Open MPI counts cores, of which there may be half as many as hardware threads.
  const bool crowded = 2L * ranks > std::ranges::count(allowed_cores(), '1') && ranks > 1;
  const bool open_mpi = mpi_version().starts_with("Open MPI");
  return "mpirun -n " + std::to_string(ranks) + (crowded && open_mpi ? " --oversubscribe " : " ") +
         shell_quoted(program);
}

}  // namespace djist::cli
