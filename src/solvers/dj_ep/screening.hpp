#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "djist/operators/sensing.hpp"
#include "operators/parts.hpp"

namespace djist::ep {

// Cheap tests of whether the scale mixture is worth fitting.

/// Whether most columns have another that is more like them than chance would make it.
template <class Scalar>
bool has_coherent_columns(const Sensing<Scalar>& a) {
  constexpr Index probed_columns = 9;
  constexpr double coherence_level = 0.01;
  Vector<Scalar> column(a.rows());
  Vector<Scalar> products;
  const Eigen::ArrayXd norms = a.column_norms().cwiseMax(std::numeric_limits<double>::min());
  Index balance = 0;
  for (Index probe = 0; probe < probed_columns; ++probe) {
    const auto i = static_cast<Index>((probe + 0.5) / probed_columns * a.cols());
    a.extract(a.all_columns().subspan(i, 1), column.data());
    if (column.isZero(0)) continue;
    a.apply_adjoint(column * (1 / norms[i]), products);
    products.array() *= norms.inverse();
    products[i] = 0;
    // A bound on the chance that one of n random directions comes as near.
    const double apart = std::max(1 - products.cwiseAbs2().maxCoeff(), 0.0);
    const double chance = a.cols() * std::pow(apart, parts_of<Scalar> * (a.rows() - 1) / 2.0);
    balance += chance < coherence_level ? 1 : -1;
  }
  return balance > 0;
}

/// This share of all entries of A^H y count as large.
inline constexpr double large_entry_share = 0.05;

inline bool are_octaves_crowded(double large, double size, double rows) {
  // Some octaves' own share must exceed the usual one by so much, and with a log-likelihood ratio
  // that grows with the measurements, between these bounds.
  constexpr double least_excess = 0.1;
  constexpr double least_log_ratio = 4;
  constexpr double most_log_ratio = 16;
  constexpr double log_ratio_per_row = 1.0 / 32;
  const double share = large / std::max(size, 1.0);
  if (share < large_entry_share + least_excess) return false;
  return large * std::log(share / large_entry_share) +
             (size - large) * std::log(std::max(1 - share, 1e-9) / (1 - large_entry_share)) >
         std::clamp(log_ratio_per_row * rows, least_log_ratio, most_log_ratio);
}

/// Whether the large entries of A^H y crowd into the lowest octaves, or into any one.
template <class Scalar>
bool has_uneven_spectrum(const Sensing<Scalar>& a, const Matrix<Scalar>& y,
                         const Vector<double>& octaves) {
  // The mean would leak into every entry.
  Vector<Scalar> constant;
  a.apply(Vector<Scalar>::Unit(a.cols(), 0), constant);
  constant.normalize();
  Matrix<Scalar> products(a.cols(), y.cols());
  a.adjoint(y - constant * (constant.adjoint() * y), products);
  const Vector<double> energies = products.rowwise().squaredNorm();
  std::vector<double> sorted(energies.data(), energies.data() + energies.size());
  const auto cut = sorted.begin() + static_cast<std::ptrdiff_t>((1 - large_entry_share) * a.cols());
  std::ranges::nth_element(sorted, cut);

  Vector<double> large = Vector<double>::Zero(static_cast<Index>(octaves.maxCoeff()) + 1);
  Vector<double> sizes = large;
  for (Index i = 1; i < a.cols(); ++i) {
    const auto octave = static_cast<Index>(octaves[i]);
    large[octave] += energies[i] > *cut ? 1 : 0;
    sizes[octave] += 1;
  }
  for (Index j = 0; j < large.size(); ++j) {
    if (are_octaves_crowded(large[j], sizes[j], a.rows()) ||
        are_octaves_crowded(large.head(j).sum(), sizes.head(j).sum(), a.rows()))
      return true;
  }
  return false;
}

}  // namespace djist::ep
