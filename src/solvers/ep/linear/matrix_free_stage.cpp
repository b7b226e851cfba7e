#include "operators/conjugate_gradients.hpp"
#include "operators/probes.hpp"
#include "solvers/ep/linear/linear_stage.hpp"

namespace djist::ep {
namespace {

/// Each step starts from the last solution. Stopping much sooner would treat the real and the
/// simulated problem differently, and the iteration then diverges.
constexpr SolverLimits stage_limits{1e-2, 50};
/// Vectors from which each band's part in the diagonal of C is estimated.
constexpr Eigen::Index diagonal_probes = 16;

/// One variance for each band's sites, and C = A diag(d) A^H + noise I inverted by conjugate
/// gradients.
///
/// The cavities' variances come from a simulated problem, drawn from the sites and the noise and
/// solved beside the real one. If x is a coefficient drawn with variance d, and t its entry of
/// A^H C^-1 y, then E|x - d t|^2 = d v E|t|^2, where v is its cavity's variance. Unlike a probed
/// trace, this subtracts no large numbers where a band is well measured.
template <class Scalar>
class MatrixFreeStage final : public LinearStage<Scalar> {
 public:
  MatrixFreeStage(const Sensing<Scalar>& a, Bands bands)
      : a_(a),
        bands_(std::move(bands)),
        diagonals_(Matrix<double>::Zero(a.rows(), bands_.count())) {
    Random random(0, Purpose::other);
    drawn_signal_ = random_signs<Scalar>(a.cols(), 1, random);
    drawn_noise_ = random_signs<Scalar>(a.rows(), 1, random);
    Matrix<Scalar> image(a.rows(), 1);
    for (Eigen::Index probe = 0; probe < diagonal_probes; ++probe) {
      const Matrix<Scalar> signs = random_signs<Scalar>(a.cols(), 1, random);
      for (Index band = 0; band < bands_.count(); ++band) {
        between_ = signs;
        scale_bands(Vector<double>::Unit(bands_.count(), band), between_);
        a.forward(between_, image);
        diagonals_.col(band) += image.cwiseAbs2() / diagonal_probes;
      }
    }
  }

  Pooling pooling() const override { return Pooling::bands; }
  void transfer(Archive& archive) override { archive(last_solution_); }

  Residual find_cavities(const Matrix<Scalar>& y, const Gaussians<Scalar>& sites, double noise,
                         Gaussians<Scalar>& cavities) override {
    const Eigen::Index snapshots = y.cols();
    const auto site_means = Matrix<Scalar>::Map(sites.mean.data(), a_.cols(), snapshots);
    Matrix<Scalar> drawn = drawn_signal_;
    scale_bands(sites.variance.cwiseSqrt(), drawn);
    between_.resize(a_.cols(), snapshots + 1);
    between_ << -site_means, drawn;
    Matrix<Scalar> sides(a_.rows(), snapshots + 1);
    a_.forward(between_, sides);
    sides.leftCols(snapshots) += y;
    sides.col(snapshots) += std::sqrt(noise) * drawn_noise_;
    const Matrix<Scalar> solution = solve(sides, sites.variance, noise);
    a_.adjoint(solution, between_);

    Eigen::ArrayXd seen = Eigen::ArrayXd::Zero(bands_.count());
    Eigen::ArrayXd expected = seen + 1e-100;
    Eigen::ArrayXd error = seen;
    for (const auto& [first, count, band] : bands_.runs) {
      const auto products = between_.col(snapshots).segment(first, count);
      seen[band] += between_.block(first, 0, count, snapshots).squaredNorm();
      expected[band] += products.squaredNorm();
      error[band] +=
          (drawn.middleRows(first, count) - sites.variance[band] * products).squaredNorm();
    }
    Vector<double> gains(bands_.count());
    for (Index band = 0; band < bands_.count(); ++band) {
      const double site = sites.variance[band];
      const double variance = std::clamp(error[band] / (site * expected[band]), 1e-30, 1e30);
      gains[band] = site + variance;
      cavities.variance[band] = calibrated_variance(
          variance, site, seen[band] / (static_cast<double>(snapshots) * expected[band]));
    }
    scale_bands(gains, between_);
    Matrix<Scalar>::Map(cavities.mean.data(), a_.cols(), snapshots) =
        site_means + between_.leftCols(snapshots);
    return {
        noise * noise * solution.leftCols(snapshots).squaredNorm() / static_cast<double>(snapshots),
        noise * solution.col(snapshots).squaredNorm()};
  }

 private:
  void scale_bands(const Vector<double>& factors, Matrix<Scalar>& block) const {
    for (const auto& [first, count, band] : bands_.runs) {
      block.middleRows(first, count) *= factors[band];
    }
  }

  Matrix<Scalar> solve(const Matrix<Scalar>& sides, const Vector<double>& variances, double noise) {
    Matrix<Scalar> solution = sides / variances[0];
    if (bands_.count() == 1 && a_.solve_regularised(noise / variances[0], solution)) {
      return solution;
    }
    if (last_solution_.size() != sides.size()) last_solution_.setZero(sides.size());
    solution = last_solution_.reshaped(sides.rows(), sides.cols());
    const auto multiply = [&](const Matrix<Scalar>& u, Matrix<Scalar>& product) {
      a_.adjoint(u, between_);
      scale_bands(variances, between_);
      a_.forward(between_, product);
      product += noise * u;
    };
    Vector<double> diagonal = (diagonals_ * variances).array() + noise;
    conjugate_gradients(multiply, diagonal, sides, stage_limits, solution);
    last_solution_ = solution.reshaped();
    return solution;
  }

  const Sensing<Scalar>& a_;
  Bands bands_;
  /// A column for each band b: the diagonal of A_b A_b^H.
  Matrix<double> diagonals_;
  Matrix<Scalar> drawn_signal_;
  Matrix<Scalar> drawn_noise_;
  Matrix<Scalar> between_;
  Vector<Scalar> last_solution_;
};

}  // namespace

template <class Scalar>
std::unique_ptr<LinearStage<Scalar>> matrix_free_stage(const Sensing<Scalar>& a, Bands bands) {
  return std::make_unique<MatrixFreeStage<Scalar>>(a, std::move(bands));
}

template std::unique_ptr<LinearStage<double>> matrix_free_stage(const Sensing<double>&, Bands);
template std::unique_ptr<LinearStage<Complex>> matrix_free_stage(const Sensing<Complex>&, Bands);

}  // namespace djist::ep
