#include "cli/shared_options.hpp"

#include <algorithm>
#include <map>

#include "cli/environment.hpp"
#include "djist/engine/log.hpp"
#include "djist/solvers/registry.hpp"

namespace djist::cli {

void declare_parameters(const Options& options, Settings& settings, const DeclareNumber& number) {
  std::vector<const Parameter*> distinct;
  std::map<std::string, std::string> users;
  for (const Algorithm& algorithm : algorithms()) {
    if (!algorithm.uses_network) continue;
    for (const Parameter& parameter : algorithm.parameters) {
      std::string& names = users[parameter.name];
      if (names.empty()) distinct.push_back(&parameter);
      names += (names.empty() ? "" : ", ") + algorithm.name;
    }
  }
  for (const Parameter* parameter : distinct) {
    const Options group = options.group("Parameters of " + users[parameter->name]);
    const std::string name = parameter->name;
    if (parameter->kind == Parameter::Kind::flag) {
      const auto set = [&settings, name] { settings.parameters[name] = 1; };
      group.flag("--" + name, set, parameter->help);
    } else {
      number(group, "--" + name, *parameter);
    }
  }
}

void declare_problem(const Options& options, ProblemSpec& spec) {
  options.add("--nodes", "V", spec.nodes, "Number of nodes (10; for run, the number of ranks)");
  options.add("--n", "N", spec.n, "Length of each signal (100)");
  options.add("--m", "M", spec.m, "Measurements on each node (22)");
  options.add("--k", "K", spec.k, "Size of the common support (10)");
  options.add("--snr", "DB", spec.snr_db, "Signal-to-noise ratio of each y (no noise)");
  options.call("--amplitudes", "LAW", "gaussian, signs or heavy (gaussian)",
               [&spec](const std::string& text) { spec.amplitudes = parse_amplitudes(text); });
  options.call("--matrix", "KIND", "gaussian, signs or partial-dct (gaussian)",
               [&spec](const std::string& text) { spec.matrix = parse_matrix_kind(text); });
  options.add("--matrix-seed", "S", spec.matrix_seed, "Seed of the matrices and noise (--seed)");
  options.flag("--complex", spec.complex, "Complex signals, matrices and noise");
}

std::optional<std::string> given_problem_option(const Options& options) {
  for (const char* name : {"--nodes", "--n", "--m", "--k", "--snr", "--amplitudes", "--matrix",
                           "--matrix-seed", "--complex"}) {
    if (options.given(name)) return name;
  }
  return std::nullopt;
}

void declare_graph(const Options& options, std::string& spec) {
  options.add("--graph", "G", spec,
              "complete, none, ring:N, regular:N, grid:RxC, disc:RADIUS:POSITIONS_FILE,\n"
              "or a graph file (a problem folder's own; otherwise ring:4)");
}

void declare_basis(const Options& options, Basis& basis) {
  options.call("--basis", "B",
               "Where the signals are sparse: identity, dct, fourier or haar (identity)",
               [&basis](const std::string& text) { basis = parse_basis(text); });
}

void declare_solving(const Options& options, RunOptions& run) {
  Settings& settings = run.settings;
  options.call("--preset", "paper",
               "The paper to the letter: its constants, no rescaling, an exchange after\n"
               "every step, fixed-width indices",
               [&settings](const std::string& text) {
                 if (text != "paper") throw InputError("the only --preset is 'paper'");
                 settings.paper_preset = true;
               });
  options.flag("--refit", settings.refit, "End with a least-squares fit on the support");
  options.flag("--vote", settings.vote, "End with the neighbourhood's majority vote, and a refit");
  options.flag("--consensus", settings.consensus,
               "End by bringing all nodes to one support, and a refit; its bits are counted");
  options.add("--max-steps", "N", settings.max_steps, "Give up after so many steps (1000000)");
  options.call("--codec", "C", "compact, or fixed as in the paper (compact; paper: fixed)",
               [&run](const std::string& text) { run.coding = parse_coding(text); });
}

void warn_about(const Topology& topology) {
  if (topology.components() == 1) return;
  std::string isolated;
  int count = 0;
  constexpr int most_named = 10;
  for (int node = 0; node < topology.nodes(); ++node) {
    if (!topology.neighbours(node).empty() || ++count > most_named) continue;
    isolated += (count > 1 ? ", " : "") + std::to_string(node);
  }
  std::string text = "the graph is disconnected: its " + std::to_string(topology.components()) +
                     " parts each solve and stop by themselves";
  if (count == 1) text += "; node " + isolated + " is isolated";
  if (count > 1)
    text += "; nodes " + isolated + (count > most_named ? ", ..." : "") + " are isolated";
  log::warn(text);
}

std::string run_advice(const std::string& program, const std::string& folder, int nodes,
                       Basis basis) {
  return mpirun_command(nodes, program) + " run " + shell_quoted(folder) +
         (basis == Basis::identity ? "" : " --basis " + name_of(basis)) + " --out result";
}

}  // namespace djist::cli
