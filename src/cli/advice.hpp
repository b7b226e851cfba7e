#pragma once

#include <string>
#include <vector>

#include "djist/problems/generator.hpp"

// What the commands that make or check a problem say about it.

namespace djist::cli {

/// What `run` must be told about a problem, since its folder does not say.
struct Needs {
  bool own_data = false;
  Basis basis = Basis::identity;
  Domain measure = Domain::signal;
  SignalModel model = SignalModel::support;
  bool stream = false;
  bool drop_missing = false;
  bool detect = false;
};

Needs needs_of(const ProblemSpec& spec);
/// The likeliest, for a user's own data.
Needs needs_of_own(const io::NodeData& data);
/// Lines that name the options which such data may need as well.
std::string other_readings(const io::NodeData& data, std::int64_t columns);

/// "n = 100" or "n = 64 x 48"
std::string length_text(std::int64_t n, const std::optional<ImageShape>& image);
/// "22" or "18 to 24"
std::string range_text(const std::vector<Eigen::Index>& counts);

/// The command that solves the problem in `folder`.
std::string run_advice(const std::string& program, const std::string& folder, int nodes,
                       const Needs& needs = {});

}  // namespace djist::cli
