#pragma once

#include <algorithm>
#include <array>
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

}  // namespace djist::report
