#include <algorithm>
#include <cmath>

#include "djist/common/error.hpp"
#include "djist/study/somp.hpp"
#include "operators/linear_algebra.hpp"
#include "runtime/centre/centre.hpp"

namespace djist::study {
namespace {

/// One node's data at the fusion centre, and the residuals of its least-squares fits so far.
template <class Scalar>
class CentralCopy {
 public:
  CentralCopy(Measurements data, const PooledData& all)
      : a_(sensing_in_basis<Scalar>(std::move(data.a), all.plan)),
        y_(std::get<Vector<Scalar>>(std::move(data.y))),
        norms_(a_->column_norms()) {
    for (Index snapshot = 0; snapshot < all.snapshots; ++snapshot) {
      residuals_.push_back(y_of(snapshot));
    }
  }

  void add_correlations(Vector<double>& sums) const {
    Vector<Scalar> products;
    for (const Vector<Scalar>& residual : residuals_) {
      a_->apply_adjoint(residual, products);
      for (Index i = 0; i < sums.size(); ++i) {
        if (norms_[i] > 0) sums[i] += std::abs(products[i]) / norms_[i];
      }
    }
  }

  void project_out(Index column) {
    Vector<Scalar> fresh(a_->rows());
    a_->extract({&column, 1}, fresh.data());
    // Twice, since one pass of Gram-Schmidt leaves rounding errors along the span.
    for (std::size_t i = 0; i < 2 * span_.size(); ++i) {
      const Vector<Scalar>& unit = span_[i % span_.size()];
      fresh -= unit.dot(fresh) * unit;
    }
    if (fresh.norm() <= 1e-12 * norms_[column]) return;
    const Vector<Scalar>& unit = span_.emplace_back(fresh.normalized());
    for (Vector<Scalar>& residual : residuals_) residual -= unit.dot(residual) * unit;
  }

  Solution fit(const PooledData& all, const Indices& support) const {
    double misfit = 0;
    const Eigen::Index n = a_->cols();
    Vector<Scalar> x(n * std::ssize(residuals_));
    for (Index snapshot = 0; snapshot < std::ssize(residuals_); ++snapshot) {
      x.segment(snapshot * n, n) = least_squares(*a_, support, y_of(snapshot));
      misfit = std::hypot(misfit, residuals_[snapshot].norm());
    }
    return all.solution(x, support, misfit, y_.norm());
  }

 private:
  Vector<Scalar> y_of(Eigen::Index snapshot) const {
    return y_.segment(snapshot * a_->rows(), a_->rows());
  }

  std::unique_ptr<Sensing<Scalar>> a_;
  Vector<Scalar> y_;
  Vector<double> norms_;
  std::vector<Vector<Scalar>> residuals_;
  /// An orthonormal basis of the chosen columns.
  std::vector<Vector<Scalar>> span_;
};

template <class Scalar>
CentralResult pursue(PooledData& data, Index sparsity,
                     const std::function<bool()>& stop_requested) {
  Vector<double> sums(cols_of(data.nodes.front().a));
  std::vector<CentralCopy<Scalar>> nodes;
  nodes.reserve(data.nodes.size());
  for (Measurements& node : data.nodes) nodes.emplace_back(std::move(node), data);

  Indices support;
  while (std::ssize(support) < std::min<Eigen::Index>(sparsity, sums.size())) {
    if (stop_requested && stop_requested()) break;
    sums.setZero();
    for (const auto& node : nodes) node.add_correlations(sums);
    for (const Index taken : support) sums[taken] = -1;
    support.push_back(
        static_cast<Index>(std::max_element(sums.begin(), sums.end()) - sums.begin()));
    for (auto& node : nodes) node.project_out(support.back());
  }
  std::ranges::sort(support);
  std::vector<Solution> solutions;
  solutions.reserve(nodes.size());
  for (const auto& node : nodes) solutions.push_back(node.fit(data, support));
  return {std::move(solutions), std::ssize(support),
          std::ssize(support) == std::min<Eigen::Index>(sparsity, sums.size())};
}

// On each node, y has the covariance C = A diag(variances) A^H + noise I. MacKay's fixed-point rule
// raises the evidence: it multiplies the variance of a column a by |a^H C^-1 y|^2 / (a^H C^-1 a).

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

CentralResult run_somp(PooledData data, Index sparsity,
                       const std::function<bool()>& stop_requested) {
  if (data.is_real()) return pursue<double>(data, sparsity, stop_requested);
  for (Measurements& node : data.nodes) node.y = to_complex(node.y);
  return pursue<Complex>(data, sparsity, stop_requested);
}

std::vector<Solution> solve_somp(std::vector<Measurements> data, Index sparsity, Basis basis,
                                 const std::function<bool()>& stop_requested) {
  CentralResult result = run_somp({std::move(data), {basis}}, sparsity, stop_requested);
  return result.converged ? std::move(result.solutions) : std::vector<Solution>();
}

std::int64_t shipping_charge_bits(const Measurements& data) {
  constexpr std::int64_t bits_per_value = 16;
  return bits_per_value * (rows_of(data.a) * cols_of(data.a) * (is_complex(data.a) ? 2 : 1) +
                           size_of(data.y) * (is_complex(data.y) ? 2 : 1));
}

CentralResult run_msbl(PooledData data, std::int64_t most_steps,
                       const std::function<bool()>& stop_requested) {
  if (data.is_real()) return learn<double>(data, most_steps, stop_requested);
  for (Measurements& node : data.nodes) node.y = to_complex(node.y);
  return learn<Complex>(data, most_steps, stop_requested);
}

}  // namespace djist::study
