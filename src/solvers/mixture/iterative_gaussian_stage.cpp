#include <algorithm>

#include "operators/conjugate_gradients.hpp"
#include "operators/probes.hpp"
#include "solvers/mixture/gaussian_stage.hpp"

namespace djist::mixture {
namespace {

/// Within a fit, each solve starts from the last. A draw starts from nothing.
constexpr double step_tolerance = 1e-3;
constexpr int step_iterations = 20;
constexpr SolverLimits step_limits{step_tolerance, step_iterations};
constexpr SolverLimits draw_limits{1e-4, 100};

/// Inverts C by conjugate gradients, and gives each band's cavities one variance.
///
/// That variance comes from a simulated problem. If x_i is drawn with variance d_i, and t_i is its
/// entry of A^H C^-1 y, then E|x_i - d_i t_i|^2 = d_i v E|t_i|^2, where v is its cavity's variance.
template <class Scalar>
class IterativeGaussianStage final : public GaussianStage<Scalar> {
 public:
  IterativeGaussianStage(const Sensing<Scalar>& a, Vector<double> scales, Vector<Scalar> y,
                         Bands bands)
      : a_(a),
        scales_(std::move(scales)),
        energies_(scales_.cwiseProduct(a.column_norms()).cwiseAbs2().cwiseMax(1e-30)),
        measured_(std::move(y)),
        bands_(std::move(bands)) {}

  bool is_exact() const override { return false; }
  double measurements() const override { return a_.rows(); }

  void pose(const Vector<Scalar>& mean, const Matrix<Scalar>& directions) override {
    images_.resize(a_.rows(), directions.cols());
    for (Eigen::Index j = 0; j < directions.cols(); ++j)
      images_.col(j) = forward(directions.col(j));
    y_ = measured_;
    if (mean.size() > 0) y_ -= forward(mean);
    solution_.setZero(a_.rows(), 1);
    simulated_solution_.setZero(a_.rows(), 1);
  }

  Resolution resolve(const GaussianPrior& prior) override {
    Random random(0, Purpose::other);
    const auto [error, products] = simulate(prior, step_limits, random, simulated_solution_);
    Eigen::ArrayXd errors = Eigen::ArrayXd::Constant(bands_.count(), 1e-30);
    Eigen::ArrayXd expected = errors;
    for (const auto& [first, count, band] : bands_.runs) {
      errors[band] += (error.segment(first, count).array().abs2() /
                       prior.variances.segment(first, count).array())
                          .sum();
      expected[band] +=
          (products.segment(first, count).array().abs2() / energies_.segment(first, count).array())
              .sum();
    }
    Resolution resolution{Vector<double>(products.size()),
                          prior.noise * simulated_solution_.squaredNorm()};
    for (const auto& [first, count, band] : bands_.runs) {
      resolution.cavity_variances.segment(first, count) =
          std::max(errors[band] / expected[band], prior.noise) /
          energies_.segment(first, count).array();
    }
    // A direction is spread over many coefficients, and so is measured far better than any one.
    resolution.cavity_variances.tail(images_.cols()).setConstant(prior.noise);
    return resolution;
  }

  Correlation<Scalar> correlate(const GaussianPrior& prior) override {
    solve(prior, y_, step_limits, solution_);
    return {adjoint(solution_), (prior.noise * solution_).squaredNorm()};
  }

  double log_determinant(const GaussianPrior& /*prior*/) override { return 0; }

  void draw_errors(const GaussianPrior& prior, int count,
                   const std::function<void(Vector<Scalar>&)>& take) override {
    Random random(0, Purpose::other);
    for (int draw = 0; draw < count; ++draw) {
      simulated_solution_.setZero();
      Vector<Scalar> error = simulate(prior, draw_limits, random, simulated_solution_).first;
      take(error);
    }
  }

 private:
  /// `x` holds the coefficients, and perhaps the directions' amounts.
  Vector<Scalar> forward(const Vector<Scalar>& x) const {
    Vector<Scalar> image;
    a_.apply(x.head(a_.cols()).cwiseProduct(scales_), image);
    for (Eigen::Index j = a_.cols(); j < x.size(); ++j) image += x[j] * images_.col(j - a_.cols());
    return image;
  }

  Vector<Scalar> adjoint(const Matrix<Scalar>& u) const {
    Vector<Scalar> products(a_.cols() + images_.cols());
    a_.adjoint(u, products.head(a_.cols()));
    products.head(a_.cols()).array() *= scales_.array();
    for (Eigen::Index j = 0; j < images_.cols(); ++j) {
      products[a_.cols() + j] = images_.col(j).dot(u.col(0));
    }
    return products;
  }

  void solve(const GaussianPrior& prior, const Matrix<Scalar>& side, SolverLimits limits,
             Matrix<Scalar>& solution) const {
    const auto multiply = [&](const Matrix<Scalar>& u, Matrix<Scalar>& product) {
      product = forward(adjoint(u).cwiseProduct(prior.variances)) + prior.noise * u;
    };
    conjugate_gradients(multiply, Vector<double>::Ones(a_.rows()).eval(), side, limits, solution);
  }

  /// Draws a signal and noise from the prior. Returns the posterior mean's error, and A^H C^-1 y.
  std::pair<Vector<Scalar>, Vector<Scalar>> simulate(const GaussianPrior& prior,
                                                     SolverLimits limits, Random& random,
                                                     Matrix<Scalar>& solution) const {
    const Vector<Scalar> drawn = random_signs<Scalar>(prior.variances.size(), 1, random)
                                     .col(0)
                                     .cwiseProduct(prior.variances.cwiseSqrt());
    solve(prior,
          forward(drawn) + std::sqrt(prior.noise) * random_signs<Scalar>(a_.rows(), 1, random),
          limits, solution);
    Vector<Scalar> products = adjoint(solution);
    return {drawn - products.cwiseProduct(prior.variances), products};
  }

  const Sensing<Scalar>& a_;
  Vector<double> scales_;
  Vector<double> energies_;
  Vector<Scalar> measured_;
  Bands bands_;
  Matrix<Scalar> images_;
  Matrix<Scalar> y_;
  Matrix<Scalar> solution_;
  Matrix<Scalar> simulated_solution_;
};

}  // namespace

template <class Scalar>
std::unique_ptr<GaussianStage<Scalar>> iterative_gaussian_stage(const Sensing<Scalar>& a,
                                                                const Vector<double>& scales,
                                                                const Vector<Scalar>& y,
                                                                Bands bands) {
  return std::make_unique<IterativeGaussianStage<Scalar>>(a, scales, y, std::move(bands));
}

template std::unique_ptr<GaussianStage<double>> iterative_gaussian_stage(const Sensing<double>&,
                                                                         const Vector<double>&,
                                                                         const Vector<double>&,
                                                                         Bands);
template std::unique_ptr<GaussianStage<Complex>> iterative_gaussian_stage(const Sensing<Complex>&,
                                                                          const Vector<double>&,
                                                                          const Vector<Complex>&,
                                                                          Bands);

}  // namespace djist::mixture
