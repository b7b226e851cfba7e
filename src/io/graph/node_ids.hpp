#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "djist/common/graph.hpp"
#include "io/failure.hpp"
#include "io/text/cell.hpp"

namespace djist::io {

/// Leaves each link once, as u < v, in ascending order and without self-loops.
inline void simplify_edges(std::vector<Edge>& edges) {
  std::erase_if(edges, [](const Edge& edge) { return edge.u == edge.v; });
  for (Edge& edge : edges) edge = {std::min(edge.u, edge.v), std::max(edge.u, edge.v)};
  std::sort(edges.begin(), edges.end());
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
}

/// Throws FormatError if the problem has another number of nodes than the file.
inline void require_node_count(std::int64_t found, std::optional<int> nodes) {
  if (nodes && found != *nodes) {
    throw FormatError("the graph has " + counted(found, "node") + ", but the problem has " +
                      std::to_string(*nodes));
  }
  if (found > most_nodes) {
    throw FormatError("the graph has " + counted(found, "node") + ", and the limit is " +
                      std::to_string(most_nodes));
  }
}

/// A graph whose nodes still have the ids that its file gave them. number() maps them to
/// 0 .. nodes - 1 by the rules in docs/formats.md.
class NamedGraph {
 public:
  /// For formats that list every node, so that no id can be a slip.
  void declare_node(std::string_view id) {
    intern(id, 0);
    declared_ids_ = ids_.size();
  }

  /// `line` is 0 where the format has none. A weightless edge names its nodes without linking them.
  void add_edge(std::string_view from, std::string_view to, std::int64_t line,
                bool weightless = false) {
    const Edge edge{intern(from, line), intern(to, line)};
    if (!weightless) edges_.push_back(edge);
  }

  /// For a file that states its node count and counts from 0.
  void declare_count(int nodes) { declared_count_ = nodes; }

  /// Throws FormatError if the ids do not fit a problem of `nodes` nodes.
  Graph number(std::optional<int> nodes) const {
    if (declared_count_) {
      // A slip in an edge says more than a count that differs.
      Graph graph = count_from(0, *declared_count_);
      require_node_count(*declared_count_, nodes);
      return graph;
    }
    if (declared_ids_ > 0) return sort_ids(nodes);

    const std::int64_t expected = nodes ? *nodes : std::ssize(ids_);
    std::int64_t largest = -1;
    std::int64_t names = 0;
    std::int64_t beyond = 0;
    bool negative = false;
    for (const Id& id : ids_) {
      names += id.integer ? 0 : 1;
      beyond += id.integer.value_or(0) >= expected ? 1 : 0;
      negative = negative || id.integer.value_or(0) < 0;
      largest = std::max(largest, id.integer.value_or(-1));
    }
    // A file with a node 0 counts from 0, and its odd ids are slips, unless most ids are odd.
    const bool mostly_counting = 2 * (names + beyond) <= std::ssize(ids_);
    if (ids_.empty() || negative || (positions_.contains("0") && mostly_counting)) {
      return count_from(0, nodes ? *nodes : std::min<std::int64_t>(largest, most_nodes - 1) + 1);
    }
    if (nodes && names == 0 && (largest <= *nodes || std::ssize(ids_) != *nodes)) {
      const bool from_one = !positions_.contains("0") && largest >= *nodes;
      return count_from(from_one ? 1 : 0, *nodes);
    }
    return sort_ids(nodes);
  }

 private:
  struct Id {
    std::string text;
    std::optional<std::int64_t> integer;
    std::int64_t first_line = 0;
  };

  /// Sorts as people do, s2 before s10: each run of digits is preceded by its length.
  static std::string natural_key(std::string_view id) {
    std::string key;
    while (!id.empty()) {
      if (!is_digit(id.front())) {
        key += id.front();
        id.remove_prefix(1);
        continue;
      }
      id.remove_prefix(std::min(id.find_first_not_of('0'), id.size()));
      const std::size_t length = std::min(id.find_first_not_of("0123456789"), id.size());
      key += {'0', static_cast<char>(std::min<std::size_t>(length, 127))};
      key += id.substr(0, length);
      id.remove_prefix(length);
    }
    return key;
  }

  int intern(std::string_view id, std::int64_t line) {
    const std::optional<std::int64_t> integer = parse_integer(id);
    std::string text = integer ? std::to_string(*integer) : printable(id);
    const auto [place, added] = positions_.try_emplace(text, static_cast<int>(ids_.size()));
    if (added) ids_.push_back({std::move(text), integer, line});
    require_node_count(std::ssize(ids_), std::nullopt);
    return place->second;
  }

  Graph count_from(std::int64_t first, std::int64_t nodes) const {
    require_node_count(nodes, std::nullopt);
    std::vector<int> node_of;
    for (const Id& id : ids_) {
      if (!id.integer || *id.integer < first || *id.integer - first >= nodes) {
        const std::string cause = "edge to node " +
                                  (is_bare_integer(id.text) ? id.text : excerpt(id.text)) +
                                  ", which does not exist: the nodes are " + std::to_string(first) +
                                  " to " + std::to_string(first + nodes - 1);
        throw id.first_line > 0 ? FormatError(id.first_line, cause) : FormatError(cause);
      }
      node_of.push_back(static_cast<int>(*id.integer - first));
    }
    Graph graph{.nodes = static_cast<int>(nodes)};
    for (int node = 0; first != 0 && node < nodes; ++node) {
      graph.ids.push_back(std::to_string(first + node));
    }
    return relabel(std::move(graph), node_of);
  }

  Graph sort_ids(std::optional<int> nodes) const {
    if (nodes && std::ssize(ids_) != *nodes) {
      std::vector<std::string> texts;
      texts.reserve(ids_.size());
      for (const Id& id : ids_) texts.push_back(id.text);
      throw FormatError("the graph has " + counted(std::ssize(ids_), "node") + " (" +
                        listing(texts) + "), but the problem has " + std::to_string(*nodes));
    }
    std::map<std::string, int> order;
    for (int i = 0; i < std::ssize(ids_); ++i)
      order[natural_key(ids_[i].text) + '\0' + ids_[i].text] = i;

    Graph graph{.nodes = static_cast<int>(ids_.size())};
    std::vector<int> node_of(ids_.size());
    bool plain = true;
    for (const auto& [key, i] : order) {
      node_of[i] = static_cast<int>(graph.ids.size());
      graph.ids.push_back(ids_[i].text);
      plain = plain && ids_[i].integer == node_of[i];
    }
    if (plain) graph.ids.clear();
    return relabel(std::move(graph), node_of);
  }

  Graph relabel(Graph graph, const std::vector<int>& node_of) const {
    for (const Edge& edge : edges_) graph.edges.push_back({node_of[edge.u], node_of[edge.v]});
    simplify_edges(graph.edges);
    return graph;
  }

  /// In order of appearance.
  std::vector<Id> ids_;
  std::unordered_map<std::string, int> positions_;
  /// Between positions in ids_.
  std::vector<Edge> edges_;
  std::size_t declared_ids_ = 0;
  std::optional<int> declared_count_;
};

/// The headings, or none if they name no sensors: units repeat, and 0, 1, 2, ... say nothing new.
inline std::vector<std::string> sensor_ids(const std::vector<std::string>& headings) {
  bool counting = true;
  for (std::size_t i = 0; i < headings.size(); ++i) {
    counting = counting && headings[i] == std::to_string(i);
  }
  const std::set distinct(headings.begin(), headings.end());
  if (counting || distinct.size() < headings.size() || distinct.contains("")) return {};
  return headings;
}

}  // namespace djist::io
