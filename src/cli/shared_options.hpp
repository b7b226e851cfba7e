#pragma once

#include "cli/options.hpp"
#include "djist/engine/options.hpp"
#include "djist/network/topology.hpp"
#include "djist/problems/generator.hpp"
#include "djist/solvers/registry.hpp"

// Options, and advice, that several commands have in common.

namespace djist::cli {

/// --nodes, --n, --m, --k and the rest that describe a synthetic problem, but not --seed.
void declare_problem(const Options& options, ProblemSpec& spec);
/// The first of those options that the user gave, if any.
std::optional<std::string> given_problem_option(const Options& options);

void declare_graph(const Options& options, std::string& spec);
void declare_basis(const Options& options, Basis& basis);

/// --preset, --codec, --max-steps and the rest that apply to any algorithm. Not --algorithm,
/// --basis or --max-bits.
void declare_solving(const Options& options, RunOptions& run);

/// Declares an option called `name`, which takes a number, for one of an algorithm's parameters.
using DeclareNumber =
    std::function<void(const Options& group, const std::string& name, const Parameter& parameter)>;
/// Every algorithm's own parameters, under headings that list the algorithms that have them. Flags
/// go into `settings`.
void declare_parameters(const Options& options, Settings& settings, const DeclareNumber& number);

/// Warns of isolated nodes and of a graph in several parts.
void warn_about(const Topology& topology);

/// The command that solves the problem in `folder`.
std::string run_advice(const std::string& program, const std::string& folder, int nodes,
                       Basis basis = Basis::identity);

}  // namespace djist::cli
