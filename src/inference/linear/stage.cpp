#include "inference/linear/stage.hpp"

#include <algorithm>
#include <cmath>

#include "operators/linear_algebra.hpp"

namespace djist::inference {
namespace {

/// The upper Cholesky factor of A^H A. The row of a column that depends on the earlier ones stays
/// zero, and counts as one more measurement of the noise alone.
template <class Scalar>
Matrix<Scalar> column_factor(const Sensing<Scalar>& a) {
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
      factor(j, i) = (Eigen::numext::conj(products[i]) - above.dot(factor.col(i).head(j))) / pivot;
    }
  }
  return factor;
}

}  // namespace

template <class Scalar>
LinearStage<Scalar>::LinearStage(const Sensing<Scalar>& a, bool stores, bool reduces)
    : stored_(stores ? make_sensing(dense_copy(a)) : nullptr),
      given_(stored_ ? *stored_ : a),
      factor_(reduces && a.rows() > a.cols() ? make_sensing(column_factor(given_)) : nullptr),
      largest_energy_(std::max(given_.column_norms().cwiseAbs2().maxCoeff(), least_precision)) {}

template <class Scalar>
ReducedData<Scalar> LinearStage<Scalar>::reduce(Matrix<Scalar> y) const {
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

template class LinearStage<double>;
template class LinearStage<Complex>;

}  // namespace djist::inference
