#pragma once

#include <cstddef>

// The kernels of Covariance. A panel is a 4 x depth matrix stored column by column, so that each
// column is one pack.

namespace djist::kernels::panels {

using Size = std::ptrdiff_t;

/// Columns that a solve takes at a time: 3 x 4 sums fill the registers.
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

/// Sets `sides` to L^-1 times up to group_columns columns. Entry k of column j then lies at
/// (j / 4) * 4 * padded rows + 4 k + j % 4.
void solve_lower(const double* triangle, Size rows, const double* columns, Size count,
                 double* sides);
/// Writes `count` columns of L^-T sides, for sides that are zero past their `leading` rows.
void solve_upper(const double* triangle, Size rows, Size leading, double* sides, Size count,
                 double* columns);

}  // namespace djist::kernels::panels
