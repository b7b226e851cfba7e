#pragma once

#include <string>

#include "djist/common/graph.hpp"
#include "report/raster.hpp"
#include "report/style.hpp"

namespace djist::report {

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

Path polyline(const std::vector<Point>& points);
Path bend(Point from, Point control, Point to);
Path rectangle(const Box& box);

enum class Anchor { start, middle, end };

struct Font {
  double size = 12;
  Anchor anchor = Anchor::start;
  std::string colour = colour::ink;
  bool bold = false;
  /// Reading upwards.
  bool turned = false;
};

/// Builds an SVG document. It escapes all text, and uses no ids, style sheets or other files, so
/// that a document looks the same alone, in a page with others, and in a drawing program.
class Canvas {
 public:
  /// A `tip` shows under the pointer.
  void stroke(const Path& path, const std::string& colour, double width,
              const std::string& dashes = "", const std::string& tip = "");
  void fill(const Path& path, const std::string& colour, double opacity = 1);
  /// Stretched to fill `box`.
  void image(const Box& box, const Raster& raster);
  void marker(Point at, const Style& style, const std::string& tip = "");
  /// `at.y` is the middle of the line. `exponent` follows as a superscript.
  void text(Point at, const std::string& words, const Font& font, const std::string& exponent = "");

  std::string document(double width, double height, const std::string& title) const;

 private:
  std::string body_;
};

}  // namespace djist::report
