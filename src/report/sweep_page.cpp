#include <spdlog/fmt/fmt.h>

#include <algorithm>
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

/// A large grid would give hundreds of plots.
std::vector<Facet> some_facets(Page& page, const Study& study, const Factors& by) {
  std::vector<Facet> all = facets_of(study, by);
  if (all.size() <= most_facets) return all;
  page.paragraph(fmt::format("{} of the {} settings of the other factors are plotted.", most_facets,
                             all.size()));
  std::vector<Facet> chosen;
  for (const int i : spread_below(all.size(), most_facets)) chosen.push_back(all[i]);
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

void put_bits(Table& table, const std::string& name, const std::vector<Observation>& values) {
  const auto [least, most] = std::ranges::minmax_element(values, {}, &Observation::value);
  table.put(name + " min", values.empty() ? "" : grouped(least->value));
  table.put(name + " mean", values.empty() ? "" : grouped(mean_of(values).value));
  table.put(name + " max", values.empty() ? "" : grouped(most->value));
}

void put_outcomes(Table& table, const Cell& cell) {
  const auto shown = [](const std::vector<Observation>& values, auto statistic) {
    return values.empty() ? "" : figure_of(statistic(values).value);
  };
  const auto voted = [&shown](const std::vector<Observation>& values) {
    return values.empty() ? "" : " (" + shown(values, mean_of) + ")";
  };
  table.put("Converged / trials", grouped(cell.converged) + " / " + grouped(cell.trials));
  table.put("PESR (after vote)", shown(cell.pesr, mean_of) + voted(cell.pesr_after_vote));
  table.put("ASE (after vote)", shown(cell.ase, mean_of) + voted(cell.ase_after_vote));
  table.put("Median RSE", shown(cell.rse, median_of));
  put_bits(table, "Payload", cell.payload);
  put_bits(table, "Total", cell.total);
  table.put("Mean steps", cell.steps.empty() ? "" : grouped(mean_of(cell.steps).value));
}

void add_cells(Page& page, const Study& study) {
  Table table;
  for (const Cell& cell : study.cells) {
    if (table.rows.size() == most_listed_cells) break;
    table.rows.emplace_back();
    table.put("Algorithm", title_of(cell.algorithm));
    for (const std::size_t i : study.varying) table.put(factors[i].symbol, cell.levels[i].text);
    put_outcomes(table, cell);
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
  Factors axes = study.varying;
  std::erase_if(axes, [](std::size_t factor) { return factors[factor].axis_label == nullptr; });
  const auto first = axes.empty() ? std::nullopt : std::optional(axes.front());
  for (const Facet& facet :
       some_facets(page, study, first ? without(study.varying, {*first}) : study.varying)) {
    page.figure(accuracy_figure(study, facet, first));
  }
  for (const std::size_t axis : axes) {
    page.subsection(fmt::format("Against {}", factors[axis].symbol));
    const Factors others = without(study.varying, {axis});
    if (std::string_view(factors[axis].column) == "false_alarm") {
      for (const Facet& facet : some_facets(page, study, others))
        page.figure(accuracy_figure(study, facet, axis, true));
    }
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

Report sweep_page(const std::filesystem::path& folder) {
  const Sweep sweep = read_sweep(folder);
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
