#pragma once

#include <omp.h>
#include <sched.h>

#include <algorithm>
#include <cstdlib>
#include <thread>

#include "djist/engine/log.hpp"
#include "djist/network/communicator.hpp"

// The default of --threads.

namespace djist::flags {

/// OpenMP would pin further threads to the cores of other ranks' threads.
inline bool places_are_shared = false;
inline bool may_use_threads(const Communicator& world) {
  return omp_get_max_active_levels() > 0 && world.allows_threads();
}

/// One character for each core of the host: '1' if this process may run on it.
inline std::string allowed_cores() {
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

/// Lets the calling thread run on all the cores that the launcher gave it.
inline void unpin() {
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

/// The cores that this process may run on.
inline int core_count() { return static_cast<int>(std::ranges::count(allowed_cores(), '1')); }

/// Collective. Warns if the MPI library allows no threads, and frees ranks that OpenMP has pinned
/// to one core.
inline void check_threads(const Communicator& world) {
  if (!may_use_threads(world) && world.rank() == 0) {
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

/// Collective: the cores that this rank may use without crowding out others on its host.
inline int spare_threads(const Communicator& world) {
  const std::string cores = allowed_cores();
  const std::string place = host_name() + " " + cores;
  const auto sharers = std::ranges::count(world.all_gather(place), place);
  if (places_are_shared || !may_use_threads(world)) return 1;
  const char* text = std::getenv("OMP_NUM_THREADS");
  const long asked = text == nullptr ? 0 : std::strtol(text, nullptr, 10);
  return static_cast<int>(
      std::max(1L, asked > 0 ? asked : std::ranges::count(cores, '1') / sharers));
}

}  // namespace djist::flags
