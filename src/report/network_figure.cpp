#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <map>
#include <numbers>

#include "report/labeller.hpp"
#include "report/run_figures.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr std::size_t most_drawn_links = 1500;
constexpr std::size_t most_links_with_tips = 300;
constexpr std::size_t most_labelled_nodes = 64;
/// Ever darker, so that the order holds in grey print too.
constexpr std::array link_colours{"#A9CFE5", "#74B0D6", "#418CC0", "#1A64A3", "#0A3869"};

struct Layout {
  enum class Kind { given, circle, computed };

  Kind kind = Kind::computed;
  /// Centred on the origin, with y upwards; the longer side runs from -1 to 1.
  std::vector<Point> positions{};
};

/// Beyond this, the table of all distances is too slow and too large.
constexpr int most_nodes_by_stress = 1000;

std::vector<Point> on_circle(int nodes) {
  std::vector<Point> points(nodes);
  for (int v = 0; v < nodes; ++v) {
    const double angle = 2 * std::numbers::pi * v / nodes;
    points[v] = {std::sin(angle), std::cos(angle)};
  }
  return points;
}

std::vector<Point> on_grid(int nodes, int columns) {
  std::vector<Point> points(nodes);
  for (int v = 0; v < nodes; ++v) {
    const int row = v / columns;
    points[v] = {static_cast<double>(v % columns), static_cast<double>(-row)};
  }
  return points;
}

/// Nodes of different components count as one hop beyond the longest path.
std::vector<std::vector<int>> hop_counts(const Graph& graph) {
  std::vector<std::vector<int>> neighbours(graph.nodes);
  for (const Edge& edge : graph.edges) {
    neighbours[edge.u].push_back(edge.v);
    neighbours[edge.v].push_back(edge.u);
  }
  std::vector hops(graph.nodes, std::vector(graph.nodes, -1));
  int longest = 0;
  for (int start = 0; start < graph.nodes; ++start) {
    std::vector<int>& row = hops[start];
    row[start] = 0;
    std::vector<int> queue{start};
    for (std::size_t i = 0; i < queue.size(); ++i) {
      for (const int next : neighbours[queue[i]]) {
        if (row[next] >= 0) continue;
        row[next] = row[queue[i]] + 1;
        longest = std::max(longest, row[next]);
        queue.push_back(next);
      }
    }
  }
  for (std::vector<int>& row : hops) std::ranges::replace(row, -1, longest + 1);
  return hops;
}

/// Stress majorization: moves each node in turn to where its distances best match the hop counts.
std::vector<Point> by_stress(const Graph& graph) {
  const std::vector<std::vector<int>> hops = hop_counts(graph);
  std::vector<Point> points = on_circle(graph.nodes);
  const int sweeps = std::clamp(20'000 / graph.nodes, 30, 200);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (int v = 0; v < graph.nodes; ++v) {
      Point sum;
      double weights = 0;
      for (int u = 0; u < graph.nodes; ++u) {
        if (u == v) continue;
        const double wanted = hops[v][u];
        const Point apart{points[v].x - points[u].x, points[v].y - points[u].y};
        const double stretch = wanted / (std::sqrt(apart.x * apart.x + apart.y * apart.y) + 1e-9);
        // Equal weights at first find the overall shape, without folds.
        const double weight = sweep < sweeps / 3 ? 1 : 1 / (wanted * wanted);
        sum.x += weight * (points[u].x + stretch * apart.x);
        sum.y += weight * (points[u].y + stretch * apart.y);
        weights += weight;
      }
      points[v] = {sum.x / weights, sum.y / weights};
    }
  }
  return points;
}

std::vector<Point> centred(std::vector<Point> points) {
  const auto [left, right] = std::ranges::minmax(points, {}, &Point::x);
  const auto [bottom, top] = std::ranges::minmax(points, {}, &Point::y);
  // Halved first, so that nothing overflows.
  const Point middle{left.x / 2 + right.x / 2, bottom.y / 2 + top.y / 2};
  const double reach = std::max({right.x - middle.x, top.y - middle.y, 1e-300});
  for (Point& point : points) point = {(point.x - middle.x) / reach, (point.y - middle.y) / reach};
  return points;
}

/// The graph's own positions if it has them. `spec` is the run's --graph.
Layout lay_out(const Graph& graph, const std::string& spec) {
  if (!graph.positions.empty()) return {Layout::Kind::given, centred(graph.positions)};
  if (spec.starts_with("grid:")) {
    const int columns = std::atoi(spec.substr(spec.rfind('x') + 1, 8).c_str());
    if (columns > 0) return {Layout::Kind::computed, centred(on_grid(graph.nodes, columns))};
  }
  const auto apart = [&graph](const Edge& edge) {
    const int steps = std::abs(edge.u - edge.v);
    return std::min(steps, graph.nodes - steps) > std::ssize(graph.edges) / graph.nodes;
  };
  // A ring is known by its edges, since a problem folder holds it as a plain list.
  const bool ring = std::ranges::none_of(graph.edges, apart);
  const bool dense =
      4.0 * static_cast<double>(graph.edges.size()) > 1.0 * graph.nodes * graph.nodes;
  if (ring || dense || graph.nodes > most_nodes_by_stress) {
    return {Layout::Kind::circle, centred(on_circle(graph.nodes))};
  }
  return {Layout::Kind::computed, centred(by_stress(graph))};
}

/// Both directions together.
struct EdgeBits {
  Edge edge;
  double payload = 0;
  double total = 0;
};

std::vector<EdgeBits> edges_by_payload(const Run& run) {
  std::map<std::pair<int, int>, EdgeBits> sums;
  const auto entry = [&sums](int u, int v) -> EdgeBits& {
    const Edge edge{std::min(u, v), std::max(u, v)};
    return sums.try_emplace({edge.u, edge.v}, EdgeBits{edge}).first->second;
  };
  for (const Edge& edge : run.graph.edges) entry(edge.u, edge.v);
  for (const LinkBits& link : run.links) {
    EdgeBits& sum = entry(link.source, link.target);
    sum.payload += link.payload;
    sum.total += link.total;
  }
  std::vector<EdgeBits> edges;
  edges.reserve(sums.size());
  for (const auto& [edge, sum] : sums) edges.push_back(sum);
  std::ranges::stable_sort(edges, {}, &EdgeBits::payload);
  return edges;
}

Series standing_of(const Run& run, const NodeFacts& node) {
  if (node.silenced) return {"silenced", {colour::grey, Marker::cross, false, "", 0}};
  if (node.unsure) return {"unsure", {colour::orange, Marker::triangle, false, "", 0}};
  if (!run.truth_is_sparse || !node.support_errors) {
    return {"node", {colour::ink, Marker::circle, true, "", 0}};
  }
  if (*node.support_errors > 0) {
    return {"support has errors", {colour::vermilion, Marker::square, false, "", 0}};
  }
  return {"exact support", {colour::green, Marker::circle, false, "", 0}};
}

class NetworkPainter {
 public:
  NetworkPainter(const Run& run, Figure& figure)
      : run_(run),
        figure_(figure),
        canvas_(figure.canvas),
        layout_(lay_out(run.graph, run.summary["graph"]["spec"].text())),
        edges_(edges_by_payload(run)),
        radius_(std::clamp(30 / std::sqrt(run.graph.nodes), 1.8, 7.0)) {}

  void paint() {
    std::vector<Series> standings;
    for (const NodeFacts& node : run_.nodes) standings.push_back(standing_of(run_, node));
    place_nodes(draw_legend(canvas_, standings, {12, 6, figure_.width, 0}));
    Labeller labeller(area_);
    paint_links(labeller);
    for (int v = 0; v < run_.graph.nodes; ++v) {
      Style style = standings[v].style;
      style.marker_radius = radius_;
      canvas_.begin_tip(run_.name_of(v));
      canvas_.marker(places_[v], style);
      canvas_.end_tip();
    }
    if (run_.nodes.size() <= most_labelled_nodes) paint_names(labeller);
    figure_.height = area_.bottom;
    if (!edges_.empty()) paint_key();
    if (layout_.kind == Layout::Kind::given) {
      figure_.caption += " The nodes stand at their given positions.";
    }
  }

 private:
  void place_nodes(double top) {
    Point reach{1e-9, 1e-9};
    for (const Point point : layout_.positions) {
      reach = {std::max(reach.x, point.x), std::max(reach.y, point.y)};
    }
    const double zoom = std::min((figure_.width / 2 - 50) / reach.x, 170 / reach.y);
    area_ = {2, top, figure_.width - 2, top + 2 * zoom * reach.y + 64};
    centre_ = {figure_.width / 2, (area_.top + area_.bottom) / 2};
    for (const Point point : layout_.positions) {
      places_.push_back({centre_.x + zoom * point.x, centre_.y - zoom * point.y});
    }
  }

  /// On a circle short chords would lie on each other, so they bend inwards.
  Path outline_of(const Edge& edge) const {
    const Point from = places_[edge.u];
    const Point to = places_[edge.v];
    const int steps = std::min(edge.v - edge.u, run_.graph.nodes - edge.v + edge.u);
    if (layout_.kind != Layout::Kind::circle || steps < 2 || run_.graph.nodes <= 12) {
      return Path().move(from).line(to);
    }
    const double pull = std::min(0.12 * steps, 0.6);
    return Path().move(from).curve({std::lerp((from.x + to.x) / 2, centre_.x, pull),
                                    std::lerp((from.y + to.y) / 2, centre_.y, pull)},
                                   to);
  }

  void paint_links(Labeller& labeller) {
    if (edges_.empty()) return;
    const double least = edges_.front().payload;
    const double range = edges_.back().payload - least;
    const std::size_t hidden = edges_.size() - std::min(edges_.size(), most_drawn_links);
    const double crowding = std::clamp(10 / std::sqrt(std::ssize(edges_)), 0.15, 1.0);
    const bool tips = edges_.size() <= most_links_with_tips;
    for (std::size_t i = hidden; i < edges_.size(); ++i) {
      const auto& [edge, payload, total] = edges_[i];
      const double share = range > 0 && std::isfinite(range) ? (payload - least) / range : 0.5;
      if (tips) {
        canvas_.begin_tip(fmt::format("{} and {}: {} payload bits, {} in all", run_.name_of(edge.u),
                                      run_.name_of(edge.v), grouped(payload), grouped(total)));
        labeller.avoid_line(places_[edge.u], places_[edge.v]);
      }
      const auto level = static_cast<int>(share * (link_colours.size() - 1e-9));
      canvas_.stroke(outline_of(edge), link_colours[level], crowding * (1.2 + 0.6 * level));
      if (tips) canvas_.end_tip();
    }
    if (hidden > 0) {
      figure_.caption +=
          fmt::format(" Only the {} busiest of {} links are drawn.", grouped(most_drawn_links),
                      grouped(static_cast<double>(edges_.size())));
    }
  }

  void paint_names(Labeller& labeller) {
    for (const Point place : places_) labeller.avoid(place, radius_);
    const Font font{run_.nodes.size() <= 24 ? 12.0 : 9.5};
    for (int v = 0; v < run_.graph.nodes; ++v) {
      const std::string name = shortened(run_.nodes[v].id, 14);
      const Point at = places_[v];
      const double distance = std::hypot(at.x - centre_.x, at.y - centre_.y);
      if (layout_.kind == Layout::Kind::circle && name.size() <= 3 && distance > 1) {
        const double outwards = 1 + (radius_ + font.size) / distance;
        canvas_.text({std::lerp(centre_.x, at.x, outwards), std::lerp(centre_.y, at.y, outwards)},
                     name, {font.size, Anchor::middle});
      } else {
        labeller.write_anyway(canvas_, {at}, radius_ + 4, name, font);
      }
    }
  }

  void paint_key() {
    const double least = edges_.front().payload;
    const double most = edges_.back().payload;
    const double y = area_.bottom + 28;
    const double left = figure_.width / 2 - 100;
    figure_.height = y + 14;
    if (least == most) {
      canvas_.text({centre_.x, y - 10}, "Every link carried " + grouped(most) + " payload bits",
                   {11.5, Anchor::middle});
      return;
    }
    canvas_.text({centre_.x, y - 17}, "Payload bits on a link", {11.5, Anchor::middle});
    for (std::size_t level = 0; level < link_colours.size(); ++level) {
      const double x = left + 40 * static_cast<double>(level);
      canvas_.fill(Path().box({x, y - 4, x + 40, y + 4}), link_colours[level]);
    }
    canvas_.text({left - 8, y}, grouped(least), {11.5, Anchor::end});
    canvas_.text({left + 208, y}, grouped(most), {11.5});
  }

  const Run& run_;
  Figure& figure_;
  Canvas& canvas_;
  Layout layout_;
  std::vector<EdgeBits> edges_;
  double radius_;
  Box area_;
  Point centre_;
  std::vector<Point> places_;
};

}  // namespace

Figure network_figure(const Run& run) {
  Figure figure{"network", "The network",
                run.graph.edges.empty()
                    ? "There are no links."
                    : "Darker, wider links carried more payload, in both directions together."};
  NetworkPainter(run, figure).paint();
  return figure;
}

Figure node_traffic_figure(const Run& run) {
  // Nodes that share a bar show the busiest among them.
  constexpr int most_bars = 200;
  const int group = (run.graph.nodes + most_bars - 1) / most_bars;
  std::vector<LinkBits> sent(run.graph.nodes);
  for (const LinkBits& link : run.links) {
    sent[link.source].payload += link.payload;
    sent[link.source].total += link.total;
  }
  Series payload{"payload", style_of(run.algorithm), Series::Shape::blocks};
  Series rest{"framing and control", {colour::silver}, Series::Shape::blocks};
  for (int first = 0; first < run.graph.nodes; first += group) {
    const int end = std::min(first + group, run.graph.nodes);
    const LinkBits& busiest =
        *std::ranges::max_element(sent.begin() + first, sent.begin() + end, {}, &LinkBits::total);
    const double gap = run.graph.nodes <= 100 ? 0.12 : 0;
    const Span x{first - 0.5 + gap, end - 0.5 - gap};
    payload.blocks.push_back({x, {0, busiest.payload}});
    rest.blocks.push_back({x, {busiest.payload, busiest.total}});
  }
  std::string caption = "What each node handed to MPI, counted once for each receiver.";
  if (group > 1) caption += fmt::format(" A bar is the busiest of {} nodes in a row.", group);
  return plot({"traffic-by-node", "Bits sent by each node", caption},
              {{{.label = "Node", .whole = true, .span = Span{-0.7, run.graph.nodes - 0.3}},
                {.label = "Bits sent", .whole = true, .from_zero = true},
                {payload, rest}}},
              386);
}

}  // namespace djist::report
