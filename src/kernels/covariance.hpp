#pragma once

#include <cstddef>
#include <vector>

namespace djist::kernels {

/// The matrix C = A diag(d) A^T + noise I, built from blocks of columns and factorised in place.
/// Nearly all of DJ-EP's arithmetic on large problems is here. Only one triangle is stored.
///
/// Complex columns are passed as real ones of twice the length, as they lie in memory; C is then
/// the real form of A diag(d) A^H + noise I, which takes no more arithmetic than the complex one.
class Covariance {
 public:
  /// The most columns that one call takes.
  static constexpr std::ptrdiff_t block_columns = 96;

  /// `rows` counts real numbers.
  Covariance(std::ptrdiff_t rows, bool complex, int threads);

  void clear();
  /// C += sum over j of weights[j] a_j a_j^T, for `count` columns side by side.
  void add(const double* columns, const double* weights, std::ptrdiff_t count);
  /// Sets C from a matrix laid out as take_lower_triangle() writes it.
  void set_lower_triangle(const double* lower);
  /// Adds noise I, which must be positive, and replaces C by its Cholesky factor.
  void factorise(double noise);
  /// out[j] = a_j^T C^-1 a_j
  void quadratic_forms(const double* columns, std::ptrdiff_t count, double* out);
  /// Multiplies any number of columns by C^-1, in place.
  void solve(double* columns, std::ptrdiff_t count);
  /// With C = L L^H, writes `count` columns of L^-H, from column `first` on.
  void inverse_factor(std::ptrdiff_t first, std::ptrdiff_t count, double* out);
  /// Of the complex C, if the columns are complex.
  double log_determinant();
  /// Writes the lower triangle of C, before factorise(), into a column-major matrix: a complex one
  /// of half the rows, if the columns are complex. C is then spent.
  void take_lower_triangle(double* out);

 private:
  double& entry(std::ptrdiff_t row, std::ptrdiff_t column);
  void add_rotated_columns();
  void solve_one(double* values) const;
  template <class Task>
  void run(std::ptrdiff_t parts, const Task& task) const;
  template <class Task>
  void for_each_group(std::ptrdiff_t count, const Task& task);

  std::ptrdiff_t rows_;
  std::ptrdiff_t panels_;
  bool complex_;
  int threads_;
  /// Complex columns have been added, but not yet their rotations.
  bool half_summed_ = false;
  /// Panels of four rows, each stored column by column up to and including its diagonal block.
  /// After factorise() the diagonal holds reciprocals.
  std::vector<double> triangle_;
  /// A block of columns, rearranged into panels.
  std::vector<double> packed_;
};

}  // namespace djist::kernels
