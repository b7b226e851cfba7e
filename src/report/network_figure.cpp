#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <map>
#include <numbers>

#include "report/plot.hpp"
#include "report/run_figures.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr std::size_t most_drawn_links = 1500;
constexpr std::size_t most_links_with_tips = 300;
constexpr std::size_t most_labelled_nodes = 64;
/// Ever darker, so that the order holds in grey print too.
constexpr std::array link_colours{"#A9CFE5", "#74B0D6", "#418CC0", "#1A64A3", "#0A3869"};

/// Points in the plane, as x + iy with y upwards.
using Places = Eigen::ArrayXcd;

struct Layout {
  Places places;
  bool is_circle = false;
};

/// Beyond this, the table of all distances is too slow and too large.
constexpr int most_nodes_by_stress = 1000;

Places on_circle(int nodes) {
  const Reals angles = 2 * std::numbers::pi * Reals::LinSpaced(nodes, 0, nodes - 1) / nodes;
  return angles.sin() + Complex(0, 1) * angles.cos();
}

/// By Floyd and Warshall. Nodes of different components count as one hop beyond the longest path.
Eigen::ArrayXXf hop_counts(const Graph& graph) {
  Eigen::ArrayXXf hops = Eigen::ArrayXXf::Constant(graph.nodes, graph.nodes, HUGE_VALF);
  for (const Edge& edge : graph.edges) hops(edge.u, edge.v) = hops(edge.v, edge.u) = 1;
  hops.matrix().diagonal().setZero();
  for (int via = 0; via < graph.nodes; ++via) {
    for (auto column : hops.colwise()) column = column.min(hops.col(via) + column[via]);
  }
  return hops.min(hops.isFinite().select(hops, 0).maxCoeff() + 1);
}

/// Stress majorization: moves each node in turn to where its distances best match the hop counts.
Places by_stress(const Graph& graph) {
  const Eigen::ArrayXXf hops = hop_counts(graph);
  Places places = on_circle(graph.nodes);
  const int sweeps = std::clamp(20'000 / graph.nodes, 30, 200);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    for (int v = 0; v < graph.nodes; ++v) {
      const Reals wanted = hops.col(v).cast<double>();
      const Places apart = places[v] - places;
      // Equal weights at first find the overall shape, without folds.
      Reals weights = sweep < sweeps / 3 ? Reals(wanted.sign()) : 1 / wanted.square();
      weights[v] = 0;
      const Reals stretch = wanted / (apart.abs2().sqrt() + 1e-9);
      places[v] = (weights * (places + stretch * apart)).sum() / weights.sum();
    }
  }
  return places;
}

/// The graph's own positions if it has them. `spec` is the run's --graph.
Layout lay_out(const Graph& graph, const std::string& spec) {
  const int columns =
      spec.starts_with("grid:") ? std::atoi(spec.substr(spec.rfind('x') + 1, 8).c_str()) : 0;
  if (!graph.positions.empty() || columns > 0) {
    Places places(graph.nodes);
    for (int v = 0; v < graph.nodes; ++v) {
      places[v] = graph.positions.empty() ? Complex(v % columns, -std::div(v, columns).quot)
                                          : Complex(graph.positions[v].x, graph.positions[v].y);
    }
    return {places};
  }
  const auto apart = [&graph](const Edge& edge) {
    const int steps = std::abs(edge.u - edge.v);
    return std::min(steps, graph.nodes - steps) > std::ssize(graph.edges) / graph.nodes;
  };
  // A ring is known by its edges, since a problem folder holds it as a plain list.
  const bool ring = std::ranges::none_of(graph.edges, apart);
  const bool dense =
      4.0 * static_cast<double>(graph.edges.size()) > 1.0 * graph.nodes * graph.nodes;
  if (ring || dense || graph.nodes > most_nodes_by_stress) return {on_circle(graph.nodes), true};
  return {by_stress(graph)};
}

Reals centred(const Reals& values) {
  // Halved first, so that nothing overflows.
  return values - (values.minCoeff() / 2 + values.maxCoeff() / 2);
}

/// Both directions together, from the lower node to the higher.
std::vector<LinkBits> edges_by_payload(const Run& run) {
  std::vector<LinkBits> links = run.links;
  for (const Edge& edge : run.graph.edges) links.push_back({edge.u, edge.v});
  std::map<Edge, LinkBits> sums;
  for (const LinkBits& link : links) {
    const auto [u, v] = std::minmax(link.source, link.target);
    LinkBits& sum = sums[{u, v}];
    sum = {u, v, sum.messages + link.messages, sum.payload + link.payload, sum.total + link.total};
  }
  std::vector<LinkBits> edges = values_in(sums);
  std::ranges::stable_sort(edges, {}, &LinkBits::payload);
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
  NetworkPainter(const Run& run, Figure& figure) : run_(run), figure_(figure) {}

  void paint() {
    std::vector<Series> standings;
    for (const NodeFacts& node : run_.nodes) standings.push_back(standing_of(run_, node));
    place_nodes(draw_legend(canvas_, standings, {12, 6, figure_.width, 0}));
    Labeller labeller(area_);
    if (!edges_.empty()) paint_links(labeller);
    for (int v = 0; v < run_.graph.nodes; ++v) {
      Style style = standings[v].style;
      style.marker_radius = radius_;
      canvas_.marker(places_[v], style, run_.name_of(v));
    }
    if (run_.nodes.size() <= most_labelled_nodes) paint_names(labeller);
    figure_.height = area_.bottom;
    if (!edges_.empty()) paint_key();
    if (!run_.graph.positions.empty()) {
      figure_.caption += " The nodes stand at their given positions.";
    }
  }

 private:
  void place_nodes(double top) {
    const Reals x = centred(layout_.places.real());
    const Reals y = centred(layout_.places.imag());
    const double per_pixel =
        std::max({x.maxCoeff() / (figure_.width / 2 - 50), y.maxCoeff() / 170, 1e-300});
    area_ = {2, top, figure_.width - 2, top + 2 * (y.maxCoeff() / per_pixel) + 64};
    centre_ = {figure_.width / 2, (area_.top + area_.bottom) / 2};
    for (int v = 0; v < run_.graph.nodes; ++v) {
      places_.push_back({centre_.x + x[v] / per_pixel, centre_.y - y[v] / per_pixel});
    }
  }

  /// On a circle short chords would lie on each other, so they bend inwards.
  Path outline_of(int u, int v) const {
    const Point from = places_[u];
    const Point to = places_[v];
    const int steps = std::min(v - u, run_.graph.nodes - v + u);
    if (!layout_.is_circle || steps < 2 || run_.graph.nodes <= 12) return polyline({from, to});
    const Point middle = between(from, to, 0.5);
    return bend(from, between(middle, centre_, std::min(0.12 * steps, 0.6)), to);
  }

  void paint_links(Labeller& labeller) {
    const double least = edges_.front().payload;
    const double range = edges_.back().payload - least;
    const std::size_t hidden = edges_.size() - std::min(edges_.size(), most_drawn_links);
    const double crowding = std::clamp(10 / std::sqrt(std::ssize(edges_)), 0.15, 1.0);
    const bool tips = edges_.size() <= most_links_with_tips;
    for (std::size_t i = hidden; i < edges_.size(); ++i) {
      const auto& [u, v, messages, payload, total] = edges_[i];
      const double share = range > 0 && std::isfinite(range) ? (payload - least) / range : 0.5;
      const auto level = static_cast<int>(share * (link_colours.size() - 1e-9));
      const std::string tip = fmt::format("{} and {}: {} payload bits, {} in all", run_.name_of(u),
                                          run_.name_of(v), grouped(payload), grouped(total));
      canvas_.stroke(outline_of(u, v), link_colours[level], crowding * (1.2 + 0.6 * level), "",
                     tips ? tip : "");
      if (tips) labeller.avoid_line(places_[u], places_[v]);
    }
    if (hidden > 0) {
      figure_.caption += fmt::format(" Only the {} busiest of {} links are drawn.",
                                     grouped(most_drawn_links), grouped(edges_.size()));
    }
  }

  void paint_names(Labeller& labeller) {
    for (const Point place : places_) labeller.avoid(place, radius_);
    const Font font{run_.nodes.size() <= 24 ? 12.0 : 9.5};
    for (int v = 0; v < run_.graph.nodes; ++v) {
      const std::string name = shortened(run_.nodes[v].id, 14);
      const Point at = places_[v];
      const double distance = std::hypot(at.x - centre_.x, at.y - centre_.y);
      if (layout_.is_circle && name.size() <= 3 && distance > 1) {
        const double outwards = 1 + (radius_ + font.size) / distance;
        canvas_.text(between(centre_, at, outwards), name, {font.size, Anchor::middle});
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
      canvas_.fill(rectangle({x, y - 4, x + 40, y + 4}), link_colours[level]);
    }
    canvas_.text({left - 8, y}, grouped(least), {11.5, Anchor::end});
    canvas_.text({left + 208, y}, grouped(most), {11.5});
  }

  const Run& run_;
  Figure& figure_;
  Canvas& canvas_ = figure_.canvas;
  Layout layout_ = lay_out(run_.graph, run_.summary["graph"]["spec"].text());
  std::vector<LinkBits> edges_ = edges_by_payload(run_);
  double radius_ = std::clamp(30 / std::sqrt(run_.graph.nodes), 1.8, 7.0);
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
