// A panel is a 4 x depth matrix stored column by column, so that each column is one pack.

#include "kernels/covariance.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/covariance.cpp"
#include <hwy/foreach_target.h>
// Once for each target:
#include "kernels/pack.hpp"

HWY_BEFORE_NAMESPACE();
namespace djist::kernels::HWY_NAMESPACE {
namespace {

using Size = std::ptrdiff_t;

/// A solve takes the columns of so many panels at a time: 3 x 4 sums fill the registers.
constexpr Size side_panels = 3;
constexpr Size group_columns = 4 * side_panels;

/// Where panel p of a stored triangle begins.
constexpr Size start_of(Size p) { return 8 * p * (p + 1); }

/// tile[v] = left_v right^T, for Count panels left_v that lie `stride` apart.
template <Size Count>
DJIST_INLINE void multiply(Pack (&tile)[Count][4], const double* left, Size stride,
                           const double* right, Size depth) {
  DJIST_UNROLL for (Size v = 0; v < Count; ++v) {
    DJIST_UNROLL for (Size j = 0; j < 4; ++j) tile[v][j] = broadcast(0);
  }
  for (Size k = 0; k < depth; ++k) {
    Pack column[Count];
    DJIST_UNROLL for (Size v = 0; v < Count; ++v) column[v] = load(left + v * stride + 4 * k);
    DJIST_UNROLL for (Size j = 0; j < 4; ++j) {
      DJIST_UNROLL for (Size v = 0; v < Count; ++v) {
        tile[v][j] = fma(column[v], broadcast(right[4 * k + j]), tile[v][j]);
      }
    }
  }
}

/// Rearranges `count` columns, each times the root of its weight, into panels of depth `count`.
void pack_weighted(const double* columns, const double* weights, Size rows, Size count,
                   double* packed) {
  for (Size k = 0; k < count; ++k) {
    const double root = std::sqrt(weights[k]);
    const double* column = columns + k * rows;
    Size row = 0;
    for (; row + 4 <= rows; row += 4) {
      store(packed + row * count + 4 * k, load(column + row) * broadcast(root));
    }
    if (row == rows) continue;
    DJIST_UNROLL for (Size j = 0; j < 4; ++j) {
      packed[row * count + 4 * k + j] = row + j < rows ? column[row + j] * root : 0;
    }
  }
}

/// Adds to Count panels of the triangle, from `first` on, their part of packed packed^T.
template <Size Count>
void add_products(double* triangle, Size first, const double* packed, Size depth) {
  const Size stride = 4 * depth;
  for (Size q = 0; q < first + Count; ++q) {
    Pack tile[Count][4];
    multiply(tile, packed + first * stride, stride, packed + q * stride, depth);
    DJIST_UNROLL for (Size v = 0; v < Count; ++v) {
      if (q > first + v) continue;
      DJIST_UNROLL for (Size j = 0; j < 4; ++j) {
        double* target = triangle + start_of(first + v) + 16 * q + 4 * j;
        store(target, load(target) + tile[v][j]);
      }
    }
  }
}

/// Forward substitution in Count panels of right-hand sides: finds unknowns 4q to 4q + 3.
template <Size Count>
DJIST_INLINE void substitute(double* sides, Size stride, const double* triangle, Size q) {
  const double* factor = triangle + start_of(q);
  const double* block = factor + 16 * q;
  Pack tile[Count][4];
  multiply(tile, sides, stride, factor, 4 * q);
  DJIST_UNROLL for (Size j = 0; j < 4; ++j) {
    DJIST_UNROLL for (Size v = 0; v < Count; ++v) {
      DJIST_UNROLL for (Size i = 0; i < j; ++i) {
        tile[v][j] = fma(tile[v][i], broadcast(block[4 * i + j]), tile[v][j]);
      }
      double* target = sides + v * stride + 16 * q + 4 * j;
      tile[v][j] = (load(target) - tile[v][j]) * broadcast(block[5 * j]);
      store(target, tile[v][j]);
    }
  }
}

/// The diagonal block of panel p, once the blocks to its left are done.
void factorise_block(double* panel, Size p, double noise) {
  double* block = panel + 16 * p;
  Pack tile[1][4];
  multiply(tile, panel, 0, panel, 4 * p);
  for (Size j = 0; j < 4; ++j) {
    for (Size i = 0; i < j; ++i) {
      tile[0][j] = fma(tile[0][i], broadcast(block[4 * i + j]), tile[0][j]);
    }
    const Pack rest = load(block + 4 * j) - tile[0][j];
    // Only rounding can make a pivot smaller than the noise.
    const double reciprocal = 1 / std::sqrt(std::max(lane(rest, j), 0.0) + noise);
    tile[0][j] = rest * broadcast(reciprocal);
    store(block + 4 * j, tile[0][j]);
    block[5 * j] = reciprocal;
  }
}

/// The Cholesky factor of triangle + noise I, in place, with reciprocals on the diagonal. It takes
/// two panels at a time, since one has too few sums to hide the latency of a multiplication.
void factorise(double* triangle, Size panels, double noise) {
  if (panels % 2 == 1) factorise_block(triangle, 0, noise);
  for (Size p = panels % 2; p < panels; p += 2) {
    double* upper = triangle + start_of(p);
    double* lower = triangle + start_of(p + 1);
    for (Size q = 0; q < p; ++q) substitute<2>(upper, lower - upper, triangle, q);
    factorise_block(upper, p, noise);
    substitute<1>(lower, 0, triangle, p);
    factorise_block(lower, p + 1, noise);
  }
}

/// Sets `sides` to L^-1 times up to group_columns columns, in panels that lie 16 * `panels` apart.
void solve_lower(const double* triangle, Size rows, const double* columns, Size count,
                 double* sides) {
  const Size panels = (rows + 3) / 4;
  const Size stride = 16 * panels;
  for (Size v = 0; v < side_panels; ++v) {
    // A short group repeats its last column.
    const double* from[4];
    for (Size j = 0; j < 4; ++j) from[j] = columns + std::min(4 * v + j, count - 1) * rows;
    double* to = sides + v * stride;
    Size k = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; k + 4 <= rows; k += 4) {
      store_transposed(to + 4 * k, load(from[0] + k), load(from[1] + k), load(from[2] + k),
                       load(from[3] + k));
    }
#endif
    for (; k < rows; ++k) {
      DJIST_UNROLL for (Size j = 0; j < 4; ++j) to[4 * k + j] = from[j][k];
    }
    for (; k < 4 * panels; ++k) store(to + 4 * k, broadcast(0));
  }
  for (Size q = 0; q < panels; ++q) substitute<side_panels>(sides, stride, triangle, q);
}

/// Writes `count` columns of L^-T sides, for sides that are zero past their `leading` rows.
void solve_upper(const double* triangle, Size rows, Size leading, double* sides, Size count,
                 double* columns) {
  const Size stride = 16 * ((rows + 3) / 4);
  for (Size q = (leading + 3) / 4 - 1; q >= 0; --q) {
    const double* factor = triangle + start_of(q);
    const double* block = factor + 16 * q;
    // The unknowns 4q to 4q + 3, negated.
    Pack tile[side_panels][4];
    DJIST_UNROLL for (Size v = 0; v < side_panels; ++v) {
      DJIST_UNROLL for (Size j = 3; j >= 0; --j) {
        double* target = sides + v * stride + 16 * q + 4 * j;
        Pack rest = load(target);
        DJIST_UNROLL for (Size i = j + 1; i < 4; ++i) {
          rest = fma(tile[v][i], broadcast(block[4 * j + i]), rest);
        }
        store(target, rest * broadcast(block[5 * j]));
        tile[v][j] = rest * broadcast(-block[5 * j]);
      }
    }
    for (Size k = 0; k < 4 * q; ++k) {
      DJIST_UNROLL for (Size v = 0; v < side_panels; ++v) {
        Pack rest = load(sides + v * stride + 4 * k);
        DJIST_UNROLL for (Size j = 0; j < 4; ++j) {
          rest = fma(tile[v][j], broadcast(factor[4 * k + j]), rest);
        }
        store(sides + v * stride + 4 * k, rest);
      }
    }
  }
  for (Size j = 0; j < count; ++j) {
    for (Size k = 0; k < rows; ++k) columns[j * rows + k] = sides[j / 4 * stride + 4 * k + j % 4];
  }
}

/// out[j] = |L^-1 a_j|^2 for up to group_columns columns. `sides` has room for as many, padded.
void quadratic_forms(const double* triangle, Size rows, const double* columns, Size count,
                     double* sides, double* out) {
  solve_lower(triangle, rows, columns, count, sides);
  const Size stride = 16 * ((rows + 3) / 4);
  Pack squares[side_panels];
  DJIST_UNROLL for (Pack& square : squares) square = broadcast(0);
  for (Size k = 0; k < rows; ++k) {
    DJIST_UNROLL for (Size v = 0; v < side_panels; ++v) {
      const Pack unknown = load(sides + v * stride + 4 * k);
      squares[v] = squares[v] + unknown * unknown;
    }
  }
  double forms[group_columns];
  DJIST_UNROLL for (Size v = 0; v < side_panels; ++v) store(forms + 4 * v, squares[v]);
  std::copy_n(forms, count, out);
}

}  // namespace
}  // namespace djist::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace djist::kernels {

using N_SCALAR::group_columns;
using N_SCALAR::Size;
using N_SCALAR::start_of;

/// Below this many rows, starting threads costs more than it saves.
constexpr Size least_threaded_rows = 128;

Covariance::Covariance(Size rows, bool complex, int threads)
    : rows_(rows),
      panels_((rows + 3) / 4),
      complex_(complex),
      threads_(rows >= least_threaded_rows ? threads : 1),
      triangle_(start_of(panels_)),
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
  static_assert(block_columns % group_columns == 0);
  run((count + group_columns - 1) / group_columns, [&](Size part) {
    const Size first = part * group_columns;
    // One thread keeps to one patch of scratch, which then stays in cache.
    task(first, std::min(group_columns, count - first),
         packed_.data() + (threads_ == 1 ? 0 : first * 4 * panels_));
  });
}

void Covariance::clear() {
  std::ranges::fill(triangle_, 0);
  half_summed_ = complex_;
}

void Covariance::add(const double* columns, const double* weights, Size count) {
  DJIST_DISPATCH(pack_weighted)(columns, weights, rows_, count, packed_.data());
  run((panels_ + 1) / 2, [&](Size part) {
    // The lower panels are the longer ones, so an odd one out is taken from the top.
    const Size first = 2 * part - panels_ % 2;
    const auto add = first < 0 ? DJIST_DISPATCH(add_products<1>) : DJIST_DISPATCH(add_products<2>);
    add(triangle_.data(), std::max<Size>(first, 0), packed_.data(), count);
  });
}

double& Covariance::entry(Size row, Size column) {
  return triangle_[start_of(row / 4) + 4 * column + row % 4];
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
  DJIST_DISPATCH(factorise)(triangle_.data(), panels_, noise);
}

void Covariance::quadratic_forms(const double* columns, Size count, double* out) {
  for_each_group(count, [&](Size first, Size size, double* sides) {
    DJIST_DISPATCH(quadratic_forms)
    (triangle_.data(), rows_, columns + first * rows_, size, sides, out + first);
  });
}

void Covariance::solve(double* columns, Size count) {
  if (count == 1) return solve_one(columns);
  for (Size block = 0; block < count; block += block_columns) {
    const auto solve_group = [&](Size first, Size size, double* sides) {
      double* group = columns + (block + first) * rows_;
      DJIST_DISPATCH(solve_lower)(triangle_.data(), rows_, group, size, sides);
      DJIST_DISPATCH(solve_upper)(triangle_.data(), rows_, rows_, sides, size, group);
    };
    for_each_group(std::min(block_columns, count - block), solve_group);
  }
}

/// The Cholesky factor of a real form is the real form of the complex factor.
void Covariance::inverse_factor(Size first, Size count, double* out) {
  const Size step = complex_ ? 2 : 1;
  for_each_group(count, [&](Size at, Size size, double* sides) {
    std::fill_n(sides, 4 * panels_ * group_columns, 0);
    for (Size j = 0; j < size; ++j)
      sides[j / 4 * 16 * panels_ + 4 * step * (first + at + j) + j % 4] = 1;
    DJIST_DISPATCH(solve_upper)
    (triangle_.data(), rows_, step * (first + at + size), sides, size, out + at * rows_);
  });
}

double Covariance::log_determinant() {
  double sum = 0;
  for (Size i = 0; i < rows_; i += complex_ ? 2 : 1) sum -= 2 * std::log(entry(i, i));
  return sum;
}

void Covariance::solve_one(double* values) const {
  const auto row_of = [&](Size i) { return triangle_.data() + start_of(i / 4) + i % 4; };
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
#endif
