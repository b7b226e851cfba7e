// What casts doubt on a result. docs/checking.md lists the warnings.

#include <spdlog/fmt/fmt.h>

#include <algorithm>

#include "djist/common/wording.hpp"
#include "djist/results/summary.hpp"
#include "djist/solvers/registry.hpp"

namespace djist {
namespace {

using NodeGroup = std::vector<const NodeSummary*>;

template <class Holds>
NodeGroup nodes_where(NodeGroup nodes, const Holds& holds) {
  std::erase_if(nodes, [&holds](const NodeSummary* node) { return !holds(*node); });
  return nodes;
}

NodeGroup nodes_with(const NodeGroup& nodes, Cause cause) {
  return nodes_where(nodes,
                     [cause](const NodeSummary& node) { return node.findings.cause == cause; });
}

template <class Value>
double mean_over(const NodeGroup& nodes, const Value& value) {
  double sum = 0;
  for (const NodeSummary* node : nodes) sum += value(*node);
  return nodes.empty() ? 0 : sum / static_cast<double>(nodes.size());
}

bool has(const NodeSummary& node, const char* learned) {
  const auto found = node.learned.find(learned);
  return found != node.learned.end() && found->second != 0;
}

bool chose_dense_prior(const NodeSummary& node) { return has(node, "dense"); }

std::string first_few(std::vector<std::string> names) {
  constexpr std::size_t most = 8;
  if (names.size() > most) {
    const std::size_t more = names.size() - most + 1;
    names.resize(most - 1);
    names.push_back(fmt::format("{} more", more));
  }
  return listing(names);
}

class Doubts {
 public:
  Doubts(const Summary& summary, const RunRequest& request)
      : summary_(summary),
        settings_(request.options.settings),
        is_ep_(find_algorithm(settings_.algorithm).uses_ep) {
    for (const NodeSummary& node : summary.nodes) {
      if (node.tally.outcome != Outcome::silenced) all_.push_back(&node);
    }
  }

  /// Answers that cannot be what the user wants.
  void add_failures(std::vector<std::string>& warnings) const {
    const auto add = [&](const char* symptom, const NodeGroup& nodes, const std::string& advice) {
      if (nodes.empty()) return;
      warnings.push_back(fmt::format("{}, on {}; {}", symptom, count_of(nodes),
                                     advice.empty() ? likely_cause(nodes) : advice));
    };
    // A common part rests on all rows, and may rightly fit one node's few badly.
    if (settings_.model == SignalModel::support || summary_.relative_residual > 1) {
      add("the result fits y worse than zero does",
          nodes_where(all_, [](auto& node) { return node.relative_residual > 1 + 1e-9; }),
          blame_parameters());
    }
    add("the result fitted y worse than zero does, and was scaled back",
        nodes_where(all_, [](auto& node) { return node.findings.scaled_back; }), "");
    add("y looks like white noise, so x = 0",
        nodes_where(all_, [](auto& node) { return has(node, "idle"); }),
        "if there is a signal, it needs more measurements");
    add("x = 0 although y is not",
        nodes_where(all_,
                    [](auto& node) {
                      return node.support_size == 0 && node.relative_residual == 1 &&
                             !has(node, "idle");
                    }),
        blame_parameters());
    add("the result is only the signal's mean",
        nodes_where(all_, [](auto& node) { return node.findings.only_mean; }), blame_parameters());
    const NodeGroup full = nodes_where(all_, [this](auto& node) { return keeps_all(node); });
    add("the support keeps all n indices, or nearly", full, advice_on_full_supports(full));
  }

  /// Under the Markov prior.
  void add_guesses(std::vector<std::string>& warnings) const {
    const NodeGroup guessing = nodes_where(all_, [](auto& node) {
      return has(node, "held_out_error") && node.learned.at("held_out_readings") >= 2 &&
             node.learned.at("held_out_error") > node.learned.at("constant_error");
    });
    if (2 * guessing.size() <= all_.size()) return;
    warnings.push_back("readings that were held out are filled no better than by a constant, on " +
                       count_of(guessing) + ": the readings say little about the gaps");
  }

  /// Under a model with a common part.
  void add_dissenters(std::vector<std::string>& warnings) const {
    const NodeGroup dissenters =
        nodes_where(all_, [](auto& node) { return has(node, "disagrees"); });
    if (dissenters.empty()) return;
    warnings.push_back("the common signal fits the data of " + listed(dissenters) +
                       " far worse than the rest, so those data count for little: look for a dead, "
                       "noisy or miswired sensor");
  }

  /// The gravest sign that an answer is poor, if there is one.
  std::optional<std::string> suspicion() const {
    if (!nodes_with(all_, Cause::shifted_spectrum).empty()) {
      return "the spectrum seems to have its centre in the middle, but --measure fourier takes it "
             "unshifted: apply ifftshift to the mask and the spectrum";
    }
    const NodeGroup unsure =
        nodes_where(all_, [](auto& node) { return node.unsure || !node.unsure_windows.empty(); });
    if (!unsure.empty()) {
      const std::string windows = windows_of(unsure);
      const bool is_all = unsure.size() == summary_.nodes.size() && unsure.size() > 1;
      return fmt::format("{} of {} nodes are unsure of their support{}{}; {}", unsure.size(),
                         summary_.nodes.size(),
                         is_all && windows.empty() ? "" : " (" + names_of(unsure) + windows + ")",
                         supports_are_doubtful() ? ", and neighbours disagree on it" : "",
                         likely_cause(unsure));
    }
    if (supports_are_doubtful()) {
      return "the supports are nearly as large as m, and neighbours disagree on them; " +
             likely_cause(all_);
    }
    if (auto cause = found_cause(all_)) return "the result is in doubt: " + *cause;
    // Thresholding then settles far from the signal with a small residual, so nothing else tells.
    if (!is_ep_ && column_mean_share(all_) > 0.8 && summary_.relative_residual > 1e-9) {
      return "the result is in doubt: " + uncentred_advice();
    }
    return std::nullopt;
  }

 private:
  std::string count_of(const NodeGroup& nodes) const {
    if (nodes.size() == 1) return names_of(nodes);
    return fmt::format("{} of {} nodes{}", nodes.size(), summary_.nodes.size(),
                       nodes.size() == summary_.nodes.size() ? "" : " (" + names_of(nodes) + ")");
  }

  std::string names_of(const NodeGroup& nodes) const {
    return nodes.size() > 1 && nodes.size() == summary_.nodes.size() ? "all" : listed(nodes);
  }

  std::string listed(const NodeGroup& nodes) const {
    std::vector<std::string> names;
    for (const NodeSummary* node : nodes)
      names.push_back(fmt::format("node {}", node - summary_.nodes.data()));
    return first_few(std::move(names));
  }

  static std::string windows_of(const NodeGroup& nodes) {
    std::vector<WindowRange> all;
    for (const NodeSummary* node : nodes)
      all.insert(all.end(), node->unsure_windows.begin(), node->unsure_windows.end());
    std::ranges::sort(all, {}, &WindowRange::first);
    std::vector<std::string> names;
    for (std::size_t i = 0; i < all.size();) {
      auto [first, last] = all[i];
      for (; i < all.size() && all[i].first <= last + 1; ++i) last = std::max(last, all[i].last);
      names.push_back(first == last ? fmt::format("window {}", first)
                                    : fmt::format("windows {} to {}", first, last));
    }
    return names.empty() ? "" : ", in " + first_few(std::move(names));
  }

  static double column_mean_share(const NodeGroup& nodes) {
    return mean_over(nodes, [](auto& node) { return node.findings.column_mean_share; });
  }

  bool keeps_all(const NodeSummary& node) const {
    if (settings_.model == SignalModel::jsm3 || chose_dense_prior(node)) return false;
    if (node.n < 2 || node.support_size < 0.95 * node.n) return false;
    // With rows enough, a dense common signal is an ordinary regression.
    const double rows =
        mean_over(all_, [](auto& other) { return other.m; }) * static_cast<double>(all_.size());
    return settings_.model != SignalModel::common || rows < node.n;
  }

  /// Any m columns fit y, so a support nearly that large means little unless neighbours share it.
  /// Recordings, whose supports agree no better, leave most of their measurements to spare.
  bool supports_are_doubtful() const {
    const NodeGroup sparse = nodes_where(all_, [](auto& node) { return !chose_dense_prior(node); });
    const double indices = mean_over(sparse, [](auto& node) { return node.support_size; });
    const double rows = mean_over(sparse, [](auto& node) { return node.findings.rows_used; });
    return summary_.total.converged() && indices > 0.7 * rows &&
           summary_.agreement.value_or(1) < 0.75;
  }

  /// Empty unless the user has set something that goes with the scale of the data.
  std::string blame_parameters() const {
    if (is_ep_ || !summary_.total.converged()) return "";
    std::vector<std::string> given;
    if (settings_.paper_preset) given.emplace_back("--preset paper");
    for (const char* name : {"lambda", "alpha", "beta", "epsilon", "tau", "rho"}) {
      if (settings_.parameter(name)) given.push_back(std::string("--") + name);
    }
    if (given.empty()) return "";
    return "the likely cause is " + listing(given) + ": the defaults suit data of any scale";
  }

  std::string advice_on_full_supports(const NodeGroup& nodes) const {
    if (settings_.parameter("beta").value_or(2) <= 1) {
      return "a --beta of 1 or less starts all weights at zero, so leave it out";
    }
    if (settings_.parameter("sparsity")) return "lower --sparsity";
    if (std::string blame = blame_parameters(); !blame.empty()) return blame;
    const bool tall = std::ranges::all_of(nodes, [](auto* node) { return node->m >= node->n; });
    if (!tall || !summary_.total.converged() || found_cause(nodes)) return "";
    return "the signal may not be sparse in this --basis" +
           std::string(is_ep_ ? "" : ", or noise is being fitted: try --algorithm dj-ep");
  }

  std::string uncentred_advice() const {
    return std::string("the columns of A are not centred, which makes them nearly parallel: use ") +
           (is_ep_ ? "" : "--algorithm dj-ep, or ") + "--intercept, which centres them";
  }

  /// What the nodes have strong evidence of.
  std::optional<std::string> found_cause(const NodeGroup& nodes) const {
    const NodeGroup basis = nodes_with(nodes, Cause::basis);
    const NodeGroup constant = nodes_with(nodes, Cause::constant);
    const NodeGroup outliers = nodes_with(nodes, Cause::outliers);
    // The nodes share the basis, so one node's word on it is not enough.
    if (3 * basis.size() > nodes.size()) {
      return "the signals do not look sparse in this basis: try --basis " +
             name_of(basis.front()->findings.better_basis);
    }
    std::string text;
    if (!constant.empty()) {
      text = "y has a constant that A does not explain, on " + count_of(constant) +
             ": use --intercept";
    }
    if (!outliers.empty()) {
      text += (text.empty() ? "" : "; ") + ("y has a few gross errors, on " + count_of(outliers)) +
              ": use --robust";
    }
    return text.empty() ? std::nullopt : std::optional(text);
  }

  std::string likely_cause(const NodeGroup& nodes) const {
    if (!summary_.total.converged()) return "the run stopped early";
    if (auto cause = found_cause(nodes)) return *cause;
    if (summary_.total.budget_reached) return "--max-bits cut the messages short: raise it";
    if (column_mean_share(nodes) > 0.4) return uncentred_advice();
    if (2 * nodes_with(nodes, Cause::coherent_columns).size() > nodes.size()) {
      return std::string("the columns of A are much alike, so several supports fit equally: ") +
             (is_ep_ ? "--validate 0.2 tells whether it predicts y" : "try --algorithm dj-ep");
    }
    const double residual = mean_over(nodes, [](auto& node) { return node.relative_residual; });
    // With few rows to spare, neighbours can talk each other into a wrong support.
    const double spare =
        mean_over(nodes, [](auto& node) { return 1.0 * node.m - node.support_size; });
    if (residual > 0.25 && spare >= 12 &&
        mean_over(nodes, [](auto& node) { return node.agreement.value_or(0); }) > 0.5) {
      return "neighbours agree, but much of y is noise: --validate 0.2 tells how well the result "
             "predicts it";
    }
    return std::string(
               "no fault was found in the data, so the rows are likely too few for the signal and "
               "its noise, unless the --basis is wrong or a y is another node's: more measurements "
               "would help") +
           (is_ep_ ? "" : ", and --algorithm dj-ep needs fewer");
  }

  const Summary& summary_;
  const Settings& settings_;
  bool is_ep_;
  /// Those that were not silenced.
  NodeGroup all_;
};

bool step_is_unproven(const NodeSummary& node) {
  const auto& learned = node.learned;
  return learned.contains("tau") && learned.contains("squared_norm") &&
         learned.at("tau") * learned.at("squared_norm") >= 1;
}

}  // namespace

std::vector<std::string> Summary::warnings(const RunRequest& request,
                                           const Topology& topology) const {
  std::vector<std::string> warnings;
  if (nodes.empty()) return warnings;
  const Doubts doubts(*this, request);
  const bool recovers = !detects(request.options.settings);
  if (recovers) doubts.add_failures(warnings);
  if (recovers && warnings.empty()) {
    if (auto suspicion = doubts.suspicion()) warnings.push_back(*std::move(suspicion));
  }
  doubts.add_dissenters(warnings);
  doubts.add_guesses(warnings);
  if (!lost_nodes.empty()) {
    std::vector<std::string> names;
    for (const int node : lost_nodes) names.push_back(fmt::format("node {}", node));
    warnings.push_back(first_few(std::move(names)) +
                       " died: the dead have no result, and what they sent is not counted");
  }
  if (const auto held = validation(); held && held->error > 1) {
    warnings.emplace_back("on the rows that were held back, the result predicts y worse than zero");
  }
  const SignalModel model = request.options.settings.model;
  if (model != SignalModel::support && topology.components() > 1) {
    warnings.push_back(fmt::format(
        "under --model {}, each of the graph's {} parts solves for a common signal of its own, "
        "from its own rows; join them with --graph",
        name_of(model), topology.components()));
  }
  if (const auto& limits = nodes.front().tally.earlier_max_steps; !limits.empty()) {
    warnings.push_back(
        "the run began under --max-steps " + std::to_string(limits.front()) +
        "; if it met that limit, its course and traffic are not those of an unbroken run");
  }
  if (const auto unproven = std::ranges::count_if(nodes, step_is_unproven); unproven > 0) {
    warnings.push_back(fmt::format(
        "on {} nodes the step size is over 1/|A|^2, where convergence is not proven; lower --tau",
        unproven));
  }
  return warnings;
}

}  // namespace djist
