#include "kernels/covariance.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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

/// Calls task(first, count, scratch) for each group of up to block_columns columns.
template <class Task>
void Covariance::for_each_group(Size count, const Task& task) {
  constexpr Size group = panels::group_columns;
  static_assert(block_columns % group == 0);
  run((count + group - 1) / group, [&](Size part) {
    const Size first = part * group;
    // One thread keeps to one patch of scratch, which then stays in cache.
    task(first, std::min(group, count - first),
         packed_.data() + (threads_ == 1 ? 0 : first * 4 * panels_));
  });
}

void Covariance::clear() {
  std::ranges::fill(triangle_, 0);
  half_summed_ = complex_;
}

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
  if (std::exchange(half_summed_, false)) add_rotated_columns();
  const Size step = complex_ ? 2 : 1;
  for (Size column = 0; column < rows_; column += step) {
    for (Size row = column; row < rows_; ++row)
      out[column / step * rows_ + row] = entry(row, column);
  }
}

void Covariance::set_lower_triangle(const double* lower) {
  std::ranges::fill(triangle_, 0);
  half_summed_ = false;
  const Size step = complex_ ? 2 : 1;
  for (Size column = 0; column < rows_; column += step) {
    const double* values = lower + column / step * rows_;
    for (Size row = column; row < rows_; row += step) {
      entry(row, column) = values[row];
      if (!complex_) continue;
      entry(row + 1, column + 1) = values[row];
      entry(row + 1, column) = values[row + 1];
      entry(row, column + 1) = -values[row + 1];
    }
  }
}

void Covariance::factorise(double noise) {
  if (std::exchange(half_summed_, false)) add_rotated_columns();
  panels::factorise(triangle_.data(), panels_, noise);
}

void Covariance::quadratic_forms(const double* columns, Size count, double* out) {
  for_each_group(count, [&](Size first, Size size, double* sides) {
    panels::quadratic_forms(triangle_.data(), rows_, columns + first * rows_, size, sides,
                            out + first);
  });
}

void Covariance::solve(double* columns, Size count) {
  if (count == 1) return solve_one(columns);
  for (Size block = 0; block < count; block += block_columns) {
    for_each_group(std::min(block_columns, count - block),
                   [&](Size first, Size size, double* sides) {
                     double* group = columns + (block + first) * rows_;
                     panels::solve_lower(triangle_.data(), rows_, group, size, sides);
                     panels::solve_upper(triangle_.data(), rows_, rows_, sides, size, group);
                   });
  }
}

/// The Cholesky factor of a real form is the real form of the complex factor.
void Covariance::inverse_factor(Size first, Size count, double* out) {
  const Size step = complex_ ? 2 : 1;
  for_each_group(count, [&](Size at, Size size, double* sides) {
    std::fill_n(sides, 4 * panels_ * panels::group_columns, 0);
    for (Size j = 0; j < size; ++j)
      sides[j / 4 * 16 * panels_ + 4 * step * (first + at + j) + j % 4] = 1;
    panels::solve_upper(triangle_.data(), rows_, step * (first + at + size), sides, size,
                        out + at * rows_);
  });
}

double Covariance::log_determinant() {
  double sum = 0;
  for (Size i = 0; i < rows_; i += complex_ ? 2 : 1) sum -= 2 * std::log(entry(i, i));
  return sum;
}

void Covariance::solve_one(double* values) const {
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
