#pragma once

#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "djist/common/error.hpp"
#include "djist/common/graph.hpp"
#include "djist/common/index.hpp"
#include "djist/common/shape.hpp"
#include "djist/io/problem_folder.hpp"
#include "djist/operators/basis.hpp"
#include "report/record.hpp"
#include "report/text.hpp"

namespace djist::report {

struct NodeFacts {
  /// What the user's graph file called it, or its number.
  std::string id;
  int support_size = 0;
  bool unsure = false;
  bool silenced = false;
  std::optional<double> support_errors{};
  std::optional<double> rse{};
};

struct LinkBits {
  int source = 0;
  int target = 0;
  double messages = 0;
  double payload = 0;
  double total = 0;
};

/// All of a run's result but its long arrays and tables, which are read as they are drawn.
struct Run {
  std::filesystem::path folder;
  Record summary;
  std::string algorithm{};
  std::string basis{};
  Index n = 0;
  std::optional<ImageShape> image{};
  /// The snapshots, or the windows of a stream.
  std::int64_t columns = 1;
  bool stream = false;
  /// In each window of a stream.
  Index window_snapshots = 1;
  std::string model{};
  double rounds = 0;
  bool truth_is_sparse = false;
  Graph graph{};
  std::vector<NodeFacts> nodes{};
  std::vector<LinkBits> links{};
  /// The nodes whose files are on this host, and have all of a stream's windows.
  std::vector<int> present{};

  /// "Node 3", or "Node 3 (kitchen)".
  std::string name_of(int node) const {
    const std::string number = std::to_string(node);
    const std::string& id = nodes[node].id;
    return "Node " + number + (id == number ? "" : " (" + shortened(id, 24) + ")");
  }
};

constexpr int most_indices = std::numeric_limits<Index>::max();

inline std::vector<Record> exact_items(const Record& list, int count) {
  std::vector<Record> items = list.items();
  if (std::ssize(items) != count) list.refuse("a list of " + std::to_string(count));
  return items;
}

inline Graph graph_of_record(const Record& record, int nodes) {
  Graph graph{nodes};
  for (const Record& edge : record["edges"].items()) {
    const std::vector<Record> ends = exact_items(edge, 2);
    graph.edges.push_back({static_cast<int>(ends[0].whole(0, nodes - 1)),
                           static_cast<int>(ends[1].whole(0, nodes - 1))});
  }
  if (record["ids"].present()) {
    for (const Record& id : exact_items(record["ids"], nodes)) graph.ids.push_back(id.text());
  }
  if (record["positions"].present()) {
    for (const Record& position : exact_items(record["positions"], nodes)) {
      const std::vector<Record> point = exact_items(position, 2);
      graph.positions.push_back({point[0].number(), point[1].number()});
    }
  }
  return graph;
}

inline void read_link_bits(Run& run) {
  // A fusion centre has no links.
  if (run.summary["centralized"].flag_or(false)) return;
  CsvReader table(run.folder / "links.csv");
  const auto [source, target, messages, payload, total] =
      table.columns("source", "target", "messages", "payload_bits", "total_bits");
  double sum = 0;
  while (table.next()) {
    run.links.push_back({table.index(source, run.graph.nodes), table.index(target, run.graph.nodes),
                         table.number(messages), table.number(payload), table.number(total)});
    sum += run.links.back().total;
  }
  // This also finds a table that was cut off at the end of a line.
  const double ledger = run.summary["traffic"]["total_bits"].number();
  if (sum == ledger) return;
  table.damaged("its links add up to " + grouped(sum) + " bits, and summary.json says " +
                grouped(ledger));
}

inline void read_signal_layout(Run& run) {
  const Record shape = run.summary["shape"];
  if (const std::vector<Record> sides = shape.items(); sides.size() == 2) {
    const ImageShape image{static_cast<Index>(sides[0].whole(1, run.n)),
                           static_cast<Index>(sides[1].whole(1, run.n))};
    if (std::int64_t{image.height} * image.width != run.n) shape.refuse("of n samples");
    run.image = image;
  }
  run.stream = run.summary["stream"].present();
  const Record columns = run.stream ? run.summary["stream"]["windows"] : run.summary["snapshots"];
  // A stream may have been stopped before its first window.
  if (run.stream || columns.present())
    run.columns = columns.whole(run.stream ? 0 : 1, most_indices);
  if (run.stream && run.summary["snapshots"].present())
    run.window_snapshots = static_cast<Index>(run.summary["snapshots"].whole(1, most_indices));
  run.model = run.summary["parameters"]["model"].text_or("support");
}

inline Run read_run(const std::filesystem::path& folder) {
  Run run{folder, Record::read(folder / "summary.json")};
  const Record& summary = run.summary;
  run.algorithm = summary["algorithm"].text();
  run.basis = summary["parameters"]["basis"].text();
  try {
    parse_basis(run.basis);
  } catch (const InputError&) {
    summary["parameters"]["basis"].refuse("the name of a basis");
  }
  run.n = static_cast<Index>(summary["n"].whole(1, most_indices));
  read_signal_layout(run);
  run.rounds = static_cast<double>(summary["rounds"].whole(0, std::int64_t{1} << 53));
  run.truth_is_sparse = summary["metrics"]["truth_is_sparse"].flag_or(false);
  const auto count = static_cast<int>(summary["nodes"].whole(1, most_indices));
  run.graph = graph_of_record(summary["graph"], count);
  for (const Record& node : exact_items(summary["per_node"], count)) {
    const auto index = static_cast<int>(run.nodes.size());
    run.nodes.push_back(
        {run.graph.ids.empty() ? std::to_string(index) : run.graph.ids[index],
         static_cast<int>(node["support_size"].whole(0, run.n)), node["unsure"].flag_or(false),
         node["outcome"].text() == "silenced" || node["outcome"].text() == "lost",
         node["support_errors"].number_if_present(), node["rse"].number_if_present()});
    // Its files end at the window in which it fell silent.
    if (run.stream && run.nodes.back().silenced) continue;
    const std::filesystem::path own = io::node_folder(folder, index);
    if (std::filesystem::exists(own / "x.npy") || std::filesystem::exists(own / "support.npy"))
      run.present.push_back(index);
  }
  read_link_bits(run);
  return run;
}

}  // namespace djist::report
