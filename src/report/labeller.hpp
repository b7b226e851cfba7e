#pragma once

#include <string>
#include <vector>

#include "report/canvas.hpp"

namespace djist::report {

/// Writes labels beside points, where they cover neither the drawing nor each other.
class Labeller {
 public:
  explicit Labeller(const Box& area) : area_(area) {}

  void avoid(Point point, double radius);
  void avoid_line(Point from, Point to);

  /// Tries each side of each of `points` in turn, `gap` pixels away. False if there is no room.
  bool write(Canvas& canvas, const std::vector<Point>& points, double gap, const std::string& text,
             const Font& font);
  /// The same, but it crosses a line if it must.
  bool write_anyway(Canvas& canvas, const std::vector<Point>& points, double gap,
                    const std::string& text, const Font& font);

 private:
  bool place(Canvas& canvas, const std::vector<Point>& points, double gap, const std::string& text,
             Font font, bool over_lines);

  Box area_;
  std::vector<Box> lines_;
  std::vector<Box> taken_;
};

}  // namespace djist::report
