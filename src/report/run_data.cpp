#include "report/run_data.hpp"

#include <limits>

#include "djist/common/error.hpp"
#include "djist/io/problem_folder.hpp"
#include "djist/operators/basis.hpp"
#include "report/csv.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

namespace fs = std::filesystem;

constexpr int most_indices = std::numeric_limits<Index>::max();

std::vector<Record> exactly(const Record& list, int count) {
  std::vector<Record> items = list.items();
  if (std::ssize(items) != count) list.refuse("a list of " + std::to_string(count));
  return items;
}

Graph graph_in(const Record& record, int nodes) {
  Graph graph{nodes};
  for (const Record& edge : record["edges"].items()) {
    const std::vector<Record> ends = exactly(edge, 2);
    graph.edges.push_back({static_cast<int>(ends[0].whole(0, nodes - 1)),
                           static_cast<int>(ends[1].whole(0, nodes - 1))});
  }
  if (record["ids"].present()) {
    for (const Record& id : exactly(record["ids"], nodes)) graph.ids.push_back(id.text());
  }
  if (record["positions"].present()) {
    for (const Record& position : exactly(record["positions"], nodes)) {
      const std::vector<Record> point = exactly(position, 2);
      graph.positions.push_back({point[0].number(), point[1].number()});
    }
  }
  return graph;
}

void read_links(Run& run) {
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

void read_layout(Run& run) {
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

}  // namespace

std::string Run::name_of(int node) const {
  const std::string number = std::to_string(node);
  const std::string& id = nodes[node].id;
  return "Node " + number + (id == number ? "" : " (" + shortened(id, 24) + ")");
}

Run read_run(const fs::path& folder) {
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
  read_layout(run);
  run.rounds = static_cast<double>(summary["rounds"].whole(0, std::int64_t{1} << 53));
  run.truth_is_sparse = summary["metrics"]["truth_is_sparse"].flag_or(false);
  const auto count = static_cast<int>(summary["nodes"].whole(1, most_indices));
  run.graph = graph_in(summary["graph"], count);
  for (const Record& node : exactly(summary["per_node"], count)) {
    const auto index = static_cast<int>(run.nodes.size());
    run.nodes.push_back(
        {run.graph.ids.empty() ? std::to_string(index) : run.graph.ids[index],
         static_cast<int>(node["support_size"].whole(0, run.n)), node["unsure"].flag_or(false),
         node["outcome"].text() == "silenced" || node["outcome"].text() == "lost",
         node["support_errors"].number_if_present(), node["rse"].number_if_present()});
    // Its files end at the window in which it fell silent.
    if (run.stream && run.nodes.back().silenced) continue;
    const fs::path own = io::node_folder(folder, index);
    if (fs::exists(own / "x.npy") || fs::exists(own / "support.npy")) run.present.push_back(index);
  }
  read_links(run);
  return run;
}

}  // namespace djist::report
