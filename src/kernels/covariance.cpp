#include "kernels/covariance.hpp"

#include <algorithm>

#include "kernels/panels.hpp"

namespace djist::kernels {
namespace {

using panels::Size;

/// Below this many rows, starting threads costs more than it saves.
constexpr Size least_threaded_rows = 128;

}  // namespace

Covariance::Covariance(Size rows, bool complex, int threads)
    : rows_(rows),
      panels_((rows + 3) / 4),
      complex_(complex),
      threads_(rows >= least_threaded_rows ? threads : 1),
      triangle_(panels::start_of(panels_)),
      packed_(4 * panels_ * block_columns) {}

/// Calls task(part) for each part. Parts share no output, so threads change no result.
template <class Task>
void Covariance::run(Size parts, const Task& task) const {
  if (threads_ == 1 || parts == 1) {
    for (Size part = 0; part < parts; ++part) task(part);
    return;
  }
#pragma omp parallel for schedule(static, 1) num_threads(threads_)
  for (Size part = 0; part < parts; ++part) task(part);
}

void Covariance::clear() { std::ranges::fill(triangle_, 0); }

void Covariance::add(const double* columns, const double* weights, Size count) {
  panels::pack_weighted(columns, weights, rows_, count, packed_.data());
  run((panels_ + 1) / 2, [&](Size part) {
    // The lower panels are the longer ones, so an odd one out is taken from the top.
    panels::add_products(triangle_.data(), 2 * part - panels_ % 2, packed_.data(), count);
  });
}

double& Covariance::entry(Size row, Size column) {
  return triangle_[panels::start_of(row / 4) + 4 * column + row % 4];
}

/// The real form of a a^H is the sum of the real outer products of a and of i a. Those of i a are
/// the entries already there, rearranged within each 2 x 2 block.
void Covariance::add_rotated_columns() {
  for (Size i = 0; i < rows_; i += 2) {
    for (Size j = 0; j <= i; j += 2) {
      const double real = entry(i, j) + entry(i + 1, j + 1);
      const double imaginary = i == j ? 0 : entry(i + 1, j) - entry(i, j + 1);
      entry(i, j) = entry(i + 1, j + 1) = real;
      entry(i + 1, j) = imaginary;
      entry(i, j + 1) = -imaginary;
    }
  }
}

void Covariance::take_lower_triangle(double* out) {
  if (complex_) add_rotated_columns();
  const Size step = complex_ ? 2 : 1;
  for (Size column = 0; column < rows_; column += step) {
    for (Size row = column; row < rows_; ++row)
      out[column / step * rows_ + row] = entry(row, column);
  }
}

void Covariance::factorise(double noise) {
  if (complex_) add_rotated_columns();
  panels::factorise(triangle_.data(), panels_, noise);
}

void Covariance::quadratic_forms(const double* columns, Size count, double* out) {
  constexpr Size group = panels::group_columns;
  static_assert(block_columns % group == 0);
  run((count + group - 1) / group, [&](Size part) {
    const Size first = part * group;
    // One thread keeps to one patch of scratch, which then stays in cache.
    double* sides = packed_.data() + (threads_ == 1 ? 0 : first * 4 * panels_);
    panels::quadratic_forms(triangle_.data(), rows_, columns + first * rows_,
                            std::min(group, count - first), sides, out + first);
  });
}

void Covariance::solve(double* values) const {
  const auto row_of = [&](Size i) { return triangle_.data() + panels::start_of(i / 4) + i % 4; };
  for (Size i = 0; i < rows_; ++i) {
    const double* row = row_of(i);
    double rest = values[i];
    for (Size k = 0; k < i; ++k) rest -= row[4 * k] * values[k];
    values[i] = rest * row[4 * i];
  }
  for (Size i = rows_ - 1; i >= 0; --i) {
    const double* row = row_of(i);
    const double unknown = values[i] *= row[4 * i];
    for (Size k = 0; k < i; ++k) values[k] -= row[4 * k] * unknown;
  }
}

}  // namespace djist::kernels
