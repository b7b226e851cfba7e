#include <zlib.h>

#include <map>

#include "djist/common/packing.hpp"
#include "djist/engine/log.hpp"
#include "djist/study/execution.hpp"

namespace djist::study {
namespace {

bool is_drawn_for_each_trial(const std::string& graph) { return graph.starts_with("regular:"); }

bool comes_from_a_file(const std::string& graph) {
  return graph != "complete" && graph != "none" && !graph.starts_with("ring:") &&
         !graph.starts_with("grid:");
}

/// Builds the graph on rank 0, and returns its edges' ends, in a fixed order, on all ranks.
std::vector<int> share_edges(const Communicator& ranks, const Cell& cell, std::uint64_t seed) {
  std::vector<int> ends;
  on_first_rank(ranks, [&] {
    const Topology topology(make_graph(cell.graph, cell.problem.nodes, seed));
    for (const Edge& edge : topology.graph().edges) ends.insert(ends.end(), {edge.u, edge.v});
    if (topology.components() > 1 && cell.graph != "none") {
      log::warn("--graph " + cell.graph + " is disconnected: its " +
                std::to_string(topology.components()) + " parts each solve by themselves");
    }
  });
  return unpack<std::vector<int>>(ranks.broadcast(pack(std::move(ends))));
}

void attach_graph(const Communicator& ranks, Cell& cell, std::uint64_t seed) {
  const std::vector<int> ends = share_edges(ranks, cell, seed);
  if (is_drawn_for_each_trial(cell.graph)) return;
  Graph graph{cell.problem.nodes};
  std::string listed;
  for (std::size_t i = 0; i < ends.size(); i += 2) {
    graph.edges.push_back({ends[i], ends[i + 1]});
    listed += std::to_string(ends[i]) + " " + std::to_string(ends[i + 1]) + "\n";
  }
  cell.topology = std::make_shared<const Topology>(std::move(graph));
  if (!comes_from_a_file(cell.graph)) return;
  cell.graph_digest =
      std::to_string(crc32_z(0, reinterpret_cast<const Bytef*>(listed.data()), listed.size()));
}

}  // namespace

void attach_graphs(const Communicator& ranks, Plan& plan) {
  std::map<std::pair<std::string, int>, const Cell*> first_users;
  for (Cell& cell : plan.cells) {
    const auto [first, is_new] = first_users.try_emplace({cell.graph, cell.problem.nodes}, &cell);
    if (is_new) {
      attach_graph(ranks, cell, plan.seed);
    } else {
      cell.topology = first->second->topology;
      cell.graph_digest = first->second->graph_digest;
    }
  }
}

}  // namespace djist::study
