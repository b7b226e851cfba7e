#pragma once

#include <map>

#include "djist/common/shape.hpp"
#include "djist/common/wording.hpp"
#include "djist/engine/log.hpp"
#include "djist/engine/options.hpp"
#include "djist/network/topology.hpp"
#include "djist/problems/generator.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/solvers/registry.hpp"
#include "flags/options.hpp"

// Options that several commands have in common.

namespace djist::flags {

/// A number, or one of the parameter's names.
inline double value_of(const Parameter& parameter, const std::string& text) {
  const auto named = parameter.names.find(text);
  if (named != parameter.names.end()) return named->second;
  return parse_value<double>("--" + parameter.name, text);
}

inline void declare_scene(const Options& options, Scene& scene) {
  options.add("--block", "B", scene.block, "Each transmitter fills so many adjacent indices (1)");
  options.flag("--fading", scene.fading, "Rayleigh fading, from each transmitter to each node");
  options.add("--shadowing", "DB", scene.shadowing_db, "Deviation of log-normal shadowing (0)");
  options.add("--hidden", "H", scene.hidden, "The first H nodes receive all 30 dB weaker (0)");
}

inline void declare_band(const Options& options, Band& band) {
  options.add("--sample-rate", "HZ", band.sample_rate, "A radio's samples a second (as recorded)");
  options.add("--centre-frequency", "HZ", band.centre_frequency, "Its tuning (as recorded, or 0)");
}

/// --nodes, --n, --m, --k and the rest that describe a synthetic problem, but not --seed.
inline void declare_problem(const Options& options, ProblemSpec& spec) {
  options.add("--nodes", "V", spec.nodes, "Number of nodes (10; for run, the number of ranks)");
  // Before --n, so that validate() sees it if the two disagree.
  options.call("--shape", "HxW", "Make the signals images of this shape; it sets n",
               [&spec](const std::string& text) {
                 spec.image = parse_image_shape(text);
                 spec.n = spec.image->height * spec.image->width;
               });
  options.add("--n", "N", spec.n, "Length of each signal (100)");
  options.add("--m", "M", spec.m, "Measurements on each node (22)");
  options.add("--k", "K", spec.k, "Size of the common support (10)");
  options.add("--snr", "DB", spec.snr_db, "Signal-to-noise ratio of each y (no noise)");
  options.add("--amplitudes", "LAW", spec.amplitudes, parse_amplitudes,
              "gaussian, signs or heavy (gaussian)");
  options.add("--matrix", "KIND", spec.matrix, parse_matrix_kind,
              "gaussian, signs, partial-dct, or mask for m random samples (gaussian)");
  options.add("--matrix-seed", "S", spec.matrix_seed, "Seed of the matrices and noise (--seed)");
  options.flag("--complex", spec.complex, "Complex signals, matrices and noise");
  options.add("--snapshots", "L", spec.snapshots, "Signals on each node, with one support (1)");
  options.add("--private", "K", spec.private_k,
              "Each node's own non-zeros, under --model jsm1 or jsm3 (2)");
  options.add("--windows", "T", spec.windows, "Make a stream of so many windows");
  options.add("--drift", "P", spec.drift,
              "Probability that a window replaces one index of the support (0)");
  options.add("--jump", "W", spec.jump, "The window, from 0, that replaces the whole support");
  declare_scene(options, spec.scene);
}

/// validate(), and a refusal of options that would have no effect.
inline void check_problem_options(const Options& options, const ProblemSpec& spec) {
  if (!has_private_parts(spec.model))
    options.refuse({"--private"}, " needs --model jsm1 or --model jsm3");
  validate(spec);
}

/// Refuses those options beside another `source` of data. Not --shape, which suits a folder too.
inline void refuse_problem_options(const Options& options, const std::string& source) {
  options.refuse({"--nodes", "--n", "--m", "--k", "--snr", "--amplitudes", "--matrix",
                  "--matrix-seed", "--complex", "--snapshots", "--private", "--windows", "--drift",
                  "--jump", "--block", "--fading", "--shadowing", "--hidden"},
                 " describes a generated problem, and cannot go with " + source);
}

inline void declare_graph(const Options& options, std::string& spec) {
  options.add("--graph", "G", spec,
              "complete, none, ring:N, regular:N, grid:RxC, disc:RADIUS:POSITIONS_FILE,\n"
              "or a graph file (a problem folder's own; otherwise ring:4)");
}

inline void declare_basis(const Options& options, Basis& basis) {
  options.add("--basis", "B", basis, parse_basis,
              "Where the signals are sparse: identity, dct, fourier, or the wavelets\n"
              "haar, db2, db4 or db8 (identity)");
}

inline void declare_measure(const Options& options, Domain& measure) {
  options.add("--measure", "D", measure, parse_domain,
              "What A or the mask applies to: signal, or fourier for its unitary DFT (signal)");
}

inline void declare_model(const Options& options, SignalModel& model) {
  options.add("--model", "M", model, parse_signal_model,
              "What the signals share: support; common, everything; jsm1, a sparse part;\n"
              "jsm3, a dense part (support)");
}

inline void declare_drop_missing(const Options& options, bool& drop_missing) {
  options.flag("--drop-missing", drop_missing, "Leave out the rows in which y or A has a NaN");
}

/// --preset, --codec, --max-steps and the rest that apply to any algorithm. Not --algorithm,
/// --basis or --max-bits.
inline void declare_solving(const Options& options, RunOptions& run) {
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
  options.add("--codec", "C", run.coding, parse_coding,
              "compact, or fixed as in the paper (compact; paper: fixed)");
}

/// --links, --slow-node and the times of the schedules. Not --schedule or --slow-factor.
inline void declare_timing(const Options& options, Timing& timing, std::string& links_file,
                           double& links_start_seconds) {
  options.add("--links", "FILE", links_file,
              "Each directed link's delivery and delay: a table, or a K7 trace (perfect links)");
  options.add("--links-start", "S", links_start_seconds,
              "Begin so many seconds into that file (0)");
  options.add("--slow-node", "V", timing.slow_node, "This node's turns take longer");
  options.add("--patience", "S", timing.patience_seconds,
              "Seconds that a node listens between turns (by its turns and links)");
  options.add("--give-up", "S", timing.give_up_seconds,
              "Close a link that has acknowledged nothing for so many seconds (10)");
  options.add("--turn-seconds", "S", timing.turn_seconds,
              "In one process: a turn's length on the simulated clock (0.001)");
}

/// Declares an option called `name`, which takes a number, for one of an algorithm's parameters.
using DeclareNumber =
    std::function<void(const Options& group, const std::string& name, const Parameter& parameter)>;

/// Every algorithm's own parameters, under headings that list the algorithms that have them. Flags
/// go into `settings`.
inline void declare_parameters(const Options& options, Settings& settings,
                               const DeclareNumber& number) {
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

/// Whoever parses must load it first, since its parameters are options too.
inline void declare_plugin(const Options& options) {
  options.call("--plugin", "FILE", "Load the algorithms of this shared library", load_plugin);
}

/// Warns of isolated nodes and of a graph in several parts.
inline void warn_about(const Topology& topology) {
  if (topology.components() == 1) return;
  std::vector<std::string> isolated;
  for (int node = 0; node < topology.nodes(); ++node) {
    if (topology.neighbours(node).empty()) isolated.push_back(std::to_string(node));
  }
  std::string text = "the graph is disconnected: its " + std::to_string(topology.components()) +
                     " parts each solve and stop by themselves";
  if (isolated.size() == 1) text += "; node " + isolated.front() + " is isolated";
  if (isolated.size() > 1) text += "; nodes " + listing(isolated) + " are isolated";
  log::warn(text);
}

/// make_graph(), with those warnings.
inline Graph graph_for(const std::string& spec, int nodes, std::uint64_t seed,
                       const std::vector<std::string>& ids) {
  const Topology topology(make_graph(spec, nodes, seed, ids));
  warn_about(topology);
  return topology.graph();
}

}  // namespace djist::flags
