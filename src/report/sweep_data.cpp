#include "report/sweep_data.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "djist/common/error.hpp"
#include "djist/io/file.hpp"
#include "report/csv.hpp"
#include "report/style.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

struct Outcome {
  const char* column;
  std::vector<Observation> Cell::*values;
  bool required;
};

constexpr std::array outcomes{Outcome{"pesr", &Cell::pesr, true},
                              Outcome{"ase", &Cell::ase, true},
                              Outcome{"rse", &Cell::rse, true},
                              Outcome{"payload_bits", &Cell::payload, true},
                              Outcome{"total_bits", &Cell::total, true},
                              Outcome{"steps", &Cell::steps, true},
                              Outcome{"pesr_after_vote", &Cell::pesr_after_vote, false},
                              Outcome{"ase_after_vote", &Cell::ase_after_vote, false}};

/// Sorts the rows of trials.csv into studies and cells.
class TrialSorter {
 public:
  TrialSorter(CsvReader& table, bool paper)
      : table_(table),
        study_(table.column("study")),
        algorithm_(table.column("algorithm")),
        converged_(table.column("converged")),
        seed_(table.column("seed")) {
    for (const Factor& factor : factors) {
      // In the paper's studies the step size follows from the cell.
      const bool follows = paper && std::string_view(factor.column) == "tau";
      factor_columns_.push_back(follows ? std::nullopt : table.find(factor.column));
    }
    for (const Outcome& outcome : outcomes) {
      outcome_columns_.push_back(outcome.required ? table.column(outcome.column)
                                                  : table.find(outcome.column));
    }
  }

  void add_row() {
    const std::string& algorithm = table_.text(algorithm_);
    if (algorithm.empty()) table_.refuse(algorithm_, "a name");
    const std::vector<Level> levels = levels_of_row();
    Cell& cell = cells_
                     .try_emplace({table_.text(study_), rank_of(algorithm), algorithm, levels},
                                  Cell{algorithm, levels})
                     .first->second;
    ++cell.trials;
    cell.converged += row_converged() ? 1 : 0;
    const int group = groups_.try_emplace(table_.text(seed_), groups_.size()).first->second;
    for (std::size_t i = 0; i < outcomes.size(); ++i) {
      const auto& column = outcome_columns_[i];
      if (!column || table_.text(*column).empty()) continue;
      const double value = table_.number(*column);
      if (value < 0) table_.refuse(*column, "at least 0");
      (cell.*outcomes[i].values).push_back({value, group});
    }
  }

  std::vector<Study> take_studies() {
    std::vector<Study> studies;
    for (auto& [key, cell] : cells_) {
      const std::string& name = std::get<0>(key);
      if (studies.empty() || studies.back().name != name) studies.push_back({name});
      studies.back().cells.push_back(std::move(cell));
    }
    return studies;
  }

 private:
  std::vector<Level> levels_of_row() const {
    std::vector<Level> levels(factors.size(), {HUGE_VAL, "none"});
    for (std::size_t i = 0; i < factors.size(); ++i) {
      const auto& column = factor_columns_[i];
      if (!column || table_.text(*column).empty()) continue;
      if (factors[i].axis_label == nullptr) {
        levels[i] = {0, table_.text(*column)};
      } else {
        levels[i] = {table_.number(*column), exact(table_.number(*column))};
      }
    }
    return levels;
  }

  bool row_converged() const {
    // In any case, as spreadsheets and pandas save them.
    const std::string word = slug(table_.text(converged_));
    if (word != "1" && word != "true" && word != "0" && word != "false") {
      table_.refuse(converged_, "1 or 0");
    }
    return word == "1" || word == "true";
  }

  CsvReader& table_;
  std::size_t study_;
  std::size_t algorithm_;
  std::size_t converged_;
  std::size_t seed_;
  std::vector<std::optional<std::size_t>> factor_columns_;
  std::vector<std::optional<std::size_t>> outcome_columns_;
  std::map<std::string, int> groups_;
  std::map<std::tuple<std::string, std::size_t, std::string, std::vector<Level>>, Cell> cells_;
};

void classify_factors(Study& study) {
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

}  // namespace

std::string Cell::describe(const Factors& which) const {
  std::vector<std::string> parts;
  for (const std::size_t i : which) {
    const std::string symbol = factors[i].symbol;
    const std::string& value = levels[i].text;
    const bool plain = symbol == "graph" && value != "none";
    parts.push_back(plain ? value : joined({symbol, value}, factors[i].axis_label ? " = " : " "));
  }
  return joined(parts, ", ");
}

Sweep read_sweep(const std::filesystem::path& folder) {
  Sweep sweep{folder, Record::read(folder / "sweep.json")};
  if (sweep.record["kind"].text() != "sweep") sweep.record["kind"].refuse("\"sweep\"");
  sweep.complete = sweep.record["complete"].flag();
  const std::filesystem::path file = folder / "trials.csv";
  if (!sweep.complete && !std::filesystem::exists(file)) return sweep;

  CsvReader table(file.string(), io::read_file(file));
  if (!sweep.complete) table.drop_unfinished_line();
  TrialSorter sorter(table, sweep.record["paper"].flag_or(false));
  for (; table.next(); ++sweep.trials) sorter.add_row();
  const double planned = sweep.record["trials_planned"].number();
  if (sweep.complete && sweep.trials != planned) {
    throw FileError(file.string(), "it is damaged: it has " + counted(sweep.trials, "trial") +
                                       ", and sweep.json says " + grouped(planned));
  }
  sweep.studies = sorter.take_studies();
  for (Study& study : sweep.studies) classify_factors(study);
  return sweep;
}

}  // namespace djist::report
