#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "djist/common/graph.hpp"
#include "djist/common/link_table.hpp"
#include "djist/io/graph_file.hpp"
#include "io/array/array.hpp"
#include "io/graph/node_ids.hpp"
#include "io/source.hpp"

namespace djist::io {

// The parsers behind graph_file.hpp. Failures are FormatErrors.

/// An edge list, an adjacency matrix, GraphML or DOT, told apart by their content.
Graph read_text_graph(Source& source, std::optional<int> nodes);

/// An edge of weight 0 is no link, as in an adjacency matrix.
bool is_zero_weight(std::string_view text);

Graph read_edge_list(Source& source, std::optional<int> nodes);
std::string format_edge_list(const Graph& graph);

/// Whether a table of numbers is an adjacency matrix rather than an edge list.
bool is_adjacency(const Array& array, std::optional<int> nodes);
/// An adjacency matrix, or an edge list of two or three columns.
Graph graph_from_array(Array array, std::optional<int> nodes);

NamedGraph read_graphml(const std::string& text);
NamedGraph read_dot(const std::string& text);

Positions positions_from_array(Array array);

/// A file's content, inflated if it is gzipped. Throws FileError.
std::string read_perhaps_gzipped(const std::filesystem::path& file);

/// Reads a table of links or a K7 trace; docs/events.md gives both formats. Nodes go by their
/// numbers, or by `ids` unless that is empty. The solve begins `start_seconds` into the table's
/// time. Throws FileError, which names `file`.
LinkTable parse_links(const std::string& file, std::string_view text, int nodes,
                      const std::vector<std::string>& ids, double start_seconds);

}  // namespace djist::io
