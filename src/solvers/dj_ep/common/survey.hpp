#pragma once

#include "solvers/dj_ep/common/passage.hpp"

namespace djist::ep {

/// The units on which all nodes agree, so that neither those of y nor the columns' norms matter.
/// Each node first divides its A and y by its own gain, the root mean square of its rows' norms.
struct Units {
  /// The root sends them.
  void pass(Passage& passage, const Units& target);
  bool is_zero() const;
  bool is_measured(Index i) const;
  void transfer(Archive& archive) { archive(log_y, log_columns); }

  /// The binary logarithms of what y and each column are divided by.
  double log_y = 0;
  Vector<double> log_columns;
};

/// The sizes of a subtree's data, from which the root chooses the units. Energies are held as
/// binary logarithms, since their squares' range is beyond a double's.
struct Survey {
  /// A node's own, from the norms of its columns and of its y.
  Survey(const Vector<double>& column_norms, double y_norm, Index row_count, bool coherent);

  void pass(Passage& passage);
  Survey& operator+=(const Survey& other);
  Units units() const;
  void transfer(Archive& archive) {
    archive(nodes, coherent_nodes, rows, log_y_energy, log_column_energies);
  }

  double nodes = 1;
  /// Those whose columns are coherent.
  double coherent_nodes = 0;
  /// A node that reads nothing but zeros is taken for dead, and adds none.
  double rows = 0;
  double log_y_energy = 0;
  Vector<double> log_column_energies;
};

double gain_of(const Vector<double>& column_norms, Index rows);

}  // namespace djist::ep
