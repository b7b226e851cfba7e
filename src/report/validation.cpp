#include "report/validation.hpp"

#include <spdlog/fmt/fmt.h>

#include <numeric>

#include "report/text.hpp"

namespace djist::report {
namespace {

/// A smaller change is no reason to send anything.
constexpr double least_telling_change = 0.02;
/// Errors this small are rounding, and their ratio means nothing.
constexpr double rounding_error = 1e-9;

std::string verdict_on_links(const Run& run, double error, double alone) {
  int better = 0;
  int compared = 0;
  for (const Record& node : run.summary["per_node"].items()) {
    const auto with = node["validation"]["error"].number_if_present();
    const auto without = node["validation"]["error_alone"].number_if_present();
    if (!with || !without) continue;
    ++compared;
    better += *with < *without ? 1 : 0;
  }
  const double change = std::abs(error - alone);
  const bool same = change <= least_telling_change * alone + rounding_error;
  return fmt::format(
      "The links {}: the error is {} with them and {} without, for {} payload bits. It is lower "
      "with them on {} of {}.",
      same            ? "bought nothing"
      : error < alone ? "helped"
                      : "did harm",
      figure_of(error), figure_of(alone), grouped(run.summary["traffic"]["payload_bits"].number()),
      better, counted(compared, "node"));
}

Figure validation_figure(const Run& run) {
  constexpr std::size_t most_nodes = 200;
  const std::vector<Record> records = run.summary["per_node"].items();
  std::vector<int> all(records.size());
  std::iota(all.begin(), all.end(), 0);
  Series alone{"alone", {colour::grey, Marker::circle, true, "", 0, 4.5}};
  Series linked{"with its links", style_of(run.algorithm)};
  linked.style.line_width = 0;
  for (const int v : spread_over(all, most_nodes)) {
    for (const auto& [series, key] : {std::pair(&alone, "error_alone"), {&linked, "error"}}) {
      if (const auto error = records[v]["validation"][key].number_if_present()) {
        series->samples.push_back(
            {1.0 * v,
             *error,
             {},
             fmt::format("{}, {}: {}", run.name_of(v), series->label, figure_of(*error))});
      }
    }
  }
  std::string caption =
      "The norm of y − Ax on those rows, over that of y less any intercept. Lower is better, and 1 "
      "is no better than x = 0.";
  if (all.size() > most_nodes) caption += fmt::format(" A sample of {} nodes.", most_nodes);
  return plot({"validation", "Error on the held-back rows", caption, full_width},
              {{{.label = "Node", .whole = true, .span = Span{-0.5, run.graph.nodes - 0.5}},
                {.label = "Relative error", .from_zero = true},
                {alone, linked}}},
              200);
}

}  // namespace

void add_validation(Page& page, const Run& run) {
  const Record validation = run.summary["validation"];
  const auto error = validation["error"].number_if_present();
  if (!error) return;
  const auto alone = validation["error_alone"].number_if_present();
  page.section("Validation");
  page.paragraph(fmt::format(
      "Each node held back {}% of its rows, and predicted them from the rest. {}",
      figure_of(100 * validation["share"].number()),
      alone ? verdict_on_links(run, *error, *alone) : "The error is " + figure_of(*error) + "."));
  page.figure(validation_figure(run));
}

}  // namespace djist::report
