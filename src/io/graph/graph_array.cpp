#include <algorithm>
#include <cmath>
#include <set>

#include "io/failure.hpp"
#include "io/graph/graph_formats.hpp"
#include "io/text/cell.hpp"

namespace djist::io {
namespace {

Matrix<double> real_table(Array array) {
  AnyMatrix dense = into_dense(into_matrix(std::move(array)));
  if (is_complex(dense)) throw FormatError("it holds complex numbers");
  return std::get<Matrix<double>>(std::move(dense));
}

std::optional<std::string> whole_number_text(double value) {
  if (value != std::floor(value) || std::abs(value) > 1e15) return {};
  return std::to_string(static_cast<std::int64_t>(value));
}

void require_distinct_ids(const std::vector<std::string>& ids) {
  std::set<std::string_view> seen;
  for (const std::string& id : ids) {
    if (id.empty()) throw FormatError("a node has no id");
    if (!seen.insert(id).second) throw FormatError("two nodes have the id " + excerpt(id));
  }
}

Graph graph_from_adjacency(Array array, std::optional<int> nodes) {
  require_node_count(array.shape[0], nodes);
  if (!array.row_names.empty() && !array.column_names.empty() &&
      array.row_names != array.column_names &&
      std::set(array.row_names.begin(), array.row_names.end()) ==
          std::set(array.column_names.begin(), array.column_names.end())) {
    throw FormatError("its rows and its columns list the nodes in different orders");
  }
  Graph graph{.nodes = static_cast<int>(array.shape[0]),
              .ids = array.row_names.empty() ? array.column_names : array.row_names};
  require_distinct_ids(graph.ids);
  for_each_entry(into_matrix(std::move(array)), [&](auto row, auto col, Complex value) {
    if (value != 0.0) graph.edges.push_back({static_cast<int>(row), static_cast<int>(col)});
  });
  simplify_edges(graph.edges);
  const auto is_whole = [](const std::string& id) { return parse_integer(id).has_value(); };
  if (graph.ids.empty() || !std::ranges::all_of(graph.ids, is_whole)) return graph;

  // Numbers mean the same nodes as in an edge list, in whatever order the rows come.
  NamedGraph named;
  for (const std::string& id : graph.ids) named.declare_node(id);
  for (const Edge& edge : graph.edges) named.add_edge(graph.ids[edge.u], graph.ids[edge.v], 0);
  return named.number(graph.nodes);
}

}  // namespace

bool is_adjacency(const Array& array, std::optional<int> nodes) {
  if (array.shape.size() != 2 || array.shape[0] != array.shape[1]) return false;
  const auto* dense = std::get_if<Matrix<double>>(&array.values);
  const std::int64_t size = array.shape[0];
  if (dense == nullptr || size > 3) return true;
  // Two or three edges also make a square.
  if (nodes && size != *nodes) return false;
  const bool binary = (dense->array() == 0 || dense->array() == 1).all();
  const bool weighted = *dense == dense->transpose() && dense->diagonal().isZero(0);
  return binary || weighted;
}

Graph graph_from_array(Array array, std::optional<int> nodes) {
  if (is_adjacency(array, nodes)) return graph_from_adjacency(std::move(array), nodes);
  require_format(array.shape.size() == 2 && array.shape[1] >= 2 && array.shape[1] <= 3,
                 "the array is " + shape_text(array.shape) +
                     ": neither a square adjacency matrix nor an edge list of 2 or 3 columns");
  NamedGraph named;
  const Matrix<double> table = array.shape[0] > 0 ? real_table(std::move(array)) : Matrix<double>();
  for (Eigen::Index row = 0; row < table.rows(); ++row) {
    const auto from = whole_number_text(table(row, 0));
    const auto to = whole_number_text(table(row, 1));
    if (!from || !to) throw FormatError("the nodes of an edge list must be whole numbers");
    const bool weightless = table.cols() == 3 && table(row, 2) == 0;
    named.add_edge(*from, *to, 0, weightless);
  }
  return named.number(nodes);
}

Positions positions_from_array(Array array) {
  Positions positions{.points = {}, .ids = std::move(array.row_names)};
  const std::vector<std::string> names = std::move(array.column_names);
  const Matrix<double> table = real_table(std::move(array));
  const auto column_called = [&](std::initializer_list<std::string_view> wanted) {
    const auto is_wanted = [&](const std::string& name) {
      return is_one_of(lowercase(name.substr(0, name.find_first_of(" _(["))), wanted);
    };
    return std::ranges::find_if(names, is_wanted) - names.begin();
  };
  const auto latitude = column_called({"lat", "latitude"});
  const auto longitude = column_called({"lon", "lng", "long", "longitude"});
  const bool planar = std::max(column_called({"x"}), column_called({"y"})) < std::ssize(names);
  positions.geographic = !planar && std::max(latitude, longitude) < std::ssize(names);
  const bool named = planar || positions.geographic;
  const Eigen::Index x = planar ? column_called({"x"}) : named ? longitude : table.cols() - 2;
  const Eigen::Index y = planar ? column_called({"y"}) : named ? latitude : table.cols() - 1;
  if (const auto z = column_called({"z", "height", "alt", "altitude", "elevation"});
      z < std::ssize(names)) {
    if (!named) throw FormatError("it has a height, so it needs columns x and y, or lat and lon");
    positions.heights.assign(table.col(z).begin(), table.col(z).end());
  }
  require_format(!positions.geographic || ((table.col(y).array().abs() <= 90).all() &&
                                           (table.col(x).array().abs() <= 360).all()),
                 "its latitudes and longitudes are not in degrees");
  require_format(
      named || x == 0 || (x == 1 && positions.ids.empty()),
      "expected lines of 'x y' or 'id x y', but they have " + counted(table.cols(), "number"));
  const Eigen::Index id = named ? column_called({"id"}) : (x == 1 ? 0 : table.cols());
  const bool numbered = positions.ids.empty() && id < table.cols();
  for (Eigen::Index row = 0; row < table.rows(); ++row) {
    positions.points.push_back({table(row, x), table(row, y)});
    if (!numbered) continue;
    const std::optional<std::string> text = whole_number_text(table(row, id));
    if (!text) throw FormatError("expected lines of 'id x y', but an id is not a whole number");
    positions.ids.push_back(*text);
  }
  require_node_count(table.rows(), std::nullopt);
  require_distinct_ids(positions.ids);
  return positions;
}

}  // namespace djist::io
