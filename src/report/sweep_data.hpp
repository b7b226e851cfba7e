#pragma once

#include <array>
#include <cmath>
#include <filesystem>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "djist/common/statistics.hpp"
#include "report/canvas.hpp"
#include "report/page.hpp"
#include "report/record.hpp"
#include "report/text.hpp"

namespace djist::report {

/// A column of trials.csv that sets up a trial.
struct Factor {
  const char* column;
  /// As in "m = 18".
  const char* symbol;
  /// Null if its values are names.
  const char* axis_label;
};

inline constexpr std::array factors{
    Factor{"m", "m", "Measurements on each node, m"},
    Factor{"nodes", "V", "Nodes, V"},
    Factor{"n", "n", "Signal length, n"},
    Factor{"k", "k", "Support size, k"},
    Factor{"snapshots", "L", "Snapshots, L"},
    Factor{"private", "private k", "Non-zeros of each node's own"},
    Factor{"false_alarm", "false alarms", "Share of false alarms asked for"},
    Factor{"snr_db", "SNR", "Signal-to-noise ratio (dB)"},
    Factor{"loss", "loss", "Share of messages lost"},
    Factor{"max_bits", "max bits", "Cap on the payload (bits)"},
    Factor{"silent_round", "silent round", "Round in which a node goes silent"},
    Factor{"tau", "τ", "Step size, τ"},
    Factor{"lambda", "λ", "Weight of the penalty, λ"},
    Factor{"exchange_every", "steps a round", "Local steps between exchanges"},
    Factor{"slow_factor", "slow factor", "How many times slower one node is"},
    Factor{"graph", "graph", nullptr},
    Factor{"preset", "preset", nullptr},
    Factor{"amplitudes", "amplitudes", nullptr},
    Factor{"matrix", "matrix", nullptr},
    Factor{"shape", "shape", nullptr},
    Factor{"measure", "measure", nullptr},
    Factor{"model", "model", nullptr},
    Factor{"share", "share", nullptr},
    Factor{"linear_stage", "linear stage", nullptr},
    Factor{"scene", "scene", nullptr},
    Factor{"schedule", "schedule", nullptr},
    Factor{"silent_node", "silent node", nullptr},
    Factor{"parameters", "parameters", nullptr}};

/// Positions in `factors`.
using Factors = std::vector<std::size_t>;

/// One value of a factor.
struct Level {
  /// Infinite where there is none, as for no noise or no cap; 0 for a name.
  double number = 0;
  std::string text{};

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the 0 in a defaulted comparison.
  auto operator<=>(const Level&) const = default;
};

/// The trials of one algorithm with one value of each factor.
struct Cell {
  std::string algorithm;
  std::vector<Level> levels;
  int trials = 0;
  int converged = 0;
  /// By the column of trials.csv. An outcome that no trial has is empty.
  std::map<std::string, std::vector<Observation>> outcomes{};

  /// "m = 18, ring:4".
  std::string describe(const Factors& which) const {
    std::vector<std::string> parts;
    for (const std::size_t i : which) {
      const std::string symbol = factors[i].symbol;
      const std::string& value = levels[i].text;
      const bool plain = symbol == "graph" && value != "none";
      parts.push_back(plain ? value : joined({symbol, value}, factors[i].axis_label ? " = " : " "));
    }
    return joined(parts, ", ");
  }
};

struct Study {
  /// Empty for a plain sweep.
  std::string name;
  /// By algorithm, then by the factors.
  std::vector<Cell> cells{};
  /// The factors that take several values for some algorithm.
  Factors varying{};
  /// The factors that all cells share.
  Factors fixed{};
};

struct Sweep {
  Record record;
  bool complete = false;
  int trials = 0;
  std::vector<Study> studies{};
};

inline Level level_in(const CsvReader& table, const Factor& factor,
                      std::optional<std::size_t> column) {
  if (!column || table.text(*column).empty()) return {HUGE_VAL, "none"};
  if (factor.axis_label == nullptr) return {0, table.text(*column)};
  return {table.number(*column), exact(table.number(*column))};
}

inline bool row_converged(const CsvReader& table, std::size_t column) {
  // In any case, as spreadsheets and pandas save them.
  const std::string word = slug(table.text(column));
  if (word == "1" || word == "true") return true;
  if (word != "0" && word != "false") table.refuse(column, "1 or 0");
  return false;
}

/// Sorts the rows of trials.csv into studies and cells.
inline void sort_trials(CsvReader& table, Sweep& sweep) {
  const bool paper = sweep.record["paper"].flag_or(false);
  const auto [study, algorithm, converged, seed] =
      table.columns("study", "algorithm", "converged", "seed");
  const auto fusion = table.find("fusion");
  std::vector<std::optional<std::size_t>> factor_columns;
  for (const Factor& factor : factors) {
    // In the paper's studies the step size follows from the cell.
    const bool follows = paper && std::string_view(factor.column) == "tau";
    factor_columns.push_back(follows ? std::nullopt : table.find(factor.column));
  }
  std::map<std::string, std::optional<std::size_t>> outcome_columns;
  for (const char* name : {"pesr", "ase", "rse", "payload_bits", "total_bits", "steps"}) {
    outcome_columns[name] = table.column(name);
  }
  for (const char* name :
       {"pesr_after_vote", "ase_after_vote", "detection_rate", "false_alarm_rate", "error"}) {
    outcome_columns[name] = table.find(name);
  }

  std::map<std::string, int> groups;
  std::map<std::tuple<std::string, std::size_t, std::string, std::vector<Level>>, Cell> cells;
  for (; table.next(); ++sweep.trials) {
    std::string name = table.text(algorithm);
    if (name.empty()) table.refuse(algorithm, "a name");
    if (fusion && !table.text(*fusion).empty()) name += ", fusion " + table.text(*fusion);
    std::vector<Level> levels(factors.size());
    for (std::size_t i = 0; i < factors.size(); ++i)
      levels[i] = level_in(table, factors[i], factor_columns[i]);
    const std::tuple key{table.text(study), rank_of(name), name, levels};
    Cell& cell = cells.try_emplace(key, Cell{name, levels}).first->second;
    ++cell.trials;
    cell.converged += row_converged(table, converged) ? 1 : 0;
    const int group = groups.try_emplace(table.text(seed), groups.size()).first->second;
    for (const auto& [outcome, column] : outcome_columns) {
      std::vector<Observation>& values = cell.outcomes[outcome];
      if (!column || table.text(*column).empty()) continue;
      const double value = table.number(*column);
      if (value < 0) table.refuse(*column, "at least 0");
      values.push_back({value, group});
    }
  }

  std::vector<Study>& studies = sweep.studies;
  for (auto& [key, cell] : cells) {
    const std::string& name = std::get<0>(key);
    if (studies.empty() || studies.back().name != name) studies.push_back({name});
    studies.back().cells.push_back(std::move(cell));
  }
}

inline void classify_factors(Study& study) {
  for (std::size_t factor = 0; factor < factors.size(); ++factor) {
    bool varies = false;
    bool shared = true;
    for (std::size_t i = 1; i < study.cells.size(); ++i) {
      const Cell& before = study.cells[i - 1];
      const Cell& cell = study.cells[i];
      if (cell.levels[factor] == before.levels[factor]) continue;
      shared = false;
      varies = varies || cell.algorithm == before.algorithm;
    }
    if (varies) study.varying.push_back(factor);
    if (shared && std::isfinite(study.cells.front().levels[factor].number)) {
      study.fixed.push_back(factor);
    }
  }
}

inline Sweep read_sweep(const std::filesystem::path& folder) {
  Sweep sweep{Record::read(folder / "sweep.json")};
  if (sweep.record["kind"].text() != "sweep") sweep.record["kind"].refuse("\"sweep\"");
  sweep.complete = sweep.record["complete"].flag();
  const std::filesystem::path file = folder / "trials.csv";
  if (!sweep.complete && !std::filesystem::exists(file)) return sweep;

  CsvReader table(file);
  if (!sweep.complete) table.drop_unfinished_line();
  sort_trials(table, sweep);
  const double planned = sweep.record["trials_planned"].number();
  if (sweep.complete && sweep.trials != planned) {
    table.damaged("it has " + counted(sweep.trials, "trial") + ", and sweep.json says " +
                  grouped(planned));
  }
  for (Study& study : sweep.studies) classify_factors(study);
  return sweep;
}

}  // namespace djist::report
