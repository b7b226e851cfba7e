#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "report/canvas.hpp"
#include "report/text.hpp"

namespace djist::report {

inline Point between(Point from, Point to, double share) {
  return {std::lerp(from.x, to.x, share), std::lerp(from.y, to.y, share)};
}

/// Writes labels beside points, where they cover neither the drawing nor each other.
class Labeller {
 public:
  explicit Labeller(const Box& area) : area_(area) {}

  void avoid(Point point, double radius) {
    taken_.push_back({point.x - radius, point.y - radius, point.x + radius, point.y + radius});
  }

  void avoid_line(Point from, Point to) {
    const int parts = 1 + static_cast<int>(std::hypot(to.x - from.x, to.y - from.y) / 6);
    for (int i = 0; i <= parts; ++i) {
      const Point at = between(from, to, static_cast<double>(i) / parts);
      lines_.push_back({at.x - 1, at.y - 1, at.x + 1, at.y + 1});
    }
  }

  /// Tries each side of each of `points` in turn, `gap` pixels away. False if there is no room.
  bool write(Canvas& canvas, const std::vector<Point>& points, double gap, const std::string& text,
             Font font, bool over_lines = false) {
    const Point half{text_width(text, font.size) * (font.bold ? 0.56 : 0.5), font.size * 0.55};
    for (const Point point : points) {
      for (const Point side :
           {Point{1, 0}, {-1, 0}, {0, -1}, {1, -1}, {-1, -1}, {0, 1}, {1, 1}, {-1, 1}}) {
        const Point centre{point.x + side.x * (gap + half.x), point.y + side.y * (gap + half.y)};
        const Box box{centre.x - half.x, centre.y - half.y, centre.x + half.x, centre.y + half.y};
        const auto covered = [&box](const Box& other) { return box.overlaps(other); };
        if (box.left < area_.left || box.right > area_.right || box.top < area_.top ||
            box.bottom > area_.bottom || std::ranges::any_of(taken_, covered) ||
            (!over_lines && std::ranges::any_of(lines_, covered))) {
          continue;
        }
        // The near end is anchored, so that a narrower font does not drift from its point.
        font.anchor = side.x > 0 ? Anchor::start : side.x < 0 ? Anchor::end : Anchor::middle;
        canvas.text({point.x + side.x * gap, centre.y}, text, font);
        // With a space on each side, or 18 and 14 would read as one number.
        taken_.push_back({box.left - 3, box.top, box.right + 3, box.bottom});
        return true;
      }
    }
    return false;
  }

  /// The same, but it crosses a line if it must.
  void write_anyway(Canvas& canvas, const std::vector<Point>& points, double gap,
                    const std::string& text, const Font& font) {
    if (!write(canvas, points, gap, text, font)) write(canvas, points, gap, text, font, true);
  }

 private:
  Box area_;
  std::vector<Box> lines_;
  std::vector<Box> taken_;
};

}  // namespace djist::report
