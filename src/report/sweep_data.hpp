#pragma once

#include <array>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "djist/common/statistics.hpp"
#include "report/page.hpp"
#include "report/record.hpp"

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
  std::string describe(const Factors& which) const;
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

Sweep read_sweep(const std::filesystem::path& folder);

/// Accuracy against bits, and then each measure against each numeric factor that varies.
void add_study_figures(Page& page, const Study& study);

}  // namespace djist::report
