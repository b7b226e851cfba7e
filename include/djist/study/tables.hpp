#pragma once

#include <array>
#include <string>
#include <string_view>

#include "djist/study/trial.hpp"

// A sweep's CSV files, as text.

namespace djist::study {

/// The columns that tell cells apart. The last has all other parameters, as "alpha=0.01 p=5".
inline constexpr std::array key_names{"study",       "algorithm",
                                      "preset",      "graph",
                                      "nodes",       "n",
                                      "m",           "k",
                                      "snr_db",      "amplitudes",
                                      "matrix",      "loss",
                                      "silent_node", "silent_round",
                                      "max_bits",    "tau",
                                      "lambda",      "exchange_every",
                                      "parameters"};

/// The cell's values for those columns, as plain text; empty where absent.
std::array<std::string, key_names.size()> keys_of(const Cell& cell);

/// Further such columns. They come last, and only in a sweep that sets one of them. Those from
/// "schedule" on need timed cells, those from "scene" on a sweep that detects, and "data" a user's
/// own.
inline constexpr std::array extra_key_names{"snapshots",   "shape",     "measure",      "model",
                                            "private",     "share",     "linear_stage", "schedule",
                                            "links",       "slow_node", "slow_factor",  "scene",
                                            "false_alarm", "fusion",    "data"};

/// The cell's values for all of these columns, those of `key_names` first.
std::array<std::string, key_names.size() + extra_key_names.size()> all_keys_of(const Cell& cell);
/// The name of a place in all_keys_of().
std::string key_name(std::size_t column);
/// Whether that value is what a cell has when its option is not given.
bool is_usual_key(std::size_t column, const std::string& value);

/// One line of trials.csv.
std::string trial_row(const Plan& plan, TrialId id, const TrialResult& result);
/// trials.csv, with its heading.
std::string trials_table(const Plan& plan, const Results& results);
/// cells.csv.
std::string cells_table(const Plan& plan, const Results& results);

/// Reads trials.csv back. A last line without its end was cut off, and is left out. Throws
/// InputError, naming the row, if any other is not a trial of this plan.
Results parse_trials(const Plan& plan, std::string_view text);

}  // namespace djist::study
