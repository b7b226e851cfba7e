#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "djist/common/graph.hpp"

namespace djist {

inline constexpr const char* default_graph_spec = "ring:4";

/// Builds the graph that `spec` names: complete, none, ring:N, regular:N, grid:RxC,
/// disc:RADIUS:POSITIONS_FILE, or a graph file. Only regular:N uses the seed. Throws InputError if
/// the graph cannot have `nodes` nodes.
Graph make_graph(const std::string& spec, int nodes, std::uint64_t seed);

}  // namespace djist
