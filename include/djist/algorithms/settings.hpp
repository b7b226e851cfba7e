#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "djist/algorithms/basis.hpp"

namespace djist {

/// How to solve. Every node must be given the same settings, `threads` aside.
struct Settings {
  std::string algorithm = "dj-ist";
  /// The paper's constants, no rescaling, an exchange after every step, fixed-width indices.
  bool paper_preset = false;
  Basis basis = Basis::identity;
  /// Replace the values by a least-squares fit on the final support.
  bool refit = false;
  /// End with the neighbourhood's majority vote on the support, and a refit. It costs no traffic.
  bool vote = false;
  /// End with a stage that brings all connected nodes to one support, and a refit.
  bool consensus = false;
  /// Local iterations after which a node gives up.
  std::int64_t max_steps = 1'000'000;
  /// Threads that a node may use. Results do not depend on it.
  int threads = 1;
  /// The algorithm's own parameters, by the names that it registers. Absent means its default.
  std::map<std::string, double> parameters;

  std::optional<double> parameter(const std::string& name) const {
    const auto found = parameters.find(name);
    return found == parameters.end() ? std::nullopt : std::optional(found->second);
  }
};

}  // namespace djist
