#include "cli/environment.hpp"

#include <omp.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <thread>
#include <vector>

#include "djist/engine/log.hpp"

extern "C" char** environ;  // NOLINT(readability-redundant-declaration): macOS does not declare it

namespace djist::cli {
namespace {

constexpr std::array stop_signals{SIGUSR1, SIGUSR2, SIGTERM, SIGINT};
std::atomic<bool> stop_signalled{false};
/// OpenMP would pin further threads to the cores of other ranks' threads.
bool places_are_shared = false;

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

long launched_tasks() {
  return environment_number({"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"});
}

/// Lets the calling thread run on all the cores that the launcher gave it.
void unpin() {
#ifdef __linux__
  cpu_set_t set;
  CPU_ZERO(&set);
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> cores(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, cores.data());
    for (const int core : cores) CPU_SET(core, &set);
  }
  sched_setaffinity(0, sizeof set, &set);
#endif
}

}  // namespace

bool started_by_launcher() {
  // Kept, since leave_launcher_if_alone() removes the variables.
  static const bool started =
      std::ranges::any_of(std::array{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"},
                          [](const char* name) { return std::getenv(name) != nullptr; });
  return started;
}

int rank_from_launcher() {
  if (!started_by_launcher()) return 0;
  return static_cast<int>(environment_number({"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"}));
}

void leave_launcher_if_alone() {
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

void let_first_rank_speak() { sleep(2); }

bool is_one_whole_job(const Communicator& world) {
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

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { stop_signalled = true; };
  action.sa_flags = SA_RESTART;
  for (const int signal : stop_signals) sigaction(signal, &action, nullptr);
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

void check_threads(const Communicator& world) {
  if (omp_get_max_active_levels() == 0 && world.rank() == 0) {
    log::warn(
        "each rank uses one thread: the MPI library does not grant MPI_THREAD_FUNNELED, or "
        "OMP_MAX_ACTIVE_LEVELS is 0");
  }
  // Each rank's OpenMP pins it to the first of its places, unaware of the other ranks.
  const bool pinned = omp_get_proc_bind() != omp_proc_bind_false && omp_get_num_places() > 1;
  const std::string place = pinned ? host_name() + " " + allowed_cores() : "";
  const std::vector<std::string> places = world.all_gather(place);
  const auto shared = [&](const std::string& own) {
    return !own.empty() && std::ranges::count(places, own) > 1;
  };
  places_are_shared = shared(place);
  if (!places_are_shared) return;
  unpin();
  if (std::ranges::find_if(places, shared) - places.begin() == world.rank()) {
    log::warn(
        "OMP_PROC_BIND or OMP_PLACES had pinned several ranks to one core. They are now "
        "free, and default to one thread each; set OMP_PROC_BIND=false for more");
  }
}

int spare_threads(const Communicator& world) {
  const std::string cores = allowed_cores();
  const std::string place = host_name() + " " + cores;
  const auto sharers = std::ranges::count(world.all_gather(place), place);
  if (places_are_shared || omp_get_max_active_levels() == 0) return 1;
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
