#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "djist/common/graph.hpp"

namespace djist::io {

/// The comments in which an edge list keeps what its edges cannot say. Other programs skip them.
///
///     # 3 nodes, numbered from 0
///     # node 0 is called kitchen
///     # node 0 stands at 21.5 23
class NodeComments {
 public:
  static std::string format(const Graph& graph);

  /// Takes a comment without its mark. Comments of other forms are ignored.
  void read(std::string_view comment);
  std::optional<int> count() const { return count_; }
  /// Gives the graph the ids, and the positions, if every node has one.
  void apply(Graph& graph) const;

 private:
  std::optional<int> count_;
  std::map<std::int64_t, std::string> ids_;
  std::map<std::int64_t, Point> positions_;
};

}  // namespace djist::io
