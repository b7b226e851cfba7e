#pragma once

#include <cstddef>

// The kernels of Covariance. A panel is a 4 x depth matrix stored column by column, so that each
// column is one pack.

namespace djist::kernels::panels {

using Size = std::ptrdiff_t;

/// Columns that quadratic_forms() takes at a time: 3 x 4 sums fill the registers.
constexpr Size group_columns = 12;

/// Where panel p of a stored triangle begins.
constexpr Size start_of(Size p) { return 8 * p * (p + 1); }

/// Rearranges `count` columns, each times the root of its weight, into panels of depth `count`.
void pack_weighted(const double* columns, const double* weights, Size rows, Size count,
                   double* packed);

/// Adds to panels `first` and `first + 1` of the triangle their part of packed packed^T. With a
/// `first` of -1, it takes panel 0 alone.
void add_products(double* triangle, Size first, const double* packed, Size depth);

/// The Cholesky factor of triangle + noise I, in place, with reciprocals on the diagonal.
void factorise(double* triangle, Size panels, double noise);

/// out[j] = |L^-1 a_j|^2 for up to group_columns columns. `sides` has room for as many, padded.
void quadratic_forms(const double* triangle, Size rows, const double* columns, Size count,
                     double* sides, double* out);

}  // namespace djist::kernels::panels
