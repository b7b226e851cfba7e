#include "djist/io/graph_file.hpp"

#include "djist/common/random.hpp"
#include "djist/io/array_file.hpp"
#include "io/graph/graph_formats.hpp"
#include "support.hpp"

namespace djist::io {
namespace {

using Edges = std::vector<Edge>;
using Ids = std::vector<std::string>;

Graph graph_from(const std::string& text, std::optional<int> nodes) {
  MemorySource source(text);
  return read_text_graph(source, nodes);
}

TEST(GraphFile, ReadsOnePathHoweverItWasSaved) {
  for (const char* text : {
           "0 1\n1 2\n2 3\n",
           "# comment\n0 1 # first\n1 0\n1 1\n\n2\t1\n3 2\n2 3",
           "0 1 {'weight': 1.5, 'x': 2}\n1 2 {}\n2 3 {}\n",
           "0.000e+00 1.000e+00\n1.0 2.0\n2 3\n",
           "Links\nSender;Receiver;Loss\n1;2;0,5\n2;3;0,5\n3;4;1\n",
           ",source,target\n0,0,1\n1,1,2\n2,2,3\n",
           ",0,1\n0,2,3\n1,0,1\n2,1,2\n",
           "\"\",\"V1\",\"V2\"\n\"1\",3,4\n\"2\",1,2\n\"3\",2,3\n",
           "edge,node1,node2\n1,2,3\n2,0,1\n3,1,2\n",
           "source,target,weight\n-,-,m\n0,1,7\n1,2,7\n2,3,7\n",
           "row,col,value\n0,1,1\n1,2,1\n2,3,1\n",
           "Edge list with weights\n0 1 1\n1 2 3\n2 3 1\n",
           "id,parent,hops\n1,0,1\n2,1,2\n3,2,3\n",
           "i,j,cost\n0,1,7\n1,2,7\n2,3,7\n3,2,7\n",
           "0,1,2,3\n0,1,0,0\n1,0,1,0\n0,1,0,1\n0,0,1,0\n",
           ",3,1,0,2\n3,0,0,0,1\n1,0,0,1,1\n0,0,1,0,0\n2,1,1,0,0\n",
           "a,b\n10,20\n20,30\n30,100\n",
           "0 10\n10 20\n20 30\n",
           "s10 s9\ns9 s2\ns2 s1\n",
           "from,to\n\"Room 1\",Room 2\nRoom 2,Room 3\nRoom 3,Room 4\n",
           "(0, 0) (0, 1) {}\n(0, 1) (1, 0) {}\n(1, 0) (1, 1) {}\n",
           "0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0\n",
           ",d,c,b,a\nd,0,2.5,0,0\nc,0,0,1,0\nb,0,0,0,1\na,0,0,0,0\n",
           "// ring\ngraph G { a -- b -- c [w=1]; c -- d }",
           "graph { b -- {a c}; {c} -- \u00fc }",
           "Graph { rankdir=LR; node [shape=box] subgraph s { a; c } b:n -- subgraph s {} c -- d }",
           "/* x */ graph \"a b\" {\n# cpp\n\"a\" + \"1\", <c> -- b [label=<<i>}</i>>]; c -- d; }",
           ("graph { 0 -- 1 -- 2 [weight=1e-3]; 0 -- 3 [weight=\"0.0\"]; 2--3 edge [weight=0] 0--2 "
            "}"),
           "0 1 0.8\n0 2 0.000\n0 3 0\n1 2 0.5\n1 3 0\n2 3 1\n",
           "src;dst;prr\n0;1;0,8\n0;2;0,0\n1;2;1\n2;3;1\n",
           "source,target,kind,weight\n0,1,0,1\n0,2,1,0\n1,2,0,1\n2,3,0,1\n",
           "source,target,loss\n0,1,0\n1,2,0.5\n2,3,0\n",
           "0 1 {'x': 0}\n0 2 {'x': 1, 'weight': 0.0}\n1 2 {'weight': 0.5}\n2 3 {}\n",
           ("<graphml><key id='w' for='edge' attr.name='weight'><default>0</default></key><graph>"
            "<node id='a'/><node id='b'/><node id='c'/><node id='d'/><edge source='a' target='d'/>"
            "<edge source='a' target='b'><data key='w'>2</data></edge>"
            "<edge source='a' target='c'><data key='w'>0.0</data></edge>"
            "<edge source='c' target='b'><data key='w'>1</data></edge>"
            "<edge source='c' target='d'><data key='w'>1</data></edge></graph></graphml>"),
           "strict digraph {\n0 -> 1; 2 -> 1; 2 -> 3;\n}",
           ("<?xml version='1.0'?><graphml><graph edgedefault='directed'><node id='n3'/>"
            "<node id='n0'/><node id='n1'/><node id='n2'/><edge source='n0' target='n1'/>"
            "<edge source='n2' target='n1'/><edge source='n2' target='n3'/></graph></graphml>"),
       }) {
    for (const std::optional<int> nodes : {std::optional<int>(), std::optional(4)}) {
      const Graph graph = graph_from(text, nodes);
      EXPECT_EQ(graph.nodes, 4) << text;
      EXPECT_EQ(graph.edges, (Edges{{0, 1}, {1, 2}, {2, 3}})) << text;
    }
  }
}

TEST(GraphFile, RecordsWhichIdBecameWhichNode) {
  EXPECT_EQ(graph_from("0 1\n", 2).ids, Ids{});
  EXPECT_EQ(graph_from("3 1\n", 3).ids, (Ids{"1", "2", "3"}));
  EXPECT_EQ(graph_from("54 7\n7 100\n", 3).ids, (Ids{"7", "54", "100"}));
  EXPECT_EQ(graph_from("s10 s2\ns2 hub\n", 3).ids, (Ids{"hub", "s2", "s10"}));
}

TEST(GraphFile, KeepsIsolatedNodes) {
  EXPECT_EQ(graph_from("", 3).nodes, 3);
  EXPECT_EQ(graph_from("# none\n", 1).nodes, 1);
  EXPECT_EQ(graph_from("a b 1\nb c 0\n", {}).nodes, 3);
  EXPECT_EQ(graph_from("1 2\n", 3).edges, (Edges{{1, 2}}));
  EXPECT_EQ(graph_from("0 1\n1 3\n", {}).nodes, 4);
  EXPECT_EQ(graph_from("graph { a; b -- c }", {}).edges, (Edges{{1, 2}}));
}

TEST(GraphFile, TellsThreeWeightedEdgesFromAnAdjacencyMatrix) {
  EXPECT_EQ(graph_from("0 1 1\n1 2 1\n2 0 1\n", 3).edges, (Edges{{0, 1}, {0, 2}, {1, 2}}));
  EXPECT_EQ(graph_from("head,hip,foot\n0,1,0\n1,0,1\n0,1,0\n", 3).edges, (Edges{{0, 1}, {1, 2}}));
  EXPECT_EQ(graph_from("0 0 1\n0 0 1\n1 1 0\n", 3).edges, (Edges{{0, 2}, {1, 2}}));
}

TEST(GraphFile, NamesWhatIsWrong) {
  for (const Refusal& bad : std::vector<Refusal>{
           {"0 1\n1 2\n2 4\n", "line 3: edge to node 4, which does not exist"},
           {"0 1\n1 2\n2 99\n", "line 3: edge to node 99, which does not exist"},
           {"0 1\n1 2\n2 3\n3 4\n", "line 4: edge to node 4"},
           {"1 2\n2 3\n3 4\n4 9\n", "line 4: edge to node 9"},
           {"0 1\n-1 2\n", "line 2: edge to node -1"},
           {"0 1\n1 two\n2 3\n", "line 2: edge to node 'two'"},
           {"0 1\n2\n", "line 2: an edge needs two nodes"},
           {"0 1\n1.5 2\n", "line 2: '1.5'"},
           {"a b\nb c\n", "the graph has 3 nodes"},
           {"# 5 nodes, numbered from 0\n0 1\n", "the graph has 5 nodes, but the problem has 4"},
           {"0 1 0 0\n1 0 1 0\n0 1 0 1\n", "adjacency"},
           {"graph { a -- ", "DOT"},
           {"graph {\na -- \"b }", "line 2: it is not valid DOT: a quote is never closed"},
           {"graph { a -- b } graph { c -- d }", "exactly one graph"},
           {"<graphml><graph>", "XML"},
           {"<graphml><graph><node id='a'/><edge source='a' target='b'/></graph></graphml>",
            "does not exist"},
       }) {
    EXPECT_TRUE(refused([&] { graph_from(bad.text, 4); }, bad.message)) << bad.text;
  }
}

TEST(GraphFile, RandomGraphsSurviveBeingWritten) {
  const Scratch scratch;
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    Random random(seed, Purpose::other);
    Graph graph{.nodes = 1 + static_cast<int>(random.below(6))};
    Matrix<double> adjacency = Matrix<double>::Zero(graph.nodes, graph.nodes);
    for (int u = 0; u < graph.nodes; ++u) {
      if (seed % 2 == 0) graph.ids.push_back("B\u00fcro #" + std::to_string(9 - u));
      if (seed % 3 == 0) graph.positions.push_back({random.normal(), random.normal()});
      for (int v = u + 1; v < graph.nodes; ++v) {
        if (random.below(3) != 0) continue;
        graph.edges.push_back({u, v});
        adjacency(u, v) = adjacency(v, u) = 1;
      }
    }
    write_graph(scratch.path() / "graph.edges", graph);
    const Graph read = read_graph(scratch.path() / "graph.edges", {});
    EXPECT_EQ(read.nodes, graph.nodes);
    EXPECT_EQ(read.edges, graph.edges);
    EXPECT_EQ(read.ids, graph.ids);
    ASSERT_EQ(read.positions.size(), graph.positions.size());
    for (std::size_t node = 0; node < read.positions.size(); ++node) {
      EXPECT_EQ(read.positions[node].x, graph.positions[node].x);
      EXPECT_EQ(read.positions[node].y, graph.positions[node].y);
    }
    for (const char* name : {"graph.csv", "graph.mat"}) {
      if (!can_read(name)) continue;
      write_matrix(scratch.path() / name, adjacency);
      EXPECT_EQ(read_graph(scratch.path() / name, graph.nodes).edges, graph.edges) << seed;
    }
  }
}

TEST(Positions, TakesIdsAndNamedColumns) {
  const Scratch scratch;
  const auto read = [&](const std::string& text) { return read_positions(scratch.put("p", text)); };
  for (const char* text :
       {"7 1.5 2\n9 3 4\n", "id;x;y\n7;1,5;2\n9;3;4\n", "y,x,id\n2,1.5,7\n4,3,9"}) {
    const Positions positions = read(text);
    EXPECT_EQ(positions.ids, (Ids{"7", "9"})) << text;
    EXPECT_EQ(positions.points.at(0).x, 1.5);
    EXPECT_EQ(positions.points.at(1).y, 4);
  }
  EXPECT_EQ(read("0,10\n1,05\n").points.at(1).y, 5);
  EXPECT_EQ(read("roof 1 2\nlab 3 4\n").ids, (Ids{"roof", "lab"}));
  EXPECT_EQ(read("y,x,id\n2,1,roof\n4,3,lab\n").ids, (Ids{"roof", "lab"}));
  EXPECT_EQ(read("x,name,y\n2,roof,1\n4,lab,3\n").ids, (Ids{"roof", "lab"}));
  EXPECT_TRUE(refused([&] { read("1 0 0\n1 2 2\n"); }, "two nodes have the id '1'"));
  EXPECT_EQ(read("x,y,z\n1,0,0\n2,2,2\n").heights, (std::vector<double>{0, 2}));
}

}  // namespace
}  // namespace djist::io
