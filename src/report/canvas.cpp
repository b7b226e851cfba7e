#include "report/canvas.hpp"

#include <spdlog/fmt/fmt.h>

#include <array>
#include <cmath>
#include <vector>

#include "report/text.hpp"

namespace djist::report {
namespace {

/// A tenth of a pixel is finer than print shows.
std::string pixels(double value) { return exact(std::round(value * 10) / 10 + 0.0); }

std::string pixels(Point point) { return pixels(point.x) + " " + pixels(point.y); }

/// In units of the radius, sized so that all shapes look equally heavy.
std::vector<Point> corners_of(Marker marker) {
  switch (marker) {
    case Marker::square:
      return {{-0.9, -0.9}, {0.9, -0.9}, {0.9, 0.9}, {-0.9, 0.9}};
    case Marker::diamond:
      return {{0, -1.3}, {1.15, 0}, {0, 1.3}, {-1.15, 0}};
    case Marker::triangle:
      return {{0, -1.3}, {1.15, 0.8}, {-1.15, 0.8}};
    case Marker::wedge:
      return {{0, 1.3}, {1.15, -0.8}, {-1.15, -0.8}};
    case Marker::cross:
      return {{-1, -1}, {1, 1}, {0, 0}, {-1, 1}, {1, -1}, {0, 0}};
    default:
      return {{-1.3, 0}, {1.3, 0}, {0, 0}, {0, 1.3}, {0, -1.3}, {0, 0}};
  }
}

}  // namespace

Path& Path::move(Point to) {
  data_ += "M" + pixels(to);
  return *this;
}

Path& Path::line(Point to) {
  data_ += "L" + pixels(to);
  return *this;
}

Path& Path::curve(Point control, Point to) {
  data_ += "Q" + pixels(control) + " " + pixels(to);
  return *this;
}

Path& Path::box(const Box& box) {
  move({box.left, box.top});
  data_ += fmt::format("H{}V{}H{}Z", pixels(box.right), pixels(box.bottom), pixels(box.left));
  return *this;
}

void Canvas::stroke(const Path& path, const std::string& colour, double width,
                    const std::string& dashes) {
  if (path.data().empty() || width <= 0) return;
  body_ += fmt::format(R"(<path d="{}" stroke="{}" stroke-width="{}"{}/>)", path.data(), colour,
                       pixels(width), dashes.empty() ? "" : " stroke-dasharray=\"" + dashes + '"');
}

void Canvas::fill(const Path& path, const std::string& colour, double opacity) {
  if (path.data().empty()) return;
  body_ += fmt::format(R"(<path d="{}" fill="{}"{}/>)", path.data(), colour,
                       opacity == 1 ? "" : " fill-opacity=\"" + exact(opacity) + '"');
}

void Canvas::image(const Box& box, const Raster& raster) {
  body_ += fmt::format(R"(<image x="{}" y="{}" width="{}" height="{}" preserveAspectRatio="none" )"
                       R"(style="image-rendering:pixelated" href="{}"/>)",
                       pixels(box.left), pixels(box.top), pixels(box.width()), pixels(box.height()),
                       png_address(raster));
}

void Canvas::marker(Point at, const Style& style) {
  if (style.marker == Marker::none) return;
  const double radius = style.marker_radius;
  const std::string paint = fmt::format(R"(fill="{}" stroke="{}")",
                                        style.hollow ? colour::white : style.colour, style.colour);
  if (style.marker == Marker::circle) {
    body_ += fmt::format(R"(<circle cx="{}" cy="{}" r="{}" {}/>)", pixels(at.x), pixels(at.y),
                         pixels(radius), paint);
    return;
  }
  std::vector<std::string> points;
  for (const Point corner : corners_of(style.marker)) {
    points.push_back(pixels({at.x + radius * corner.x, at.y + radius * corner.y}));
  }
  body_ += fmt::format(R"(<polygon points="{}" {}/>)", joined(points, " "), paint);
}

void Canvas::text(Point at, const std::string& words, const Font& font,
                  const std::string& exponent) {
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

void Canvas::begin_tip(const std::string& tip) {
  body_ += "<g><title>" + escaped(tip) + "</title>";
}

void Canvas::end_tip() { body_ += "</g>"; }

std::string Canvas::document(double width, double height, const std::string& title) const {
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
      R"(role="img" font-family="Helvetica,Arial,sans-serif" fill="none" stroke-width="1.3" )"
      R"(stroke-linejoin="round"><title>{2}</title><rect width="{0}" height="{1}" fill="#FFFFFF"/>)"
      "{3}</svg>\n",
      pixels(width), pixels(height), escaped(title), body_);
}

}  // namespace djist::report
