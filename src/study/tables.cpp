#include "djist/study/tables.hpp"

#include <algorithm>

#include "common/number_text.hpp"
#include "common/require.hpp"
#include "djist/common/csv.hpp"
#include "djist/solvers/registry.hpp"
#include "djist/study/statistics.hpp"

namespace djist::study {
namespace {

constexpr std::array seed_names{"trial", "seed", "matrix_seed"};
constexpr std::array note_names{"bits_are", "basis",     "complex",   "codec", "refit",
                                "vote",     "consensus", "max_steps", "cell"};
constexpr std::array summarised_measures{Measure::ase,
                                         Measure::pesr,
                                         Measure::rse,
                                         Measure::ase_after_vote,
                                         Measure::pesr_after_vote,
                                         Measure::payload_bits,
                                         Measure::total_bits,
                                         Measure::steps,
                                         Measure::rounds,
                                         Measure::max_returns,
                                         Measure::seconds};

/// The measures from this one on come after all other columns.
constexpr auto usual_measures = static_cast<std::size_t>(Measure::finish_seconds);
constexpr std::array late_measures{Measure::finish_seconds,   Measure::node_joules,
                                   Measure::busiest_joules,   Measure::detection_rate,
                                   Measure::false_alarm_rate, Measure::error};
/// How many extra keys a sweep has, if it is of release 2's kinds, if it is timed, and if it
/// detects.
constexpr std::size_t plain_keys = 7;
constexpr std::size_t timed_keys = 11;
constexpr std::size_t detecting_keys = 14;

template <class Texts>
void append(csv::Row& row, const Texts& texts) {
  row.insert(row.end(), std::begin(texts), std::end(texts));
}

template <class Number>
std::string text_of(const std::optional<Number>& value) {
  return value ? csv::number(static_cast<double>(*value)) : "";
}

csv::Row key_fields(const Cell& cell) {
  constexpr std::size_t graph_column = 3;
  csv::Row row;
  append(row, keys_of(cell));
  row[graph_column] = csv::defused(row[graph_column]);
  return row;
}

csv::Row note_fields(const Plan& plan, std::int64_t index) {
  const Cell& cell = plan.cells[index];
  const Settings& settings = cell.options.settings;
  const auto flag = [](bool set) { return set ? "1" : "0"; };
  const auto unless_central = [&](const std::string& text) {
    return cell.is_central() ? "" : text;
  };
  return {cell.is_central() ? "charged" : "counted",
          name_of(cell.problem.basis),
          flag(cell.problem.complex),
          unless_central(name_of(cell.options.chosen_coding())),
          unless_central(flag(settings.refit)),
          unless_central(flag(settings.vote)),
          unless_central(flag(settings.consensus)),
          unless_central(std::to_string(settings.max_steps)),
          std::to_string(index)};
}

/// Those without a column of their own. The true sparsity goes without saying.
std::string other_parameters(const Cell& cell) {
  std::string text = cell.varied;
  for (const auto& [name, value] : cell.options.settings.parameters) {
    if (name == "tau" || name == "lambda" || name == "exchange-every") continue;
    if (name == "false-alarm" || name == "fusion") continue;
    if (name == "sparsity" && value == told_sparsity(cell.problem)) continue;
    text += (text.empty() ? "" : " ") + name + "=" + csv::number(value);
  }
  return text;
}

/// The first `count` of them.
csv::Row extra_fields(const Cell& cell, std::size_t count) {
  const auto keys = all_keys_of(cell);
  csv::Row row;
  for (std::size_t i = 0; i < count; ++i) row.push_back(csv::defused(keys[key_names.size() + i]));
  return row;
}

/// Those that a sweep with so many extra keys has.
std::span<const Measure> late_measures_of(std::size_t extra) {
  if (extra < timed_keys) return {};
  return std::span(late_measures)
      .first(extra == timed_keys ? 3 : (extra == detecting_keys ? 5 : 6));
}

/// As the options that make it.
std::string text_of(const Scene& scene) {
  if (scene == Scene()) return "";
  return "--block " + std::to_string(scene.block) + (scene.fading ? " --fading" : "") +
         " --shadowing " + csv::number(scene.shadowing_db) + " --hidden " +
         std::to_string(scene.hidden);
}

/// Other sweeps keep the columns of earlier releases, so that their folders can be continued.
std::size_t extra_key_count(const Plan& plan) {
  const auto senses = [](const Cell& cell) {
    return detects(cell.options.settings) || cell.problem.scene != Scene();
  };
  if (!plan.cells.front().data_name.empty()) return extra_key_names.size();
  if (std::ranges::any_of(plan.cells, senses)) return detecting_keys;
  if (std::ranges::any_of(plan.cells, &Cell::timed)) return timed_keys;
  const bool needs_any = std::ranges::any_of(plan.cells, [](const Cell& cell) {
    const ProblemSpec& problem = cell.problem;
    const Settings& settings = cell.options.settings;
    return problem.snapshots != 1 || problem.image || problem.measure != Domain::signal ||
           problem.model != SignalModel::support || settings.share != Sharing::indices ||
           settings.linear_stage != LinearStageKind::automatic;
  });
  return needs_any ? plain_keys : 0;
}

csv::Row trial_heading(std::size_t extra) {
  csv::Row row;
  append(row, key_names);
  append(row, seed_names);
  append(row, std::span(measure_names).first(usual_measures));
  append(row, note_names);
  append(row, std::span(extra_key_names).first(extra));
  append(row, std::span(measure_names).subspan(usual_measures, late_measures_of(extra).size()));
  return row;
}

/// The fields of a row that come before its measures.
csv::Row identifying_fields(const Plan& plan, TrialId id) {
  const Trial trial = plan.trial(id);
  csv::Row row = key_fields(*trial.cell);
  append(row, csv::Row{std::to_string(trial.number), std::to_string(trial.problem.seed),
                       std::to_string(trial.problem.matrix_seed.value_or(0))});
  return row;
}

template <class Number>
Number parse_field(const std::string& text) {
  if (const auto value = number_in<Number>(text)) return *value;
  throw InputError("has '" + text.substr(0, 40) + "' where a number should be");
}

std::string row_of_trial(const Plan& plan, std::size_t extra, TrialId id,
                         const TrialResult& result) {
  csv::Row row = identifying_fields(plan, id);
  for (std::size_t i = 0; i < usual_measures; ++i) {
    row.push_back(csv::number(result[static_cast<Measure>(i)]));
  }
  append(row, note_fields(plan, id / plan.trials));
  append(row, extra_fields(plan.cells[id / plan.trials], extra));
  for (const Measure measure : late_measures_of(extra)) row.push_back(csv::number(result[measure]));
  return csv::line(row);
}

void parse_trial(const Plan& plan, std::size_t extra, const csv::Row& row, Results& results) {
  constexpr std::size_t usual_size =
      key_names.size() + seed_names.size() + usual_measures + note_names.size();
  const auto cell = parse_field<std::int64_t>(row[usual_size - 1]);
  const auto number = parse_field<std::int64_t>(row[key_names.size()]);
  require(cell >= 0 && cell < std::ssize(plan.cells) && number >= 0 && number < plan.trials,
          "is not a trial of this sweep");
  const TrialId id = cell * plan.trials + number;
  const csv::Row expected = identifying_fields(plan, id);
  // sweep.json cannot hold a file name that is not UTF-8, so a plan read from it may differ there.
  const auto same = [](const std::string& planned, const std::string& found) {
    return planned == found || (planned + found).find("\uFFFD") != std::string::npos;
  };
  if (!std::equal(expected.begin(), expected.end(), row.begin(), same) ||
      !std::ranges::equal(extra_fields(plan.cells[cell], extra),
                          std::span(row).subspan(usual_size, extra), same)) {
    throw InputError("is not a trial of this sweep");
  }
  TrialResult result;
  for (std::size_t i = 0; i < usual_measures + late_measures_of(extra).size(); ++i) {
    const bool is_late = i >= usual_measures;
    const std::string& text =
        row[i + (is_late ? usual_size + extra - usual_measures : expected.size())];
    const auto measure = static_cast<Measure>(i);
    const bool optional = is_late || measure == Measure::ase_after_vote ||
                          measure == Measure::pesr_after_vote || measure == Measure::max_returns;
    if (!optional || !text.empty()) result.set(measure, parse_field<double>(text));
  }
  results.emplace(id, result);
}

}  // namespace

std::array<std::string, key_names.size()> keys_of(const Cell& cell) {
  const ProblemSpec& problem = cell.problem;
  const Settings& settings = cell.options.settings;
  const Faults& faults = cell.options.faults;
  return {cell.study,
          settings.algorithm,
          settings.paper_preset ? "paper" : "",
          cell.graph,
          std::to_string(problem.nodes),
          std::to_string(problem.n),
          std::to_string(problem.m),
          cell.data_name.empty() ? std::to_string(problem.k) : "",
          text_of(problem.snr_db),
          cell.data_name.empty() ? name_of(problem.amplitudes) : "",
          name_of(problem.matrix),
          csv::number(faults.loss),
          text_of(faults.silent_node),
          faults.silent_node ? std::to_string(faults.silent_round) : "",
          text_of(cell.options.max_payload_bits),
          text_of(settings.parameter("tau")),
          text_of(settings.parameter("lambda")),
          text_of(settings.parameter("exchange-every")),
          other_parameters(cell)};
}

std::array<std::string, key_names.size() + extra_key_names.size()> all_keys_of(const Cell& cell) {
  const ProblemSpec& problem = cell.problem;
  const Settings& settings = cell.options.settings;
  const auto& image = problem.image;
  const std::array<std::string, extra_key_names.size()> extra{
      std::to_string(problem.snapshots),
      image ? image->text("x") : "",
      name_of(problem.measure),
      name_of(problem.model),
      has_private_parts(problem.model) ? std::to_string(problem.private_k) : "",
      settings.algorithm == "dj-ep" ? name_of(settings.share) : "",
      settings.algorithm.starts_with("dj-ep") ? name_of(settings.linear_stage) : "",
      name_of(cell.options.schedule),
      cell.links_file,
      text_of(cell.options.timing.slow_node),
      cell.options.timing.slow_node ? csv::number(cell.options.timing.slow_factor) : "",
      text_of(problem.scene),
      text_of(settings.parameter("false-alarm")),
      name_of_value(settings, "fusion").value_or(text_of(settings.parameter("fusion"))),
      cell.data_name};
  std::array<std::string, key_names.size() + extra_key_names.size()> all;
  std::ranges::copy(extra, std::ranges::copy(keys_of(cell), all.begin()).out);
  return all;
}

std::string key_name(std::size_t column) {
  return column < key_names.size() ? key_names[column]
                                   : extra_key_names.at(column - key_names.size());
}

bool is_usual_key(std::size_t column, const std::string& value) {
  static const auto usual = [] {
    Cell cell;
    cell.options.settings.algorithm = "dj-ep";
    return all_keys_of(cell);
  }();
  return value.empty() || value == usual.at(column);
}

std::string trial_row(const Plan& plan, TrialId id, const TrialResult& result) {
  return row_of_trial(plan, extra_key_count(plan), id, result);
}

std::string trials_table(const Plan& plan, const Results& results) {
  const std::size_t extra = extra_key_count(plan);
  std::string text = csv::line(trial_heading(extra));
  for (const auto& [id, result] : results) text += row_of_trial(plan, extra, id, result);
  return text;
}

std::string cells_table(const Plan& plan, const Results& results) {
  csv::Row heading;
  append(heading, key_names);
  append(heading, std::array{"trials", "converged"});
  const auto add_headings = [&heading](std::span<const Measure> measures) {
    for (const Measure measure : measures) {
      for (const char* suffix : {"_mean", "_low", "_high", "_median", "_min", "_max"}) {
        heading.push_back(measure_names[static_cast<std::size_t>(measure)] + std::string(suffix));
      }
    }
  };
  add_headings(summarised_measures);
  append(heading, note_names);
  const std::size_t extra = extra_key_count(plan);
  append(heading, std::span(extra_key_names).first(extra));
  add_headings(late_measures_of(extra));

  std::string text = csv::line(heading);
  for (std::int64_t cell = 0; cell < std::ssize(plan.cells); ++cell) {
    csv::Row row = key_fields(plan.cells[cell]);
    const auto ended = summarise(plan, results, cell, Measure::converged).value_or(Statistics());
    row.push_back(std::to_string(ended.count));
    row.push_back(csv::number(std::round(ended.mean * static_cast<double>(ended.count))));
    const auto add_statistics = [&](std::span<const Measure> measures) {
      for (const Measure measure : measures) {
        const auto found = summarise(plan, results, cell, measure);
        const Statistics of = found.value_or(Statistics());
        for (const double value : {of.mean, of.low, of.high, of.median, of.least, of.most}) {
          row.push_back(found ? csv::number(value) : "");
        }
      }
    };
    add_statistics(summarised_measures);
    append(row, note_fields(plan, cell));
    append(row, extra_fields(plan.cells[cell], extra));
    add_statistics(late_measures_of(extra));
    text += csv::line(row);
  }
  return text;
}

Results parse_trials(const Plan& plan, std::string_view text) {
  Results results;
  const std::size_t extra = extra_key_count(plan);
  const csv::Row heading = trial_heading(extra);
  const auto first = csv::take_row(text);
  if (!first) return results;
  if (*first != heading) throw InputError("its first row is not the heading of a sweep's trials");
  for (std::int64_t number = 2; const auto row = csv::take_row(text); ++number) {
    try {
      require(row->size() == heading.size(), "has " + std::to_string(row->size()) +
                                                 " fields, not " + std::to_string(heading.size()));
      parse_trial(plan, extra, *row, results);
    } catch (const InputError& error) {
      throw InputError("row " + std::to_string(number) + " " + error.what() +
                       "; delete the row, and its trial is run again");
    }
  }
  return results;
}

}  // namespace djist::study
