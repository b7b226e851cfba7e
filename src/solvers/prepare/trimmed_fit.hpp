#pragma once

#include <algorithm>
#include <numeric>

#include "djist/operators/sensing.hpp"
#include "operators/conjugate_gradients.hpp"

namespace djist {

/// What a trimmed fit may use beside the columns of A, and how hard it looks.
struct TrimmedFitPlan {
  enum class Constant : std::uint8_t { none, candidate, always };

  /// It may set rows aside, each at the price of a column.
  bool trims = false;
  Constant constant = Constant::none;
  /// How strongly the residual draws new members in, against those that the fit has.
  double step = 1;
  /// On a large problem, look for gross features only.
  bool hurried = false;
};

template <class Scalar>
struct TrimmedFit {
  /// How much better than zero it explains y, less the price of its members, in nats.
  double evidence = 0;
  /// The rows whose errors stand clear of the rest, ascending.
  Indices outliers;
  /// What it predicts, on all rows.
  Vector<Scalar> fitted;
  /// The norm of the constant part of the fit, and that of the outliers.
  double constant_norm = 0;
  double outlier_norm = 0;
};

/// Of two middle values, the larger. There must be at least one value.
inline double upper_median(Vector<double> values) {
  double* const middle = values.data() + values.size() / 2;
  std::nth_element(values.data(), middle, values.data() + values.size());
  return *middle;
}

/// Whether a few thousand products with A would be felt.
inline bool is_large(Index rows, Index cols) { return std::int64_t{rows} * cols > (1 << 20); }

/// Members 0 .. n - 1 are the columns at unit norm, n is the constant, and the rows follow.
template <class Scalar>
class TrimmedPursuit {
 public:
  TrimmedPursuit(const Sensing<Scalar>& a, const Vector<Scalar>& y, const TrimmedFitPlan& plan)
      : a_(a),
        y_(y),
        plan_(plan),
        m_(a.rows()),
        n_(a.cols()),
        level_(1 / std::sqrt(m_)),
        inverse_norms_(a.column_norms()),
        x_(Vector<Scalar>::Zero(n_ + 1)),
        kept_(Vector<double>::Ones(m_)),
        fitted_(Vector<Scalar>::Zero(m_)) {
    for (double& norm : inverse_norms_) norm = norm > 1e-300 ? 1 / norm : 0;
    if (plan.constant == TrimmedFitPlan::Constant::always) {
      x_[n_] = y.sum() * level_;
      fitted_.setConstant(y.mean());
    }
    misfit_ = y - fitted_;
  }

  /// Chooses `size` members anew, and fits them.
  void refit(Index size, int most_iterations) {
    choose(size);
    const auto count = std::ssize(columns_);
    Matrix<Scalar> weights(count + 1, 1);
    for (Eigen::Index j = 0; j < count; ++j) weights(j) = x_[columns_[j]];
    weights(count) = has_constant_ ? x_[n_] : Scalar();
    Matrix<Scalar> products(count + 1, 1);
    correlate(y_, products);
    const auto multiply = [this](const Matrix<Scalar>& from, Matrix<Scalar>& to) {
      correlate(image_of(from), to);
    };
    conjugate_gradients(multiply, Vector<double>::Ones(count + 1), products,
                        {1e-13, most_iterations}, weights);
    x_.setZero();
    for (Eigen::Index j = 0; j < count; ++j) x_[columns_[j]] = weights(j);
    x_[n_] = weights(count);
    fitted_ = image_of(weights);
    misfit_ = y_ - fitted_;
  }

  /// Of the kept rows' misfit, and no less than rounding leaves.
  double energy() const {
    return std::max({on_kept(misfit_).squaredNorm(), floor(), std::numeric_limits<double>::min()});
  }
  bool is_exact() const { return energy() <= floor(); }

  void describe(Index size, TrimmedFit<Scalar>& fit) const {
    // A row that was left out meets the noise and the error of the fit.
    const double deviation = std::sqrt(energy() * m_) / (m_ - size);
    const double bound = std::max(4.0, std::sqrt(2 * std::log(m_)) + 1) * deviation;
    fit.outliers.clear();
    fit.outlier_norm = 0;
    for (Index row = 0; row < m_; ++row) {
      if (kept_[row] > 0 || std::abs(misfit_[row]) <= bound) continue;
      fit.outliers.push_back(row);
      fit.outlier_norm = std::hypot(fit.outlier_norm, std::abs(misfit_[row]));
    }
    fit.constant_norm = std::abs(x_[n_]) > bound ? std::abs(x_[n_]) : 0;
    fit.fitted = fitted_;
  }

 private:
  Vector<Scalar> on_kept(const Vector<Scalar>& values) const {
    return values.array() * kept_.array();
  }
  double floor() const { return 1e-20 * on_kept(y_).squaredNorm(); }

  void choose(Index size) {
    // The fit has taken up size / m of what a missing member would have left in the residual.
    const double step = 1 + plan_.step * size / (m_ - size);
    const Vector<Scalar> residual = on_kept(misfit_);
    Vector<Scalar> products;
    a_.apply_adjoint(residual, products);
    std::vector<double> scores(n_ + 1 + (plan_.trims ? m_ : 0));
    for (Index i = 0; i < n_; ++i) {
      scores[i] = std::norm(x_[i] + step * inverse_norms_[i] * products[i]);
    }
    const bool candidate = plan_.constant == TrimmedFitPlan::Constant::candidate;
    scores[n_] = candidate ? std::norm(x_[n_] + step * level_ * residual.sum()) : 0;
    for (Index row = 0; plan_.trims && row < m_; ++row) {
      scores[n_ + 1 + row] = std::norm(misfit_[row] * (kept_[row] > 0 ? step : 1));
    }

    Indices members(scores.size());
    std::iota(members.begin(), members.end(), 0);
    std::ranges::nth_element(members, members.begin() + size, [&scores](Index i, Index j) {
      return scores[i] != scores[j] ? scores[i] > scores[j] : i < j;
    });
    members.resize(size);
    std::ranges::sort(members);
    columns_.clear();
    kept_.setOnes();
    has_constant_ = plan_.constant == TrimmedFitPlan::Constant::always;
    for (const Index member : members) {
      if (scores[member] == 0) continue;
      if (member < n_) columns_.push_back(member);
      if (member == n_) has_constant_ = true;
      if (member > n_) kept_[member - n_ - 1] = 0;
    }
  }

  Vector<Scalar> image_of(Matrix<Scalar> weights) const {
    const auto count = std::ssize(columns_);
    for (Eigen::Index j = 0; j < count; ++j) weights(j) *= inverse_norms_[columns_[j]];
    Vector<Scalar> image = Vector<Scalar>::Constant(m_, weights(count) * level_);
    a_.accumulate(columns_, weights.data(), image.data());
    return image;
  }

  void correlate(const Vector<Scalar>& values, Matrix<Scalar>& products) const {
    const Vector<Scalar> kept = on_kept(values);
    const auto count = std::ssize(columns_);
    a_.correlate(columns_, kept.data(), products.data());
    for (Eigen::Index j = 0; j < count; ++j) products(j) *= inverse_norms_[columns_[j]];
    products(count) = has_constant_ ? kept.sum() * level_ : Scalar();
  }

  const Sensing<Scalar>& a_;
  const Vector<Scalar>& y_;
  TrimmedFitPlan plan_;
  Index m_;
  Index n_;
  /// Each entry of the constant of unit norm.
  double level_;
  Vector<double> inverse_norms_;
  Vector<Scalar> x_;
  Indices columns_;
  bool has_constant_ = false;
  /// 1 for each row that is fitted, and 0 for each that is set aside.
  Vector<double> kept_;
  Vector<Scalar> fitted_;
  Vector<Scalar> misfit_;
};

/// The median size of the entries that are not zero, or 1.
template <class Scalar>
double median_nonzero_size(const Vector<Scalar>& values) {
  std::vector<double> sizes;
  for (const Scalar& value : values) {
    if (value != Scalar()) sizes.push_back(std::abs(value));
  }
  return sizes.empty() ? 1 : upper_median(Vector<double>::Map(sizes.data(), std::ssize(sizes)));
}

/// A sparse fit of y by the node alone. It is graded hard thresholding pursuit over the columns
/// and the rows, and an information criterion picks its size.
template <class Scalar>
TrimmedFit<Scalar> trimmed_fit(const Sensing<Scalar>& a, const Vector<Scalar>& y,
                               const TrimmedFitPlan& plan) {
  const Index m = a.rows();
  const double unit = median_nonzero_size(y);
  // A logger's fill value may be the largest double, whose square there is no room for.
  Vector<Scalar> scaled = y;
  for (Scalar& entry : scaled) entry /= std::max(unit, 1e-60 * std::abs(entry));

  const bool large = is_large(m, a.cols());
  const bool hurried = large && plan.hurried;
  const Index most = std::min({3 * m / 5, a.cols() + (plan.trims ? m / 4 : 0), hurried ? 16 : m});
  const double price = std::log(a.cols() + m);
  TrimmedPursuit<Scalar> pursuit(a, scaled, plan);
  TrimmedFit<Scalar> best;
  pursuit.describe(0, best);
  double evidence = 0;
  for (Index size = 0; size < most && !pursuit.is_exact();) {
    const Index added = std::clamp(large ? size / 2 : size / 10, 1, most - size);
    const double before = pursuit.energy();
    size += added;
    for (int pass = 0; pass < (large ? 1 : 2); ++pass) {
      pursuit.refit(size, hurried ? 3 : large ? 12 : std::min(size + 4, 40));
    }
    evidence += 0.5 * (m - size) * (std::log(before) - std::log(pursuit.energy())) - added * price;
    if (evidence > best.evidence) {
      best.evidence = evidence;
      pursuit.describe(size, best);
    }
  }
  best.fitted *= unit;
  best.constant_norm *= unit;
  best.outlier_norm *= unit;
  return best;
}

}  // namespace djist
