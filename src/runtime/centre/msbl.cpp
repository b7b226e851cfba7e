#include <algorithm>
#include <cmath>

#include "djist/common/error.hpp"
#include "operators/linear_algebra.hpp"
#include "runtime/centre/centre.hpp"

// On each node, y has the covariance C = A diag(variances) A^H + noise I. MacKay's fixed-point rule
// raises the evidence: it multiplies the variance of a column a by |a^H C^-1 y|^2 / (a^H C^-1 a).

namespace djist::study {
namespace {

template <class Scalar>
class SparseBayes {
 public:
  explicit SparseBayes(PooledData& data) : snapshots_(data.snapshots) {
    double energy = 0;
    double gain = 0;
    double rows = 0;
    for (Measurements& node : data.nodes) {
      const Matrix<Scalar>& a =
          a_.emplace_back(dense_copy(*sensing_in_basis<Scalar>(std::move(node.a), data.plan)));
      y_.emplace_back(
          Matrix<Scalar>::Map(std::get<Vector<Scalar>>(node.y).data(), a.rows(), snapshots_));
      energy += y_.back().squaredNorm() / snapshots_;
      gain += a.squaredNorm();
      rows += static_cast<double>(a.rows());
    }
    variances_.setConstant(a_.front().cols(), gain > 0 ? energy / gain : 0);
    const double power = energy > 0 ? energy / rows : 1;
    noise_ = 0.1 * power;
    least_noise_ = 1e-10 * power;
    means_.resize(a_.size());
  }

  /// Returns true when there is nothing left to do.
  bool step() {
    constexpr double tolerance = 1e-3;
    const Update next = look();
    if ((next.variances - variances_).abs().maxCoeff() > tolerance * variances_.maxCoeff() ||
        std::abs(next.noise - noise_) > tolerance * noise_) {
      variances_ = next.variances;
      noise_ = next.noise;
      return false;
    }
    // At its peak the evidence also keeps indices that fit the noise. One stays only if it repays
    // the log n that naming it costs.
    const double price = std::log(static_cast<double>(variances_.size()));
    bool kept_all = true;
    for (Eigen::Index i = 0; i < variances_.size(); ++i) {
      if (variances_[i] == 0 || next.worth[i] > price) continue;
      variances_[i] = 0;
      kept_all = false;
    }
    return kept_all;
  }

  std::vector<Solution> solutions(const PooledData& data) const {
    Indices support;
    for (Index i = 0; i < variances_.size(); ++i) {
      if (variances_[i] > 0) support.push_back(i);
    }
    std::vector<Solution> all;
    all.reserve(means_.size());
    for (std::size_t v = 0; v < means_.size(); ++v) {
      all.push_back(data.solution<Scalar>(means_[v].reshaped(), support,
                                          (y_[v] - times(a_[v], means_[v])).norm(), y_[v].norm()));
    }
    return all;
  }

 private:
  struct Update {
    Eigen::ArrayXd variances;
    /// The log evidence that would be lost without each index.
    Eigen::ArrayXd worth;
    double noise = 0;
  };

  /// Also sets the posterior means.
  Update look() {
    constexpr double half_of_parts = std::is_same_v<Scalar, double> ? 0.5 : 1;
    const auto snapshots = static_cast<double>(snapshots_);
    const Eigen::ArrayXd zeros = Eigen::ArrayXd::Zero(variances_.size());
    Eigen::ArrayXd seen = zeros;
    Eigen::ArrayXd expected = zeros;
    Update next{zeros, zeros};
    double noise_seen = 0;
    double noise_expected = 0;
    for (std::size_t node = 0; node < a_.size(); ++node) {
      const Matrix<Scalar> whitener = whitener_of(a_[node]);
      const Matrix<Scalar> a = times(whitener, a_[node]);
      const Matrix<Scalar> y = times(whitener, y_[node]);
      Matrix<Scalar>& mean = means_[node] = adjoint_times(a, y);
      for (Eigen::Index i = 0; i < variances_.size(); ++i) {
        const double fit = mean.row(i).squaredNorm();
        const double reach = a.col(i).squaredNorm();
        const double left = std::max(1 - variances_[i] * reach, 1e-16);
        seen[i] += fit;
        expected[i] += snapshots * reach;
        next.worth[i] += half_of_parts * (snapshots * std::log(left) + variances_[i] * fit / left);
        mean.row(i) *= variances_[i];
      }
      noise_seen += adjoint_times(whitener, y).squaredNorm();
      noise_expected += snapshots * whitener.squaredNorm();
    }
    // Left to shrink, a variance would reach the slow subnormal numbers.
    const double least = 1e-30 * variances_.maxCoeff();
    next.variances = (expected > 0 && variances_ > least).select(variances_ * seen / expected, 0);
    next.noise = std::max(least_noise_, noise_ * noise_seen / noise_expected);
    return next;
  }

  /// The inverse of C's Cholesky factor.
  Matrix<Scalar> whitener_of(const Matrix<Scalar>& a) const {
    const Matrix<Scalar> weighted = a * variances_.matrix().asDiagonal();
    Matrix<Scalar> covariance = times_adjoint(weighted, a);
    covariance.diagonal().array() += noise_;
    if (!cholesky_in_place(covariance)) throw InputError("M-SBL's covariance became singular");
    return inverse_of_factor(covariance);
  }

  Index snapshots_;
  std::vector<Matrix<Scalar>> a_;
  std::vector<Matrix<Scalar>> y_;
  std::vector<Matrix<Scalar>> means_;
  Eigen::ArrayXd variances_;
  double noise_ = 0;
  double least_noise_ = 0;
};

template <class Scalar>
CentralResult learn(PooledData& data, std::int64_t most_steps,
                    const std::function<bool()>& stop_requested) {
  SparseBayes<Scalar> model(data);
  CentralResult result{.converged = false};
  for (; !result.converged && result.steps < most_steps; ++result.steps) {
    if (result.steps > 0 && stop_requested && stop_requested()) break;
    result.converged = model.step();
  }
  result.solutions = model.solutions(data);
  return result;
}

}  // namespace

CentralResult run_msbl(PooledData data, std::int64_t most_steps,
                       const std::function<bool()>& stop_requested) {
  if (data.is_real()) return learn<double>(data, most_steps, stop_requested);
  for (Measurements& node : data.nodes) node.y = to_complex(node.y);
  return learn<Complex>(data, most_steps, stop_requested);
}

}  // namespace djist::study
