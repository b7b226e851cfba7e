#include "runtime/filling.hpp"

#include <spdlog/fmt/fmt.h>

#include <numeric>
#include <utility>

#include "common/require.hpp"
#include "djist/common/csv.hpp"
#include "djist/common/packing.hpp"
#include "djist/io/file.hpp"
#include "djist/problems/graph_spec.hpp"
#include "djist/problems/sense.hpp"
#include "io/failure.hpp"
#include "io/graph/node_ids.hpp"
#include "solvers/series/gaps.hpp"

namespace djist {
namespace {

constexpr int usual_links = 4;
constexpr std::array<std::pair<const char*, const char*>, 3> table_kinds{
    {{"deviation", ".deviation"}, {"filled", ".flags"}, {"values", ""}}};

std::filesystem::path with_suffix(std::filesystem::path file, const char* suffix) {
  return file.replace_filename(file.stem().string() + suffix + file.extension().string());
}

/// An array, or a table whose sensors are its rows, as a table with a column for each sensor.
io::TextTable table_of(const io::Recording& recording) {
  csv::Row row = recording.ids;
  for (std::size_t v = row.size(); v < recording.signals.size(); ++v)
    row.push_back(std::to_string(v));
  std::string text = csv::line(row);
  for (Eigen::Index t = 0; t < size_of(recording.signals.front()); ++t) {
    for (std::size_t v = 0; v < row.size(); ++v) {
      const auto* real = std::get_if<Vector<double>>(&recording.signals[v]);
      if (real == nullptr) throw io::FormatError("its values are complex; use sense and run");
      row[v] = csv::number((*real)[t]);
    }
    text += csv::line(row);
  }
  return io::TextTable::of_csv(text);
}

/// How alike the sensors' changes are, over the length of a gap that a missing sample is usually
/// in.
Matrix<double> likeness_of(const std::vector<AnyVector>& signals) {
  const Eigen::Index n = size_of(signals.front());
  double missing = 1;
  double squares = 1;
  for (const AnyVector& signal : signals) {
    for (const series::Stretch gap : series::gaps_of(std::get<Vector<double>>(signal))) {
      missing += static_cast<double>(gap.length);
      squares += std::pow(gap.length, 2);
    }
  }
  const Eigen::Index lag = std::min<Eigen::Index>(std::lround(squares / missing / 2), n / 4);
  Matrix<double> changes(n - lag, signals.size());
  for (Eigen::Index v = 0; v < changes.cols(); ++v) {
    const series::Series own = series::standardised(std::get<Vector<double>>(signals[v]));
    const series::Series line = series::straight_line(own);
    const series::Series change = own.tail(n - lag) - line.head(n - lag);
    changes.col(v) = change.isNaN().select(0, change).matrix().stableNormalized();
  }
  return (changes.transpose() * changes).cwiseAbs();
}

void link_closest(const Matrix<double>& closeness, Graph& graph) {
  for (int v = 0; v < graph.nodes; ++v) {
    std::vector<int> others(graph.nodes);
    std::iota(others.begin(), others.end(), 0);
    std::erase(others, v);
    std::ranges::stable_sort(others, std::greater(), [&](int u) { return closeness(u, v); });
    for (int i = 0; i < std::min(usual_links, graph.nodes - 1); ++i)
      graph.edges.push_back({v, others[i]});
  }
  io::simplify_edges(graph.edges);
}

}  // namespace

Filling::Filling(const Communicator& world, FillJob job) {
  GivenProblem given{.in_time = true};
  world.together([&] {
    read(job);
    given.graph = link(job);
    for (const auto& [kind, suffix] : table_kinds) {
      if (job.out.empty() || world.rank() != 0) break;
      const auto file = std::filesystem::absolute(with_suffix(job.out, suffix));
      io::refuse_to_replace_input(file, {job.file});
      require(job.run.overwrite || !std::filesystem::exists(file), file,
              "it is there already; choose another name, or replace it with --force");
      io::prepare_folder(file.parent_path());
    }
  });
  const io::Recording& recording = log_->recording;
  ProblemSpec spec{.nodes = static_cast<int>(recording.signals.size())};
  spec.m = spec.n = static_cast<Index>(size_of(recording.signals.front()));
  spec.matrix = MatrixKind::mask;
  if (world.size() > 1 && world.size() != spec.nodes) {
    throw InputError(
        fmt::format("the log has {}, but djist was started on {} ranks; start one rank for each "
                    "sensor, or a single one for all",
                    counted(spec.nodes, "sensor"), world.size()));
  }
  const Communicator ranks = world.size() > 1 ? world : Communicator::in_process(spec.nodes);
  given.ids = recording.ids;
  given.node = [&](int node, const io::ReadOptions& /*options*/) {
    io::NodeData data = sense_node(spec, node, recording.signals[node]);
    data.truth.reset();
    return NodeInput{{std::move(data)}};
  };
  result = run_held_job(ranks, job.run, given);
  gather(ranks, job);
  for (std::string& text : result.summary.warnings(result.request, result.topology))
    warnings.push_back(std::move(text));
  warnings = unpack<std::vector<std::string>>(ranks.broadcast(pack(warnings)));
  account = ranks.broadcast(errors_by_sensor());
  world.together([&] {
    if (job.out.empty() || world.rank() != 0 || !result.summary.total.converged()) return;
    for (const auto& [kind, suffix] : table_kinds)
      io::write_file(with_suffix(job.out, suffix), text(kind, false));
  });
}

void Filling::read(FillJob& job) {
  io::naming(job.table ? "the table" : job.file, [&] {
    if (!job.table) {
      job.table = io::TextTable::read(job.file);
      if (!job.table || job.layout || !io::Log::suits(*job.table, true)) {
        job.table = table_of(io::read_recording({.file = job.file,
                                                 .layout = job.layout,
                                                 .columns = std::exchange(job.columns, ""),
                                                 .allow_gaps = true}));
      }
    }
    log_.emplace(*std::move(job.table), job.columns, job.missing);
  });
  warnings = log_->notes;
  const io::Recording& recording = log_->recording;
  if (!recording.left_out.empty())
    notes.push_back("Left out: " + listing(recording.left_out) + ".");
  if (log_->clock().kind == io::Clock::Kind::none)
    notes.emplace_back("Found no times, so the rows are taken as evenly spaced.");
  const auto is_absent = [](const io::Log::Row& row) { return row.is_absent; };
  if (const auto absent = std::ranges::count_if(log_->rows(), is_absent); absent > 0) {
    notes.push_back("Added " + counted(absent, "row") + " at times that the log skips.");
  }
}

std::optional<Graph> Filling::link(const FillJob& job) {
  const io::Recording& recording = log_->recording;
  Graph graph{.nodes = static_cast<int>(recording.signals.size()), .ids = recording.ids};
  if (job.make_graph) return job.make_graph(graph.ids, graph.nodes);
  if (!job.run.request.graph_spec.empty() || !job.run.request.links_file.empty())
    return std::nullopt;
  if (graph.nodes == 1) return graph;
  Matrix<double> closeness(graph.nodes, graph.nodes);
  if (job.positions.empty()) {
    closeness = likeness_of(recording.signals);
  } else {
    graph = make_graph("disc:0:" + job.positions, graph.nodes, 0, recording.ids);
    for (Eigen::Index at = 0; at < closeness.size(); ++at) {
      const Point a = graph.positions[at / graph.nodes];
      const Point b = graph.positions[at % graph.nodes];
      closeness(at) = -std::hypot(a.x - b.x, a.y - b.y);
    }
  }
  link_closest(closeness, graph);
  notes.push_back(graph.nodes <= usual_links + 1
                      ? "Linked all the sensors to each other."
                      : fmt::format("Linked each sensor to the {} {}.", usual_links,
                                    job.positions.empty()
                                        ? "whose changes correlate best with its own; choosing "
                                          "them took the whole log, and is not on the ledger"
                                        : "nearest"));
  return graph;
}

void Filling::gather(const Communicator& ranks, const FillJob& job) {
  std::vector<std::string> own;
  for (const NodeResult& node : result.nodes) {
    own.push_back(pack(
        Sensor{std::get<Vector<double>>(node.solution.signal), node.solution.signal_deviation}));
  }
  for (const std::string& bytes : ranks.all_gather_nodes(std::move(own))) {
    const auto& given = std::get<Vector<double>>(log_->recording.signals[sensors_.size()]);
    Sensor& sensor = sensors_.emplace_back(unpack<Sensor>(bytes));
    sensor.values = sensor.values.cwiseMax(job.low).cwiseMin(job.high);
    for (const auto [first, length] : series::gaps_of(given)) {
      if (length <= job.longest_gap) continue;
      sensor.values.segment(first, length).setConstant(series::gap);
      sensor.deviation.segment(first, length).setConstant(series::gap);
    }
  }
}

std::string Filling::text(const std::string& kind, bool plain) const {
  require(kind == "values" || kind == "deviation" || kind == "filled",
          "the tables are 'values', 'deviation' and 'filled', and not " + excerpt(kind));
  const auto cell = [&](std::size_t v, Index slot, std::string_view reading) -> std::string {
    const double value = sensors_[v].values[slot];
    if (!reading.empty()) return kind == "values" ? std::string(reading) : "0";
    if (kind == "filled") return std::isnan(value) ? "0" : "1";
    const double shown = kind == "values" ? value : sensors_[v].deviation[slot];
    // Further digits would only make a file hard to read.
    return plain || std::isnan(shown) ? csv::number(shown)
                                      : fmt::format("{:.{}g}", shown, kind == "values" ? 15 : 4);
  };
  return log_->text(cell, plain);
}

std::string Filling::errors_by_sensor() const {
  std::string text = fmt::format("{:<20} {:>9} {:>9} {:>10} {:>14}\n", "sensor", "missing",
                                 "held out", "error", "straight line");
  const io::Recording& recording = log_->recording;
  for (std::size_t v = 0; v < result.summary.nodes.size(); ++v) {
    const auto shown = [&learned = result.summary.nodes[v].learned](const char* name, int digits) {
      return learned.contains(name) ? fmt::format("{:.{}g}", learned.at(name), digits) : "-";
    };
    text += fmt::format("{:<20} {:>9} {:>9} {:>10} {:>14}\n",
                        recording.ids.empty() ? std::to_string(v) : recording.ids[v],
                        count_gaps(recording.signals[v]), shown("held_out_readings", 9),
                        shown("held_out_error", 3), shown("line_error", 3));
  }
  return text +
         "Errors are mean absolute errors, on stretches like the real gaps that were held out.\n";
}

}  // namespace djist
