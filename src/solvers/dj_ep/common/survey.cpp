#include "solvers/dj_ep/common/survey.hpp"

namespace djist::ep {
namespace {

/// Stands for the logarithm of zero. No ratio of doubles, squared, is nearly so small.
constexpr double log_of_zero = -8192;
/// A column this much smaller than the node's largest is rounding error on a zero one.
constexpr double vanishing_column = 1e-14;

bool stands_for_zero(double logarithm) { return logarithm < 0.75 * log_of_zero; }

double log_of_sum(double a, double b) {
  return std::max(a, b) + std::log2(1 + std::exp2(-std::abs(a - b)));
}

/// Passes a logarithm as whole steps from `usual`.
double pass_logarithm(Passage& passage, double target, double usual, double step) {
  passage.change(usual, target, step);
  return usual;
}

}  // namespace

double gain_of(const Vector<double>& column_norms, Index rows) {
  return safe_norm(column_norms) / std::sqrt(rows);
}

void Units::pass(Passage& passage, const Units& target) {
  log_y = pass_logarithm(passage, target.log_y, 0, 0.25);
  const double usual = -std::log2(static_cast<double>(log_columns.size())) / 2;
  for (Index i = 0; i < log_columns.size(); ++i) {
    log_columns[i] = pass_logarithm(passage, target.log_columns[i], usual, 0.25);
  }
}

bool Units::is_zero() const { return stands_for_zero(log_y); }

bool Units::is_measured(Index i) const { return !stands_for_zero(log_columns[i]); }

Survey::Survey(const Vector<double>& column_norms, double y_norm, Index row_count, bool coherent)
    : coherent_nodes(coherent ? 1 : 0),
      log_y_energy(log_of_zero),
      log_column_energies(Vector<double>::Constant(column_norms.size(), log_of_zero)) {
  const double gain = gain_of(column_norms, row_count);
  if (gain == 0 || y_norm == 0) return;
  rows = row_count;
  const auto log_energy = [gain](double norm) { return 2 * (std::log2(norm) - std::log2(gain)); };
  log_y_energy = log_energy(y_norm);
  const double least = vanishing_column * column_norms.maxCoeff();
  for (Index i = 0; i < column_norms.size(); ++i) {
    if (column_norms[i] > least) log_column_energies[i] = log_energy(column_norms[i]);
  }
}

void Survey::pass(Passage& passage) {
  nodes = passage.integer(nodes);
  coherent_nodes = passage.integer(coherent_nodes);
  rows = passage.integer(rows);
  // Finer as the sums grow, so that one more node still tells.
  log_y_energy = pass_logarithm(passage, log_y_energy, 0, 0.5 / nodes);
  const double usual =
      std::log2(std::max(rows, 1.0) / static_cast<double>(log_column_energies.size()));
  for (double& log_energy : log_column_energies) {
    log_energy = pass_logarithm(passage, log_energy, usual, std::min(2 / std::sqrt(nodes), 1.0));
  }
}

Survey& Survey::operator+=(const Survey& other) {
  nodes += other.nodes;
  coherent_nodes += other.coherent_nodes;
  rows += other.rows;
  log_y_energy = log_of_sum(log_y_energy, other.log_y_energy);
  log_column_energies = log_column_energies.binaryExpr(other.log_column_energies, &log_of_sum);
  return *this;
}

Units Survey::units() const {
  const auto log_unit = [this](double log_energy) {
    return stands_for_zero(log_energy) ? log_of_zero : (log_energy - std::log2(rows)) / 2;
  };
  return {log_unit(log_y_energy), log_column_energies.unaryExpr(log_unit)};
}

}  // namespace djist::ep
