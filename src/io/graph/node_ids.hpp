#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "djist/common/graph.hpp"

namespace djist::io {

/// A graph whose nodes still have the ids that its file gave them. number() maps them to
/// 0 .. nodes - 1 by the rules in docs/formats.md.
class NamedGraph {
 public:
  /// For formats that list every node, so that no id can be a slip.
  void declare_node(std::string_view id);
  /// `line` is 0 where the format has none. A weightless edge names its nodes without linking them.
  void add_edge(std::string_view from, std::string_view to, std::int64_t line,
                bool weightless = false);
  /// For a file that states its node count and counts from 0.
  void declare_count(int nodes) { declared_count_ = nodes; }

  /// Throws FormatError if the ids do not fit a problem of `nodes` nodes.
  Graph number(std::optional<int> nodes) const;

 private:
  struct Id {
    std::string text;
    std::optional<std::int64_t> integer;
    std::int64_t first_line = 0;
  };

  int intern(std::string_view id, std::int64_t line);
  Graph count_from(std::int64_t first, std::int64_t nodes) const;
  Graph sort_ids(std::optional<int> nodes) const;
  Graph relabel(Graph graph, const std::vector<int>& node_of) const;

  /// In order of appearance.
  std::vector<Id> ids_;
  std::unordered_map<std::string, int> positions_;
  /// Between positions in ids_.
  std::vector<Edge> edges_;
  std::size_t declared_ids_ = 0;
  std::optional<int> declared_count_;
};

/// Leaves each link once, as u < v, in ascending order and without self-loops.
void simplify_edges(std::vector<Edge>& edges);

/// Throws FormatError if the problem has another number of nodes than the file.
void require_node_count(std::int64_t found, std::optional<int> nodes);

/// The headings, or none if they name no sensors: units repeat, and 0, 1, 2, ... say nothing new.
std::vector<std::string> sensor_ids(const std::vector<std::string>& headings);

}  // namespace djist::io
