#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "report/labeller.hpp"
#include "report/layout.hpp"
#include "report/run_figures.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr std::size_t most_drawn_links = 1500;
constexpr std::size_t most_links_with_tips = 300;
constexpr std::size_t most_labelled_nodes = 64;
/// Ever darker, so that the order holds in grey print too.
constexpr std::array link_colours{"#A9CFE5", "#74B0D6", "#418CC0", "#1A64A3", "#0A3869"};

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

  void stroke_link(const Path& path, std::size_t level) {
    const double crowding = std::clamp(10 / std::sqrt(std::ssize(edges_)), 0.15, 1.0);
    canvas_.stroke(path, link_colours[level], crowding * (1.2 + 0.6 * static_cast<double>(level)));
  }

  void paint_links(Labeller& labeller) {
    if (edges_.empty()) return;
    const double least = edges_.front().payload;
    const double range = edges_.back().payload - least;
    const std::size_t hidden = edges_.size() - std::min(edges_.size(), most_drawn_links);
    const bool tips = edges_.size() <= most_links_with_tips;
    for (std::size_t i = hidden; i < edges_.size(); ++i) {
      const auto& [edge, payload, total] = edges_[i];
      const double share = range > 0 && std::isfinite(range) ? (payload - least) / range : 0.5;
      if (tips) {
        canvas_.begin_tip(fmt::format("{} and {}: {} payload bits, {} in all", run_.name_of(edge.u),
                                      run_.name_of(edge.v), grouped(payload), grouped(total)));
        labeller.avoid_line(places_[edge.u], places_[edge.v]);
      }
      stroke_link(outline_of(edge), static_cast<std::size_t>(share * (link_colours.size() - 1e-9)));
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
