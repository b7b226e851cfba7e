#include <cstdio>

#include "cli/advice.hpp"
#include "cli/command.hpp"
#include "common/choice.hpp"
#include "djist/common/wording.hpp"
#include "djist/io/split.hpp"
#include "djist/problems/graph_spec.hpp"
#include "flags/shared_options.hpp"

namespace djist::cli {
namespace {

io::NodeAxis parse_node_axis(const std::string& text) {
  return parse_choice<io::NodeAxis>(std::array{"first", "last"}, text, "--node-axis");
}

class SplitCommand final : public Command {
 public:
  Description describe() const override {
    return {"split", "Turn one workspace with all nodes' data into a problem folder",
            "  djist split all.npz --out problem\n"
            "  djist split lab.mat --matrix Phi --measurements Y --truth X --out problem\n"
            "  djist split A.npy --measurements Y.csv --graph links.csv --out problem"};
  }

  void declare(const Options& options) override {
    options.call("workspace", "FILE", "A .mat or .npz file with A and y, or a file that is A",
                 [this](const std::string& text) { request_.workspace = text; });
    options.require("workspace");
    options.add("--out", "DIR", folder_, "The problem folder to write");
    options.require("--out");
    options.add("--matrix", "NAME", request_.matrix,
                "A variable or file: a 3-D array, a cell array, or one matrix for all (A)");
    options.add(
        "--mask", "NAME", request_.mask,
        "In place of a matrix: booleans for each node, or for all (mask, if there is no A)");
    options.add("--measurements", "NAME", request_.measurements,
                "A variable or file: a row, a column or a cell for each node (y or Y)");
    options.add("--truth", "NAME", request_.truth,
                "A variable or file: the true signals, for metrics (truth, if there is one)");
    options.add("--node-axis", "AXIS", request_.node_axis, parse_node_axis,
                "first or last: where the nodes lie, if the shapes allow both");
    declare_drop_missing(options, request_.drop_missing);
    declare_graph(options, graph_spec_);
    options.add("--seed", "S", seed_, "Seed of a random graph (0)");
    options.flag("--force", force_, "Replace a problem that is there");
  }

  int run(const Invocation& invocation) override {
    io::Split split = io::split_workspace(request_);
    const Topology topology(make_graph(graph_spec_, split.nodes, seed_, split.ids));
    warn_about(topology);
    split.inputs.push_back(file_of_graph(graph_spec_));
    io::write_problem(folder_, {force_, split.inputs}, topology.graph(), split.node);
    for (const std::string& line : split.explanation) std::printf("%s.\n", line.c_str());
    if (!split.ids.empty()) std::printf("The nodes are %s.\n", listing(split.ids).c_str());
    const io::NodeData first = split.node(0);
    std::printf(
        "Wrote %s and the graph %s to %s. Solve it with:\n  %s\n%s",
        counted(split.nodes, "node").c_str(), graph_spec_.c_str(), folder_.c_str(),
        run_advice(invocation.arguments[0], folder_, split.nodes, needs_of_own(first)).c_str(),
        other_readings(first, first.snapshots).c_str());
    return exit_status::success;
  }

 private:
  io::SplitRequest request_;
  std::string graph_spec_ = default_graph_spec;
  std::uint64_t seed_ = 0;
  std::string folder_;
  bool force_ = false;
};

}  // namespace

std::unique_ptr<Command> make_split_command() { return std::make_unique<SplitCommand>(); }

}  // namespace djist::cli
