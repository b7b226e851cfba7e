#include "solvers/ep/linear.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/simd.hpp"

namespace djist::ep {
namespace {

/// A unit column whose squared distance from the earlier ones is less than this depends on them.
constexpr double dependent_distance = 1e-13;
/// Stands in for the precision 0 that a zero column has.
constexpr double least_precision = 1e-30;

template <class Scalar>
constexpr bool is_complex_scalar = std::is_same_v<Scalar, Complex>;

}  // namespace

template <class Scalar>
LinearModel<Scalar>::LinearModel(const LocalProblem<Scalar>& problem, int threads)
    : reduced_(reduce(problem)),
      a_(reduced_.a ? *reduced_.a : *problem.a),
      covariance_(std::ptrdiff_t{a_.rows()} * (is_complex_scalar<Scalar> ? 2 : 1),
                  is_complex_scalar<Scalar>, threads, simd::use_avx2()),
      extracted_(a_.rows(), a_.dense() == nullptr ? Covariance::block_columns : 0),
      misfit_(a_.rows()) {}

/// With more rows than columns, the m x m covariance would outgrow A. The likelihood depends on A
/// only through A^H A and A^H y, so the Cholesky factor of A^H A can take its place.
template <class Scalar>
auto LinearModel<Scalar>::reduce(const LocalProblem<Scalar>& problem) -> Reduced {
  const Sensing<Scalar>& a = *problem.a;
  const Index n = a.cols();
  Vector<Scalar> y = problem.y.normalized();
  if (a.rows() <= n) return {nullptr, std::move(y), {}};

  Matrix<Scalar> factor = Matrix<Scalar>::Zero(n, n);
  Vector<Scalar> image = Vector<Scalar>::Zero(n);
  Vector<Scalar> column(a.rows());
  Vector<Scalar> products(n);
  for (Index j = 0; j < n; ++j) {
    a.extract(a.all_columns().subspan(j, 1), column.data());
    a.correlate(a.all_columns().subspan(j), column.data(), products.data() + j);
    const auto above = factor.col(j).head(j);
    const double distance = std::real(products[j]) - above.squaredNorm();
    // The row then stays zero, and counts as one more measurement of the noise alone.
    if (distance < dependent_distance) continue;
    const double pivot = std::sqrt(distance);
    for (Index i = j; i < n; ++i) {
      factor(j, i) = (Eigen::numext::conj(products[i]) - above.dot(factor.col(i).head(j))) / pivot;
    }
    image[j] = (column.dot(y) - above.dot(image.head(j))) / pivot;
  }
  const Residual left_out{std::max(y.squaredNorm() - image.squaredNorm(), 0.0),
                          static_cast<double>(a.rows() - n)};
  return {make_sensing(std::move(factor)), std::move(image), left_out};
}

template <class Scalar>
const double* LinearModel<Scalar>::block(Index first, Index count) {
  if (const Matrix<Scalar>* dense = a_.dense()) {
    return reinterpret_cast<const double*>(dense->col(first).data());
  }
  a_.extract(a_.all_columns().subspan(first, count), extracted_.data());
  return reinterpret_cast<const double*>(extracted_.data());
}

template <class Scalar>
Residual LinearModel<Scalar>::find_cavities(const Gaussians<Scalar>& sites, double noise,
                                            Gaussians<Scalar>& cavities) {
  constexpr auto width = static_cast<Index>(Covariance::block_columns);
  const Index n = a_.cols();
  covariance_.clear();
  for (Index first = 0; first < n; first += width) {
    const Index count = std::min(width, n - first);
    covariance_.add(block(first, count), sites.variance.data() + first, count);
  }
  covariance_.factorise(noise);
  for (Index first = 0; first < n; first += width) {
    const Index count = std::min(width, n - first);
    covariance_.quadratic_forms(block(first, count), count, cavities.variance.data() + first);
  }

  misfit_.setZero();
  a_.accumulate(a_.all_columns(), sites.mean.data(), misfit_.data());
  misfit_ = reduced_.y - misfit_;
  covariance_.solve(reinterpret_cast<double*>(misfit_.data()));
  a_.correlate(a_.all_columns(), misfit_.data(), cavities.mean.data());

  // So far the cavities hold a_i^H C^-1 a_i and a_i^H C^-1 (y - A r).
  double freedom = a_.rows();
  for (Index i = 0; i < n; ++i) {
    freedom -= sites.variance[i] * cavities.variance[i];
    const double spread = 1 / std::max(cavities.variance[i], least_precision);
    cavities.mean[i] = sites.mean[i] + cavities.mean[i] * spread;
    // No unit column is measured better than the noise allows, whatever rounding says.
    cavities.variance[i] = std::max(spread - sites.variance[i], noise);
  }
  return {noise * noise * misfit_.squaredNorm() + reduced_.left_out.energy,
          std::max(freedom, 0.0) + reduced_.left_out.freedom};
}

template class LinearModel<double>;
template class LinearModel<Complex>;

}  // namespace djist::ep
