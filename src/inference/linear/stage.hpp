#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "djist/operators/sensing.hpp"
#include "kernels/covariance.hpp"
#include "operators/bands.hpp"
#include "operators/conjugate_gradients.hpp"
#include "operators/linear_algebra.hpp"
#include "operators/parts.hpp"

namespace djist::inference {

/// Stands in for the precision 0 that a zero column has.
inline constexpr double least_precision = 1e-30;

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

  ReducedData<Scalar> reduce(Matrix<Scalar> y) const {
    if (!factor_) return {std::move(y)};
    const Matrix<Scalar>& factor = *factor_->dense();
    Matrix<Scalar> reduced(factor.rows(), y.cols());
    given_.adjoint(y, reduced);
    for (auto image : reduced.colwise()) {
      for (Eigen::Index j = 0; j < factor.rows(); ++j) {
        const double pivot = std::real(factor(j, j));
        image[j] = pivot > 0 ? (image[j] - factor.col(j).head(j).dot(image.head(j))) / pivot : 0;
      }
    }
    const double spare_energy = std::max(y.squaredNorm() - reduced.squaredNorm(), 0.0);
    return {std::move(reduced), spare_energy};
  }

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
  LinearStage(const Sensing<Scalar>& a, bool stores, bool reduces)
      : stored_(stores ? make_sensing(dense_copy(a)) : nullptr),
        given_(stored_ ? *stored_ : a),
        factor_(reduces && a.rows() > a.cols() ? make_sensing(column_factor(given_)) : nullptr),
        largest_energy_(std::max(given_.column_norms().cwiseAbs2().maxCoeff(), least_precision)) {}

  /// No column is measured better than the noise allows, whatever rounding says.
  double least_variance(double noise) const { return noise / largest_energy_; }

 private:
  /// The upper Cholesky factor of A^H A. The row of a column that depends on the earlier ones stays
  /// zero, and counts as one more measurement of the noise alone.
  static Matrix<Scalar> column_factor(const Sensing<Scalar>& a) {
    constexpr double rounding = 500 * std::numeric_limits<double>::epsilon();
    const Index n = a.cols();
    Matrix<Scalar> factor = Matrix<Scalar>::Zero(n, n);
    Vector<Scalar> column(a.rows());
    Vector<Scalar> products(n);
    for (Index j = 0; j < n; ++j) {
      a.extract(a.all_columns().subspan(j, 1), column.data());
      a.correlate(a.all_columns().subspan(j), column.data(), products.data() + j);
      const auto above = factor.col(j).head(j);
      const double distance = std::real(products[j]) - above.squaredNorm();
      if (distance <= rounding * std::real(products[j])) continue;
      const double pivot = std::sqrt(distance);
      for (Index i = j; i < n; ++i) {
        factor(j, i) =
            (Eigen::numext::conj(products[i]) - above.dot(factor.col(i).head(j))) / pivot;
      }
    }
    return factor;
  }

  std::unique_ptr<Sensing<Scalar>> stored_;
  const Sensing<Scalar>& given_;
  std::unique_ptr<Sensing<Scalar>> factor_;
  double largest_energy_;
};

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

/// Hands A to kernels::Covariance, a block of columns at a time.
template <class Scalar>
class RowProducts {
 public:
  static constexpr auto width = static_cast<Index>(kernels::Covariance::block_columns);

  RowProducts(const Sensing<Scalar>& a, int threads)
      : matrix(a.rows() * std::ptrdiff_t{parts_of<Scalar>}, parts_of<Scalar> == 2, threads),
        a_(a) {}

  /// Sets the matrix to A diag(weights) A^H.
  void sum(const Vector<double>& weights) {
    matrix.clear();
    for_each_block([&](const double* columns, Index first, Index count) {
      matrix.add(columns, weights.data() + first, count);
    });
  }

  /// Calls work(columns, first, count) for each block.
  template <class Work>
  void for_each_block(const Work& work) {
    const Matrix<Scalar>* dense = a_.dense();
    if (dense == nullptr) extracted_.resize(a_.rows(), width);
    for (Index first = 0; first < a_.cols(); first += width) {
      const Index count = std::min(width, a_.cols() - first);
      if (dense == nullptr) a_.extract(a_.all_columns().subspan(first, count), extracted_.data());
      work(parts(dense != nullptr ? dense->col(first).data() : extracted_.data()), first, count);
    }
  }

  kernels::Covariance matrix;

 private:
  const Sensing<Scalar>& a_;
  Matrix<Scalar> extracted_;
};

}  // namespace djist::inference
