#include "djist/study/plan.hpp"

#include <algorithm>
#include <limits>
#include <set>
#include <sstream>

#include "common/require.hpp"
#include "djist/solvers/registry.hpp"
#include "djist/study/tables.hpp"

namespace djist::study {
namespace {

constexpr std::size_t most_cells = 100'000;
/// Rank 0 keeps every result in memory, at about 200 bytes each.
constexpr std::int64_t most_trials = 10'000'000;

/// Replaces each cell by one for each of `values`.
template <class Value, class Setter>
void vary(std::vector<Cell>& cells, const std::vector<Value>& values, Setter set) {
  require(cells.size() * values.size() <= most_cells, "the grid has more than 100,000 cells");
  std::vector<Cell> varied;
  for (const Cell& cell : cells) {
    for (const Value& value : values) set(varied.emplace_back(cell), value);
  }
  cells = std::move(varied);
}

bool is_central(const std::string& algorithm) {
  return algorithm == somp_name || algorithm == msbl_name;
}

/// The algorithm that the nodes run.
std::string on_nodes(const std::string& algorithm) {
  return algorithm == lone_name ? "dj-ep" : algorithm;
}

/// On generated problems, SOMP is always told k.
bool has_parameter(const std::string& algorithm, const std::string& name, bool own_data = false) {
  if (name == "share") return algorithm == "dj-ep";
  if (name == "linear-stage") return on_nodes(algorithm) == "dj-ep";
  if (is_central(algorithm) && !own_data) return false;
  return std::ranges::count(find_algorithm(on_nodes(algorithm)).parameters, name,
                            &Parameter::name) > 0;
}

void check_algorithms(const Grid& grid) {
  for (const std::string& algorithm : grid.algorithms) {
    try {
      find_algorithm(on_nodes(algorithm));
    } catch (const InputError& error) {
      throw InputError(error.what() + std::string(", ") + lone_name);
    }
  }
  const auto check = [&](const std::string& parameter) {
    const auto has_it = [&](const std::string& name) {
      return has_parameter(name, parameter, grid.data != nullptr);
    };
    require(std::ranges::any_of(grid.algorithms, has_it),
            "--" + parameter + " is not an option of any algorithm in this sweep");
  };
  for (const auto& given : grid.options.settings.parameters) check(given.first);
  for (const auto& given : grid.parameters) check(given.first);
  if (grid.share != Grid().share) check("share");
  if (grid.linear_stage != Grid().linear_stage) check("linear-stage");
}

/// Drops what does not apply to the cell, so that no row claims a setting that had no effect.
void tailor(Cell& cell) {
  RunOptions& options = cell.options;
  const std::string algorithm = options.settings.algorithm;
  auto& parameters = options.settings.parameters;
  std::erase_if(parameters, [&](const auto& given) {
    return !has_parameter(algorithm, given.first, cell.data != nullptr);
  });
  ProblemSpec& problem = cell.problem;
  Settings& settings = options.settings;
  if (!has_private_parts(problem.model)) problem.private_k = ProblemSpec().private_k;
  if (has_parameter(algorithm, "sparsity") && !cell.data)
    parameters.emplace("sparsity", told_sparsity(problem));
  if (!has_parameter(algorithm, "share")) settings.share = Sharing::indices;
  if (!has_parameter(algorithm, "linear-stage")) settings.linear_stage = LinearStageKind::automatic;
  // The others meet the same signals, and look for one support.
  if (algorithm != "dj-ep" && algorithm != "consensus-admm") settings.model = SignalModel::support;
  if (!options.faults.silent_node) options.faults.silent_round = 0;
  if (algorithm == lone_name) {
    settings.vote = settings.consensus = false;
    options.faults = {};
    options.max_payload_bits.reset();
  }
  if (algorithm == lone_name || cell.is_central()) {
    options.schedule = Schedule::rounds;
    options.timing = {.turn_seconds = options.timing.turn_seconds};
    cell.links_file.clear();
  }
  if (!cell.is_central()) return;
  options = {.settings = {.algorithm = algorithm,
                          .paper_preset = settings.paper_preset,
                          .basis = settings.basis,
                          .parameters = parameters,
                          .measure = settings.measure,
                          .image = settings.image,
                          .snapshots = settings.snapshots}};
}

void validate_trial(const Trial& trial) {
  if (!trial.cell->data) validate(trial.problem);
  require(trial.cell->links_file.empty() || trial.options.schedule != Schedule::rounds,
          "--links needs --schedule events: rounds cannot lose a header");
  validate(trial.options, trial.problem.nodes);
  require(trial.options.settings.algorithm != somp_name || !has_private_parts(trial.problem.model),
          "somp needs one support of k indices, which --model " + name_of(trial.problem.model) +
              " does not give; use m-sbl");
}

// The settings of the numerical results in Fosson, Matamoros, Antón-Haro and Magli, "Distributed
// recovery of jointly sparse signals under communication constraints".

/// The paper's d = 5 counts the node itself.
constexpr const char* paper_regular_graph = "regular:4";

std::vector<int> even_numbers(int first, int last) {
  std::vector<int> numbers;
  for (int number = first; number <= last; number += 2) numbers.push_back(number);
  return numbers;
}

Grid paper_grid() {
  Grid grid;
  grid.algorithms = {"dj-ist", "dc-omp1", "dc-omp2"};
  grid.graphs = {paper_regular_graph, "complete"};
  grid.options.settings.paper_preset = true;
  return grid;
}

/// From the caption of the figure against the number of nodes.
double tau_against_nodes(const Cell& cell) {
  const bool small = cell.problem.nodes <= 8;
  if (cell.graph == paper_regular_graph) return small ? 8e-3 : 2e-2;
  return small ? 3e-3 : 8e-3;
}

}  // namespace

bool Cell::is_central() const { return study::is_central(options.settings.algorithm); }

std::string Trial::name() const {
  constexpr std::size_t parameters_column = key_names.size() - 1;
  std::string text;
  const auto keys = all_keys_of(*cell);
  for (std::size_t column = 1; column < keys.size(); ++column) {
    if (column == parameters_column || keys[column].empty() || keys[column] == "gaussian") continue;
    if (column > parameters_column && is_usual_key(column, keys[column])) continue;
    std::string option = key_name(column);
    if (option == "data" || (option == "loss" && options.faults.loss == 0)) continue;
    if (option == "snr_db") option = "snr";
    std::ranges::replace(option, '_', '-');
    text +=
        (text.empty() ? "" : " ") + (option == "scene" ? "" : "--" + option + " ") + keys[column];
  }
  std::istringstream parameters(keys[parameters_column]);
  for (std::string setting; parameters >> setting;) text += " --" + setting;
  return text;
}

Trial Plan::trial(TrialId id) const {
  const Cell& cell = cells[id / trials];
  Trial trial{&cell, id % trials, cell.problem, cell.options};
  trial.problem.seed = trial.options.faults.seed = seed + trial.number / matrices;
  trial.problem.matrix_seed = seed + trial.number;
  trial.options.settings.algorithm = on_nodes(cell.options.settings.algorithm);
  if (cell.is_central() && cell.problem.model == SignalModel::common)
    trial.options.settings.model = SignalModel::common;
  if (cell.options.settings.algorithm == somp_name && cell.data_name.empty()) {
    trial.options.settings.parameters["sparsity"] = std::max(cell.problem.k, 1);
  }
  return trial;
}

std::vector<Cell> expand(const Grid& grid) {
  check_algorithms(grid);
  std::vector<Cell> cells(1);
  cells[0].options = grid.options;
  cells[0].timed = grid.timed || grid.schedules != Grid().schedules;
  cells[0].links_file = grid.links_file;
  cells[0].links_start_seconds = grid.links_start_seconds;
  cells[0].graph_is_named = grid.graph_is_named;
  cells[0].data = grid.data;
  cells[0].data_name = grid.data_name;
  cells[0].problem.scene = grid.scene;
  cells[0].problem.complex = grid.complex;
  cells[0].problem.basis = grid.options.settings.basis;
  cells[0].problem.measure = grid.options.settings.measure;
  cells[0].problem.image = grid.options.settings.image;
  cells[0].problem.model = grid.options.settings.model;
  vary(cells, grid.algorithms, [](Cell& c, const auto& to) { c.options.settings.algorithm = to; });
  vary(cells, grid.graphs, [](Cell& c, const auto& to) { c.graph = to; });
  vary(cells, grid.nodes, [](Cell& c, auto to) { c.problem.nodes = to; });
  vary(cells, grid.n, [](Cell& c, auto to) { c.problem.n = to; });
  vary(cells, grid.m, [](Cell& c, auto to) { c.problem.m = to; });
  vary(cells, grid.k, [](Cell& c, auto to) { c.problem.k = to; });
  vary(cells, grid.snr_db, [](Cell& c, auto to) { c.problem.snr_db = to; });
  vary(cells, grid.amplitudes, [](Cell& c, auto to) { c.problem.amplitudes = to; });
  vary(cells, grid.matrix, [](Cell& c, auto to) { c.problem.matrix = to; });
  vary(cells, grid.loss, [](Cell& c, auto to) { c.options.faults.loss = to; });
  vary(cells, grid.silent_node, [](Cell& c, auto to) { c.options.faults.silent_node = to; });
  vary(cells, grid.silent_round, [](Cell& c, auto to) { c.options.faults.silent_round = to; });
  vary(cells, grid.max_bits, [](Cell& c, auto to) { c.options.max_payload_bits = to; });
  for (const auto& given : grid.parameters) {
    vary(cells, given.second,
         [&](Cell& c, auto to) { c.options.settings.parameters[given.first] = to; });
  }
  vary(cells, grid.snapshots,
       [](Cell& c, auto to) { c.problem.snapshots = c.options.settings.snapshots = to; });
  vary(cells, grid.private_k, [](Cell& c, auto to) { c.problem.private_k = to; });
  vary(cells, grid.share, [](Cell& c, auto to) { c.options.settings.share = to; });
  vary(cells, grid.linear_stage, [](Cell& c, auto to) { c.options.settings.linear_stage = to; });
  vary(cells, grid.schedules, [](Cell& c, auto to) { c.options.schedule = to; });
  vary(cells, grid.slow_factors, [](Cell& c, auto to) { c.options.timing.slow_factor = to; });

  std::vector<Cell> distinct;
  std::set<decltype(all_keys_of(Cell()))> seen;
  for (Cell& cell : cells) {
    tailor(cell);
    if (seen.insert(all_keys_of(cell)).second) distinct.push_back(std::move(cell));
  }
  return distinct;
}

void validate_size(const Plan& plan) {
  if (plan.cells.empty()) throw InputError("the sweep has no cells");
  if (plan.trials < 1) throw InputError("--trials must be at least 1");
  if (plan.matrices < 1) throw InputError("--matrices must be at least 1");
  require(plan.trials <= most_trials / std::ssize(plan.cells),
          "a sweep may have at most 10,000,000 trials in all");
  require(plan.seed <= std::numeric_limits<std::uint64_t>::max() - (plan.trials - 1),
          "--seed is too large to leave a seed for each trial");
}

void validate(const Plan& plan) {
  validate_size(plan);
  for (TrialId first = 0; first < plan.size(); first += plan.trials) {
    const Trial trial = plan.trial(first);
    try {
      validate_trial(trial);
    } catch (const InputError& error) {
      throw InputError(error.what() + (" (in the cell " + trial.name() + ")"));
    }
  }
}

Plan paper_plan(bool quick) {
  Plan plan{.cells = {}, .trials = quick ? 6 : 250, .matrices = quick ? 1 : 5, .paper = true};
  const auto add = [&plan](const Grid& grid, const char* study, double (*tau)(const Cell&)) {
    for (Cell& cell : expand(grid)) {
      cell.study = study;
      Settings& settings = cell.options.settings;
      if (settings.algorithm == "dj-ist") settings.parameters["tau"] = tau(cell);
      plan.cells.push_back(std::move(cell));
    }
  };
  const auto tau_against_m = [](const Cell&) { return 2e-2; };

  Grid grid = paper_grid();
  grid.m = even_numbers(4, 32);
  add(grid, "against-m", tau_against_m);
  grid.algorithms = {"dj-admm"};
  grid.graphs = {paper_regular_graph};
  add(grid, "against-m", tau_against_m);

  grid = paper_grid();
  grid.m = {18};
  grid.nodes = even_numbers(6, 20);
  add(grid, "against-nodes", tau_against_nodes);
  return plan;
}

}  // namespace djist::study
