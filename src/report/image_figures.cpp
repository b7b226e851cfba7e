#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>

#include "report/run_figures.hpp"
#include "report/text.hpp"

namespace djist::report {
namespace {

constexpr Index longest_side = 320;

ImageShape shape_of(const Run& run) { return run.image.value_or(ImageShape{1, 1}); }

/// The side of the square of samples that one pixel stands for.
Index reduction_of(ImageShape shape) {
  return (std::max(shape.height, shape.width) - 1) / longest_side + 1;
}

ImageShape reduced_shape(ImageShape shape) {
  const Index side = reduction_of(shape);
  return {(shape.height - 1) / side + 1, (shape.width - 1) / side + 1};
}

struct Tile {
  std::string heading;
  Eigen::ArrayXXd pixels;
  /// An error or a deviation, whose scale starts at 0.
  bool is_size = false;
  Span range{};
};

Tile make_tile(const Run& run, std::string heading, const Reals& values, bool is_size = false) {
  const ImageShape shape = shape_of(run);
  const bool sparse = run.basis == "identity";
  const Index side = reduction_of(shape);
  const ImageShape small = reduced_shape(shape);
  Eigen::ArrayXXd pixels = Eigen::ArrayXXd::Zero(small.height, small.width);
  Eigen::ArrayXXd counts = pixels;
  for (Index i = 0; i < values.size(); ++i) {
    const Index row = i / shape.width / side;
    const Index column = i % shape.width / side;
    double& pixel = pixels(row, column);
    // A mean would dim the few bright samples of an image that is sparse as it stands.
    if (!sparse) {
      pixel += (values[i] - pixel) / ++counts(row, column);
    } else if (std::abs(values[i]) > std::abs(pixel)) {
      pixel = values[i];
    }
  }
  return {
      std::move(heading), pixels, is_size, {is_size ? 0 : pixels.minCoeff(), pixels.maxCoeff()}};
}

std::string reduction_remark(const Run& run) {
  const Index side = reduction_of(shape_of(run));
  if (side == 1) return "";
  return fmt::format(" A pixel is the {0} of {1} × {1} samples.",
                     run.basis == "identity" ? "largest" : "mean", side);
}

void paint_tile(Canvas& canvas, const Tile& tile, const Box& box) {
  std::vector<std::string> colours{"#000000", colour::white};
  if (tile.is_size) colours = {colour::white, colour::orange, colour::vermilion, colour::ink};
  const auto paint_framed = [&](const Box& place, const Eigen::ArrayXXd& shares) {
    canvas.image(place, shaded(shares, colours));
    canvas.stroke(rectangle(place), colour::silver, 0.8);
  };
  const double middle = (box.left + box.right) / 2;
  canvas.text({middle, box.top - 11}, tile.heading, {12, Anchor::middle});
  paint_framed(box, (tile.pixels - tile.range.low) / (tile.range.high - tile.range.low));
  const Box bar{middle - 50, box.bottom + 8, middle + 50, box.bottom + 16};
  paint_framed(bar, Reals::LinSpaced(64, 0, 1).transpose());
  canvas.text({bar.left - 6, bar.top + 4}, figure_of(tile.range.low), {11, Anchor::end});
  canvas.text({bar.right + 6, bar.top + 4}, figure_of(tile.range.high), {11});
}

/// Adds a row under what the figure has.
void add_tiles(Figure& figure, const Run& run, const std::string& heading,
               const std::vector<Tile>& tiles) {
  const ImageShape shape = reduced_shape(shape_of(run));
  const double pitch = figure.width / static_cast<double>(tiles.size());
  const double zoom =
      std::min(std::min(pitch - 20, 480.0) / shape.width, 1.0 * longest_side / shape.height);
  const double top = figure.height + 46;
  figure.canvas.text({10, top - 32}, heading, {.bold = true});
  for (std::size_t i = 0; i < tiles.size(); ++i) {
    const double left = pitch * (static_cast<double>(i) + 0.5) - zoom * shape.width / 2;
    paint_tile(figure.canvas, tiles[i],
               {left, top, left + zoom * shape.width, top + zoom * shape.height});
  }
  figure.height = top + zoom * shape.height + 26;
}

}  // namespace

std::size_t affordable_image_rows(const Run& run) {
  // At worst a pixel takes one byte of the page, and a row has four images.
  constexpr Index most_pixels = 4 * longest_side * longest_side * 3 / 2;
  const ImageShape shape = reduced_shape(shape_of(run));
  const Index images = run.model == "support" ? 4 : 6;
  return std::max(1, most_pixels / (images * shape.height * shape.width));
}

Figure images_figure(const Run& run, const std::vector<NodeArrays>& shown) {
  const Recovered& first = shown.front().signal;
  Figure figure{
      "images", first.truth.size() == 0 ? "Recovered images" : "Recovered images against the truth",
      first.complex ? "Magnitudes, in the units of the input." : "In the units of the input.",
      full_width};
  figure.caption += reduction_remark(run);
  for (const NodeArrays& node : shown) {
    const auto& [values, truth, deviation, complex] = node.signal;
    std::vector tiles{make_tile(run, "Recovered", real_or_magnitude(values, complex))};
    if (truth.size() > 0) {
      tiles.push_back(make_tile(run, "Truth", real_or_magnitude(truth, complex)));
      tiles[0].range = tiles[1].range = {std::min(tiles[0].range.low, tiles[1].range.low),
                                         std::max(tiles[0].range.high, tiles[1].range.high)};
      tiles.push_back(make_tile(run, "Size of the error", (values - truth).abs(), true));
    }
    if (deviation.size() > 0) {
      tiles.push_back(make_tile(run, "2 standard deviations", 2 * deviation, true));
    }
    add_tiles(figure, run, heading_of(run, node), tiles);
  }
  return figure;
}

Figure image_parts_figure(Figure figure, const Run& run, const std::vector<Parts>& nodes) {
  figure.caption += reduction_remark(run);
  figure.width = full_width;
  for (const Parts& node : nodes) {
    std::vector tiles{make_tile(run, "Common part", node.common)};
    if (node.own.size() > 0) tiles.push_back(make_tile(run, "Private part", node.own));
    add_tiles(figure, run, node.heading, tiles);
  }
  return figure;
}

}  // namespace djist::report
