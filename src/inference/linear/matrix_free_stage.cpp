#include <Eigen/Eigenvalues>
#include <utility>

#include "inference/linear/stage.hpp"
#include "operators/parts.hpp"

namespace djist::inference {
namespace {

/// Random vectors behind the diagonal of C. The log-determinant takes a quarter as many, each for
/// twice as many Lanczos steps.
constexpr Eigen::Index probes = 16;

template <class Scalar>
class MatrixFreeStage final : public LinearStage<Scalar> {
 public:
  using LinearStage<Scalar>::a;

  MatrixFreeStage(const Sensing<Scalar>& given, Bands bands)
      : LinearStage<Scalar>(given, false, false),
        bands_(std::move(bands)),
        diagonals_(Matrix<double>::Zero(given.rows(), bands_.count())) {
    Random random(0, Purpose::other);
    drawn_signal_ = random_signs<Scalar>(given.cols(), 1, random);
    drawn_noise_ = random_signs<Scalar>(given.rows(), 1, random);
    Matrix<Scalar> image(given.rows(), 1);
    for (Eigen::Index probe = 0; probe < probes; ++probe) {
      const Matrix<Scalar> signs = random_signs<Scalar>(given.cols(), 1, random);
      for (Index band = 0; band < bands_.count(); ++band) {
        between_ = signs;
        scale(Vector<double>::Unit(bands_.count(), band), between_);
        given.forward(between_, image);
        diagonals_.col(band) += image.cwiseAbs2() / probes;
      }
    }
  }

  Pooling pooling() const override { return Pooling::bands; }

  void set_covariance(const Vector<double>& variances, double noise) override {
    variances_ = variances;
    noise_ = noise;
    Vector<double> means = variances;
    if (!is_pooled()) {
      means.setZero(bands_.count());
      for (const auto& [first, count, band] : bands_.runs) {
        means[band] += variances.segment(first, count).sum() / bands_.sizes[band];
      }
    }
    diagonal_ = (diagonals_ * means).array() + noise;
  }

  /// Solves a problem that is drawn from the sites and the noise. If x is a coefficient drawn with
  /// variance d, and t its entry of A^H C^-1 y, then E|x - d t|^2 = d v E|t|^2, where v is its
  /// cavity's variance. Unlike a probed trace, this subtracts no large numbers.
  void resolve(Resolution& resolution, Matrix<Scalar>& guess, SolverLimits limits) override {
    Matrix<Scalar> errors = drawn_signal_;
    scale(variances_.cwiseSqrt(), errors);
    Matrix<Scalar> side(a().rows(), 1);
    a().forward(errors, side);
    solve(side + std::sqrt(noise_) * drawn_noise_, guess, limits);
    between_.resize(a().cols(), 1);
    a().adjoint(guess, between_);
    errors = between_;
    scale(variances_.cwiseSqrt(), errors);
    errors -= drawn_signal_;

    Eigen::ArrayXd error = Eigen::ArrayXd::Zero(bands_.count());
    Eigen::ArrayXd expected = error + least_precision;
    for (const auto& [first, count, band] : bands_.runs) {
      error[band] += errors.middleRows(first, count).squaredNorm();
      expected[band] += between_.middleRows(first, count).squaredNorm();
    }
    const Eigen::ArrayXd variances = (error / expected).max(this->least_variance(noise_));
    for (Index band = 0; band < bands_.count(); ++band) expected[band] /= bands_.sizes[band];
    resolution = {variances, expected, noise_ * guess.squaredNorm()};
    if (is_pooled()) return;
    const Eigen::ArrayXd energies = a().column_norms().array().square().max(least_precision);
    resolution.variances.resize(a().cols());
    for (const auto& [first, count, band] : bands_.runs) {
      resolution.variances.segment(first, count) = variances[band] / energies.segment(first, count);
    }
    resolution.precisions = (resolution.variances + variances_).cwiseInverse();
  }

  void solve(const Matrix<Scalar>& sides, Matrix<Scalar>& solution, SolverLimits limits) override {
    if (variances_.size() == 1) {
      Matrix<Scalar> direct = sides / variances_[0];
      if (a().solve_regularised(noise_ / variances_[0], direct)) return solution.swap(direct);
    }
    if (solution.size() != sides.size()) solution.setZero(sides.rows(), sides.cols());
    conjugate_gradients([this](const auto& u, auto& product) { multiply(u, product); }, diagonal_,
                        sides, limits, solution);
  }

  /// Stochastic Lanczos quadrature (Ubaru, Chen and Saad, 2017), on C scaled by its diagonal. The
  /// probes are always the same, so much of the error cancels between two priors.
  double log_determinant() override {
    Random random(0, Purpose::other);
    double sum = 0;
    for (Eigen::Index probe = 0; probe < probes / 4; ++probe) {
      sum += mean_logarithm(random_signs<Scalar>(a().rows(), 1, random).normalized());
    }
    return diagonal_.array().log().sum() + a().rows() * sum * 4 / probes;
  }

 private:
  bool is_pooled() const { return variances_.size() == bands_.count(); }

  /// `factors` has one for each band, or one for each row of `block`.
  void scale(const Vector<double>& factors, Matrix<Scalar>& block) const {
    if (factors.size() != bands_.count()) {
      block = factors.asDiagonal() * block;
      return;
    }
    for (const auto& [first, count, band] : bands_.runs) {
      block.middleRows(first, count) *= factors[band];
    }
  }

  void multiply(const Matrix<Scalar>& u, Matrix<Scalar>& product) {
    between_.resize(a().cols(), u.cols());
    a().adjoint(u, between_);
    scale(variances_, between_);
    a().forward(between_, product);
    product += noise_ * u;
  }

  /// u^H log(S C S) u for a unit u, where S scales C's diagonal to 1.
  double mean_logarithm(Matrix<Scalar> u) {
    const Vector<double> scales = diagonal_.cwiseSqrt().cwiseInverse();
    const Eigen::Index most = std::min<Eigen::Index>(2 * probes, u.size());
    Vector<double> diagonal(most);
    Vector<double> below = Vector<double>::Zero(most + 1);
    Matrix<Scalar> earlier = 0 * u;
    Matrix<Scalar> next = u;
    Eigen::Index steps = 0;
    while (steps < most && (steps == 0 || below[steps] > 1e-9 * diagonal[0])) {
      multiply(scales.asDiagonal() * u, next);
      next = scales.asDiagonal() * next - below[steps] * earlier;
      diagonal[steps] = std::real(u.col(0).dot(next.col(0)));
      next -= diagonal[steps] * u;
      below[++steps] = next.norm();
      earlier = std::exchange(u, next.normalized());
    }
    Eigen::SelfAdjointEigenSolver<Matrix<double>> solver;
    solver.computeFromTridiagonal(diagonal.head(steps), below.segment(1, steps - 1));
    const Vector<double> logs =
        solver.eigenvalues().array().max(noise_ / diagonal_.maxCoeff()).log();
    return solver.eigenvectors().row(0).cwiseAbs2().dot(logs);
  }

  Bands bands_;
  /// A column for each band b: the diagonal of A_b A_b^H.
  Matrix<double> diagonals_;
  Matrix<Scalar> drawn_signal_;
  Matrix<Scalar> drawn_noise_;
  Matrix<Scalar> between_;
  Vector<double> variances_;
  double noise_ = 0;
  /// Near that of C.
  Vector<double> diagonal_;
};

}  // namespace

template <class Scalar>
std::unique_ptr<LinearStage<Scalar>> matrix_free_stage(const Sensing<Scalar>& a, Bands bands) {
  return std::make_unique<MatrixFreeStage<Scalar>>(a, std::move(bands));
}

template std::unique_ptr<LinearStage<double>> matrix_free_stage(const Sensing<double>&, Bands);
template std::unique_ptr<LinearStage<Complex>> matrix_free_stage(const Sensing<Complex>&, Bands);

}  // namespace djist::inference
