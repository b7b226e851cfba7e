#include <Eigen/Eigenvalues>
#include <optional>

#include "inference/linear/stage.hpp"

namespace djist::inference {
namespace {

template <class Scalar>
class SpectralStage final : public LinearStage<Scalar> {
 public:
  using LinearStage<Scalar>::a;

  SpectralStage(const Sensing<Scalar>& given, int threads)
      : LinearStage<Scalar>(given, false, true),
        eigenvalues_(Eigen::ArrayXd::Constant(1, given.row_energy())) {
    if (given.row_energy() > 0) return;
    // The tridiagonal form solves as fast as the eigenvectors would, at a fifth of their cost.
    const auto& form = tridiagonal_.emplace(row_products(threads));
    diagonal_ = form.diagonal();
    below_ = form.subDiagonal();
    // The eigensolver's test for convergence presumes entries near 1.
    const double unit = std::max(diagonal_.maxCoeff(), least_precision);
    Eigen::SelfAdjointEigenSolver<Matrix<double>> solver;
    solver.computeFromTridiagonal(diagonal_ / unit, below_ / unit, Eigen::EigenvaluesOnly);
    eigenvalues_ = unit * solver.eigenvalues().cwiseMax(0);
  }

  Pooling pooling() const override { return Pooling::all; }

  void set_covariance(const Vector<double>& variances, double noise) override {
    variance_ = variances[0];
    noise_ = noise;
    spectrum_ = variance_ * eigenvalues_ + noise;
  }

  void resolve(Resolution& resolution, Matrix<Scalar>& /*guess*/, SolverLimits) override {
    const double m = a().rows();
    const double n = a().cols();
    const double precision = std::max(m / n * (eigenvalues_ / spectrum_).mean(), least_precision);
    resolution.freedom = m * (noise_ / spectrum_).mean();
    resolution.precisions.setConstant(1, precision);
    // This is 1 / precision - variance, without the cancellation.
    resolution.variances.setConstant(
        1, std::max((n - m + resolution.freedom) / (n * precision), this->least_variance(noise_)));
  }

  void solve(const Matrix<Scalar>& sides, Matrix<Scalar>& solution, SolverLimits) override {
    solution = sides * (tridiagonal_ ? 1 : 1 / spectrum_[0]);
    if (!tridiagonal_) return;
    rotate(true, solution);
    solve_tridiagonal(solution);
    rotate(false, solution);
  }

  double log_determinant() override { return a().rows() * spectrum_.log().mean(); }

 private:
  void solve_tridiagonal(Matrix<Scalar>& b) const {
    const Eigen::Index last = diagonal_.size() - 1;
    Vector<double> pivots = (variance_ * diagonal_).array().max(0) + noise_;
    for (Eigen::Index i = 0; i < last; ++i) {
      const double ratio = variance_ * below_[i] / pivots[i];
      // Only rounding can make a pivot smaller than the noise.
      pivots[i + 1] = std::max(pivots[i + 1] - ratio * variance_ * below_[i], noise_);
      b.row(i + 1) -= ratio * b.row(i);
    }
    for (Eigen::Index i = last; i >= 0; --i) {
      if (i < last) b.row(i) -= variance_ * below_[i] * b.row(i + 1);
      b.row(i) /= pivots[i];
    }
  }

  /// Multiplies by the tridiagonal form's Q, or by its adjoint, a reflection at a time.
  void rotate(bool adjoint, Matrix<Scalar>& block) const {
    const Matrix<Scalar>& packed = tridiagonal_->packedMatrix();
    const Vector<Scalar> factors = tridiagonal_->householderCoefficients();
    const Eigen::Index count = packed.rows() - 1;
    for (Eigen::Index step = 0; step < count; ++step) {
      const Eigen::Index k = adjoint ? step : count - 1 - step;
      const Scalar factor = adjoint ? factors[k] : Eigen::numext::conj(factors[k]);
      const auto below = packed.col(k).tail(count - k - 1);
      for (auto column : block.colwise()) {
        const Scalar weight = factor * (column[k + 1] + below.dot(column.tail(below.size())));
        column[k + 1] -= weight;
        column.tail(below.size()) -= weight * below;
      }
    }
  }

  Matrix<Scalar> row_products(int threads) const {
    RowProducts<Scalar> products(a(), threads);
    products.sum(Vector<double>::Ones(a().cols()));
    Matrix<Scalar> lower = Matrix<Scalar>::Zero(a().rows(), a().rows());
    products.matrix.take_lower_triangle(parts(lower.data()));
    return lower;
  }

  /// Of A A^H; just one, if they are all the same.
  Eigen::ArrayXd eigenvalues_;
  std::optional<Eigen::Tridiagonalization<Matrix<Scalar>>> tridiagonal_;
  Vector<double> diagonal_;
  Vector<double> below_;
  double variance_ = 0;
  double noise_ = 0;
  /// Of C.
  Eigen::ArrayXd spectrum_;
};

}  // namespace

template <class Scalar>
std::unique_ptr<LinearStage<Scalar>> spectral_stage(const Sensing<Scalar>& a, int threads) {
  return std::make_unique<SpectralStage<Scalar>>(a, threads);
}

template std::unique_ptr<LinearStage<double>> spectral_stage(const Sensing<double>&, int);
template std::unique_ptr<LinearStage<Complex>> spectral_stage(const Sensing<Complex>&, int);

}  // namespace djist::inference
