#pragma once

#include <memory>

#include "djist/solvers/solver.hpp"
#include "operators/bands.hpp"

namespace djist::ep {

/// Which coefficients share a variance in a linear stage.
enum class Pooling : std::uint8_t { none, bands, all };

/// A Gaussian for each coefficient. Its snapshots have a mean each, and share the variance.
template <class Scalar>
struct Gaussians {
  /// n values for each snapshot, one snapshot after another.
  Vector<Scalar> mean;
  /// One for each coefficient or band, or one for all.
  Vector<double> variance;

  void transfer(Archive& archive) { archive(mean, variance); }
};

/// What is left of a snapshot of y once the posterior mean has explained what it can.
struct Residual {
  double energy = 0;
  /// The measurements that the fit has not used up; energy / freedom estimates the noise variance.
  double freedom = 0;
};

/// The Gaussian half of expectation propagation: y = A x + noise. Whatever does not depend on y is
/// set up once.
template <class Scalar>
class LinearStage {
 public:
  virtual ~LinearStage() = default;

  virtual Pooling pooling() const = 0;
  /// Given a Gaussian prior on each coefficient (the sites), finds what y and all the other sites
  /// say about each one (the cavities, which have the sites' sizes). y has a column for each
  /// snapshot.
  virtual Residual find_cavities(const Matrix<Scalar>& y, const Gaussians<Scalar>& sites,
                                 double noise, Gaussians<Scalar>& cavities) = 0;
  /// Passes what the stage carries from step to step.
  virtual void transfer(Archive& /*archive*/) {}
};

/// Whether the exact stage is cheap at this size.
bool exact_stage_is_cheap(Eigen::Index m, Eigen::Index n);
/// The stage that the settings ask for, or the best that is cheap. Throws InputError if it cannot
/// work with this A, or would not fit in memory.
template <class Scalar>
LinearStageKind choose_linear_stage(const Sensing<Scalar>& a, const Place& place,
                                    const Settings& settings);

// `a` must outlive each stage.

template <class Scalar>
std::unique_ptr<LinearStage<Scalar>> make_linear_stage(LinearStageKind kind,
                                                       const Sensing<Scalar>& a, const Bands& bands,
                                                       int threads);
template <class Scalar>
std::unique_ptr<LinearStage<Scalar>> exact_stage(const Sensing<Scalar>& a, int threads);
template <class Scalar>
std::unique_ptr<LinearStage<Scalar>> spectral_stage(const Sensing<Scalar>& a, int threads);
template <class Scalar>
std::unique_ptr<LinearStage<Scalar>> matrix_free_stage(const Sensing<Scalar>& a, Bands bands);

/// A pooled cavity's variance, corrected by `surplus`: the energy of A^H C^-1 (y - A r) over what
/// the model expects. That energy is the site's error plus the cavity's, so the correction counts
/// by the cavity's share.
inline double calibrated_variance(double cavity, double site, double surplus) {
  return cavity * std::pow(std::max(surplus, 1e-3), cavity / (cavity + site));
}

}  // namespace djist::ep
