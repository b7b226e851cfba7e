#include <map>

#include "djist/common/packing.hpp"
#include "djist/engine/log.hpp"
#include "djist/study/execution.hpp"
#include "engine/identity.hpp"
#include "io/graph/link_file.hpp"
#include "runtime/problem_input.hpp"

namespace djist::study {
namespace {

bool is_drawn_for_each_trial(const std::string& graph) { return graph.starts_with("regular:"); }

bool comes_from_a_file(const std::string& graph) {
  return graph != "complete" && graph != "none" && !graph.starts_with("ring:") &&
         !graph.starts_with("grid:");
}

/// Builds the graph and reads the links on rank 0, and returns them on all ranks.
ChosenGraph share_network(const Communicator& ranks, const Cell& cell, std::uint64_t seed) {
  ChosenGraph chosen;
  on_first_rank(ranks, [&] {
    chosen = {cell.graph, make_graph(cell.graph, cell.problem.nodes, seed,
                                     cell.data ? cell.data->ids : std::vector<std::string>())};
    if (const std::string& file = cell.links_file; !file.empty()) {
      chosen.add_links(file, io::read_perhaps_gzipped(file), cell.links_start_seconds,
                       cell.graph_is_named);
    }
    const Topology topology(chosen.graph);
    if (topology.components() > 1 && cell.graph != "none") {
      log::warn("--graph " + chosen.spec + " is disconnected: its " +
                std::to_string(topology.components()) + " parts each solve by themselves");
    }
  });
  return unpack<ChosenGraph>(ranks.broadcast(pack(std::move(chosen))));
}

void attach_graph(const Communicator& ranks, Cell& cell, std::uint64_t seed) {
  ChosenGraph chosen = share_network(ranks, cell, seed);
  cell.graph = chosen.spec;
  cell.options.links = chosen.links;
  std::string listed = chosen.links.empty() ? "" : pack(chosen.links);
  if (!is_drawn_for_each_trial(cell.graph)) {
    cell.topology = std::make_shared<const Topology>(Graph{cell.problem.nodes, chosen.graph.edges});
  }
  if (cell.topology && comes_from_a_file(cell.graph)) {
    for (const auto& [u, v] : cell.topology->graph().edges) {
      listed += std::to_string(u) + " " + std::to_string(v) + "\n";
    }
  } else if (listed.empty()) {
    return;
  }
  cell.graph_digest = std::to_string(checksum(std::as_bytes(std::span(listed))));
}

}  // namespace

void attach_graphs(const Communicator& ranks, Plan& plan) {
  std::map<std::tuple<std::string, int, std::string>, const Cell*> first_users;
  for (Cell& cell : plan.cells) {
    if (cell.topology) continue;
    const auto [first, is_new] =
        first_users.try_emplace({cell.graph, cell.problem.nodes, cell.links_file}, &cell);
    if (is_new) {
      attach_graph(ranks, cell, plan.seed);
    } else {
      cell.graph = first->second->graph;
      cell.options.links = first->second->options.links;
      cell.topology = first->second->topology;
      cell.graph_digest = first->second->graph_digest;
    }
  }
}

}  // namespace djist::study
