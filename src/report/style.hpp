#pragma once

#include <string>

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

/// An algorithm has the same colour and marker in every report. Its variants, such as one for each
/// graph, differ in their dashes and in whether the marker is hollow.
Style style_of(const std::string& algorithm, std::size_t variant = 0);
/// Its place in legends and tables.
std::size_t rank_of(const std::string& algorithm);
/// "DJ-IST" for "dj-ist".
std::string title_of(const std::string& algorithm);

}  // namespace djist::report
