#include "djist/study/somp.hpp"

#include <algorithm>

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

}  // namespace djist::study
