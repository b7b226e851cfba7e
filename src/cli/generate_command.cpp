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
            "  djist generate --out noisy --nodes 20 --m 24 --snr 20 --graph regular:4 --seed 7"};
  }

  void declare(const Options& options) override {
    options.add("--out", "DIR", folder_, "The problem folder to write");
    options.require("--out");
    options.flag("--force", force_, "Replace a problem that is there");
    declare_problem(options, spec_);
    declare_basis(options, spec_.basis);
    declare_graph(options, graph_spec_);
    options.add("--seed", "S", spec_.seed, "The same seed gives the same problem everywhere (0)");
  }

  int run(const Invocation& invocation) override {
    validate(spec_);
    const Topology topology(make_graph(graph_spec_, spec_.nodes, spec_.seed));
    warn_about(topology);
    io::write_problem(folder_, {force_, {file_of_graph(graph_spec_)}}, topology.graph(),
                      [&](int node) { return generate_node(spec_, node); });
    std::printf("Wrote %s with n = %d, m = %d and k = %d to %s. Solve it with:\n  %s\n",
                counted(spec_.nodes, "node").c_str(), spec_.n, spec_.m, spec_.k, folder_.c_str(),
                run_advice(invocation.arguments[0], folder_, spec_.nodes, spec_.basis).c_str());
    return exit_status::success;
  }

 private:
  std::string folder_;
  bool force_ = false;
  ProblemSpec spec_;
  std::string graph_spec_ = default_graph_spec;
};

}  // namespace

std::unique_ptr<Command> make_generate_command() { return std::make_unique<GenerateCommand>(); }

}  // namespace djist::cli
