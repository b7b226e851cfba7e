#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <set>

#include "report/page.hpp"
#include "report/sweep_data.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr std::size_t most_listed_cells = 2000;

void put_outcomes(Table& table, const Cell& cell) {
  const auto shown = [&cell](const std::string& outcome, auto statistic) {
    const std::vector<Observation>& values = cell.outcomes.at(outcome);
    return values.empty() ? "" : figure_of(statistic(values).value);
  };
  table.put("Converged / trials", grouped(cell.converged) + " / " + grouped(cell.trials));
  for (const std::string name : {"PESR", "ASE"}) {
    const std::string voted = shown(slug(name) + "_after_vote", mean_of);
    table.put(name + " (after vote)",
              shown(slug(name), mean_of) + (voted.empty() ? "" : " (" + voted + ")"));
  }
  table.put("Median RSE", shown("rse", median_of));
  for (const std::string name : {"Payload", "Total"}) {
    const std::vector<Observation>& bits = cell.outcomes.at(slug(name) + "_bits");
    const auto [least, most] = std::ranges::minmax_element(bits, {}, &Observation::value);
    table.put(name + " min", bits.empty() ? "" : grouped(least->value));
    table.put(name + " mean", bits.empty() ? "" : grouped(mean_of(bits).value));
    table.put(name + " max", bits.empty() ? "" : grouped(most->value));
  }
  const std::vector<Observation>& steps = cell.outcomes.at("steps");
  table.put("Mean steps", steps.empty() ? "" : grouped(mean_of(steps).value));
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
  add_study_figures(page, study);
  add_cells(page, study);
}

void add_sweep_headline(Page& page, const Sweep& sweep, const std::filesystem::path& folder) {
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
        std::filesystem::exists(folder / "parts")
            ? " The trials of its parts count only after djist sweep --merge."
            : ""));
  }
  page.cards(
      {{"Trials", grouped(sweep.trials), "of " + planned + " planned"},
       {"Converged", grouped(converged),
        converged == sweep.trials ? "every trial" : "the others count as they were when stopped"},
       {"Cells", grouped(cells), "one algorithm in one setting"},
       {"Algorithms", std::to_string(algorithms.size()),
        some_of({algorithms.begin(), algorithms.end()})}});
}

}  // namespace

Report sweep_page(const std::filesystem::path& folder) {
  const Sweep sweep = read_sweep(folder);
  Page page(sweep.record["paper"].flag_or(false) ? "The paper's studies" : "A sweep",
            "Monte Carlo trials · from " + folder_name(folder));
  add_sweep_headline(page, sweep, folder);
  for (const Study& study : sweep.studies) add_study(page, study);
  page.section("Repeat this sweep");
  const Record command = sweep.record["command"];
  page.command(command.is_list() ? shell_line(command.texts()) : command.text());
  page.paragraph("It was run by djist " + sweep.record["version"].text() +
                 ". Every trial is a row of trials.csv.");
  return page.finish();
}

}  // namespace djist::report
