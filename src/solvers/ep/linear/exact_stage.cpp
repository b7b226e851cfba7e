#include <algorithm>
#include <cmath>

#include "operators/linear_algebra.hpp"
#include "solvers/ep/linear/column_blocks.hpp"
#include "solvers/ep/linear/linear_stage.hpp"

namespace djist::ep {
namespace {

/// A unit column whose squared distance from the earlier ones is less than this depends on them.
constexpr double dependent_distance = 1e-13;
/// Stands in for the precision 0 that a zero column has.
constexpr double least_precision = 1e-30;

/// The upper Cholesky factor of A^H A. The row of a column that depends on the earlier ones stays
/// zero, and counts as one more measurement of the noise alone.
template <class Scalar>
Matrix<Scalar> column_factor(const Sensing<Scalar>& a) {
  const Index n = a.cols();
  Matrix<Scalar> factor = Matrix<Scalar>::Zero(n, n);
  Vector<Scalar> column(a.rows());
  Vector<Scalar> products(n);
  for (Index j = 0; j < n; ++j) {
    a.extract(a.all_columns().subspan(j, 1), column.data());
    a.correlate(a.all_columns().subspan(j), column.data(), products.data() + j);
    const auto above = factor.col(j).head(j);
    const double distance = std::real(products[j]) - above.squaredNorm();
    if (distance < dependent_distance) continue;
    const double pivot = std::sqrt(distance);
    for (Index i = j; i < n; ++i) {
      factor(j, i) = (Eigen::numext::conj(products[i]) - above.dot(factor.col(i).head(j))) / pivot;
    }
  }
  return factor;
}

/// Factorises C = A diag(d) A^H + noise I in every step.
///
/// With more rows than columns, C would outgrow A. The likelihood depends on A only through A^H A
/// and A^H y, so the Cholesky factor of A^H A then takes its place.
template <class Scalar>
class ExactStage final : public LinearStage<Scalar> {
 public:
  ExactStage(const Sensing<Scalar>& a, int threads)
      : stored_(a.block_columns() == a.cols() && !a.is_dense() ? make_sensing(dense_copy(a))
                                                               : nullptr),
        given_(stored_ ? *stored_ : a),
        factor_(a.rows() > a.cols() ? make_sensing(column_factor(given_)) : nullptr),
        a_(factor_ ? *factor_ : given_),
        blocks_(a_),
        covariance_(blocks_.make_covariance(threads)) {}

  Pooling pooling() const override { return Pooling::none; }

  Residual find_cavities(const Matrix<Scalar>& y, const Gaussians<Scalar>& sites, double noise,
                         Gaussians<Scalar>& cavities) override {
    const Index n = a_.cols();
    covariance_.clear();
    blocks_.for_each([&](const double* columns, Index first, Index count) {
      covariance_.add(columns, sites.variance.data() + first, count);
    });
    covariance_.factorise(noise);
    blocks_.for_each([&](const double* columns, Index first, Index count) {
      covariance_.quadratic_forms(columns, count, cavities.variance.data() + first);
    });

    const auto site_means = Matrix<Scalar>::Map(sites.mean.data(), n, y.cols());
    auto means = Matrix<Scalar>::Map(cavities.mean.data(), n, y.cols());
    if (factor_ && (y.size() != reduced_from_.size() || y != reduced_from_)) reduce(y);
    misfit_.resize(a_.rows(), y.cols());
    a_.forward(site_means, misfit_);
    misfit_ = (factor_ ? reduced_y_ : y) - misfit_;
    for (Eigen::Index j = 0; j < y.cols(); ++j) {
      covariance_.solve(reinterpret_cast<double*>(misfit_.col(j).data()));
    }
    a_.adjoint(misfit_, means);

    // So far the cavities hold a_i^H C^-1 a_i and a_i^H C^-1 (y - A r).
    Vector<double>& variance = cavities.variance;
    const double freedom = std::max(a_.rows() - sites.variance.dot(variance), 0.0);
    variance = variance.cwiseMax(least_precision).cwiseInverse();
    for (Eigen::Index j = 0; j < y.cols(); ++j) {
      means.col(j) = site_means.col(j) + means.col(j).cwiseProduct(variance);
    }
    // No unit column is measured better than the noise allows, whatever rounding says.
    variance = (variance - sites.variance).cwiseMax(noise);
    return {(noise * noise * misfit_.squaredNorm() + left_out_) / static_cast<double>(y.cols()),
            freedom + (given_.rows() - a_.rows())};
  }

 private:
  void reduce(const Matrix<Scalar>& y) {
    const Matrix<Scalar>& factor = *factor_->dense();
    reduced_from_ = y;
    reduced_y_.resize(factor.rows(), y.cols());
    given_.adjoint(y, reduced_y_);
    for (Eigen::Index snapshot = 0; snapshot < y.cols(); ++snapshot) {
      auto image = reduced_y_.col(snapshot);
      for (Eigen::Index j = 0; j < factor.rows(); ++j) {
        const double pivot = std::real(factor(j, j));
        image[j] = pivot > 0 ? (image[j] - factor.col(j).head(j).dot(image.head(j))) / pivot : 0;
      }
    }
    left_out_ = std::max(y.squaredNorm() - reduced_y_.squaredNorm(), 0.0);
  }

  /// A itself, if each of its columns would take a whole product.
  std::unique_ptr<Sensing<Scalar>> stored_;
  const Sensing<Scalar>& given_;
  /// Null if A itself serves.
  std::unique_ptr<Sensing<Scalar>> factor_;
  const Sensing<Scalar>& a_;
  ColumnBlocks<Scalar> blocks_;
  kernels::Covariance covariance_;
  Matrix<Scalar> misfit_;
  /// What stands for the last y beside the factor, and the energy that this leaves out.
  Matrix<Scalar> reduced_from_;
  Matrix<Scalar> reduced_y_;
  double left_out_ = 0;
};

}  // namespace

template <class Scalar>
std::unique_ptr<LinearStage<Scalar>> exact_stage(const Sensing<Scalar>& a, int threads) {
  return std::make_unique<ExactStage<Scalar>>(a, threads);
}

template std::unique_ptr<LinearStage<double>> exact_stage(const Sensing<double>&, int);
template std::unique_ptr<LinearStage<Complex>> exact_stage(const Sensing<Complex>&, int);

}  // namespace djist::ep
