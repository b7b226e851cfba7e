#pragma once

#include <cmath>

#include "djist/operators/sensing.hpp"

namespace djist {

/// A complex matrix that is stored as a real one of the same shape, and so takes no more memory
/// than the real A that it comes from.
class ComplexView final : public Sensing<Complex> {
 public:
  /// The real matrix `parts` itself, for complex vectors; or, if `paired`, a matrix whose column
  /// n - k is the conjugate of its column k, as a real one's spectrum is. For k up to n / 2,
  /// `parts` then has that column's real part in place k and, unless it is its own conjugate, its
  /// imaginary part in place n - k.
  ComplexView(std::unique_ptr<Sensing<double>> parts, bool paired)
      : Sensing<Complex>(parts->cols()),
        parts_(std::move(parts)),
        paired_(paired),
        factors_(Vector<double>::Ones(cols())) {}

  Index rows() const override { return parts_->rows(); }
  Index cols() const override { return parts_->cols(); }
  bool is_dense() const override { return parts_->is_dense(); }

  void correlate(std::span<const Index> columns, const Complex* r, Complex* out) const override {
    Scratch& own = scratch_for(columns);
    own.real_rows = Vector<Complex>::Map(r, rows()).real();
    own.imaginary_rows = Vector<Complex>::Map(r, rows()).imag();
    parts_->correlate(own.places, own.real_rows.data(), own.real.data());
    parts_->correlate(own.places, own.imaginary_rows.data(), own.imaginary.data());
    const auto product_at = [&own](std::size_t j) {
      return Complex(own.real[j], own.imaginary[j]);
    };
    for (std::size_t j = 0; const Index i : columns) {
      Complex product = product_at(j++);
      if (const double sign = sign_of(i); sign != 0) product -= sign * turned(product_at(j++));
      *out++ = product * factors_[i];
    }
  }

  void accumulate(std::span<const Index> columns, const Complex* weights,
                  Complex* out) const override {
    Scratch& own = scratch_for(columns);
    std::size_t j = 0;
    const auto put = [&](Complex weight) {
      own.real[j] = weight.real();
      own.imaginary[j++] = weight.imag();
    };
    for (const Index i : columns) {
      const Complex weight = *weights++ * factors_[i];
      put(weight);
      if (const double sign = sign_of(i); sign != 0) put(sign * turned(weight));
    }
    own.real_rows.setZero();
    own.imaginary_rows.setZero();
    parts_->accumulate(own.places, own.real.data(), own.real_rows.data());
    parts_->accumulate(own.places, own.imaginary.data(), own.imaginary_rows.data());
    Vector<Complex>::Map(out, rows()).real() += own.real_rows;
    Vector<Complex>::Map(out, rows()).imag() += own.imaginary_rows;
  }

  void extract(std::span<const Index> columns, Complex* out) const override {
    for (const Index& i : columns) {
      Scratch& own = scratch_for({&i, 1});
      const double sign = sign_of(i);
      parts_->extract(std::span(own.places).first(1), own.real_rows.data());
      if (sign != 0) parts_->extract(std::span(own.places).last(1), own.imaginary_rows.data());
      for (Index row = 0; row < std::ssize(own.real_rows); ++row) {
        const double imaginary = sign != 0 ? sign * own.imaginary_rows[row] : 0;
        *out++ = Complex(own.real_rows[row], imaginary) * factors_[i];
      }
    }
  }

  void divide_columns(const Vector<double>& divisors) override {
    factors_.array() /= divisors.array();
  }

  Vector<double> column_norms() const override {
    const Vector<double> norms = parts_->column_norms();
    Vector<double> joined(cols());
    for (Index i = 0; i < cols(); ++i) {
      joined[i] = std::hypot(norms[i], sign_of(i) != 0 ? norms[cols() - i] : 0) * factors_[i];
    }
    return joined;
  }

  Index block_columns() const override { return parts_->block_columns(); }

 private:
  /// A complex vector over the rows, and one over `places`, each as two real ones.
  struct Scratch {
    Indices places;
    std::vector<double> real;
    std::vector<double> imaginary;
    Vector<double> real_rows;
    Vector<double> imaginary_rows;
  };

  /// i times the value.
  static Complex turned(Complex value) { return {-value.imag(), value.real()}; }

  /// The factor on the stored imaginary part of column i; 0 if it has none.
  double sign_of(Index i) const {
    const auto n = static_cast<Index>(factors_.size());
    if (!paired_ || i == 0 || i == n - i) return 0;
    return i < n - i ? 1 : -1;
  }

  /// Lists where the columns' parts are stored. Each thread has its own, which soon stops growing.
  Scratch& scratch_for(std::span<const Index> columns) const {
    thread_local Scratch scratch;
    const Index n = cols();
    scratch.places.clear();
    for (const Index i : columns) {
      const double sign = sign_of(i);
      scratch.places.push_back(sign < 0 ? n - i : i);
      if (sign != 0) scratch.places.push_back(sign < 0 ? i : n - i);
    }
    scratch.real.resize(scratch.places.size());
    scratch.imaginary.resize(scratch.places.size());
    scratch.real_rows.resize(rows());
    scratch.imaginary_rows.resize(rows());
    return scratch;
  }

  std::unique_ptr<Sensing<double>> parts_;
  bool paired_;
  Vector<double> factors_;
};

}  // namespace djist
