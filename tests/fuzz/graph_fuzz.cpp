#include "fuzz_target.hpp"
#include "io/graph/graph_formats.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace djist;
  return fuzz::attempt(data, size, [](std::string_view bytes) {
    io::MemorySource source(bytes);
    const auto nodes = bytes.size() % 2 == 0 ? std::optional<int>() : 4;
    const Graph graph = io::read_text_graph(source, nodes);
    fuzz::require(graph.nodes == nodes.value_or(graph.nodes));
    fuzz::require(graph.ids.empty() || std::ssize(graph.ids) == graph.nodes);
    for (const Edge& edge : graph.edges)
      fuzz::require(0 <= edge.u && edge.u < edge.v && edge.v < graph.nodes);
    // Whatever was read must survive being written.
    const std::string text = io::format_edge_list(graph);
    io::MemorySource written(text);
    const Graph again = io::read_text_graph(written, graph.nodes);
    fuzz::require(again.edges == graph.edges);
  });
}
