#include <cstdio>

#include "cli/advice.hpp"
#include "cli/command.hpp"
#include "common/choice.hpp"
#include "djist/common/wording.hpp"
#include "djist/io/split.hpp"
#include "flags/shared_options.hpp"

namespace djist::cli {
namespace {

io::NodeAxis parse_node_axis(const std::string& text) {
  return parse_choice<io::NodeAxis>(std::array{"first", "last"}, text, "--node-axis");
}

}  // namespace

int split_command(const Invocation& invocation) {
  const Options& options = invocation.options;
  io::SplitRequest request;
  std::string graph_spec = default_graph_spec;
  std::uint64_t seed = 0;
  std::string folder;
  bool force = false;
  options.add("workspace", "FILE", request.workspace, std::identity(),
              "A .mat or .npz file with A and y, or a file that is A");
  options.add("--out", "DIR", folder, "The problem folder to write");
  options.add("--matrix", "NAME", request.matrix,
              "A variable or file: a 3-D array, a cell array, or one matrix for all (A)");
  options.add("--mask", "NAME", request.mask,
              "In place of a matrix: booleans for each node, or for all (mask, if there is no A)");
  options.add("--measurements", "NAME", request.measurements,
              "A variable or file: a row, a column or a cell for each node (y or Y)");
  options.add("--truth", "NAME", request.truth,
              "A variable or file: the true signals, for metrics (truth, if there is one)");
  options.add("--node-axis", "AXIS", request.node_axis, parse_node_axis,
              "first or last: where the nodes lie, if the shapes allow both");
  declare_drop_missing(options, request.drop_missing);
  declare_graph(options, graph_spec);
  options.add("--seed", "S", seed, "Seed of a random graph (0)");
  options.flag("--force", force, "Replace a problem that is there");
  invocation.parse({"workspace", "--out"});

  io::Split split = io::split_workspace(request);
  const Graph graph = graph_for(graph_spec, split.nodes, seed, split.ids);
  split.inputs.push_back(file_of_graph(graph_spec));
  io::write_problem(folder, {force, split.inputs}, graph, split.node);
  for (const std::string& line : split.explanation) std::printf("%s.\n", line.c_str());
  if (!split.ids.empty()) std::printf("The nodes are %s.\n", listing(split.ids).c_str());
  const io::NodeData first = split.node(0);
  std::printf("Wrote %s and the graph %s to %s. Solve it with:\n  %s\n%s",
              counted(split.nodes, "node").c_str(), graph_spec.c_str(), folder.c_str(),
              run_advice(invocation.arguments[0], folder, split.nodes, needs_of_own(first)).c_str(),
              other_readings(first, first.snapshots).c_str());
  return exit_status::success;
}

}  // namespace djist::cli
