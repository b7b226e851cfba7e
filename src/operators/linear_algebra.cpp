#include "operators/linear_algebra.hpp"

#include <Eigen/Cholesky>
#include <Eigen/QR>
#include <utility>

#include "djist/common/random.hpp"
#include "operators/column_pass.hpp"
#include "operators/conjugate_gradients.hpp"

namespace djist {
namespace {

/// Conjugate gradients on the normal equations. From zero, they reach the fit of least norm.
template <class Scalar>
Vector<Scalar> iterated_fit(const Sensing<Scalar>& a, const Indices& support,
                            const Vector<Scalar>& y) {
  const auto size = std::ssize(support);
  Vector<Scalar> image;
  const auto multiply = [&](const Matrix<Scalar>& weights, Matrix<Scalar>& product) {
    image.setZero(a.rows());
    a.accumulate(support, weights.data(), image.data());
    a.correlate(support, image.data(), product.data());
  };
  Matrix<Scalar> products(size, 1);
  a.correlate(support, y.data(), products.data());
  Matrix<Scalar> fit = Matrix<Scalar>::Zero(size, 1);
  conjugate_gradients(multiply, Vector<double>::Ones(size), products, {1e-12, 1000}, fit);
  return fit;
}

}  // namespace

template <class Scalar>
Matrix<Scalar> times(const Matrix<Scalar>& a, const Matrix<Scalar>& b) {
  return a * b;
}

template <class Scalar>
bool cholesky_in_place(Matrix<Scalar>& matrix) {
  return Eigen::LLT<Eigen::Ref<Matrix<Scalar>>>(matrix).info() == Eigen::Success;
}

template <class Scalar>
void cholesky_solve(const Matrix<Scalar>& factor, Vector<Scalar>& b) {
  const auto lower = factor.template triangularView<Eigen::Lower>();
  lower.solveInPlace(b);
  lower.adjoint().solveInPlace(b);
}

template <class Scalar>
Matrix<Scalar> inverse_of_factor(const Matrix<Scalar>& factor) {
  Matrix<Scalar> inverse = Matrix<Scalar>::Identity(factor.rows(), factor.cols());
  factor.template triangularView<Eigen::Lower>().solveInPlace(inverse);
  return inverse;
}

template <class Scalar>
Matrix<Scalar> triangular_factor(const Matrix<Scalar>& a) {
  return Eigen::HouseholderQR<Matrix<Scalar>>(a)
      .matrixQR()
      .topRows(a.cols())
      .template triangularView<Eigen::Upper>();
}

template Matrix<double> times(const Matrix<double>&, const Matrix<double>&);
template Matrix<Complex> times(const Matrix<Complex>&, const Matrix<Complex>&);
template bool cholesky_in_place(Matrix<double>&);
template bool cholesky_in_place(Matrix<Complex>&);
template void cholesky_solve(const Matrix<double>&, Vector<double>&);
template void cholesky_solve(const Matrix<Complex>&, Vector<Complex>&);
template Matrix<double> inverse_of_factor(const Matrix<double>&);
template Matrix<Complex> inverse_of_factor(const Matrix<Complex>&);
template Matrix<double> triangular_factor(const Matrix<double>&);
template Matrix<Complex> triangular_factor(const Matrix<Complex>&);

template <class Scalar>
double squared_spectral_norm(const Sensing<Scalar>& a, double tolerance, int threads) {
  if (a.row_energy() > 0) return a.row_energy();
  // Enough for an eigenvalue twice the others to emerge from a start that barely contains it.
  constexpr int least_iterations = 12;
  constexpr int most_iterations = 500;
  Random random(0, Purpose::other);
  Vector<Scalar> direction(a.rows());
  for (Scalar& entry : direction) entry = random.normal();
  direction.normalize();

  ColumnPass<Scalar> pass(a, threads);
  Vector<Scalar> products(a.cols());
  Vector<Scalar> image(a.rows());
  double estimate = 0;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    image.setZero();
    pass.run({a.all_columns(), direction.data(), products.data(), products.data()}, image,
             [](std::size_t, std::size_t) { return kernels::Movement(); });
    if (!image.allFinite()) return std::numeric_limits<double>::infinity();
    const double previous = std::exchange(estimate, safe_norm(image));
    if (estimate < std::numeric_limits<double>::min()) break;
    if (iteration >= least_iterations && estimate - previous <= tolerance * estimate) break;
    direction = image * (1 / estimate);
  }
  return estimate;
}

template <class Scalar>
Vector<Scalar> least_squares(const Sensing<Scalar>& a, const Indices& support,
                             const Vector<Scalar>& y) {
  const Eigen::Index snapshots = y.size() / a.rows();
  Vector<Scalar> x = Vector<Scalar>::Zero(a.cols() * snapshots);
  if (support.empty()) return x;
  const auto fit_each = [&](const auto& fit_one) {
    for (Eigen::Index snapshot = 0; snapshot < snapshots; ++snapshot) {
      const Vector<Scalar> fit = fit_one(y.segment(snapshot * a.rows(), a.rows()));
      for (Eigen::Index j = 0; j < fit.size(); ++j) x[snapshot * a.cols() + support[j]] = fit[j];
    }
    return x;
  };
  constexpr double most_extracted_entries = 1 << 22;
  const double entries = static_cast<double>(a.rows()) * static_cast<double>(support.size());
  if (!a.is_dense() && (!a.has_columns() || entries > most_extracted_entries)) {
    return fit_each([&](const Vector<Scalar>& side) { return iterated_fit(a, support, side); });
  }
  Matrix<Scalar> columns(a.rows(), support.size());
  a.extract(support, columns.data());
  // The factorization squares entries, which at the ends of the range would overflow or vanish.
  const double largest = columns.cwiseAbs().maxCoeff();
  if (largest < std::numeric_limits<double>::min()) return x;
  columns *= 1 / largest;
  Eigen::CompleteOrthogonalDecomposition<Matrix<Scalar>> factors;
  factors.setThreshold(1e-12).compute(columns);
  return fit_each([&](const Vector<Scalar>& side) {
    Vector<Scalar> fit = factors.solve(side);
    for (Scalar& value : fit) value /= largest;
    return fit;
  });
}

template <class Scalar>
Matrix<Scalar> row_gram(const Sensing<Scalar>& a) {
  constexpr std::size_t block = 128;
  Matrix<Scalar> gram = Matrix<Scalar>::Zero(a.rows(), a.rows());
  Matrix<Scalar> part;
  const auto columns = a.all_columns();
  for (std::size_t first = 0; first < columns.size(); first += block) {
    const auto some = columns.subspan(first, std::min(block, columns.size() - first));
    part.resize(a.rows(), static_cast<Eigen::Index>(some.size()));
    a.extract(some, part.data());
    gram.template selfadjointView<Eigen::Lower>().rankUpdate(part);
  }
  return gram;
}

template double squared_spectral_norm(const Sensing<double>&, double, int);
template double squared_spectral_norm(const Sensing<Complex>&, double, int);
template Vector<double> least_squares(const Sensing<double>&, const Indices&,
                                      const Vector<double>&);
template Vector<Complex> least_squares(const Sensing<Complex>&, const Indices&,
                                       const Vector<Complex>&);
template Matrix<double> row_gram(const Sensing<double>&);
template Matrix<Complex> row_gram(const Sensing<Complex>&);

}  // namespace djist
