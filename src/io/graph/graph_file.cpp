#include "djist/io/graph_file.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "common/require.hpp"
#include "djist/io/file.hpp"
#include "io/array/array_formats.hpp"
#include "io/array/workspace.hpp"
#include "io/failure.hpp"
#include "io/graph/graph_formats.hpp"
#include "io/text/cell.hpp"
#include "io/text/records.hpp"

namespace djist::io {
namespace {

/// The start of the text after its comments, in lower case and on one line.
std::string opening_text(Source& source) {
  constexpr std::size_t enough = 1024;
  Lines lines(source);
  std::string text;
  for (std::string line; text.size() < enough && lines.next(line);) {
    const std::string_view content = trimmed(line);
    if (content.empty() || content.starts_with('#') || content.starts_with("//")) continue;
    text.append(lowercase(content)).push_back(' ');
  }
  return text;
}

bool opens_as_dot(std::string_view text) {
  if (text.starts_with("/*")) return true;
  if (text.starts_with("strict ")) text.remove_prefix(7);
  const std::string_view keyword = text.substr(0, text.find_first_of(" \t{\""));
  const std::size_t brace = text.find('{');
  // An edge list may have the title "Graph", and networkx's braces.
  return is_one_of(keyword, {"graph", "digraph"}) && brace != std::string_view::npos &&
         !text.substr(brace).starts_with("{'") && !text.substr(brace).starts_with("{} ");
}

/// The table, if the text is about as long as it is wide and all numbers.
std::optional<Array> squarish_table(Source& source) {
  constexpr std::int64_t most_heading_rows = 4;
  std::int64_t rows = 0;
  std::int64_t width = 0;
  for (Records records(source); records.next(); ++rows) width = std::ssize(records.cells());
  if (rows == 0 || rows > width + most_heading_rows) return {};
  try {
    return read_table(source, {Wanted::Kind::table});
  } catch (const FormatError&) {
    // It may still be a short edge list, and reading it as one will say what is wrong.
    if (width > 5 && rows >= width - 1) throw;
    return {};
  }
}

/// So that the heading 007 is the graph's node 7.
std::string canonical_id(const std::string& id) {
  const std::optional<std::int64_t> number = parse_integer(id);
  return number ? std::to_string(*number) : id;
}

}  // namespace

Graph read_text_graph(Source& source, std::optional<int> nodes) {
  const std::string opening = opening_text(source);
  if (opening.starts_with('<')) return read_graphml(read_text(source)).number(nodes);
  if (opens_as_dot(opening)) return read_dot(read_text(source)).number(nodes);
  if (opening.starts_with("graph [") || opening.starts_with('{') ||
      opening.starts_with("*vertices")) {
    throw FormatError("GML, JSON and Pajek are not read; save it as GraphML or as an edge list");
  }
  std::optional<Array> table = squarish_table(source);
  const bool headed_as_edges =
      table && std::ranges::any_of(table->column_names, [](const std::string& name) {
        return is_one_of(lowercase(name), {"source", "from", "src", "weight"});
      });
  // "a b 1" is a named edge, and not a labelled row of one number.
  if (table && !headed_as_edges && is_adjacency(*table, nodes) &&
      (table->shape[0] > 1 || table->row_names.empty())) {
    return graph_from_array(std::move(*table), nodes);
  }
  return read_edge_list(source, nodes);
}

Graph read_graph(const std::filesystem::path& file, std::optional<int> nodes) {
  return naming(file, [&] {
    const ArrayPath path = ArrayPath::parse(file);
    FileSource source(path.file);
    if (detect_format(source, path.file) == ArrayFormat::text && path.variable.empty()) {
      return read_text_graph(source, nodes);
    }
    return graph_from_array(read_array(path, {}), nodes);
  });
}

void write_graph(const std::filesystem::path& file, const Graph& graph) {
  write_file(file, format_edge_list(graph));
}

Positions read_positions(const std::filesystem::path& file) {
  return naming(file, [&] {
    return positions_from_array(read_array(ArrayPath::parse(file), {Wanted::Kind::table}));
  });
}

bool shares_ids(const Graph& graph, const std::vector<std::string>& ids) {
  std::set<std::string> sensors;
  for (const std::string& id : ids) sensors.insert(canonical_id(id));
  return std::any_of(graph.ids.begin(), graph.ids.end(),
                     [&](const std::string& id) { return sensors.contains(canonical_id(id)); });
}

Graph align_graph(Graph graph, const std::vector<std::string>& ids) {
  if (ids.empty()) return graph;
  std::map<std::string, int> sensor_called;
  for (int i = 0; i < std::ssize(ids); ++i) sensor_called[canonical_id(ids[i])] = i;
  std::vector<int> sensor_of;
  std::vector<std::string> strangers;
  for (const std::string& id : graph.ids) {
    const auto found = sensor_called.find(canonical_id(id));
    if (found == sensor_called.end()) {
      strangers.push_back(id);
    } else {
      sensor_of.push_back(found->second);
    }
  }
  graph.ids = ids;
  if (sensor_of.empty()) return graph;
  require(strangers.empty(),
          "the graph has nodes that are not among the data's sensors: " + listing(strangers));
  for (Edge& edge : graph.edges) edge = {sensor_of[edge.u], sensor_of[edge.v]};
  simplify_edges(graph.edges);
  const std::vector<Point> positions = graph.positions;
  for (std::size_t i = 0; i < positions.size(); ++i) graph.positions[sensor_of[i]] = positions[i];
  return graph;
}

}  // namespace djist::io
