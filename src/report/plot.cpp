#include "report/plot.hpp"

#include <algorithm>
#include <cmath>

#include "report/labeller.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr double tick_font_size = 11.5;
constexpr double y_tick_pixels = 30;
constexpr double band_opacity = 0.22;

/// The values that an axis must hold.
std::vector<double> extent_of(const Panel& panel, bool vertical) {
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
double left_margin(const Panel& panel, double height) {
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
    paint_axes(margin);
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
    paint_frame();
    if (panel_.labelled) paint_labels();
  }

 private:
  Point place(const Sample& sample) const { return {x_(sample.x), y_(sample.y)}; }

  void paint_axes(double margin) {
    Path strips;
    if (const auto& strip = x_.zero_strip()) {
      strips.box({strip->low, frame_.top, strip->high, frame_.bottom});
    }
    if (const auto& strip = y_.zero_strip()) {
      strips.box({frame_.left, strip->high, frame_.right, strip->low});
    }
    canvas_.fill(strips, colour::grid, 0.6);

    Path grid;
    Path marks;
    for (const Tick& tick : x_.ticks()) {
      const double x = x_(tick.value);
      marks.move({x, frame_.bottom}).line({x, frame_.bottom + (tick.label.empty() ? 2.5 : 5)});
      if (tick.label.empty()) continue;
      grid.move({x, frame_.top}).line({x, frame_.bottom});
      canvas_.text({x, frame_.bottom + 16}, tick.label, {tick_font_size, Anchor::middle},
                   tick.exponent);
    }
    for (const Tick& tick : y_.ticks()) {
      const double y = y_(tick.value);
      marks.move({frame_.left, y}).line({frame_.left - (tick.label.empty() ? 2.5 : 5), y});
      if (tick.label.empty()) continue;
      grid.move({frame_.left, y}).line({frame_.right, y});
      canvas_.text({frame_.left - 8, y}, tick.label, {tick_font_size, Anchor::end}, tick.exponent);
    }
    canvas_.stroke(grid, colour::grid, 0.8);
    canvas_.stroke(marks, colour::ink, 0.8);

    canvas_.text({(frame_.left + frame_.right) / 2, frame_.bottom + 37}, panel_.x.label,
                 {13, Anchor::middle});
    canvas_.text({frame_.left - margin + 13, (frame_.top + frame_.bottom) / 2}, panel_.y.label,
                 {13, Anchor::middle, colour::ink, false, true});
    canvas_.text({frame_.left, frame_.top - 11}, panel_.heading,
                 {12, Anchor::start, colour::ink, true});
    canvas_.text({frame_.right, frame_.bottom + 37}, panel_.remark,
                 {10.5, Anchor::end, colour::grey});
  }

  /// An axis is broken between its strip of zeros and its first decade.
  void paint_frame() {
    const Point corner{frame_.left, frame_.bottom};
    Path lines;
    lines.move(corner);
    const auto interrupt = [&lines](Point end, Point start, Point slash) {
      lines.line(end);
      for (const Point at : {end, start}) {
        lines.move({at.x - slash.x, at.y + slash.y}).line({at.x + slash.x, at.y - slash.y});
      }
      lines.move(start);
    };
    if (const auto& strip = x_.zero_strip()) {
      interrupt({strip->high, corner.y}, {x_.bound(0) - 4, corner.y}, {2, 4});
    }
    lines.line({frame_.right, corner.y}).move(corner);
    if (const auto& strip = y_.zero_strip()) {
      interrupt({corner.x, strip->high}, {corner.x, y_.bound(0) + 4}, {4, 2});
    }
    canvas_.stroke(lines.line({corner.x, frame_.top}), colour::ink, 0.9);
  }

  void paint_blocks(const Series& series) {
    Path path;
    for (const Block& block : series.blocks) {
      const double left = x_(block.x.low);
      // However brief, a block stays visible.
      path.box({left, y_(block.y.high), std::max(x_(block.x.high), left + 1.5), y_(block.y.low)});
    }
    canvas_.fill(path, series.style.colour);
  }

  void paint_band(const Series& series) {
    if (series.samples.empty()) return;
    const auto edge = [this](const Sample& sample, double Span::*end) {
      return Point{x_(sample.x), y_.bound(sample.interval.value_or(Span{sample.y, sample.y}).*end)};
    };
    Path outline;
    outline.move(edge(series.samples.front(), &Span::low));
    for (const Sample& sample : series.samples) outline.line(edge(sample, &Span::high));
    for (std::size_t i = series.samples.size(); i-- > 0;)
      outline.line(edge(series.samples[i], &Span::low));
    canvas_.fill(outline, series.style.colour, band_opacity);
    canvas_.stroke(outline, series.style.colour, series.style.line_width);
  }

  void paint_lines(const Series& series) {
    Path line;
    Path bars;
    for (const Sample& sample : series.samples) {
      const Point at = place(sample);
      if (series.shape == Series::Shape::stems) {
        line.move({at.x, y_(0)}).line(at);
      } else if (line.data().empty()) {
        line.move(at);
      } else {
        line.line(at);
      }
      if (!sample.interval || (panel_.y.logarithmic && sample.y <= 0)) continue;
      bars.move({at.x, y_.bound(sample.interval->low)})
          .line({at.x, y_.bound(sample.interval->high)});
      for (const double end : {sample.interval->low, sample.interval->high}) {
        // A bar that the axis cuts off has no cap.
        const double y = y_.bound(end);
        if (y != y_.bound(-HUGE_VAL)) bars.move({at.x - 3, y}).line({at.x + 3, y});
      }
    }
    canvas_.stroke(line, series.style.colour, series.style.line_width, series.style.dashes);
    canvas_.stroke(bars, series.style.colour, 0.9);
  }

  void paint_markers(const Series& series) {
    Style style = series.style;
    if (series.samples.size() == 1 && style.marker == Marker::none) style.marker = Marker::circle;
    for (const Sample& sample : series.samples) {
      if (!sample.tip.empty()) canvas_.begin_tip(sample.tip);
      canvas_.marker(place(sample), style);
      if (!sample.tip.empty()) canvas_.end_tip();
    }
  }

  void paint_labels() {
    Labeller labeller({frame_.left + 2, frame_.top - 8, frame_.right + 16, frame_.bottom - 2});
    for (const Series& series : panel_.series) {
      for (std::size_t i = 0; i < series.samples.size(); ++i) {
        labeller.avoid(place(series.samples[i]), 4.5);
        if (i > 0) labeller.avoid_line(place(series.samples[i - 1]), place(series.samples[i]));
      }
    }
    for (const Series& series : panel_.series) {
      std::vector<Point> points;
      for (const Sample& sample : series.samples) points.push_back(place(sample));
      std::ranges::stable_sort(points, {}, &Point::y);
      labeller.write_anyway(canvas_, points, 9, series.label,
                            {13, Anchor::start, series.style.colour, true});
    }
    for (const Series& series : panel_.series) {
      for (const Sample& sample : series.samples) {
        // A number between two points that nearly coincide could belong to either.
        if (sample.note.empty() || crowded(sample)) continue;
        labeller.write(canvas_, {place(sample)}, 6, sample.note, {10, Anchor::start, colour::grey});
      }
    }
  }

  bool crowded(const Sample& sample) const {
    const Point at = place(sample);
    for (const Series& series : panel_.series) {
      for (const Sample& other : series.samples) {
        const Point near = place(other);
        if (&other != &sample && std::hypot(near.x - at.x, near.y - at.y) < 8) return true;
      }
    }
    return false;
  }

  Canvas& canvas_;
  const Panel& panel_;
  Box frame_;
  Scale x_;
  Scale y_;
};

}  // namespace

double draw_legend(Canvas& canvas, const std::vector<Series>& entries, const Box& room) {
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
      canvas.fill(Path().box({at.x + 10, at.y - 5, at.x + swatch, at.y + 5}), style.colour,
                  entry.shape == Series::Shape::band ? band_opacity : 1);
    } else if (entry.shape == Series::Shape::line || style.marker == Marker::none) {
      canvas.stroke(Path().move(at).line({at.x + swatch, at.y}), style.colour, style.line_width,
                    style.dashes);
    }
    canvas.marker({at.x + swatch / 2, at.y}, style);
    canvas.text({at.x + swatch + 6, at.y}, entry.label, {11.5});
    at.x += width;
  }
  return distinct.empty() ? room.top : at.y + row_height / 2;
}

Figure plot(Figure figure, const std::vector<Panel>& panels, double panel_height,
            std::size_t columns) {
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
