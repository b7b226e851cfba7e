#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "djist/common/shape.hpp"
#include "djist/operators/basis.hpp"

namespace djist {

/// What DJ-EP's nodes tell each other.
enum class Sharing : std::uint8_t {
  indices,
  /// Also a few quantised coefficients.
  values
};

/// What the nodes' signals have in common.
enum class SignalModel : std::uint8_t {
  support,
  /// They are one and the same.
  common,
  /// A sparse part. Each also has a sparse part of its own.
  jsm1,
  /// A dense part. Each also has a sparse part of its own.
  jsm3
};

/// How DJ-EP takes A into account in each step.
enum class LinearStageKind : std::uint8_t {
  automatic,
  /// A variance for each coefficient, at m^2 n operations a step.
  exact,
  /// One variance for all, from the eigenvalues of A A^H, at two products a step.
  spectral,
  /// By products with A alone.
  matrix_free
};

// Each takes the names of its flag, and throws InputError at any other.
Sharing parse_sharing(const std::string& name);
SignalModel parse_signal_model(const std::string& name);
LinearStageKind parse_linear_stage(const std::string& name);
std::string name_of(Sharing sharing);
std::string name_of(SignalModel model);
std::string name_of(LinearStageKind kind);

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

  Domain measure = Domain::signal;
  /// The signals' shape, if they are 2-D. The basis and the DFT are then 2-D too.
  std::optional<ImageShape> image{};
  /// How many signals of one support each node has measured with its A. In y, and in all that is
  /// recovered, they lie one after another.
  Index snapshots = 1;

  /// y's snapshots are successive windows of a stream, whose support may drift.
  bool stream = false;
  /// Each y has a free constant.
  bool intercept = false;

  // For DJ-EP.
  /// Each y may have a few gross errors.
  bool robust = false;
  SignalModel model = SignalModel::support;
  Sharing share = Sharing::indices;
  LinearStageKind linear_stage = LinearStageKind::automatic;

  /// A window of a stream may hold NaNs, whose rows it then goes without.
  bool gaps = false;

  std::optional<double> parameter(const std::string& name) const {
    const auto found = parameters.find(name);
    return found == parameters.end() ? std::nullopt : std::optional(found->second);
  }
};

}  // namespace djist
