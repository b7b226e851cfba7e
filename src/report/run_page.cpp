#include <spdlog/fmt/fmt.h>

#include <algorithm>

#include "common/require.hpp"
#include "djist/report/report.hpp"
#include "report/page.hpp"
#include "report/run_figures.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr std::size_t most_shown_signals = 4;
constexpr std::size_t most_listed_nodes = 500;
constexpr std::size_t most_listed_links = 200;

std::string run_subtitle(const Run& run) {
  Span m{HUGE_VAL, 0};
  for (const Record& node : run.summary["per_node"].items()) widen(m, node["m"].number());
  return joined(
      {"n = " + (run.image ? grouped(run.image->height) + " × " + grouped(run.image->width)
                           : grouped(run.n)),
       "m = " + grouped(m.low) + (m.high > m.low ? " to " + grouped(m.high) : ""),
       run.stream || run.columns > 1 ? counted(run.columns, run.stream ? "window" : "snapshot")
                                     : "",
       run.model == "support" ? "" : "model " + run.model,
       run.basis == "identity" ? "" : "basis " + run.basis,
       "graph " + run.summary["graph"]["spec"].text(),
       run.summary["parameters"]["preset"].present() ? "paper preset" : "",
       "from " + folder_name(run.folder)},
      " · ");
}

void add_run_notes(Page& page, const Run& run) {
  const Record& summary = run.summary;
  for (const std::string& warning : summary["warnings"].texts()) page.note(warning);
  if (!summary["converged"].flag()) {
    page.note(fmt::format(
        "The run did not converge: it was stopped {}. This is the result so far.",
        summary["outcome"].text() == "step_limit" ? "at the step limit" : "before its end"));
  }
  if (summary["budget_reached"].flag_or(false)) {
    page.note("The payload reached --max-bits: this is the estimate within that budget.");
  }
  std::vector<std::string> unsure;
  std::vector<std::string> silenced;
  std::vector<std::string> elsewhere;
  for (int v = 0; v < run.graph.nodes; ++v) {
    const std::string number = std::to_string(v);
    if (run.nodes[v].unsure) unsure.push_back(number);
    if (run.nodes[v].silenced) silenced.push_back(number);
    if (run.stream && run.nodes[v].silenced) continue;
    if (!std::ranges::binary_search(run.present, v)) elsewhere.push_back(number);
  }
  const auto note_on = [&](const std::vector<std::string>& nodes, const char* what,
                           const char* so) {
    if (nodes.empty()) return;
    page.note(fmt::format("{}: {} of {} ({} {}). {}", what, nodes.size(),
                          counted(run.graph.nodes, "node"), nodes.size() == 1 ? "node" : "nodes",
                          some_of(nodes), so));
  };
  note_on(unsure, "Unsure of their support", "Their results may be wrong.");
  note_on(silenced, "Silenced by an injected fault", "The accuracy is that of the others.");
  note_on(elsewhere, "Left out of the signals and supports",
          "Their folders are not here, and may lie on other hosts; copy them in to see them. The "
          "headline figures and the traffic cover all nodes.");
  if (const double parts = summary["graph"]["components"].number(); parts > 1) {
    page.note("The graph is disconnected: its " + grouped(parts) + " parts solved by themselves.");
  }
}

std::vector<Card> headline_of(const Run& run) {
  const Record& summary = run.summary;
  const Record metrics = summary["metrics"];
  std::vector<Card> cards{{summary["converged"].flag() ? "Converged in" : "Stopped after",
                           counted(run.rounds, "round"),
                           fmt::format("{}, {} s", counted(summary["steps"].number(), "step"),
                                       figure_of(summary["seconds"]["solve"].number()))}};
  const auto add = [&](const char* label, const std::string& key, const std::string& meaning) {
    const auto voted = metrics[key + "_after_vote"].number_if_present();
    cards.push_back({label, figure_of(metrics[key].number()),
                     meaning + (voted ? "; " + figure_of(*voted) + " after a vote" : "")});
  };
  if (metrics["detection_rate"].present()) add("Detected", "detection_rate", "of the busy indices");
  if (metrics["false_alarm_rate"].present())
    add("False alarms", "false_alarm_rate", "of the idle indices");
  if (run.truth_is_sparse) {
    add("PESR", "pesr", "share of nodes with the exact support");
    add("ASE", "ase", "share of indices that are wrong");
  } else {
    const auto [least, most] = std::ranges::minmax_element(run.nodes, {}, &NodeFacts::support_size);
    const bool same = least->support_size == most->support_size;
    cards.push_back(
        {"Support",
         grouped(least->support_size) + (same ? "" : " to " + grouped(most->support_size)),
         "of " + grouped(run.n) + " indices"});
    if (metrics.present()) add("Error", "centred_error", "relative to the truth less its mean");
  }
  if (const auto agreement = summary["fit"]["agreement"].number_if_present();
      agreement && !metrics.present()) {
    cards.push_back({"Agreement", figure_of(*agreement), "overlap of neighbours' supports"});
  }
  if (metrics.present()) add("RSE", "rse", "squared error over squared truth");
  const Record traffic = summary["traffic"];
  const double payload = traffic["payload_bits"].number();
  cards.push_back({"Payload bits", grouped(payload),
                   run.stream && run.columns > 0
                       ? grouped(payload / static_cast<double>(run.columns)) + " a window"
                       : (summary["centralized"].flag_or(false) ? "charged to a fusion centre"
                                                                : "the algorithm's messages")});
  cards.push_back({"Total bits", grouped(traffic["total_bits"].number()),
                   "in " + counted(traffic["messages"].number(), "message")});
  return cards;
}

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

/// Two errors for each node, from its record's `group`: a rival's and the run's, as label and key.
Figure errors_figure(const Run& run, Figure figure, const char* axis, const char* group,
                     std::pair<const char*, const char*> rival,
                     std::pair<const char*, const char*> own) {
  constexpr std::size_t most_nodes = 200;
  const std::vector<Record> records = run.summary["per_node"].items();
  Series theirs{rival.first, {colour::grey, Marker::circle, true, "", 0, 4.5}};
  Series ours{own.first, style_of(run.algorithm)};
  ours.style.line_width = 0;
  for (const int v : spread_below(records.size(), most_nodes)) {
    for (const auto& [series, key] : {std::pair(&theirs, rival.second), {&ours, own.second}}) {
      if (const auto error = records[v][group][key].number_if_present()) {
        series->samples.push_back(
            {1.0 * v,
             *error,
             {},
             fmt::format("{}, {}: {}", run.name_of(v), series->label, figure_of(*error))});
      }
    }
  }
  if (records.size() > most_nodes)
    figure.caption += fmt::format(" A sample of {} nodes.", most_nodes);
  figure.width = full_width;
  return plot(figure,
              {{counting_axis("Node", run.graph.nodes),
                {.label = axis, .from_zero = true},
                {theirs, ours}}},
              200);
}

void add_filling(Page& page, const Run& run) {
  const auto was_tested = [](const Record& node) {
    return node["learned"]["line_error"].present();
  };
  if (std::ranges::none_of(run.summary["per_node"].items(), was_tested)) return;
  page.section("Filled gaps");
  page.figure(errors_figure(run,
                            {"held-out", "Error on held-out stretches",
                             "Each sensor hid a tenth of its readings, in stretches like its real "
                             "gaps, and filled them. Lower is better."},
                            "Mean absolute error", "learned", {"straight line", "line_error"},
                            {"djist", "held_out_error"}));
}

/// The errors on the rows that --validate held back, if it did.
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
  page.figure(errors_figure(run,
                            {"validation", "Error on the held-back rows",
                             "The norm of y − Ax on those rows, over that of y less any intercept. "
                             "Lower is better, and 1 is no better than x = 0."},
                            "Relative error", "validation", {"alone", "error_alone"},
                            {"with its links", "error"}));
}

Table ledger_of(const Run& run) {
  const Record traffic = run.summary["traffic"];
  const double total = traffic["total_bits"].number();
  Table table{{"Ledger", "What it counts, once for each receiver", "Bits", "Share"}, {}, "ll"};
  const auto add = [&](const char* name, const char* key, const char* meaning) {
    const double bits = traffic[key].number();
    table.rows.push_back({name, meaning, grouped(bits),
                          total > 0 ? fmt::format("{:.1f}%", 100 * bits / total) : ""});
  };
  add("Payload", "payload_bits", "The algorithm's messages as encoded");
  add("Framing", "framing_bits", "Lengths, and padding to whole bytes");
  add("Control", "control_bits", "Detecting the end, and repairing losses");
  add("Total", "total_bits", "All that was handed to MPI during the solve");
  return table;
}

std::string radio_sentence(const Record& radio) {
  const auto number = [&radio](const char* key) { return radio[key].number(); };
  const std::string premise =
      "A model, not a measurement: if one broadcast reached all neighbours, ";
  // Release 1 counted sending alone.
  if (!radio["total_joules"].present()) {
    return premise + fmt::format(
                         "a radio would send {} bits in {}, for {} mJ at {} more bits a packet and "
                         "{} nJ a bit.",
                         grouped(number("total_bits")), counted(number("packets"), "packet"),
                         figure_of(1e3 * number("joules")), exact(number("packet_overhead_bits")),
                         exact(number("nanojoules_per_bit")));
  }
  return premise + fmt::format(
                       "the radios would use {} mJ: {} mJ to send {} bits in {}, and {} mJ to "
                       "receive {} bits.",
                       figure_of(1e3 * number("total_joules")),
                       figure_of(1e3 * number("send_joules")), grouped(number("bits_sent")),
                       counted(number("frames"), "frame"),
                       figure_of(1e3 * number("receive_joules")), grouped(number("bits_received")));
}

void add_traffic(Page& page, const Run& run) {
  page.section("Traffic");
  if (run.summary["centralized"].flag_or(false)) {
    return page.paragraph(
        "A fusion centre solved this. Its bits are a charge for gathering A and y at 16 bits a "
        "value, over one hop, and not a count of messages.");
  }
  page.table(ledger_of(run));
  if (const Record radio = run.summary["radio_model"]; radio["packets"].number() > 0) {
    page.paragraph(radio_sentence(radio));
  }
  page.figure(network_figure(run));
  page.figure(node_traffic_figure(run));
  if (const auto figure = timeline_figure(run)) page.figure(*figure);
  if (run.links.empty()) return;
  std::vector<LinkBits> links = run.links;
  std::ranges::stable_sort(links, std::greater(), &LinkBits::payload);
  links.resize(std::min(links.size(), most_listed_links));
  Table table{{"From", "To", "Messages", "Payload bits", "Total bits"}, {}, "ll"};
  for (const LinkBits& link : links) {
    table.rows.push_back({run.name_of(link.source), run.name_of(link.target),
                          grouped(link.messages), grouped(link.payload), grouped(link.total)});
  }
  page.folded_table(links.size() == run.links.size()
                        ? "Each link and direction, busiest first"
                        : fmt::format("The {} busiest of the {} rows of links.csv", links.size(),
                                      grouped(run.links.size())),
                    table);
}

/// An even sample would hide the failures, so the worst node and an unsure one come first.
std::vector<int> nodes_to_show(const Run& run, std::size_t count) {
  const auto error = [&run](int v) { return run.nodes[v].rse.value_or(-1); };
  std::vector<int> chosen{*std::ranges::max_element(run.present, {}, error)};
  std::vector<int> candidates = spread_over(run.present, count);
  const auto unsure = std::ranges::find_if(run.present, [&](int v) { return run.nodes[v].unsure; });
  if (unsure != run.present.end()) candidates.insert(candidates.begin(), *unsure);
  for (const int v : candidates) {
    if (chosen.size() < count && std::ranges::count(chosen, v) == 0) chosen.push_back(v);
  }
  std::sort(chosen.begin(), chosen.end());
  return chosen;
}

std::vector<NodeArrays> add_signals(Page& page, const Run& run) {
  std::vector<NodeArrays> shown;
  if (run.present.empty() || run.columns == 0) return shown;
  const std::size_t room = std::min(most_shown_signals, affordable_image_rows(run));
  std::vector<std::int64_t> columns{run.columns - 1};
  if (!run.stream && run.columns > 1 && room > 1) columns.insert(columns.begin(), 0);
  const std::vector<int> nodes = nodes_to_show(run, room / columns.size());
  for (const int v : nodes) {
    for (const std::int64_t column : columns) shown.push_back(read_node_arrays(run, v, column));
  }
  page.section(run.stream ? "The last window" : "Recovery");
  page.figure(supports_figure(run));
  const std::string sample = fmt::format(
      "A sample of {} of {} nodes{}. ", nodes.size(), grouped(run.graph.nodes),
      run.summary["metrics"].present() ? ", with the least accurate one that is here" : "");
  for (Figure& figure : signal_figures(run, shown)) {
    if (nodes.size() < run.nodes.size()) figure.caption.insert(0, sample);
    page.figure(figure);
  }
  if (!run.stream && run.columns > 1) page.figure(magnitudes_figure(run, nodes.front()));
  return shown;
}

void add_windows(Page& page, const Run& run) {
  if (run.columns == 0) return;
  page.section("Over time");
  if (!run.present.empty()) {
    const std::vector<int> nodes = nodes_to_show(run, 2);
    page.figure(window_supports_figure(run, nodes));
    page.figure(magnitudes_figure(run, nodes.front()));
  }
  for (const Figure& figure : window_figures(run)) page.figure(figure);
}

void add_course(Page& page, const Run& run, const std::vector<NodeArrays>& shown) {
  const std::vector<Figure> figures = history_figures(run);
  if (figures.empty()) return;
  page.section("Over time");
  for (const NodeArrays& node : shown) {
    if (const auto figure = switches_figure(run, node)) {
      page.figure(*figure);
      break;
    }
  }
  for (const Figure& figure : figures) page.figure(figure);
}

void add_nodes(Page& page, const Run& run) {
  const std::vector<Record> records = run.summary["per_node"].items();
  const Record& first = records.front();
  const std::vector<std::string> learned = first["learned"].keys();
  Table table{.alignment = "lll"};
  const auto put = [&table](const std::string& heading, const Record& value) {
    table.put(heading, value.present() ? figure_of(value.number()) : "");
  };
  for (const int v : spread_below(records.size(), most_listed_nodes)) {
    const Record& node = records[v];
    table.rows.emplace_back();
    table.put("Node", run.name_of(v));
    table.put("Host", node["host"].shown());
    table.put("Outcome", node["outcome"].text() + (run.nodes[v].unsure ? ", unsure" : ""));
    table.put("m", grouped(node["m"].number()));
    table.put("Steps", grouped(node["steps"].number()));
    table.put("Support", grouped(run.nodes[v].support_size));
    if (run.truth_is_sparse) put("Wrong indices", node["support_errors"]);
    if (run.summary["metrics"].present()) put("RSE", node["rse"]);
    if (run.summary["validation"].present()) {
      put("Rows held back", node["validation"]["rows"]);
      put("Error on them", node["validation"]["error"]);
      put("Error alone", node["validation"]["error_alone"]);
    }
    if (first["linear_stage"].present()) table.put("Linear stage", node["linear_stage"].shown());
    if (first["joules"].present()) {
      put("Finished (s)", node["finish_seconds"]);
      put("Waited (s)", node["waiting_seconds"]);
      put("Joules", node["joules"]);
    }
    for (const std::string& key : learned) put(key, node["learned"][key]);
  }
  page.section("Nodes");
  if (table.rows.size() < records.size()) {
    page.paragraph(fmt::format("A sample of {} nodes; summary.json has all.", table.rows.size()));
  }
  page.table(table);
}

void add_recipe(Page& page, const Run& run) {
  const Record& summary = run.summary;
  page.section("Repeat this run");
  const std::vector<std::string> command = summary["command"].texts();
  // The Python module records its call as one word.
  if (command.size() == 1 && command.front().starts_with("djist.")) {
    page.command(command.front());
  } else {
    page.command(fmt::format("mpirun -n {} {}", run.graph.nodes, shell_line(command)));
    page.paragraph("Choose another --out, or add --force to replace this result.");
  }
  std::vector<Card> facts{{"djist", summary["version"].shown()},
                          {"MPI", summary["job"]["mpi_version"].shown()},
                          {"hosts", some_of(summary["job"]["hosts"].texts())},
                          {"job", summary["job"]["id"].shown()},
                          {"seed", summary["seed"].shown()}};
  for (const std::string group : {"problem", "parameters", "faults"}) {
    for (const std::string& key : summary[group].keys()) {
      facts.push_back({(group == "faults" ? "faults: " : "") + key, summary[group][key].shown()});
    }
  }
  page.facts(facts);
}

}  // namespace

Report run_page(const std::filesystem::path& folder) {
  const Run run = read_run(folder);
  Page page(title_of(run.algorithm) + " on " + counted(run.graph.nodes, "node"), run_subtitle(run));
  add_run_notes(page, run);
  page.cards(headline_of(run));
  add_validation(page, run);
  add_filling(page, run);
  if (!run.present.empty() && run.columns > 0 &&
      SignalFile(run, run.present.front(), "occupied").present()) {
    page.section("Occupancy");
    page.figure(waterfall_figure(run, nodes_to_show(run, 2)));
  }
  if (run.stream) add_windows(page, run);
  add_traffic(page, run);
  const std::vector<NodeArrays> shown = add_signals(page, run);
  if (!run.stream) add_course(page, run, shown);
  add_nodes(page, run);
  add_recipe(page, run);
  return page.finish();
}

Report make_report(const std::filesystem::path& folder) {
  namespace fs = std::filesystem;
  require(fs::is_directory(folder), folder,
          fs::exists(folder) ? "it is a file; give the folder that holds the result"
                             : "there is no such folder");
  const bool run = fs::exists(folder / "summary.json");
  const bool sweep = fs::exists(folder / "sweep.json");
  require(!run || !sweep, folder,
          "holds both a run (summary.json) and a sweep (sweep.json); move one away");
  if (run) return run_page(folder);
  if (sweep) return sweep_page(folder);
  throw FileError(folder.string(),
                  "has neither summary.json nor sweep.json: it is not the --out folder of a run or "
                  "a sweep, or its run has not finished");
}

bool is_report(std::string_view html) {
  return html.starts_with(page_opening.substr(0, page_opening.find("<meta http-equiv")));
}

}  // namespace djist::report
