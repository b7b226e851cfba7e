#include <pybind11/stl.h>

#include "djist/io/mask.hpp"
#include "djist/problems/graph_spec.hpp"
#include "flags/options.hpp"
#include "flags/sense_flags.hpp"
#include "io/failure.hpp"
#include "io/graph/node_ids.hpp"
#include "python/buffers.hpp"
#include "python/call.hpp"

namespace djist::python {
namespace {

using Names = std::vector<std::string>;

/// By the rules for graph files. `labels` lists all nodes, or is empty.
py::tuple number_graph(const Names& labels,
                       const std::vector<std::pair<std::string, std::string>>& edges, int nodes,
                       const Names& names, const py::list& warnings) {
  Graph graph;
  const auto number = [&] {
    io::NamedGraph named;
    for (const std::string& label : labels) named.declare_node(label);
    for (const auto& [from, to] : edges) named.add_edge(from, to, 0);
    return named.number(nodes);
  };
  Call(warnings, "warn").run([&] { graph = match_graph(io::naming("graph", number), names); });
  return fields_of(graph);
}

/// (whether A is a mask, its kept samples or its columns, y, the truth or None)
py::tuple fields_of_node(const io::NodeData& data) {
  const AnyMatrix& a = data.measurements.a;
  const std::optional<Indices> kept = io::kept_samples(a);
  py::object matrix;
  if (kept) {
    matrix = packed(*kept);
  } else if (const auto* real = std::get_if<Matrix<double>>(&a)) {
    matrix = packed(real->data(), real->size());
  } else {
    matrix = packed(std::get<Matrix<Complex>>(a).data(), rows_of(a) * cols_of(a));
  }
  return py::make_tuple(kept.has_value(), matrix, packed(data.measurements.y),
                        data.truth ? py::object(packed(*data.truth)) : py::none());
}

/// With the snapshots of all windows as its columns.
io::NodeData all_windows(io::NodeStream stream) {
  const Index snapshots = std::exchange(stream.head.snapshots, 1);
  io::NodeData data = io::read_whole(std::move(stream));
  data.snapshots *= snapshots;
  return data;
}

/// What _engine.pyi calls Made.
py::tuple made(Call& call, const ProblemSpec& spec, const Graph& graph,
               const std::function<io::NodeData(int node)>& make_node) {
  py::list nodes;
  io::NodeData data;
  for (int node = 0; node < spec.nodes; ++node) {
    call.run([&] { data = on_node(node, [&] { return make_node(node); }); });
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    nodes.append(fields_of_node(data));
  }
  const auto shape =
      spec.image ? std::vector{spec.image->height, spec.image->width} : std::vector{spec.n};
  return py::make_tuple(nodes, shape, std::pair(data.snapshots, spec.windows ? spec.snapshots : 1),
                        fields_of(graph));
}

py::tuple generate(flags::Words words, const py::list& warnings) {
  Call call(warnings, "warn");
  flags::GenerateFlags generating;
  Graph graph;
  call.run([&] {
    const flags::Options options = flags::options_from(std::move(words));
    generating.declare(options);
    graph = generating.prepare(options);
    if (!generating.folder.empty()) generating.write(graph);
  });
  const ProblemSpec& spec = generating.spec;
  return made(call, spec, graph, [&spec](int node) {
    return spec.windows ? all_windows(generate_stream(spec, node)) : generate_node(spec, node);
  });
}

/// `signals` has an array for each sensor, or is empty if the words name a file or hold a table.
/// None if that table does not tell the time.
py::object sense(flags::Words words, const py::list& signals, std::vector<std::string> names,
                 const py::list& warnings) {
  const auto table = words.extract("table");
  Call call(warnings, "warn");
  io::Recording recording = recording_of(signals, std::move(names), call);
  flags::SenseFlags sensing;
  Graph graph;
  bool has_radios = false;
  call.run([&] {
    const flags::Options options = flags::options_from(std::move(words));
    sensing.declare(options);
    has_radios = sensing.find_radios(options);
    if (has_radios) {
      graph = sensing.prepare_radios(options);
      if (!sensing.folder.empty()) sensing.write_radios(graph);
      return;
    }
    if (recording.signals.empty()) {
      recording = sensing
                      .read(options, table ? std::optional(io::TextTable::of_csv(table.mapped()))
                                           : std::nullopt)
                      .value_or(io::Recording());
      if (recording.signals.empty()) return;
    }
    graph = sensing.prepare(options, recording);
    if (!sensing.folder.empty()) sensing.write(graph, recording);
  });
  if (!has_radios && recording.signals.empty()) return py::none();
  py::list left_out;
  for (const std::string& part : recording.left_out) left_out.append(text_of(part));
  const auto measure = [&](int node) {
    return has_radios ? all_windows(sensing.listen(node)) : sensing.measure(node, recording);
  };
  using pybind11::literals::operator""_a;
  const py::dict options =
      has_radios ? py::dict("basis"_a = "fourier", "stream"_a = true, "detect"_a = true,
                            "sample_rate"_a = sensing.band.sample_rate,
                            "centre_frequency"_a = sensing.band.centre_frequency)
                 : py::dict("basis"_a = name_of(flags::likely_basis(recording)));
  return py::make_tuple(made(call, sensing.spec, graph, measure), options, left_out,
                        sensing.in_time);
}

}  // namespace

Graph graph_from(const py::tuple& fields) {
  Graph graph{.nodes = fields[0].cast<int>(), .ids = fields[2].cast<Names>()};
  for (const auto& [u, v] : fields[1].cast<std::vector<std::pair<int, int>>>())
    graph.edges.push_back({u, v});
  for (const auto& [x, y] : fields[3].cast<std::vector<std::pair<double, double>>>()) {
    graph.positions.push_back({x, y});
  }
  return graph;
}

py::tuple fields_of(const Graph& graph) {
  py::list edges;
  py::list names;
  py::list positions;
  for (const Edge& edge : graph.edges) edges.append(py::make_tuple(edge.u, edge.v));
  for (const std::string& id : graph.ids) names.append(text_of(id));
  for (const Point& point : graph.positions) positions.append(py::make_tuple(point.x, point.y));
  return py::make_tuple(graph.nodes, edges, names, positions);
}

io::Recording recording_of(const py::list& signals, std::vector<std::string> names, Call& call) {
  io::Recording recording{.signals = {}, .ids = std::move(names), .left_out = {}};
  for (const py::handle signal : signals) {
    const DenseView view(signal);
    call.run([&] {
      const AnyMatrix column =
          io::naming("signals", [&] { return io::into_matrix(view.copy(), {.allowed = true}); });
      if (const auto* real = std::get_if<Matrix<double>>(&column)) {
        recording.signals.emplace_back(Vector<double>(*real));
      } else {
        recording.signals.emplace_back(Vector<Complex>(std::get<Matrix<Complex>>(column)));
      }
    });
  }
  return recording;
}

void bind_problems(py::module_& module) {
  module.def("number_graph", number_graph);
  module.def("generate", generate);
  module.def("sense", sense);
}

}  // namespace djist::python
