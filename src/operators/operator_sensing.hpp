#pragma once

#include "djist/operators/sensing.hpp"
#include "operators/parts.hpp"
#include "operators/sampled_transform.hpp"

namespace djist {

/// A column this much smaller than the largest is a transform's rounding error on a zero column.
/// Left alone, rescaling would blow it up to full size.
constexpr double rounding_column = 1e-14;

/// Estimates each column's norm to about 12%.
inline constexpr Index norm_probes = 32;
/// The columns' norms from |A^H v|^2, free of overflow: summed over all unit vectors v if `exact`,
/// and otherwise averaged over random ones.
template <class Scalar>
Vector<double> norms_by_products(const LinearOperator<Scalar>& a, bool exact) {
  Random random(0, Purpose::other);
  Vector<double> sum = Vector<double>::Zero(a.cols());
  Vector<Scalar> products(a.cols());
  double unit = std::numeric_limits<double>::min();
  for (Index j = 0; j < (exact ? a.rows() : norm_probes); ++j) {
    exact ? a.adjoint(Vector<Scalar>::Unit(a.rows(), j), products)
          : a.adjoint(random_signs<Scalar>(a.rows(), 1, random), products);
    if (const double size = safe_norm(products); size > unit) {
      sum *= std::pow(unit / size, 2);
      unit = size;
    }
    sum += (products * (1 / unit)).cwiseAbs2();
  }
  return unit * sum.cwiseSqrt() / (exact ? 1 : std::sqrt(norm_probes));
}

template <class Scalar>
class OperatorSensing final : public Sensing<Scalar>, public FastGram<Scalar> {
 public:
  using typename Sensing<Scalar>::Input;
  using typename Sensing<Scalar>::Output;

  OperatorSensing(OperatorPointer<Scalar> a, bool find_columns)
      : Sensing<Scalar>(a->cols()), a_(std::move(a)) {
    Matrix<Scalar> trial = Matrix<Scalar>::Zero(rows(), 1);
    if (!find_columns && a_->row_energy() > 0) {
      common_norm_ = std::sqrt(a_->row_energy() * rows() / cols());
      return;
    }
    norms_ = a_->column_norms();
    has_columns_ = find_columns || (a_->has_columns() && norms_.size() > 0);
    if (norms_.size() != cols()) norms_ = norms_by_products(*a_, find_columns);
    if (!has_columns_ && a_->solve_regularised(1, trial)) {
      common_norm_ = safe_norm(norms_) / std::sqrt(cols());
      norms_.resize(0);
      return;
    }
    factors_ = (norms_.array() > rounding_column * norms_.maxCoeff()).template cast<double>();
  }

  Index rows() const override { return a_->rows(); }
  Index cols() const override { return a_->cols(); }
  bool has_columns() const override { return has_columns_; }
  Index block_columns() const override { return cols(); }

  void forward(Input x, Output y) const override {
    if (!is_uniform()) return a_->forward(factors_.asDiagonal() * x, y);
    a_->forward(x, y);
    y *= factor_;
  }
  void adjoint(Input y, Output x) const override {
    if (is_uniform()) return a_->adjoint(y * factor_, x);
    a_->adjoint(y, x);
    x = factors_.asDiagonal() * x;
  }

  void correlate(std::span<const Index> columns, const Scalar* r, Scalar* out) const override {
    scratch_.resize(cols());
    adjoint(Matrix<Scalar>::Map(r, rows(), 1), scratch_);
    for (const Index i : columns) *out++ = scratch_[i];
  }
  void accumulate(std::span<const Index> columns, const Scalar* weights,
                  Scalar* out) const override {
    scratch_.setZero(cols());
    for (const Index i : columns) scratch_[i] += *weights++;
    Vector<Scalar> image(rows());
    forward(scratch_, image);
    Vector<Scalar>::Map(out, rows()) += image;
  }
  void extract(std::span<const Index> columns, Scalar* out) const override {
    a_->extract(columns, out);
    for (const Index i : columns) {
      Vector<Scalar>::Map(out, rows()) *= is_uniform() ? factor_ : factors_[i];
      out += rows();
    }
  }

  void divide_columns(const Vector<double>& divisors) override {
    if (is_uniform() && (divisors.array() == divisors[0]).all()) {
      factor_ /= divisors[0];
      return;
    }
    if (is_uniform()) {
      factors_.setConstant(cols(), factor_);
      norms_.setConstant(cols(), common_norm_);
    }
    factors_.array() /= divisors.array();
  }
  Vector<double> column_norms() const override {
    if (is_uniform()) return Vector<double>::Constant(cols(), common_norm_ * factor_);
    return norms_.cwiseProduct(factors_);
  }

  double row_energy() const override {
    return is_uniform() ? a_->row_energy() * factor_ * factor_ : 0;
  }
  bool solve_regularised(double rho, Output b) const override {
    if (!is_uniform() || !a_->solve_regularised(rho / (factor_ * factor_), b)) return false;
    b /= factor_ * factor_;
    return true;
  }

  bool has_fast_gram() const override { return fast_gram(*a_) != nullptr; }
  void gram(const Vector<double>& weights, Matrix<Scalar>& lower) const override {
    if (is_uniform()) return fast_gram(*a_)->gram(weights * (factor_ * factor_), lower);
    fast_gram(*a_)->gram(weights.cwiseProduct(factors_.cwiseAbs2()), lower);
  }

 private:
  bool is_uniform() const { return factors_.size() == 0; }

  OperatorPointer<Scalar> a_;
  bool has_columns_ = false;
  /// Each column of `a_` has a norm and a factor; or, while these are empty, all have the same.
  Vector<double> norms_;
  Vector<double> factors_;
  double common_norm_ = 0;
  double factor_ = 1;
  mutable Vector<Scalar> scratch_;
};

/// An operator, for solvers. With `find_columns`, the norms of its columns are found even if that
/// takes a product for each row. Otherwise they may be estimated; an operator with a fast
/// regularised inverse gets one estimate for all, so that rescaling keeps that inverse.
template <class Scalar>
std::unique_ptr<Sensing<Scalar>> operator_sensing(OperatorPointer<Scalar> a, bool find_columns) {
  return std::make_unique<OperatorSensing<Scalar>>(std::move(a), find_columns);
}

}  // namespace djist
