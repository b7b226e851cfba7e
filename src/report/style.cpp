#include "report/style.hpp"

#include <algorithm>
#include <array>

namespace djist::report {
namespace {

struct Look {
  const char* algorithm;
  const char* title;
  const char* colour;
  Marker marker;
};

constexpr std::array looks{Look{"dj-ist", "DJ-IST", colour::blue, Marker::circle},
                           Look{"dj-admm", "DJ-ADMM", colour::green, Marker::square},
                           Look{"dc-omp1", "DC-OMP 1", colour::orange, Marker::triangle},
                           Look{"dc-omp2", "DC-OMP 2", colour::purple, Marker::wedge},
                           Look{"dj-ep", "DJ-EP", colour::vermilion, Marker::diamond},
                           Look{"consensus-admm", "Consensus ADMM", colour::sky, Marker::square},
                           Look{"dj-ep-alone", "DJ-EP alone", colour::grey, Marker::diamond},
                           Look{"m-sbl", "Central M-SBL", colour::ink, Marker::circle},
                           Look{"alone", "Each node alone", colour::grey, Marker::cross},
                           Look{"somp", "Central SOMP", colour::ink, Marker::plus}};

Look look_of(const std::string& algorithm) {
  const std::size_t rank = rank_of(algorithm);
  return rank < looks.size() ? looks[rank] : Look{"", nullptr, colour::sky, Marker::circle};
}

}  // namespace

Style style_of(const std::string& algorithm, std::size_t variant) {
  constexpr std::array dashes{"", "6 3", "1.5 2.5", "9 3 1.5 3", "3 3", "12 4"};
  const Look look = look_of(algorithm);
  return {look.colour, look.marker, variant % 2 == 1, dashes[variant % dashes.size()]};
}

std::size_t rank_of(const std::string& algorithm) {
  return std::ranges::find(looks, algorithm, &Look::algorithm) - looks.begin();
}

std::string title_of(const std::string& algorithm) {
  const char* title = look_of(algorithm).title;
  return title != nullptr ? title : algorithm;
}

}  // namespace djist::report
