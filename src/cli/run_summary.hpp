#pragma once

#include <spdlog/fmt/fmt.h>

#include <algorithm>

#include "djist/common/wording.hpp"
#include "djist/results/summary.hpp"
#include "djist/solvers/registry.hpp"

namespace djist::cli {

/// "22", or "18 to 24" if the nodes differ.
inline std::string range_over(std::vector<NodeSummary> nodes, Index NodeSummary::*field) {
  // Nothing is known of a rank that died.
  std::erase_if(nodes, [](const NodeSummary& node) { return node.m == 0; });
  const auto [least, most] = std::ranges::minmax_element(nodes, {}, field);
  const std::string low = with_commas((*least).*field);
  return (*least).*field == (*most).*field ? low : low + " to " + with_commas((*most).*field);
}

inline std::string outcome_lines(const Summary& summary, const RunRequest& request) {
  const RunTally& total = summary.total;
  const char* unit = request.options.schedule == Schedule::events ? "turn" : "round";
  const std::string effort = fmt::format("{} and {}, {:.3g} s", counted(total.steps, "step"),
                                         counted(total.rounds, unit), total.seconds);
  if (total.outcome == Outcome::step_limit) {
    return "NOT CONVERGED: stopped at the step limit after " + effort + ". Raise --max-steps.\n";
  }
  if (total.outcome == Outcome::interrupted) {
    return "NOT CONVERGED: stopped by a signal after " + effort +
           (request.checkpoint_folder.empty() ? ".\n" : ". Go on with --resume.\n");
  }
  return "Converged in " + effort + ".\n";
}

inline std::string accuracy_lines(const Summary& summary) {
  std::string text = fmt::format("  support   {} of {} indices\n",
                                 range_over(summary.nodes, &NodeSummary::support_size),
                                 with_commas(summary.nodes.front().n));
  const auto line = [&text](const char* name, double value, const std::string& meaning) {
    text += fmt::format("  {:<9} {:<9.3g} {}\n", name, value, meaning);
  };
  line("residual", summary.relative_residual, "|y - A x| over |y|");
  if (summary.agreement) line("agreement", *summary.agreement, "overlap of neighbours' supports");
  if (const auto held = summary.validation()) {
    line("held out", held->error,
         fmt::format("the residual on {} that no solve saw; {:.3g} without the links",
                     counted(held->rows, "row"), held->error_alone));
  }
  if (!summary.metrics) return text;
  const Metrics& metrics = *summary.metrics;
  const auto voted = [](const std::optional<double>& value) {
    return value ? fmt::format(" ({:.3g} after a neighbourhood vote)", *value) : "";
  };
  if (const auto rate = metrics.detection_rate)
    line("detected", *rate, "share of the busy indices");
  if (const auto rate = metrics.false_alarm_rate)
    line("false", *rate, "share of the idle indices that are reported");
  if (metrics.truth_is_sparse) {
    line("PESR", metrics.pesr,
         "share of nodes with the exact support" + voted(metrics.pesr_after_vote));
    line("ASE", metrics.ase, "share of indices that are wrong" + voted(metrics.ase_after_vote));
  } else {
    line("error", metrics.centred_error,
         "relative to the true signals less their means (they are not sparse in this basis)");
  }
  line("RSE", metrics.rse, "squared error over squared truth");
  return text;
}

inline std::string awkward_data_lines(const Summary& summary, const Settings& settings) {
  std::vector<double> constants;
  std::int64_t outliers = 0;
  for (const NodeSummary& node : summary.nodes) {
    for (const Complex constant : node.findings.intercept) constants.push_back(constant.real());
    outliers += std::ssize(node.findings.outlier_rows);
  }
  std::string text;
  if (!constants.empty()) {
    const auto [least, most] = std::ranges::minmax(constants);
    text += fmt::format("  intercept {:.6g} to {:.6g}\n", least, most);
  }
  if (settings.robust) text += "  outliers  " + counted(outliers, "row") + " set aside in all\n";
  return text;
}

inline std::string traffic_lines(const Summary& summary, const RunRequest& request) {
  const Traffic& traffic = summary.total.traffic;
  if (find_algorithm(request.options.settings.algorithm).is_central) {
    return "CENTRALIZED: gathering A and y at 16 bits a value would cost " +
           with_commas(traffic.total_bits) + " bits. That is a charge, not a count.\n";
  }
  const std::size_t width = with_commas(traffic.total_bits).size();
  std::string text = "Traffic in bits, counted once for each receiver\n";
  const auto line = [&](const char* name, std::int64_t bits, const std::string& meaning) {
    text += fmt::format("  {:<8} {:>{}}  {}\n", name, with_commas(bits), width, meaning);
  };
  line("payload", traffic.payload_bits,
       summary.total.budget_reached ? "the algorithm's messages, cut short by --max-bits"
                                    : "the algorithm's messages: the figure that the paper counts");
  line("framing", traffic.framing_bits(), "lengths, and padding to whole bytes");
  line("control", traffic.control_bits,
       request.options.faults.any() || !request.options.links.empty()
           ? "deciding when to stop, and repairing losses"
           : "deciding when to stop");
  line("total", traffic.total_bits,
       fmt::format("handed to MPI, in {} messages", with_commas(traffic.messages)) +
           (summary.between_hosts.total_bits > 0
                ? "; " + with_commas(summary.between_hosts.total_bits) + " between hosts"
                : ""));
  const RadioTraffic radio = summary.radio_traffic();
  if (radio.sent.messages == 0) return text;
  return text + fmt::format(
                    "\nAs a radio would send it (a model, not a measurement: one broadcast reaches "
                    "all neighbours)\n  {} bits in {} frames of IEEE 802.15.4; {:.3g} mJ to send "
                    "and {:.3g} mJ to receive; {:.3g} mJ on the busiest node\n",
                    with_commas(radio.sent.total_bits), with_commas(radio.sent.radio_frames),
                    1e3 * request.radio.send_joules(radio),
                    1e3 * request.radio.receive_joules(radio),
                    1e3 * std::ranges::max(summary.joules_by_node(request.radio)));
}

inline std::string fault_lines(const Summary& summary, const Faults& faults) {
  std::string text;
  if (faults.loss > 0)
    text += fmt::format("Injected: {:g}% of messages lost.\n", 100 * faults.loss);
  if (!faults.silent_node) return text;
  const bool happened = summary.nodes[*faults.silent_node].tally.outcome == Outcome::silenced;
  return text + fmt::format("Injected: node {} goes silent after {} rounds; {}.\n",
                            *faults.silent_node, faults.silent_round,
                            happened ? "it is not scored" : "the run ended sooner");
}

/// A run's result for a person to read. `out` is where it was written, or empty.
inline std::string terminal_summary(const Summary& summary, const RunRequest& request,
                                    const Topology& topology, const std::string& out) {
  const Settings& settings = request.options.settings;
  std::string text = fmt::format(
      "{}{} on {}: n = {}, m = {}{}, graph {} ({} edges)\n", settings.algorithm,
      settings.paper_preset ? " (paper preset)" : "", counted(std::ssize(summary.nodes), "node"),
      settings.image ? settings.image->text() : with_commas(summary.nodes.front().n),
      range_over(summary.nodes, &NodeSummary::m) +
          (summary.windows ? ", " + counted(*summary.windows, "window") : "") +
          (settings.snapshots > 1 ? ", " + counted(settings.snapshots, "snapshot") : ""),
      settings.basis == Basis::identity ? "" : ", basis " + name_of(settings.basis),
      request.graph_spec, topology.graph().edges.size());
  text += fault_lines(summary, request.options.faults) + outcome_lines(summary, request);
  for (const int node : summary.stalled_nodes(request.options.schedule)) {
    text += fmt::format("Node {} kept others waiting for seconds.\n", node);
  }
  text += "\nRecovery\n" + accuracy_lines(summary) + awkward_data_lines(summary, settings) + "\n" +
          traffic_lines(summary, request) + "\n";
  if (out.empty()) return text + "Nothing was written; --out OUT keeps the signals.\n";
  return text + fmt::format("The result is in {}; plot it with: {} report {}\n", out,
                            shell_quoted(request.command.front()), shell_quoted(out));
}

}  // namespace djist::cli
