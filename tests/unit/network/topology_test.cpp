#include "djist/network/topology.hpp"

#include <gtest/gtest.h>

#include <set>

#include "djist/common/error.hpp"
#include "djist/network/graph_families.hpp"

namespace djist {
namespace {

std::vector<int> neighbours_of(const Topology& topology, int node) {
  return {topology.neighbours(node).begin(), topology.neighbours(node).end()};
}

TEST(Topology, FamiliesHaveTheirKnownShapes) {
  const Topology ring(ring_graph(10, 4));
  EXPECT_EQ(neighbours_of(ring, 0), (std::vector{1, 2, 8, 9}));
  EXPECT_EQ(ring.diameter(0), 3);
  const Topology grid(grid_graph(3, 4));
  EXPECT_EQ(neighbours_of(grid, 5), (std::vector{1, 4, 6, 9}));
  EXPECT_EQ(grid.diameter(0), 5);
  for (int nodes = 1; nodes <= 5; ++nodes) {
    EXPECT_EQ(Topology(ring_graph(nodes, 4)).graph().edges.size(), nodes * (nodes - 1) / 2);
  }
  const Topology disc(disc_graph({{0, 0}, {0.3, 0.4}, {0.3, 1}}, 0.5));
  EXPECT_EQ(disc.graph().edges, (std::vector<Edge>{{0, 1}}));
  EXPECT_EQ(disc.components(), 2);
}

TEST(Topology, RegularGraphsAreRegularConnectedAndVaried) {
  std::set<std::vector<Edge>> seen;
  for (int seed = 0; seed < 20; ++seed) {
    const int degree = 2 + seed % 4;
    const Topology topology(regular_graph(12, degree, seed));
    for (int node = 0; node < 12; ++node) ASSERT_EQ(topology.neighbours(node).size(), degree);
    EXPECT_EQ(topology.components(), 1);
    seen.insert(topology.graph().edges);
  }
  EXPECT_EQ(seen.size(), 20);
}

TEST(Topology, RefusesGraphsThatCannotBe) {
  EXPECT_THROW(regular_graph(5, 3, 0), InputError);
  EXPECT_THROW(regular_graph(4, 4, 0), InputError);
  EXPECT_THROW(ring_graph(10, 3), InputError);
  EXPECT_THROW(Topology(Graph{3, {{0, 3}}}), InputError);
}

TEST(Topology, DropsLoopsAndRepeats) {
  EXPECT_EQ(Topology(Graph{3, {{1, 0}, {0, 1}, {2, 2}}}).graph().edges,
            (std::vector<Edge>{{0, 1}}));
}

TEST(Topology, BoundsTheDiameterOfALargeGraphFromAbove) {
  const int bound = Topology(ring_graph(3000, 2)).diameter(0);
  EXPECT_GE(bound, 1500);
  EXPECT_LE(bound, 3000);
}

TEST(Topology, AFloodReachesEachNodeOnceFromANodeThatHasTheValue) {
  constexpr int nodes = 14;
  const Topology topology(regular_graph(nodes, 3, 1));
  std::vector<FloodPlan> plans;
  std::vector<std::set<int>> known;
  for (int node = 0; node < nodes; ++node) {
    plans.push_back(topology.flood_plan(node));
    known.push_back({node});
  }
  for (int hop = 0; hop < topology.diameter(0); ++hop) {
    const auto before = known;
    for (int node = 0; node < nodes; ++node) {
      for (int slot = 0; slot < 3; ++slot) {
        const int to = topology.neighbours(node)[slot];
        const auto back =
            std::ranges::find(topology.neighbours(to), node) - topology.neighbours(to).begin();
        ASSERT_EQ(plans[node].hops[hop].send[slot], plans[to].hops[hop].receive[back]);
        for (const int origin : plans[node].hops[hop].send[slot]) {
          ASSERT_TRUE(before[node].contains(origin));
          ASSERT_TRUE(known[to].insert(origin).second);
        }
      }
    }
  }
  for (const auto& origins : known) EXPECT_EQ(origins.size(), nodes);
}

TEST(Topology, AllNodesAgreeOnOneSpanningTreeForEachPart) {
  const Topology line(grid_graph(1, 7));
  EXPECT_FALSE(line.spanning_tree(3).parent);
  EXPECT_EQ(line.spanning_tree(0).height, 3);
  for (const Topology& topology : {line, Topology(regular_graph(20, 3, 1))}) {
    for (const std::optional<int> lost :
         {std::optional<int>(), std::optional(0), std::optional(2)}) {
      std::set<std::pair<int, int>> upwards;
      std::set<std::pair<int, int>> downwards;
      for (int node = 0; node < topology.nodes(); ++node) {
        const SpanningTree tree = topology.spanning_tree(node, lost);
        if (tree.parent) upwards.emplace(node, tree.neighbours[*tree.parent]);
        for (const int slot : tree.children) downwards.emplace(tree.neighbours[slot], node);
      }
      EXPECT_EQ(upwards, downwards);
      EXPECT_EQ(std::ssize(upwards),
                topology.nodes() - (lost ? topology.without(*lost) : topology).components());
    }
  }
}

}  // namespace
}  // namespace djist
