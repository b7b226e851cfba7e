#pragma once

#include <string>
#include <vector>

#include "djist/common/graph.hpp"

namespace djist::report {

struct Layout {
  enum class Kind { given, circle, computed };

  Kind kind = Kind::computed;
  /// Centred on the origin, with y upwards; the longer side runs from -1 to 1.
  std::vector<Point> positions{};
};

/// The graph's own positions if it has them. `spec` is the run's --graph.
Layout lay_out(const Graph& graph, const std::string& spec);

}  // namespace djist::report
