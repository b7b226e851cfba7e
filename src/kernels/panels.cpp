#include "kernels/panels.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/panels.cpp"
#include <hwy/foreach_target.h>
// Once for each target:
#include "kernels/pack.hpp"

HWY_BEFORE_NAMESPACE();
namespace djist::kernels::HWY_NAMESPACE {
namespace {

using panels::group_columns;
using panels::Size;
using panels::start_of;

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

/// Two panels at a time, since one has too few sums to hide the latency of a multiplication.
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

constexpr Size side_panels = group_columns / 4;

/// Sets `sides` to L^-1 times the columns, in panels that lie 16 * `panels` apart.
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
namespace djist::kernels::panels {

void pack_weighted(const double* columns, const double* weights, Size rows, Size count,
                   double* packed) {
  DJIST_DISPATCH(pack_weighted)(columns, weights, rows, count, packed);
}

void add_products(double* triangle, Size first, const double* packed, Size depth) {
  if (first < 0) {
    DJIST_DISPATCH(add_products<1>)(triangle, 0, packed, depth);
  } else {
    DJIST_DISPATCH(add_products<2>)(triangle, first, packed, depth);
  }
}

void factorise(double* triangle, Size panels, double noise) {
  DJIST_DISPATCH(factorise)(triangle, panels, noise);
}

void quadratic_forms(const double* triangle, Size rows, const double* columns, Size count,
                     double* sides, double* out) {
  DJIST_DISPATCH(quadratic_forms)(triangle, rows, columns, count, sides, out);
}

void solve_lower(const double* triangle, Size rows, const double* columns, Size count,
                 double* sides) {
  DJIST_DISPATCH(solve_lower)(triangle, rows, columns, count, sides);
}

void solve_upper(const double* triangle, Size rows, Size leading, double* sides, Size count,
                 double* columns) {
  DJIST_DISPATCH(solve_upper)(triangle, rows, leading, sides, count, columns);
}

}  // namespace djist::kernels::panels
#endif
