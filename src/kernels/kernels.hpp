#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>

#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"

// The inner loops of DJ-IST and DJ-ADMM. `plain` holds the reference versions, which also serve
// processors without AVX2 or NEON.

namespace djist::kernels {

/// The constants of x <- soft(x + tau g, scale * max(0, base - alpha |x|)).
struct Shrinkage {
  double tau = 0;
  double scale = 0;
  double alpha = 0;

  double threshold(double base, double magnitude) const {
    return scale * std::max(0.0, base - alpha * magnitude);
  }
};

/// What a step did to some entries.
struct Movement {
  double largest = 0;
  /// An entry became zero, or ceased to be.
  bool switched = false;

  void merge(const Movement& other) {
    largest = std::max(largest, other.largest);
    switched = switched || other.switched;
  }
};

/// A column-major matrix whose columns start `stride` entries apart.
template <class Scalar>
struct Columns {
  const Scalar* data = nullptr;
  std::ptrdiff_t rows = 0;
  std::ptrdiff_t stride = 0;

  /// The real numbers in a column.
  std::ptrdiff_t parts() const { return std::is_same_v<Scalar, Complex> ? 2 * rows : rows; }
  const Scalar* start(Index column) const { return data + column * stride; }
  Eigen::Map<const Vector<Scalar>> col(Index column) const { return {start(column), rows}; }
};

inline double magnitude(double value) { return std::abs(value); }
/// Without std::abs's costly guard against overflow, which rescaled data does not need.
inline double magnitude(Complex value) {
  return std::sqrt(value.real() * value.real() + value.imag() * value.imag());
}

inline double soft(double z, double threshold) {
  return std::copysign(std::max(0.0, std::abs(z) - threshold), z);
}
inline Complex soft(Complex z, double threshold) {
  const double size = magnitude(z);
  return size > threshold ? z * (1 - threshold / size) : Complex();
}

namespace plain {

template <class Scalar>
void correlate(const Columns<Scalar>& a, std::span<const Index> columns, const Scalar* r,
               Scalar* out) {
  const Eigen::Map<const Vector<Scalar>> residual(r, a.rows);
  for (std::size_t j = 0; j < columns.size(); ++j) out[j] = a.col(columns[j]).dot(residual);
}

template <class Scalar>
void accumulate(const Columns<Scalar>& a, std::span<const Index> columns, const Scalar* weights,
                Scalar* out) {
  Eigen::Map<Vector<Scalar>> sum(out, a.rows);
  for (std::size_t j = 0; j < columns.size(); ++j) {
    if (weights[j] != Scalar()) sum += weights[j] * a.col(columns[j]);
  }
}

template <class Scalar>
Movement shrink(const Shrinkage& rule, std::span<Scalar> x, const Scalar* gradient,
                const double* base) {
  Movement movement;
  for (std::size_t j = 0; j < x.size(); ++j) {
    const Scalar next =
        soft(x[j] + rule.tau * gradient[j], rule.threshold(base[j], magnitude(x[j])));
    movement.merge({magnitude(next - x[j]), (next == Scalar()) != (x[j] == Scalar())});
    x[j] = next;
  }
  return movement;
}

/// residual = y - fit, then fit = 0. Returns how far the residual moved.
template <class Scalar>
double renew_residual(const Vector<Scalar>& y, Vector<Scalar>& fit, Vector<Scalar>& residual) {
  const double moved = (y - fit - residual).norm();
  residual = y - fit;
  fit.setZero();
  return moved;
}

}  // namespace plain

// These pick the fastest version. An overload takes precedence over the plain template.
using plain::renew_residual;
using plain::shrink;

template <class Scalar>
void correlate(const Columns<Scalar>& a, std::span<const Index> columns, const Scalar* r,
               Scalar* out);
template <class Scalar>
void accumulate(const Columns<Scalar>& a, std::span<const Index> columns, const Scalar* weights,
                Scalar* out);
Movement shrink(const Shrinkage& rule, std::span<double> x, const double* gradient,
                const double* base);
double renew_residual(const Vector<double>& y, Vector<double>& fit, Vector<double>& residual);

/// A bank of two filters: out_s[i] = sum over j of taps[2 j + s] rows[j][i], for i under `size`.
/// It adds in the order of j and fuses nothing, so every processor gives the same bits. No output
/// may overlap a row.
void filter_pair(std::span<const double* const> rows, const double* taps, std::ptrdiff_t size,
                 double* out_0, double* out_1);

}  // namespace djist::kernels
