#include "djist/study/somp.hpp"

#include <algorithm>

#include "operators/linear_algebra.hpp"
#include "operators/sensing_in_basis.hpp"

namespace djist::study {
namespace {

/// One node's data at the fusion centre, and the residual of its least-squares fit so far.
template <class Scalar>
class CentralCopy {
 public:
  CentralCopy(Measurements data, Basis basis)
      : a_(sensing_in_basis<Scalar>(std::move(data.a), {basis})),
        y_(std::get<Vector<Scalar>>(std::move(data.y))),
        norms_(a_->column_norms()),
        residual_(y_) {}

  void add_correlations(Vector<double>& sums) const {
    Vector<Scalar> products;
    a_->apply_adjoint(residual_, products);
    for (Index i = 0; i < sums.size(); ++i) {
      if (norms_[i] > 0) sums[i] += std::abs(products[i]) / norms_[i];
    }
  }

  void project_out(Index column) {
    Vector<Scalar> fresh(residual_.size());
    a_->extract({&column, 1}, fresh.data());
    // Twice, since one pass of Gram-Schmidt leaves rounding errors along the span.
    for (std::size_t i = 0; i < 2 * span_.size(); ++i) {
      const Vector<Scalar>& unit = span_[i % span_.size()];
      fresh -= unit.dot(fresh) * unit;
    }
    if (fresh.norm() <= 1e-12 * norms_[column]) return;
    const Vector<Scalar>& unit = span_.emplace_back(fresh.normalized());
    residual_ -= unit.dot(residual_) * unit;
  }

  Solution fit(const Indices& support, Basis basis) const {
    Solution solution;
    solution.support = support;
    Vector<Scalar> x = least_squares(*a_, support, y_);
    solution.coefficients = x;
    BasisTransform(basis, a_->cols()).synthesise(x);
    solution.signal = std::move(x);
    return solution;
  }

 private:
  std::unique_ptr<Sensing<Scalar>> a_;
  Vector<Scalar> y_;
  Vector<double> norms_;
  Vector<Scalar> residual_;
  /// An orthonormal basis of the chosen columns.
  std::vector<Vector<Scalar>> span_;
};

template <class Scalar>
std::vector<Solution> pursue(std::vector<Measurements>& data, Index sparsity, Basis basis,
                             const std::function<bool()>& stop_requested) {
  Vector<double> sums(cols_of(data.front().a));
  std::vector<CentralCopy<Scalar>> nodes;
  nodes.reserve(data.size());
  for (Measurements& node : data) nodes.emplace_back(std::move(node), basis);

  Indices support;
  while (std::ssize(support) < std::min<Eigen::Index>(sparsity, sums.size())) {
    if (stop_requested && stop_requested()) return {};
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
  for (const auto& node : nodes) solutions.push_back(node.fit(support, basis));
  return solutions;
}

}  // namespace

std::vector<Solution> solve_somp(std::vector<Measurements> data, Index sparsity, Basis basis,
                                 const std::function<bool()>& stop_requested) {
  if (!is_complex(data.front().y) && !is_complex(data.front().a) && basis != Basis::fourier) {
    return pursue<double>(data, sparsity, basis, stop_requested);
  }
  for (Measurements& node : data) node.y = to_complex(node.y);
  return pursue<Complex>(data, sparsity, basis, stop_requested);
}

std::int64_t shipping_charge_bits(const Measurements& data) {
  constexpr std::int64_t bits_per_value = 16;
  return bits_per_value * (rows_of(data.a) * cols_of(data.a) * (is_complex(data.a) ? 2 : 1) +
                           size_of(data.y) * (is_complex(data.y) ? 2 : 1));
}

}  // namespace djist::study
