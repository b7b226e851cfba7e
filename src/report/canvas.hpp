#pragma once

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <string>

#include "djist/common/graph.hpp"
#include "report/raster.hpp"
#include "report/text.hpp"

namespace djist::report {

/// Okabe and Ito's colours, which stay apart under colour blindness, and some greys.
namespace colour {
constexpr const char* blue = "#0072B2";
constexpr const char* sky = "#56B4E9";
constexpr const char* green = "#009E73";
constexpr const char* orange = "#E69F00";
constexpr const char* vermilion = "#D55E00";
constexpr const char* purple = "#CC79A7";
constexpr const char* ink = "#222222";
constexpr const char* grey = "#6B6B6B";
constexpr const char* silver = "#B8B8B8";
constexpr const char* grid = "#E8E8E8";
constexpr const char* white = "#FFFFFF";
}  // namespace colour

enum class Marker { none, circle, square, diamond, triangle, wedge, cross, plus };

struct Style {
  std::string colour = colour::ink;
  Marker marker = Marker::none;
  bool hollow = false;
  /// As SVG's stroke-dasharray; empty for a solid line.
  std::string dashes{};
  /// No line if it is 0.
  double line_width = 1.6;
  double marker_radius = 3.4;
};

struct Look {
  const char* algorithm;
  const char* title;
  const char* colour;
  Marker marker;
};

inline constexpr std::array looks{
    Look{"dj-ist", "DJ-IST", colour::blue, Marker::circle},
    Look{"dj-admm", "DJ-ADMM", colour::green, Marker::square},
    Look{"dc-omp1", "DC-OMP 1", colour::orange, Marker::triangle},
    Look{"dc-omp2", "DC-OMP 2", colour::purple, Marker::wedge},
    Look{"dj-ep", "DJ-EP", colour::vermilion, Marker::diamond},
    Look{"consensus-admm", "Consensus ADMM", colour::sky, Marker::square},
    Look{"group-lasso", "Group Lasso", colour::sky, Marker::triangle},
    Look{"dj-ep-alone", "DJ-EP alone", colour::grey, Marker::diamond},
    Look{"m-sbl", "Central M-SBL", colour::ink, Marker::circle},
    Look{"alone", "Each node alone", colour::grey, Marker::cross},
    Look{"energy, fusion or", "Energy, OR", colour::blue, Marker::square},
    Look{"energy, fusion majority", "Energy, majority", colour::green, Marker::triangle},
    Look{"energy, fusion none", "Energy, alone", colour::grey, Marker::cross},
    Look{"somp", "Central SOMP", colour::ink, Marker::plus}};

/// An algorithm's place in legends and tables.
inline std::size_t rank_of(const std::string& algorithm) {
  return std::ranges::find(looks, algorithm, &Look::algorithm) - looks.begin();
}

/// An algorithm has the same colour and marker in every report. Its variants, such as one for each
/// graph, differ in their dashes and in whether the marker is hollow.
inline Style style_of(const std::string& algorithm, std::size_t variant = 0) {
  constexpr std::array dashes{"", "6 3", "1.5 2.5", "9 3 1.5 3", "3 3", "12 4"};
  const std::size_t rank = rank_of(algorithm);
  const Look look = rank < looks.size() ? looks[rank] : Look{"", "", colour::sky, Marker::circle};
  return {look.colour, look.marker, variant % 2 == 1, dashes[variant % dashes.size()]};
}

/// "DJ-IST" for "dj-ist".
inline std::string title_of(const std::string& algorithm) {
  const std::size_t rank = rank_of(algorithm);
  return rank < looks.size() ? looks[rank].title : algorithm;
}

/// In pixels, with y downwards.
struct Box {
  double left = 0;
  double top = 0;
  double right = 0;
  double bottom = 0;

  double width() const { return right - left; }
  double height() const { return bottom - top; }
  bool overlaps(const Box& other) const {
    return left < other.right && other.left < right && top < other.bottom && other.top < bottom;
  }
};

/// The outline of an SVG path. Outlines can be added together.
using Path = std::string;

/// A tenth of a pixel is finer than print shows.
inline std::string pixels(double value) { return exact(std::round(value * 10) / 10 + 0.0); }

inline std::string pixels(Point point) { return pixels(point.x) + " " + pixels(point.y); }

inline Path polyline(const std::vector<Point>& points) {
  Path path;
  for (const Point point : points) path += (path.empty() ? "M" : "L") + pixels(point);
  return path;
}

inline Path bend(Point from, Point control, Point to) {
  return fmt::format("M{}Q{} {}", pixels(from), pixels(control), pixels(to));
}

inline Path rectangle(const Box& box) {
  return fmt::format("M{0} {1}H{2}V{3}H{0}Z", pixels(box.left), pixels(box.top), pixels(box.right),
                     pixels(box.bottom));
}

enum class Anchor { start, middle, end };

struct Font {
  double size = 12;
  Anchor anchor = Anchor::start;
  std::string colour = colour::ink;
  bool bold = false;
  /// Reading upwards.
  bool turned = false;
};

/// In units of the radius, sized so that all shapes look equally heavy.
inline const std::map<Marker, std::vector<Point>> marker_corners{
    {Marker::square, {{-0.9, -0.9}, {0.9, -0.9}, {0.9, 0.9}, {-0.9, 0.9}}},
    {Marker::diamond, {{0, -1.3}, {1.15, 0}, {0, 1.3}, {-1.15, 0}}},
    {Marker::triangle, {{0, -1.3}, {1.15, 0.8}, {-1.15, 0.8}}},
    {Marker::wedge, {{0, 1.3}, {1.15, -0.8}, {-1.15, -0.8}}},
    {Marker::cross, {{-1, -1}, {1, 1}, {0, 0}, {-1, 1}, {1, -1}, {0, 0}}},
    {Marker::plus, {{-1.3, 0}, {1.3, 0}, {0, 0}, {0, 1.3}, {0, -1.3}, {0, 0}}}};

/// Builds an SVG document. It escapes all text, and uses no ids, style sheets or other files, so
/// that a document looks the same alone, in a page with others, and in a drawing program.
class Canvas {
 public:
  /// A `tip` shows under the pointer.
  void stroke(const Path& path, const std::string& colour, double width,
              const std::string& dashes = "", const std::string& tip = "") {
    if (path.empty() || width <= 0) return;
    const std::string dashing = dashes.empty() ? "" : " stroke-dasharray=\"" + dashes + '"';
    body_ += with_tip(tip, fmt::format(R"(<path d="{}" stroke="{}" stroke-width="{}"{}/>)", path,
                                       colour, pixels(width), dashing));
  }

  void fill(const Path& path, const std::string& colour, double opacity = 1) {
    if (path.empty()) return;
    body_ += fmt::format(R"(<path d="{}" fill="{}"{}/>)", path, colour,
                         opacity == 1 ? "" : " fill-opacity=\"" + exact(opacity) + '"');
  }

  /// Stretched to fill `box`.
  void image(const Box& box, const Raster& raster) {
    body_ +=
        fmt::format(R"(<image x="{}" y="{}" width="{}" height="{}" preserveAspectRatio="none" )"
                    R"(style="image-rendering:pixelated" href="{}"/>)",
                    pixels(box.left), pixels(box.top), pixels(box.width()), pixels(box.height()),
                    png_address(raster));
  }

  void marker(Point at, const Style& style, const std::string& tip = "") {
    if (style.marker == Marker::none) return;
    body_ += with_tip(tip, fmt::format(R"(<{} fill="{}" stroke="{}"/>)",
                                       marker_shape(style.marker, at, style.marker_radius),
                                       style.hollow ? colour::white : style.colour, style.colour));
  }

  /// `at.y` is the middle of the line. `exponent` follows as a superscript.
  void text(Point at, const std::string& words, const Font& font,
            const std::string& exponent = "") {
    if (words.empty()) return;
    constexpr std::array anchors{"", R"( text-anchor="middle")", R"( text-anchor="end")"};
    // Converters to PDF ignore dominant-baseline, so the baseline is placed by hand.
    body_ += fmt::format(
        R"(<text x="{}" y="{}" font-size="{}" fill="{}"{}{}{}>{})", pixels(at.x),
        pixels(at.y + 0.35 * font.size), pixels(font.size), font.colour,
        anchors[static_cast<std::size_t>(font.anchor)], font.bold ? R"( font-weight="bold")" : "",
        font.turned ? " transform=\"rotate(-90 " + pixels(at) + ")\"" : "", escaped(words));
    if (!exponent.empty()) {
      body_ += fmt::format(R"(<tspan dy="{}" font-size="{}">{}</tspan>)", pixels(-0.42 * font.size),
                           pixels(0.75 * font.size), escaped(exponent));
    }
    body_ += "</text>";
  }

  std::string document(double width, double height, const std::string& title) const {
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
        R"(role="img" font-family="Helvetica,Arial,sans-serif" fill="none" stroke-width="1.3" )"
        R"(stroke-linejoin="round"><title>{2}</title><rect width="{0}" height="{1}" fill="#FFFFFF"/>)"
        "{3}</svg>\n",
        pixels(width), pixels(height), escaped(title), body_);
  }

 private:
  static std::string marker_shape(Marker marker, Point at, double radius) {
    if (marker == Marker::circle) {
      return fmt::format(R"(circle cx="{}" cy="{}" r="{}")", pixels(at.x), pixels(at.y),
                         pixels(radius));
    }
    std::vector<std::string> points;
    for (const Point corner : marker_corners.at(marker)) {
      points.push_back(pixels({at.x + radius * corner.x, at.y + radius * corner.y}));
    }
    return fmt::format(R"(polygon points="{}")", joined(points, " "));
  }

  static std::string with_tip(const std::string& tip, const std::string& element) {
    return tip.empty() ? element : fmt::format("<g><title>{}</title>{}</g>", escaped(tip), element);
  }

  std::string body_;
};

}  // namespace djist::report
