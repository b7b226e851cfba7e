#include "djist/study/plan.hpp"

// The settings of the numerical results in Fosson, Matamoros, Antón-Haro and Magli, "Distributed
// recovery of jointly sparse signals under communication constraints".

namespace djist::study {
namespace {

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
