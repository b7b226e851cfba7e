#include "djist/results/summary.hpp"

#include <set>

#include "djist/common/packing.hpp"
#include "djist/common/statistics.hpp"
#include "djist/io/memory.hpp"

namespace djist {
namespace {

void add_up(Summary& summary) {
  std::vector<Score> scores;
  std::vector<Observation> residuals;
  std::vector<Observation> agreements;
  for (const NodeSummary& node : summary.nodes) summary.total.add(node.tally);
  for (NodeSummary& node : summary.nodes) {
    // What it knows of its neighbours' supports may have been cut short.
    if (summary.total.budget_reached) node.agreement.reset();
    for (const LinkTraffic& link : node.tally.links) {
      // A fusion centre is no node.
      if (link.target == std::ssize(summary.nodes)) continue;
      const std::string& host = summary.nodes[link.target].host;
      if (!host.empty() && host != node.host) summary.between_hosts += link.traffic;
    }
    if (node.tally.outcome == Outcome::silenced) continue;
    if (node.score) scores.push_back(*node.score);
    residuals.push_back({node.relative_residual});
    if (node.agreement) agreements.push_back({*node.agreement});
  }
  if (!residuals.empty()) summary.relative_residual = mean_of(residuals).value;
  if (!agreements.empty()) summary.agreement = mean_of(agreements).value;
  summary.scored_nodes = static_cast<int>(scores.size());
  if (!scores.empty()) summary.metrics = combine(scores);
}

template <class Value>
void transfer_map(std::map<std::string, Value>& map, Archive& archive) {
  std::vector<std::string> names;
  std::vector<Value> values;
  for (const auto& [name, value] : map) {
    names.push_back(name);
    values.push_back(value);
  }
  archive(names, values);
  for (std::size_t i = 0; i < names.size(); ++i) map[names[i]] = values[i];
}

}  // namespace

void NodeSummary::transfer(Archive& archive) {
  archive(tally, host, m, n, support_size, unsure, score, peak_memory_bytes, relative_residual,
          agreement, linear_stage, findings);
  transfer_map(learned, archive);
  transfer_map(plan, archive);
}

std::optional<Validation> Summary::validation() const {
  Validation sum;
  int count = 0;
  for (const NodeSummary& node : nodes) {
    const auto& own = node.findings.validation;
    if (!own || node.tally.outcome == Outcome::silenced) continue;
    sum = {sum.rows + own->rows, sum.error + own->error, sum.error_alone + own->error_alone};
    ++count;
  }
  if (count == 0) return std::nullopt;
  return Validation{sum.rows, sum.error / count, sum.error_alone / count};
}

std::vector<double> Summary::joules_by_node(const RadioModel& radio) const {
  std::vector<double> joules(nodes.size());
  for (std::size_t node = 0; node < nodes.size(); ++node) {
    RadioTraffic own;
    own.add(nodes[node].tally.broadcast, 1);
    joules[node] += radio.send_joules(own);
    for (const LinkTraffic& link : nodes[node].tally.links) {
      if (link.target < std::ssize(nodes)) joules[link.target] += radio.receive_joules(own);
    }
  }
  return joules;
}

std::vector<int> Summary::stalled_nodes(Schedule schedule) const {
  std::set<int> named;
  for (const NodeSummary& node : nodes) {
    for (const int other : node.tally.stalled) {
      // In rounds, a node that waits keeps its own neighbours waiting.
      if (schedule == Schedule::events || nodes[other].tally.stalled.empty()) named.insert(other);
    }
  }
  return {named.begin(), named.end()};
}

Summary Summary::gather(const Communicator& ranks, const NodeResult& result, Index m,
                        const std::optional<Score>& score) {
  return gather(ranks, std::span(&result, 1), std::span(&m, 1), std::span(&score, 1));
}

Summary Summary::gather(const Communicator& ranks, std::span<const NodeResult> results,
                        std::span<const Index> rows, std::span<const std::optional<Score>> scores) {
  const std::string host = host_name();
  const std::int64_t peak_memory_bytes = io::peak_memory_bytes();
  Summary summary;
  summary.in_process = !ranks.uses_mpi();
  for (std::size_t place = 0; place < results.size(); ++place) {
    const Solution& solution = results[place].solution;
    summary.nodes.push_back({results[place].tally, host, rows[place],
                             static_cast<Index>(size_of(solution.signal) / solution.snapshots),
                             static_cast<Index>(solution.support.size()), solution.unsure,
                             solution.learned, scores[place], peak_memory_bytes,
                             solution.relative_residual, solution.agreement, solution.linear_stage,
                             solution.findings, solution.plan});
  }
  if (ranks.uses_mpi()) {
    const std::vector<std::string> all = ranks.gather(pack(summary.nodes.front()));
    NodeSummary lost;
    lost.tally.outcome = Outcome::silenced;
    lost.n = summary.nodes.front().n;
    summary.nodes.clear();
    for (const std::string& bytes : all) {
      summary.nodes.push_back(bytes.empty() ? lost : unpack<NodeSummary>(bytes));
    }
    summary.lost_nodes = ranks.lost();
  }
  add_up(summary);
  summary.total.outcome = unpack<Outcome>(ranks.broadcast(pack(summary.total.outcome)));
  summary.total.rounds = unpack<std::int64_t>(ranks.broadcast(pack(summary.total.rounds)));
  return summary;
}

}  // namespace djist
