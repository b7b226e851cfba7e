// Runs djist on all ranks but the first, which the application keeps for itself: first DJ-IST,
// then an algorithm of its own. Each node prints a line of JSON for each.

#include <cstdio>
#include <djist/algorithms/registry.hpp>
#include <djist/network/mpi.hpp>
#include <djist/runtime/generator.hpp>
#include <djist/runtime/graph_spec.hpp>
#include <djist/runtime/solve.hpp>
#include <string>

#include "shared_peaks.hpp"

namespace {

void solve_and_print(const djist::Communicator& ranks, const std::string& algorithm) {
  const djist::Topology topology(djist::make_graph("complete", ranks.size(), 0));
  const djist::ProblemSpec problem{.nodes = ranks.size(), .m = 40};
  djist::RunOptions options;
  options.settings.algorithm = algorithm;
  const djist::NodeResult result = djist::solve(
      ranks, topology, djist::generate_node(problem, ranks.rank()).measurements, options);

  djist::Traffic sent;
  for (const djist::LinkTraffic& link : result.tally.links) sent += link.traffic;
  std::string support;
  for (const djist::Index index : result.solution.support) {
    support += (support.empty() ? "" : ", ") + std::to_string(index);
  }
  std::printf(R"({"algorithm": "%s", "node": %d, "total_bits": %s, "support": [%s]}%c)",
              algorithm.c_str(), ranks.rank(), std::to_string(sent.total_bits).c_str(),
              support.c_str(), '\n');
  std::fflush(stdout);
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm sensors = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank == 0 ? MPI_UNDEFINED : 0, rank, &sensors);

  int status = 0;
  if (sensors != MPI_COMM_NULL) {
    try {
      djist::register_algorithm(
          djist::describe_algorithm<SharedPeaks>("shared-peaks", "the neighbours' best columns"));
      const djist::Communicator ranks = djist::duplicate_communicator(sensors);
      solve_and_print(ranks, "dj-ist");
      solve_and_print(ranks, "shared-peaks");
    } catch (const std::exception& error) {
      std::fprintf(stderr, "%s\n", error.what());
      status = 1;
    }
    MPI_Comm_free(&sensors);
  }
  MPI_Finalize();
  return status;
}
