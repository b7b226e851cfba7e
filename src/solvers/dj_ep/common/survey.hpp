#pragma once

#include "operators/operator_sensing.hpp"
#include "solvers/dj_ep/common/passage.hpp"

namespace djist::ep {

/// Stands for the logarithm of zero. No ratio of doubles, squared, is nearly so small.
inline constexpr double log_of_zero = -8192;

inline bool stands_for_zero(double logarithm) { return logarithm < 0.75 * log_of_zero; }

inline double log_of_sum(double a, double b) {
  return std::max(a, b) + std::log2(1 + std::exp2(-std::abs(a - b)));
}

inline double gain_of(const Vector<double>& column_norms, Index rows) {
  return safe_norm(column_norms) / std::sqrt(rows);
}

/// The units on which all nodes agree, so that neither those of y nor the columns' norms matter.
/// Each node first divides its A and y by its own gain, the root mean square of its rows' norms.
struct Units {
  /// The root sends them.
  void pass(Passage& passage, const Units& target) {
    log_y = passage.number(target.log_y, 0.25);
    const double usual = -std::log2(static_cast<double>(log_columns.size())) / 2;
    for (Index i = 0; i < log_columns.size(); ++i) {
      log_columns[i] = passage.number(target.log_columns[i], 0.25, usual);
    }
  }

  bool is_zero() const { return stands_for_zero(log_y); }
  bool is_measured(Index i) const { return !stands_for_zero(log_columns[i]); }
  void transfer(Archive& archive) { archive(log_y, log_columns); }

  /// The binary logarithms of what y and each column are divided by.
  double log_y = 0;
  Vector<double> log_columns;
};

/// The sizes of a subtree's data, from which the root chooses the units. Energies are held as
/// binary logarithms, since their squares' range is beyond a double's.
struct Survey {
  /// A node's own, from the norms of its columns and of its y.
  Survey(const Vector<double>& column_norms, double y_norm, Index row_count, bool coherent)
      : coherent_nodes(coherent ? 1 : 0),
        log_y_energy(log_of_zero),
        log_column_energies(Vector<double>::Constant(column_norms.size(), log_of_zero)) {
    const double gain = gain_of(column_norms, row_count);
    if (gain == 0 || y_norm == 0) return;
    rows = row_count;
    const auto log_energy = [gain](double norm) { return 2 * (std::log2(norm) - std::log2(gain)); };
    log_y_energy = log_energy(y_norm);
    const double least = rounding_column * column_norms.maxCoeff();
    for (Index i = 0; i < column_norms.size(); ++i) {
      if (column_norms[i] > least) log_column_energies[i] = log_energy(column_norms[i]);
    }
  }

  void pass(Passage& passage) {
    nodes = passage.integer(nodes);
    coherent_nodes = passage.integer(coherent_nodes);
    rows = passage.integer(rows);
    // Finer as the sums grow, so that one more node still tells.
    log_y_energy = passage.number(log_y_energy, 0.5 / nodes);
    const double usual =
        std::log2(std::max(rows, 1.0) / static_cast<double>(log_column_energies.size()));
    for (double& log_energy : log_column_energies) {
      log_energy = passage.number(log_energy, std::min(2 / std::sqrt(nodes), 1.0), usual);
    }
  }

  Survey& operator+=(const Survey& other) {
    nodes += other.nodes;
    coherent_nodes += other.coherent_nodes;
    rows += other.rows;
    log_y_energy = log_of_sum(log_y_energy, other.log_y_energy);
    log_column_energies = log_column_energies.binaryExpr(other.log_column_energies, &log_of_sum);
    return *this;
  }

  Units units() const {
    const auto log_unit = [this](double log_energy) {
      return stands_for_zero(log_energy) ? log_of_zero : (log_energy - std::log2(rows)) / 2;
    };
    return {log_unit(log_y_energy), log_column_energies.unaryExpr(log_unit)};
  }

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

}  // namespace djist::ep
