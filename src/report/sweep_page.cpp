#include "report/sweep_page.hpp"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "report/page.hpp"
#include "report/sweep_figures.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr std::size_t most_facets = 4;
constexpr std::size_t most_variants = 4;
constexpr std::size_t most_lines = 14;
constexpr std::size_t most_listed_cells = 2000;

Factors without(Factors all, const Factors& some) {
  std::erase_if(all, [&some](std::size_t factor) { return std::ranges::count(some, factor) > 0; });
  return all;
}

Factors numeric_axes(const Study& study) {
  Factors axes = study.varying;
  std::erase_if(axes, [](std::size_t factor) { return factors[factor].axis_label == nullptr; });
  return axes;
}

/// A large grid would give hundreds of plots.
std::vector<Facet> some_facets(Page& page, const Study& study, const Factors& by) {
  std::vector<Facet> all = facets_of(study, by);
  if (all.size() <= most_facets) return all;
  page.paragraph(fmt::format("{} of the {} settings of the other factors are plotted.", most_facets,
                             all.size()));
  std::vector<int> positions(all.size());
  std::iota(positions.begin(), positions.end(), 0);
  std::vector<Facet> chosen;
  for (const int i : spread_over(positions, most_facets)) chosen.push_back(all[i]);
  return chosen;
}

/// Which of `others` get lines of their own and not plots of their own: all if the plot stays
/// readable, else the graph alone if it does.
Factors variants_among(const Study& study, const Factors& others) {
  Factors graph = others;
  std::erase_if(graph,
                [](std::size_t i) { return std::string_view(factors[i].column) != "graph"; });
  for (const Factors& choice : {others, graph}) {
    std::set<std::string> lines;
    for (const Cell& cell : study.cells) lines.insert(cell.algorithm + cell.describe(choice));
    if (facets_of(study, choice).size() <= most_variants && lines.size() <= most_lines)
      return choice;
  }
  return {};
}

std::vector<std::string> least_mean_most(const std::vector<Observation>& values) {
  if (values.empty()) return {"", "", ""};
  const auto [least, most] = std::ranges::minmax_element(values, {}, &Observation::value);
  return {grouped(least->value), grouped(mean_of(values).value), grouped(most->value)};
}

std::vector<std::string> outcome_cells(const Cell& cell) {
  const auto shown = [](const std::vector<Observation>& values, auto statistic) {
    return values.empty() ? "" : figure_of(statistic(values).value);
  };
  const auto voted = [&shown](const std::vector<Observation>& values) {
    return values.empty() ? "" : " (" + shown(values, mean_of) + ")";
  };
  std::vector<std::string> row{grouped(cell.converged) + " / " + grouped(cell.trials),
                               shown(cell.pesr, mean_of) + voted(cell.pesr_after_vote),
                               shown(cell.ase, mean_of) + voted(cell.ase_after_vote),
                               shown(cell.rse, median_of)};
  for (const std::string& bits : least_mean_most(cell.payload)) row.push_back(bits);
  for (const std::string& bits : least_mean_most(cell.total)) row.push_back(bits);
  row.push_back(least_mean_most(cell.steps)[1]);
  return row;
}

void add_cells(Page& page, const Study& study) {
  Table table{{"Algorithm"}};
  for (const std::size_t factor : study.varying)
    table.headings.emplace_back(factors[factor].symbol);
  table.headings.insert(
      table.headings.end(),
      {"Converged / trials", "PESR (after vote)", "ASE (after vote)", "Median RSE", "Payload min",
       "Payload mean", "Payload max", "Total min", "Total mean", "Total max", "Mean steps"});
  for (const Cell& cell : study.cells) {
    if (table.rows.size() == most_listed_cells) break;
    std::vector<std::string> row{title_of(cell.algorithm)};
    for (const std::size_t factor : study.varying) row.push_back(cell.levels[factor].text);
    for (const std::string& text : outcome_cells(cell)) row.push_back(text);
    table.rows.push_back(row);
  }
  page.subsection(table.rows.size() == study.cells.size()
                      ? "Every cell, with its traffic in bits"
                      : fmt::format("The first {} of {} cells, with their traffic in bits",
                                    table.rows.size(), study.cells.size()));
  page.table(table);
}

void add_study(Page& page, const Study& study) {
  page.section(study.name.empty() ? "Results" : "Study: " + study.name);
  if (!study.fixed.empty()) {
    page.paragraph("In all trials: " + study.cells.front().describe(study.fixed) + ".");
  }
  if (std::ranges::any_of(study.cells, [](const Cell& cell) {
        return cell.algorithm == "somp" || cell.algorithm == "m-sbl";
      })) {
    page.paragraph(
        "The fusion centre's bits are a charge for shipping the data to it, not a count of "
        "messages.");
  }
  const Factors axes = numeric_axes(study);
  const auto first = axes.empty() ? std::nullopt : std::optional(axes.front());
  for (const Facet& facet :
       some_facets(page, study, first ? without(study.varying, {*first}) : study.varying)) {
    page.figure(accuracy_figure(study, facet, first));
  }
  for (const std::size_t axis : axes) {
    page.subsection(fmt::format("Against {}", factors[axis].symbol));
    const Factors others = without(study.varying, {axis});
    const Factors variants = variants_among(study, others);
    for (const Facet& facet : some_facets(page, study, without(others, variants))) {
      for (const Figure& figure : curve_figures(study, facet, axis, variants)) page.figure(figure);
    }
  }
  add_cells(page, study);
}

void add_sweep_headline(Page& page, const Sweep& sweep) {
  std::set<std::string> algorithms;
  std::size_t cells = 0;
  int converged = 0;
  for (const Study& study : sweep.studies) {
    cells += study.cells.size();
    for (const Cell& cell : study.cells) {
      algorithms.insert(title_of(cell.algorithm));
      converged += cell.converged;
    }
  }
  const std::string planned = grouped(sweep.record["trials_planned"].number());
  if (!sweep.complete) {
    page.note(fmt::format(
        "The sweep is incomplete: {} of {} trials are done. Cells may be missing or have fewer "
        "trials than others.{}",
        grouped(sweep.trials), planned,
        std::filesystem::exists(sweep.folder / "parts")
            ? " The trials of its parts count only after djist sweep --merge."
            : ""));
  }
  page.cards(
      {{"Trials", grouped(sweep.trials), "of " + planned + " planned"},
       {"Converged", grouped(converged),
        converged == sweep.trials ? "every trial" : "the others count as they were when stopped"},
       {"Cells", grouped(static_cast<double>(cells)), "one algorithm in one setting"},
       {"Algorithms", std::to_string(algorithms.size()),
        some_of({algorithms.begin(), algorithms.end()})}});
}

}  // namespace

Report sweep_page(const Sweep& sweep) {
  Page page(sweep.record["paper"].flag_or(false) ? "The paper's studies" : "A sweep",
            "Monte Carlo trials · from " + folder_name(sweep.folder));
  add_sweep_headline(page, sweep);
  for (const Study& study : sweep.studies) add_study(page, study);
  page.section("Repeat this sweep");
  const Record command = sweep.record["command"];
  page.command(command.is_list() ? shell_line(command.texts()) : command.text());
  page.paragraph("It was run by djist " + sweep.record["version"].text() +
                 ". Every trial is a row of trials.csv.");
  return page.finish();
}

}  // namespace djist::report
