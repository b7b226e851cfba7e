#pragma once

#include "djist/common/shape.hpp"
#include "djist/engine/options.hpp"
#include "djist/network/topology.hpp"
#include "djist/problems/generator.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/solvers/registry.hpp"
#include "flags/options.hpp"

// Options that several commands have in common.

namespace djist::flags {

/// A number, or one of the parameter's names.
double value_of(const Parameter& parameter, const std::string& text);

void declare_scene(const Options& options, Scene& scene);
void declare_band(const Options& options, Band& band);
/// --nodes, --n, --m, --k and the rest that describe a synthetic problem, but not --seed.
void declare_problem(const Options& options, ProblemSpec& spec);
/// validate(), and a refusal of options that would have no effect.
void check_problem_options(const Options& options, const ProblemSpec& spec);
/// Refuses those options beside another `source` of data. Not --shape, which suits a folder too.
void refuse_problem_options(const Options& options, const std::string& source);

void declare_graph(const Options& options, std::string& spec);
void declare_basis(const Options& options, Basis& basis);
void declare_measure(const Options& options, Domain& measure);
void declare_model(const Options& options, SignalModel& model);
void declare_drop_missing(const Options& options, bool& drop_missing);

/// --preset, --codec, --max-steps and the rest that apply to any algorithm. Not --algorithm,
/// --basis or --max-bits.
void declare_solving(const Options& options, RunOptions& run);

/// --links, --slow-node and the times of the schedules. Not --schedule or --slow-factor.
void declare_timing(const Options& options, Timing& timing, std::string& links_file,
                    double& links_start_seconds);

/// Declares an option called `name`, which takes a number, for one of an algorithm's parameters.
using DeclareNumber =
    std::function<void(const Options& group, const std::string& name, const Parameter& parameter)>;
/// Every algorithm's own parameters, under headings that list the algorithms that have them. Flags
/// go into `settings`.
void declare_parameters(const Options& options, Settings& settings, const DeclareNumber& number);

/// Warns of isolated nodes and of a graph in several parts.
void warn_about(const Topology& topology);
/// make_graph(), with those warnings.
Graph graph_for(const std::string& spec, int nodes, std::uint64_t seed,
                const std::vector<std::string>& ids);

}  // namespace djist::flags
