#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstring>

#include "kernels/simd.hpp"

// The kernels of Covariance. A panel is a 4 x depth matrix stored column by column, so that
// each column is one vector register. All of them rest on one product of panels, multiply().
//
// Each kernel is written once and inlined twice: into a baseline function with Separate, and into
// an AVX2 function with Fused. Vectors go by reference, as the two pass them by value differently.

#define DJIST_EP_INLINE [[gnu::always_inline]] inline
#define DJIST_EP_UNROLL _Pragma("GCC unroll 4")

namespace djist::kernels::panels {

using Size = std::ptrdiff_t;
using Four [[gnu::vector_size(32)]] = double;

/// Columns that quadratic_forms() takes at a time: 3 x 4 sums fill the registers.
constexpr Size group_columns = 12;

/// Where panel p of a stored triangle begins.
constexpr Size start_of(Size p) { return 8 * p * (p + 1); }

DJIST_EP_INLINE void read(Four& to, const double* from) { std::memcpy(&to, from, sizeof to); }
DJIST_EP_INLINE void write(double* to, const Four& from) { std::memcpy(to, &from, sizeof from); }

struct Separate {
  DJIST_EP_INLINE static void add_product(Four& sum, const Four& a, double b) { sum += a * b; }
};

#if DJIST_HAS_AVX2
struct Fused {
  DJIST_AVX2 static void add_product(Four& sum, const Four& a, double b) {
    sum = simd::fma(a, simd::broadcast(b), sum);
  }
};
#endif

/// tile[v] = left_v right^T, for Count panels left_v that lie `stride` apart.
template <class Arithmetic, Size Count>
DJIST_EP_INLINE void multiply(Four (&tile)[Count][4], const double* left, Size stride,
                              const double* right, Size depth) {
  DJIST_EP_UNROLL for (Size v = 0; v < Count; ++v) {
    DJIST_EP_UNROLL for (Size j = 0; j < 4; ++j) tile[v][j] = Four{};
  }
  for (Size k = 0; k < depth; ++k) {
    Four column[Count];
    DJIST_EP_UNROLL for (Size v = 0; v < Count; ++v) read(column[v], left + v * stride + 4 * k);
    DJIST_EP_UNROLL for (Size j = 0; j < 4; ++j) {
      DJIST_EP_UNROLL for (Size v = 0; v < Count; ++v) {
        Arithmetic::add_product(tile[v][j], column[v], right[4 * k + j]);
      }
    }
  }
}

/// Rearranges `count` columns, each times the root of its weight, into panels of depth `count`.
DJIST_EP_INLINE void pack_weighted(const double* columns, const double* weights, Size rows,
                                   Size count, double* packed) {
  for (Size k = 0; k < count; ++k) {
    const double root = std::sqrt(weights[k]);
    const double* column = columns + k * rows;
    Size row = 0;
    for (; row + 4 <= rows; row += 4) {
      Four part;
      read(part, column + row);
      write(packed + row * count + 4 * k, part * root);
    }
    if (row == rows) continue;
    DJIST_EP_UNROLL for (Size j = 0; j < 4; ++j) {
      packed[row * count + 4 * k + j] = row + j < rows ? column[row + j] * root : 0;
    }
  }
}

/// Adds to Count panels of the triangle, from `first` on, their part of packed packed^T.
template <class Arithmetic, Size Count>
DJIST_EP_INLINE void add_products(double* triangle, Size first, const double* packed, Size depth) {
  const Size stride = 4 * depth;
  for (Size q = 0; q < first + Count; ++q) {
    Four tile[Count][4];
    multiply<Arithmetic>(tile, packed + first * stride, stride, packed + q * stride, depth);
    DJIST_EP_UNROLL for (Size v = 0; v < Count; ++v) {
      if (q > first + v) continue;
      DJIST_EP_UNROLL for (Size j = 0; j < 4; ++j) {
        double* target = triangle + start_of(first + v) + 16 * q + 4 * j;
        Four sum;
        read(sum, target);
        write(target, sum + tile[v][j]);
      }
    }
  }
}

/// Forward substitution in Count panels of right-hand sides: finds unknowns 4q to 4q + 3.
template <class Arithmetic, Size Count>
DJIST_EP_INLINE void substitute(double* sides, Size stride, const double* triangle, Size q) {
  const double* factor = triangle + start_of(q);
  const double* block = factor + 16 * q;
  Four tile[Count][4];
  multiply<Arithmetic>(tile, sides, stride, factor, 4 * q);
  DJIST_EP_UNROLL for (Size j = 0; j < 4; ++j) {
    DJIST_EP_UNROLL for (Size v = 0; v < Count; ++v) {
      DJIST_EP_UNROLL for (Size i = 0; i < j; ++i) {
        Arithmetic::add_product(tile[v][j], tile[v][i], block[4 * i + j]);
      }
      double* target = sides + v * stride + 16 * q + 4 * j;
      Four side;
      read(side, target);
      tile[v][j] = (side - tile[v][j]) * block[5 * j];
      write(target, tile[v][j]);
    }
  }
}

/// The Cholesky factor of triangle + noise I, in place, with reciprocals on the diagonal.
template <class Arithmetic>
DJIST_EP_INLINE void factorise(double* triangle, Size panels, double noise) {
  for (Size p = 0; p < panels; ++p) {
    double* panel = triangle + start_of(p);
    for (Size q = 0; q < p; ++q) substitute<Arithmetic, 1>(panel, 0, triangle, q);
    double* block = panel + 16 * p;
    Four tile[1][4];
    multiply<Arithmetic>(tile, panel, 0, panel, 4 * p);
    for (Size j = 0; j < 4; ++j) {
      for (Size i = 0; i < j; ++i) {
        Arithmetic::add_product(tile[0][j], tile[0][i], block[4 * i + j]);
      }
      Four rest;
      read(rest, block + 4 * j);
      rest -= tile[0][j];
      // Only rounding can make a pivot smaller than the noise.
      const double reciprocal = 1 / std::sqrt(std::max(double{rest[j]}, 0.0) + noise);
      tile[0][j] = rest * reciprocal;
      write(block + 4 * j, tile[0][j]);
      block[5 * j] = reciprocal;
    }
  }
}

/// out[j] = |L^-1 a_j|^2 for up to group_columns columns. `sides` has room for as many, padded.
template <class Arithmetic>
DJIST_EP_INLINE void quadratic_forms(const double* triangle, Size rows, const double* columns,
                                     Size count, double* sides, double* out) {
  constexpr Size side_panels = group_columns / 4;
  const Size panels = (rows + 3) / 4;
  const Size stride = 16 * panels;
  for (Size v = 0; v < side_panels; ++v) {
    // A short group repeats its last column.
    const double* from[4];
    for (Size j = 0; j < 4; ++j) from[j] = columns + std::min(4 * v + j, count - 1) * rows;
    double* to = sides + v * stride;
    for (Size k = 0; k < rows; ++k) {
      write(to + 4 * k, Four{from[0][k], from[1][k], from[2][k], from[3][k]});
    }
    for (Size k = rows; k < 4 * panels; ++k) write(to + 4 * k, Four{});
  }
  for (Size q = 0; q < panels; ++q) substitute<Arithmetic, side_panels>(sides, stride, triangle, q);
  Four squares[side_panels] = {};
  for (Size k = 0; k < rows; ++k) {
    DJIST_EP_UNROLL for (Size v = 0; v < side_panels; ++v) {
      Four unknown;
      read(unknown, sides + v * stride + 4 * k);
      squares[v] += unknown * unknown;
    }
  }
  std::memcpy(out, squares, count * sizeof(double));
}

}  // namespace djist::kernels::panels
