#pragma once

#include "flags/shared_options.hpp"

namespace djist::flags {

/// The options of `generate`, and what they make.
struct GenerateFlags {
  void declare(const Options& options) {
    options.add("--out", "DIR", folder, "The problem folder to write");
    options.flag("--force", force, "Replace a problem that is there");
    declare_problem(options, spec);
    declare_basis(options, spec.basis);
    declare_measure(options, spec.measure);
    declare_model(options, spec.model);
    declare_graph(options, graph_spec);
    options.add("--seed", "S", spec.seed, "The same seed gives the same problem everywhere (0)");
  }

  /// After parsing: checks the options, and makes the graph.
  Graph prepare(const Options& options) const {
    check_problem_options(options, spec);
    return graph_for(graph_spec, spec.nodes, spec.seed, {});
  }

  void write(const Graph& graph) const {
    const io::Replacement replacement{force, {file_of_graph(graph_spec)}};
    if (spec.windows) {
      io::write_stream_problem(folder, replacement, graph,
                               [&](int node) { return generate_stream(spec, node); });
    } else {
      io::write_problem(folder, replacement, graph,
                        [&](int node) { return generate_node(spec, node); });
    }
  }

  std::string folder;
  bool force = false;
  ProblemSpec spec;
  std::string graph_spec = default_graph_spec;
};

}  // namespace djist::flags
