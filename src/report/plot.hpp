#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "report/canvas.hpp"
#include "report/series.hpp"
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

/// The widths in pixels of a figure that fills the page, and of one that fills half of it.
constexpr double full_width = 1060;
constexpr double half_width = 520;

struct Figure {
  /// The file's name, before slug() and ".svg".
  std::string name;
  std::string title;
  std::string caption;
  double width = half_width;
  double height = 0;
  Canvas canvas{};
};

struct Panel {
  Axis x{};
  Axis y{};
  std::vector<Series> series{};
  std::string heading{};
  /// Small print under the right end of the frame.
  std::string remark{};
  /// Also write each series' label beside it.
  bool labelled = false;
  /// Fills the frame.
  std::optional<Raster> raster{};
};

constexpr double band_opacity = 0.22;

/// Draws each distinct label once, between the left and right of `room` from its top. Returns where
/// the legend ends.
inline double draw_legend(Canvas& canvas, const std::vector<Series>& entries, const Box& room) {
  constexpr double row_height = 18;
  constexpr double swatch = 26;
  std::vector<Series> distinct;
  double widest = 0;
  double all = 0;
  const auto width_of = [](const Series& entry) {
    return swatch + 18 + text_width(entry.label, 11.5);
  };
  for (Series entry : entries) {
    entry.label = shortened(entry.label, 48);
    if (entry.label.empty() || std::ranges::count(distinct, entry.label, &Series::label) > 0)
      continue;
    widest = std::max(widest, width_of(entry));
    all += width_of(entry);
    distinct.push_back(std::move(entry));
  }
  Point at{room.left, room.top + row_height / 2};
  for (const Series& entry : distinct) {
    // Several rows read best in columns.
    const double width = all > room.width() ? widest : width_of(entry);
    if (at.x > room.left && at.x + width > room.right + 8) at = {room.left, at.y + row_height};
    const Style& style = entry.style;
    if (entry.shape == Series::Shape::blocks || entry.shape == Series::Shape::band) {
      canvas.fill(rectangle({at.x + 10, at.y - 5, at.x + swatch, at.y + 5}), style.colour,
                  entry.shape == Series::Shape::band ? band_opacity : 1);
    } else if (entry.shape == Series::Shape::line || style.marker == Marker::none) {
      canvas.stroke(polyline({at, {at.x + swatch, at.y}}), style.colour, style.line_width,
                    style.dashes);
    }
    canvas.marker({at.x + swatch / 2, at.y}, style);
    canvas.text({at.x + swatch + 6, at.y}, entry.label, {11.5});
    at.x += width;
  }
  return distinct.empty() ? room.top : at.y + row_height / 2;
}

constexpr double tick_font_size = 11.5;

constexpr double y_tick_pixels = 30;

/// The values that an axis must hold.
inline std::vector<double> extent_of(const Panel& panel, bool vertical) {
  std::vector<double> values;
  for (const Series& series : panel.series) {
    for (const Sample& sample : series.samples) {
      values.push_back(vertical ? sample.y : sample.x);
      if (!vertical || !sample.interval) continue;
      for (const double end : {sample.interval->low, sample.interval->high}) {
        // A bar that nearly reaches zero would stretch a log axis over empty decades.
        if (!panel.y.logarithmic || end > sample.y / 10) values.push_back(end);
      }
    }
    for (const Block& block : series.blocks) {
      const Span span = vertical ? block.y : block.x;
      values.insert(values.end(), {span.low, span.high});
    }
  }
  return values;
}

/// The room that the y axis needs left of the frame.
inline double left_margin(const Panel& panel, double height) {
  const Scale scale(panel.y, extent_of(panel, true), {height, 0}, y_tick_pixels);
  double widest = 20;
  for (const Tick& tick : scale.ticks()) {
    widest = std::max(widest, text_width(tick.label, tick_font_size) +
                                  text_width(tick.exponent, 0.75 * tick_font_size));
  }
  return widest + 36;
}

class PanelPainter {
 public:
  PanelPainter(Canvas& canvas, const Panel& panel, const Box& frame)
      : canvas_(canvas),
        panel_(panel),
        frame_(frame),
        x_(panel.x, extent_of(panel, false), {frame.left, frame.right}, 62),
        y_(panel.y, extent_of(panel, true), {frame.bottom, frame.top}, y_tick_pixels) {}

  void paint(double margin) {
    AxisPaths axes;
    add_axis(axes, false);
    add_axis(axes, true);
    canvas_.fill(axes.strips, colour::grid, 0.6);
    canvas_.stroke(axes.grid, colour::grid, 0.8);
    canvas_.stroke(axes.marks, colour::ink, 0.8);
    paint_titles(margin);
    if (panel_.raster) canvas_.image(frame_, *panel_.raster);
    for (const Series& series : panel_.series) {
      paint_blocks(series);
      if (series.shape == Series::Shape::band) {
        paint_band(series);
      } else {
        paint_lines(series);
      }
    }
    for (const Series& series : panel_.series) paint_markers(series);
    canvas_.stroke(axes.lines, colour::ink, 0.9);
    if (panel_.labelled) paint_labels();
  }

 private:
  struct AxisPaths {
    Path strips, grid, marks, lines;
  };

  Point place(const Sample& sample) const { return {x_(sample.x), y_(sample.y)}; }

  std::vector<Point> places(const Series& series) const {
    std::vector<Point> points;
    for (const Sample& sample : series.samples) points.push_back(place(sample));
    return points;
  }

  /// Also writes the labels of its ticks.
  void add_axis(AxisPaths& paths, bool vertical) {
    const Scale& scale = vertical ? y_ : x_;
    const double depth = vertical ? frame_.width() : frame_.height();
    const auto at = [&](double along, double inwards) {
      return vertical ? Point{frame_.left + inwards, along} : Point{along, frame_.bottom - inwards};
    };
    for (const Tick& tick : scale.ticks()) {
      const double along = scale(tick.value);
      paths.marks += polyline({at(along, 0), at(along, tick.label.empty() ? -2.5 : -5)});
      if (tick.label.empty()) continue;
      paths.grid += polyline({at(along, 0), at(along, depth)});
      canvas_.text(at(along, vertical ? -8 : -16), tick.label,
                   {tick_font_size, vertical ? Anchor::end : Anchor::middle}, tick.exponent);
    }
    double start = vertical ? frame_.bottom : frame_.left;
    if (const auto& strip = scale.zero_strip()) {
      const Point near = at(strip->low, 0);
      const Point far = at(strip->high, depth);
      paths.strips += rectangle({near.x, far.y, far.x, near.y});
      // The axis is broken between its strip of zeros and its first decade.
      const double slant = vertical ? -2 : 2;
      paths.lines += polyline({near, at(strip->high, 0)});
      start = scale.bound(0) - 2 * slant;
      for (const double cut : {strip->high, start}) {
        paths.lines += polyline({at(cut - slant, -4), at(cut + slant, 4)});
      }
    }
    paths.lines += polyline({at(start, 0), at(vertical ? frame_.top : frame_.right, 0)});
  }

  void paint_titles(double margin) {
    canvas_.text({(frame_.left + frame_.right) / 2, frame_.bottom + 37}, panel_.x.label,
                 {13, Anchor::middle});
    canvas_.text({frame_.left - margin + 13, (frame_.top + frame_.bottom) / 2}, panel_.y.label,
                 {.size = 13, .anchor = Anchor::middle, .turned = true});
    canvas_.text({frame_.left, frame_.top - 11}, panel_.heading, {.bold = true});
    canvas_.text({frame_.right, frame_.bottom + 37}, panel_.remark,
                 {10.5, Anchor::end, colour::grey});
  }

  void paint_blocks(const Series& series) {
    Path path;
    for (const auto& [x, y] : series.blocks) {
      // However brief, a block stays visible.
      path += rectangle({x_(x.low), y_(y.high), std::max(x_(x.high), x_(x.low) + 1.5), y_(y.low)});
    }
    canvas_.fill(path, series.style.colour);
  }

  void paint_band(const Series& series) {
    std::vector<Point> edge;
    std::vector<Point> lower;
    for (const Sample& sample : series.samples) {
      const Span interval = sample.interval.value_or(Span{sample.y, sample.y});
      lower.push_back({x_(sample.x), y_.bound(interval.low)});
      if (edge.empty()) edge = lower;
      edge.push_back({x_(sample.x), y_.bound(interval.high)});
    }
    edge.insert(edge.end(), lower.rbegin(), lower.rend());
    canvas_.fill(polyline(edge), series.style.colour, band_opacity);
    canvas_.stroke(polyline(edge), series.style.colour, series.style.line_width);
  }

  void paint_lines(const Series& series) {
    const bool stems = series.shape == Series::Shape::stems;
    Path line = stems ? Path() : polyline(places(series));
    Path bars;
    for (const Sample& sample : series.samples) {
      const double x = x_(sample.x);
      if (stems) line += polyline({{x, y_(0)}, place(sample)});
      if (!sample.interval || (panel_.y.logarithmic && sample.y <= 0)) continue;
      const double low = y_.bound(sample.interval->low);
      const double high = y_.bound(sample.interval->high);
      bars += polyline({{x, low}, {x, high}});
      for (const double y : {low, high}) {
        // A bar that the axis cuts off has no cap.
        if (y != y_.bound(-HUGE_VAL)) bars += polyline({{x - 3, y}, {x + 3, y}});
      }
    }
    canvas_.stroke(line, series.style.colour, series.style.line_width, series.style.dashes);
    canvas_.stroke(bars, series.style.colour, 0.9);
  }

  void paint_markers(const Series& series) {
    Style style = series.style;
    if (series.samples.size() == 1 && style.marker == Marker::none) style.marker = Marker::circle;
    for (const Sample& sample : series.samples) canvas_.marker(place(sample), style, sample.tip);
  }

  void paint_labels() {
    Labeller labeller({frame_.left + 2, frame_.top - 8, frame_.right + 16, frame_.bottom - 2});
    std::vector<Point> all;
    for (const Series& series : panel_.series) {
      for (std::size_t i = 0; i < series.samples.size(); ++i) {
        labeller.avoid(all.emplace_back(place(series.samples[i])), 4.5);
        if (i > 0) labeller.avoid_line(place(series.samples[i - 1]), all.back());
      }
    }
    for (const Series& series : panel_.series) {
      std::vector<Point> points = places(series);
      std::ranges::stable_sort(points, {}, &Point::y);
      labeller.write_anyway(canvas_, points, 9, series.label,
                            {13, Anchor::start, series.style.colour, true});
    }
    for (const Series& series : panel_.series) {
      for (const Sample& sample : series.samples) {
        const Point at = place(sample);
        const auto near = [at](Point to) { return std::hypot(to.x - at.x, to.y - at.y) < 8; };
        // A number between two points that nearly coincide could belong to either.
        if (sample.note.empty() || std::ranges::count_if(all, near) > 1) continue;
        labeller.write(canvas_, {at}, 6, sample.note, {10, Anchor::start, colour::grey});
      }
    }
  }

  Canvas& canvas_;
  const Panel& panel_;
  Box frame_;
  Scale x_;
  Scale y_;
};

/// Draws the panels row by row under one legend, and sets the figure's height.
inline Figure plot(Figure figure, const std::vector<Panel>& panels, double panel_height = 300,
                   std::size_t columns = 1) {
  std::vector<Series> entries;
  double margin = 0;
  for (const Panel& panel : panels) {
    for (const Series& series : panel.series) {
      entries.push_back({series.label, series.style, series.shape});
    }
    margin = std::max(margin, left_margin(panel, panel_height));
  }
  const double column_width = figure.width / static_cast<double>(columns);
  double top = draw_legend(figure.canvas, entries, {std::min(margin, 60.0), 6, figure.width, 0});
  for (std::size_t i = 0; i < panels.size(); ++i) {
    const Panel& panel = panels[i];
    const double left = static_cast<double>(i % columns) * column_width;
    const double frame_top = top + (panel.heading.empty() ? 10 : 26);
    const Box frame{left + margin, frame_top, left + column_width - 26, frame_top + panel_height};
    PanelPainter(figure.canvas, panel, frame).paint(margin);
    figure.height = frame.bottom + (panel.x.label.empty() ? 26 : 50);
    if ((i + 1) % columns == 0) top = figure.height;
  }
  return figure;
}

}  // namespace djist::report
