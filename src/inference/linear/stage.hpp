#pragma once

#include <memory>

#include "djist/operators/sensing.hpp"
#include "operators/bands.hpp"
#include "operators/conjugate_gradients.hpp"

namespace djist::inference {

/// Which coefficients share a variance.
enum class Pooling : std::uint8_t { none, bands, all };

/// How well y determines each coefficient, or each pool of them, given the sites of all others.
struct Resolution {
  /// The cavities' variances.
  Vector<double> variances;
  /// a^H C^-1 a, for a column a.
  Vector<double> precisions;
  /// The rows that the fit has not used up: noise tr C^-1.
  double freedom = 0;
};

/// Snapshots of y in the rows of a stage, and the energy that those rows cannot hold.
template <class Scalar>
struct ReducedData {
  Matrix<Scalar> y;
  double spare_energy = 0;
};

/// The linear algebra of y = A x + noise under Gaussian sites of variances d: all that involves
/// C = A diag(d) A^H + noise I. It carries nothing from one C to the next, so priors can share it.
///
/// With more rows than columns, C would outgrow A. The likelihood depends on A only through A^H A
/// and A^H y, so a stage that factorises works on the Cholesky factor of A^H A instead.
template <class Scalar>
class LinearStage {
 public:
  virtual ~LinearStage() = default;

  /// A in the stage's rows.
  const Sensing<Scalar>& a() const { return factor_ ? *factor_ : given_; }
  /// The other rows hold nothing but noise.
  Index spare_rows() const { return given_.rows() - a().rows(); }
  ReducedData<Scalar> reduce(Matrix<Scalar> y) const;

  virtual Pooling pooling() const = 0;
  /// `variances` has one for each pool. With Pooling::bands it may have one for each coefficient.
  virtual void set_covariance(const Vector<double>& variances, double noise) = 0;

  // An iterative stage starts from `guess` or `solution`, if it has the right size.

  virtual void resolve(Resolution& resolution, Matrix<Scalar>& guess, SolverLimits limits) = 0;
  /// solution = C^-1 sides
  virtual void solve(const Matrix<Scalar>& sides, Matrix<Scalar>& solution,
                     SolverLimits limits) = 0;
  /// log det C, or an estimate of it.
  virtual double log_determinant() = 0;

 protected:
  /// `stores` keeps a dense copy of `a`, and `reduces` factorises a tall one.
  LinearStage(const Sensing<Scalar>& a, bool stores, bool reduces);

  /// No column is measured better than the noise allows, whatever rounding says.
  double least_variance(double noise) const { return noise / largest_energy_; }

 private:
  std::unique_ptr<Sensing<Scalar>> stored_;
  const Sensing<Scalar>& given_;
  std::unique_ptr<Sensing<Scalar>> factor_;
  double largest_energy_;
};

/// Stands in for the precision 0 that a zero column has.
inline constexpr double least_precision = 1e-30;

// `a` must outlive each stage.

/// A variance for each coefficient, and a factorisation of C in every step.
template <class Scalar>
std::unique_ptr<LinearStage<Scalar>> exact_stage(const Sensing<Scalar>& a, int threads);
/// One variance for all, as in vector approximate message passing (Rangan, Schniter and Fletcher,
/// 2019). One factorisation of A A^H then serves every step, and orthogonal rows need none.
template <class Scalar>
std::unique_ptr<LinearStage<Scalar>> spectral_stage(const Sensing<Scalar>& a, int threads);
/// Conjugate gradients, with one resolution for each band.
template <class Scalar>
std::unique_ptr<LinearStage<Scalar>> matrix_free_stage(const Sensing<Scalar>& a, Bands bands);

}  // namespace djist::inference
