// wire.sh preloads this into each rank. Where djist marks the start and the end of its solve, it
// lets the network fall quiet and saves the kernel's counters for this rank's host.

#include <mpi.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <string>
#include <thread>
#include <vector>

namespace {

/// Longer than Linux delays an acknowledgement.
constexpr std::chrono::milliseconds quiet_time{300};

std::string file_of(const std::string& what, int rank) {
  const char* folder = std::getenv("DJIST_WIRE_FOLDER");
  return std::string(folder != nullptr ? folder : ".") + "/" + what + "-" + std::to_string(rank);
}

void write_or_abort(const std::string& file, const std::vector<const char*>& sources) {
  std::ofstream out(file);
  for (const char* source : sources) out << std::ifstream(source).rdbuf();
  if (out.flush()) return;
  std::perror(file.c_str());
  PMPI_Abort(MPI_COMM_WORLD, 1);
}

/// A barrier through files, since MPI's own would send packets.
void meet(const std::string& place, int rank, int size) {
  write_or_abort(file_of(place, rank), {});
  for (int other = 0; other < size; ++other) {
    while (access(file_of(place, other).c_str(), F_OK) != 0) {
      // A slower rank may still need what MPI has queued here.
      int arrived = 0;
      PMPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &arrived, MPI_STATUS_IGNORE);
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
  }
}

}  // namespace

extern "C" {

/// Open MPI connects two ranks when they first talk. One exchange here makes that part of start-up.
int MPI_Dist_graph_create_adjacent(MPI_Comm old, int in_degree, const int sources[],
                                   const int source_weights[], int out_degree, const int targets[],
                                   const int target_weights[], MPI_Info info, int reorder,
                                   MPI_Comm* graph) {
  const int code =
      PMPI_Dist_graph_create_adjacent(old, in_degree, sources, source_weights, out_degree, targets,
                                      target_weights, info, reorder, graph);
  if (code != MPI_SUCCESS) return code;
  const std::vector<char> out(out_degree + 1);
  std::vector<char> in(in_degree + 1);
  return PMPI_Neighbor_alltoall(out.data(), 1, MPI_BYTE, in.data(), 1, MPI_BYTE, *graph);
}

int MPI_Pcontrol(const int level, ...) {
  int rank = 0;
  int size = 0;
  PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
  PMPI_Comm_size(MPI_COMM_WORLD, &size);
  const std::string mark = level != 0 ? "start" : "end";
  meet("reached-" + mark, rank, size);
  std::this_thread::sleep_for(quiet_time);
  write_or_abort(file_of(mark, rank), {"/proc/net/dev", "/proc/net/snmp", "/proc/net/netstat"});
  meet("counted-" + mark, rank, size);
  return MPI_SUCCESS;
}
}
