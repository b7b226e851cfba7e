#include <cstdio>

#include "cli/command.hpp"
#include "cli/shared_options.hpp"

#include "djist/common/wording.hpp"
#include "djist/problems/graph_spec.hpp"

namespace djist::cli {
namespace {

class GenerateCommand final : public Command {
 public:
  Description describe() const override {
    return {"generate", "Write a synthetic problem folder",
            "  djist generate --out problem\n"
            "  djist generate --out noisy --nodes 20 --m 24 --snr 20 --graph regular:4 --seed 7\n"
            "  djist generate --out scan --shape 64x64 --matrix mask --m 1024 --k 100 --basis dct\n"
            "  djist generate --out stream --m 16 --snr 30 --windows 1000 --drift 0.2"};
  }

  void declare(const Options& options) override {
    options.add("--out", "DIR", folder_, "The problem folder to write");
    options.require("--out");
    options.flag("--force", force_, "Replace a problem that is there");
    declare_problem(options, spec_);
    declare_basis(options, spec_.basis);
    declare_measure(options, spec_.measure);
    declare_model(options, spec_.model);
    declare_graph(options, graph_spec_);
    options.add("--seed", "S", spec_.seed, "The same seed gives the same problem everywhere (0)");
  }

  int run(const Invocation& invocation) override {
    check_problem_options(invocation.options, spec_);
    const Topology topology(make_graph(graph_spec_, spec_.nodes, spec_.seed));
    warn_about(topology);
    const io::Replacement replacement{force_, {file_of_graph(graph_spec_)}};
    if (spec_.windows) {
      io::write_stream_problem(folder_, replacement, topology.graph(),
                               [&](int node) { return generate_stream(spec_, node); });
    } else {
      io::write_problem(folder_, replacement, topology.graph(),
                        [&](int node) { return generate_node(spec_, node); });
    }
    std::printf("Wrote %s with %s to %s. Solve it with:\n  %s\n",
                counted(spec_.nodes, "node").c_str(), sizes().c_str(), folder_.c_str(),
                run_advice(invocation.arguments[0], folder_, spec_.nodes, needs_of(spec_)).c_str());
    return exit_status::success;
  }

 private:
  std::string sizes() const {
    std::vector parts{length_text(spec_.n, spec_.image), "m = " + std::to_string(spec_.m)};
    if (spec_.model != SignalModel::jsm3) parts.push_back("k = " + std::to_string(spec_.k));
    if (has_private_parts(spec_.model))
      parts.push_back(counted(spec_.private_k, "private non-zero"));
    if (spec_.snapshots > 1) parts.push_back(counted(spec_.snapshots, "snapshot"));
    if (spec_.windows) parts.push_back(counted(*spec_.windows, "window"));
    return listing(parts);
  }

  std::string folder_;
  bool force_ = false;
  ProblemSpec spec_;
  std::string graph_spec_ = default_graph_spec;
};

}  // namespace

std::unique_ptr<Command> make_generate_command() { return std::make_unique<GenerateCommand>(); }

}  // namespace djist::cli
