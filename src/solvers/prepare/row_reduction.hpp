#pragma once

#include <algorithm>

#include "djist/operators/sensing.hpp"
#include "operators/operator_sensing.hpp"

namespace djist {

/// Keeps some of m rows and, if it centres, projects out their constant, which takes one more row:
/// a Householder reflection turns the constant into the last row, and that is dropped. The map has
/// orthonormal rows, so white noise stays white.
class RowReduction {
 public:
  /// `dropped` is ascending. At least one row must be left.
  RowReduction(Index m, const Indices& dropped, bool centres)
      : m_(m), centres_(centres), level_(1 / std::sqrt(m - std::ssize(dropped))) {
    for (Index row = 0; row < m; ++row) {
      if (!std::ranges::binary_search(dropped, row)) kept_.push_back(row);
    }
  }

  Index given_rows() const { return m_; }
  Index rows() const { return static_cast<Index>(kept_.size()) - (centres_ ? 1 : 0); }
  const Indices& kept() const { return kept_; }
  bool centres() const { return centres_; }

  /// The mean of the kept ones of m values.
  template <class Scalar>
  Scalar mean(const Scalar* from) const {
    Scalar sum{};
    for (const Index row : kept_) sum += from[row] / static_cast<double>(kept_.size());
    return sum;
  }

  /// From m values to rows().
  template <class Scalar>
  void forward(const Scalar* from, Scalar* to) const {
    const Scalar shift =
        centres_ ? (mean(from) + level_ * from[kept_.back()]) / (1 + level_) : Scalar();
    for (Index j = 0; j < rows(); ++j) to[j] = from[kept_[j]] - shift;
  }

  template <class Scalar>
  void adjoint(const Scalar* from, Scalar* to) const {
    std::fill_n(to, m_, Scalar());
    const Scalar sum = centres_ ? Vector<Scalar>::Map(from, rows()).sum() : Scalar();
    const Scalar shift = sum * (level_ * level_ / (1 + level_));
    for (Index j = 0; j < rows(); ++j) to[kept_[j]] = from[j] - shift;
    if (centres_) to[kept_.back()] = -level_ * sum;
  }

 private:
  Index m_;
  Indices kept_;
  bool centres_;
  /// Each entry of the constant of unit norm.
  double level_;
};

template <class Scalar>
class ReducedOperator final : public LinearOperator<Scalar> {
 public:
  using typename LinearOperator<Scalar>::Input;
  using typename LinearOperator<Scalar>::Output;

  ReducedOperator(std::shared_ptr<const Sensing<Scalar>> a, RowReduction reduction)
      : a_(std::move(a)), reduction_(std::move(reduction)) {}

  Index rows() const override { return reduction_.rows(); }
  Index cols() const override { return a_->cols(); }
  bool has_columns() const override { return a_->has_columns(); }
  double row_energy() const override { return a_->row_energy(); }

  void forward(Input x, Output y) const override {
    Matrix<Scalar> whole(a_->rows(), x.cols());
    a_->forward(x, whole);
    for (Eigen::Index j = 0; j < x.cols(); ++j) {
      reduction_.forward(whole.col(j).data(), y.col(j).data());
    }
  }
  void adjoint(Input y, Output x) const override {
    Matrix<Scalar> whole(a_->rows(), y.cols());
    for (Eigen::Index j = 0; j < y.cols(); ++j) {
      reduction_.adjoint(y.col(j).data(), whole.col(j).data());
    }
    a_->adjoint(whole, x);
  }

  void extract(std::span<const Index> columns, Scalar* out) const override {
    Vector<Scalar> whole(a_->rows());
    for (std::size_t j = 0; j < columns.size(); ++j, out += rows()) {
      a_->extract(columns.subspan(j, 1), whole.data());
      reduction_.forward(whole.data(), out);
      // What is left of a constant column is rounding error.
      if (safe_norm(std::span<const Scalar>(out, rows())) <= 1e-13 * safe_norm(whole)) {
        std::fill_n(out, rows(), Scalar());
      }
    }
  }

  /// From A's own, less what each dropped row and the constant held: a product for each.
  Vector<double> column_norms() const override {
    if (!a_->has_columns()) return {};
    Vector<double> norms = a_->column_norms();
    Vector<double> left = Vector<double>::Ones(cols());
    Vector<Scalar> products;
    const auto take_out = [&](const Vector<Scalar>& direction) {
      a_->apply_adjoint(direction, products);
      for (Index i = 0; i < cols(); ++i) {
        if (norms[i] > 0) left[i] -= std::norm(products[i] / norms[i]);
      }
    };
    Vector<Scalar> constant = Vector<Scalar>::Zero(a_->rows());
    for (const Index row : reduction_.kept()) constant[row] = 1;
    for (Index row = 0; row < a_->rows(); ++row) {
      if (constant[row] == Scalar()) take_out(Vector<Scalar>::Unit(a_->rows(), row));
    }
    if (reduction_.centres()) take_out(constant.normalized());
    for (Index i = 0; i < cols(); ++i) norms[i] *= left[i] > 1e-13 ? std::sqrt(left[i]) : 0;
    return norms;
  }

 private:
  std::shared_ptr<const Sensing<Scalar>> a_;
  RowReduction reduction_;
};

/// The reduction of A's rows. It is stored if A is dense, and otherwise shares A.
template <class Scalar>
std::unique_ptr<Sensing<Scalar>> reduced_sensing(std::shared_ptr<const Sensing<Scalar>> a,
                                                 const RowReduction& reduction) {
  const auto reduced = std::make_shared<ReducedOperator<Scalar>>(a, reduction);
  if (!a->is_dense()) return operator_sensing<Scalar>(reduced, a->has_columns());
  Matrix<Scalar> stored(reduced->rows(), reduced->cols());
  reduced->extract(a->all_columns(), stored.data());
  return make_sensing(std::move(stored));
}

}  // namespace djist
