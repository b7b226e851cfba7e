#include <cstdio>

#include "cli/advice.hpp"
#include "cli/command.hpp"
#include "cli/environment.hpp"
#include "common/require.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "djist/engine/solve.hpp"
#include "djist/io/node_stream.hpp"
#include "flags/shared_options.hpp"
#include "runtime/problem_input.hpp"

namespace djist::cli {
namespace {

/// A node whose files do not show the image's shape takes it from the others.
void require_same_shapes(const io::NodeStream& own, io::NodeStream& first) {
  require(own.windows == first.windows, "its y has " + counted(own.windows, "column") +
                                            ", but node 0's has " + std::to_string(first.windows));
  if (!first.head.image) first.head.image = own.head.image;
  if (own.head.image && own.head.image != first.head.image) {
    throw FileError(own.head.a_file.string(), "it is for " + length_text(0, own.head.image) +
                                                  ", but an earlier node has " +
                                                  length_text(0, first.head.image));
  }
}

}  // namespace

int check_command(const Invocation& invocation) {
  const Options& options = invocation.options;
  std::string folder;
  std::string graph_spec;
  io::ReadOptions reading;
  bool count_only = false;
  options.add("DIR", "", folder, "The problem folder");
  declare_graph(options, graph_spec);
  declare_drop_missing(options, reading.drop_missing);
  options.flag("--count", count_only, "Print the number of nodes and nothing else; read no data");
  invocation.parse({"DIR"});

  const int nodes = nodes_in_folder(folder);
  if (nodes == 0) throw no_nodes_error(folder);
  if (count_only) {
    std::printf("%d\n", nodes);
    return exit_status::success;
  }
  std::vector<SignalLength> lengths;
  std::vector<Eigen::Index> rows;
  int truths = 0;
  bool complex = false;
  std::int64_t dropped = 0;
  io::NodeStream first;
  for (int node = 0; node < nodes; ++node) {
    io::NodeStream stream = on_node(node, [&] { return io::open_stream(folder, node, reading); });
    const io::NodeData& data = stream.head;
    if (!data.warning.empty()) log::warn(data.warning);
    lengths.push_back({cols_of(data.measurements.a), data.a_file.string()});
    rows.push_back(rows_of(data.measurements.a));
    truths += data.truth ? 1 : 0;
    complex = complex || is_complex(data.measurements.a) || is_complex(data.measurements.y);
    dropped += data.dropped_rows;
    if (node == 0) {
      first = std::move(stream);
    } else {
      on_node(node, [&] { require_same_shapes(stream, first); });
    }
  }
  check_lengths_agree(lengths);
  const ChosenGraph chosen = choose_graph(folder, graph_spec, nodes, 0);
  const Topology topology(chosen.graph);
  warn_about(topology);

  const std::string m = range_text(rows);
  const std::string graph = graph_spec.empty() ? "" : " --graph " + shell_quoted(graph_spec);
  Needs needs = needs_of_own(first.head);
  needs.drop_missing = dropped > 0;
  if (dropped > 0) std::printf("Left out %s with NaN.\n", counted(dropped, "row").c_str());
  std::printf(
      "%s is a valid problem: %s, %s, m = %s, %s data, the truth on %s.\n"
      "Its graph is %s, with %zu edges. Solve it with:\n  %s%s\n%s",
      folder.c_str(), counted(nodes, "node").c_str(),
      length_text(lengths[0].n, first.head.image).c_str(), m.c_str(), complex ? "complex" : "real",
      counted(truths, "node").c_str(), chosen.spec.c_str(), topology.graph().edges.size(),
      run_advice(invocation.arguments[0], folder, nodes, needs).c_str(), graph.c_str(),
      other_readings(first.head, first.windows).c_str());
  return exit_status::success;
}

}  // namespace djist::cli
