#include "djist/problems/graph_spec.hpp"

#include <cmath>
#include <numbers>
#include <set>

#include "common/number_text.hpp"
#include "common/require.hpp"
#include "djist/engine/log.hpp"
#include "djist/io/graph_file.hpp"
#include "djist/network/graph_families.hpp"

namespace djist {
namespace {

template <class Number>
Number parse_graph_number(std::string_view text, const char* form) {
  const Number value = number_in<Number>(text).value_or(-1);
  require(value >= 0, std::string("the form is ") + form);
  return value;
}

std::pair<std::string_view, std::string_view> cut_at(std::string_view text, char separator) {
  const std::size_t at = text.find(separator);
  if (at == std::string_view::npos) return {text, {}};
  return {text.substr(0, at), text.substr(at + 1)};
}

void require_nodes(std::int64_t found, int nodes) {
  require(found == nodes, "it has " + std::to_string(found) + " nodes, but the problem has " +
                              std::to_string(nodes));
}

/// On the Earth, the radius is in kilometres along the ground.
Graph disc_of(const io::Positions& positions, double radius) {
  constexpr double earth_radius = 6371;
  constexpr double degree = std::numbers::pi / 180;
  std::vector<Point> points = positions.points;
  std::vector<std::array<double, 3>> places;
  for (Point& point : points) {
    const double height = positions.heights.empty() ? 0 : positions.heights[places.size()];
    places.push_back({point.x, point.y, height});
    if (!positions.geographic) continue;
    const double across = std::cos(point.y * degree);
    const double distance = earth_radius + height / 1000;
    places.back() = {distance * across * std::cos(point.x * degree),
                     distance * across * std::sin(point.x * degree),
                     distance * std::sin(point.y * degree)};
    // For drawing: an equirectangular map about the first point.
    const Point first = positions.points.front();
    point.x = first.x + std::remainder(point.x - first.x, 360) * std::cos(first.y * degree);
  }
  if (positions.geographic)
    radius = 2 * earth_radius * std::sin(std::min(radius / earth_radius, std::numbers::pi) / 2);
  return disc_graph(std::move(points), places, radius);
}

std::optional<Graph> make_family_graph(std::string_view spec, int nodes, std::uint64_t seed) {
  const auto [family, rest] = cut_at(spec, ':');
  if (spec == "complete") return complete_graph(nodes);
  if (spec == "none") return Graph{nodes};
  if (family == "ring") return ring_graph(nodes, parse_graph_number<int>(rest, "ring:N"));
  if (family == "regular") {
    return regular_graph(nodes, parse_graph_number<int>(rest, "regular:N"), seed);
  }
  if (family == "grid") {
    const auto [down, across] = cut_at(rest, 'x');
    const int rows = parse_graph_number<int>(down, "grid:RxC");
    const int columns = parse_graph_number<int>(across, "grid:RxC");
    require_nodes(std::int64_t{rows} * columns, nodes);
    return grid_graph(rows, columns);
  }
  if (family != "disc") return std::nullopt;
  constexpr const char* form = "disc:RADIUS:POSITIONS_FILE";
  const auto [reach, file] = cut_at(rest, ':');
  const auto radius = parse_graph_number<double>(file.empty() ? "" : reach, form);
  io::Positions positions = io::read_positions(file);
  require_nodes(std::ssize(positions.points), nodes);
  Graph graph = disc_of(positions, radius);
  graph.ids = std::move(positions.ids);
  return graph;
}

}  // namespace

Graph make_graph(const std::string& spec, int nodes, std::uint64_t seed) {
  auto graph = about("--graph " + spec, [&] { return make_family_graph(spec, nodes, seed); });
  if (graph) return *std::move(graph);
  require(spec.find_first_of("./") != std::string::npos || std::filesystem::exists(spec),
          "--graph " + spec +
              ": no such file, and none of complete, none, ring:N, regular:N, grid:RxC and "
              "disc:RADIUS:POSITIONS_FILE");
  return io::read_graph(spec, nodes);
}

Graph make_graph(const std::string& spec, int nodes, std::uint64_t seed,
                 const std::vector<std::string>& ids) {
  Graph graph = make_graph(spec, nodes, seed);
  if (graph.ids.empty() && file_of_graph(spec) != spec)
    return io::align_graph(std::move(graph), ids);
  try {
    return match_graph(std::move(graph), ids);
  } catch (const InputError& error) {
    throw FileError(file_of_graph(spec).string(), error.what());
  }
}

Graph match_graph(Graph graph, const std::vector<std::string>& ids) {
  if (ids.empty()) return graph;
  std::vector<std::string> numbers(graph.nodes);
  for (int node = 0; node < graph.nodes; ++node) numbers[node] = std::to_string(node);
  if (graph.ids.empty() || graph.ids == numbers) {
    // A graph that counts from 0 goes by position, unless the sensors have just those numbers.
    const bool same = std::set(ids.begin(), ids.end()) == std::set(numbers.begin(), numbers.end());
    graph.ids = same ? numbers : std::vector<std::string>();
  }
  if (!graph.ids.empty() && !io::shares_ids(graph, ids)) {
    log::warn("the graph's ids are not the sensors', so they are paired in order: " +
              graph.ids.front() + " is " + ids.front() + ", and so on");
  }
  return io::align_graph(std::move(graph), ids);
}

std::filesystem::path file_of_graph(const std::string& spec) {
  const auto [family, rest] = cut_at(spec, ':');
  if (family == "disc") return cut_at(rest, ':').second;
  const bool built_in = spec == "complete" || spec == "none" || family == "ring" ||
                        family == "regular" || family == "grid";
  return built_in ? "" : spec;
}

}  // namespace djist
