#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "djist/common/graph.hpp"
#include "djist/io/node_stream.hpp"
#include "djist/operators/linear_operator.hpp"

namespace djist {

/// One node's part of a problem, as it was loaded.
struct NodeInput {
  io::NodeStream data;
  /// An A that is known by its products. The matrix in `data` then gives only its shape.
  std::optional<AnyOperator> products{};

  AnyOperator take_operator() {
    return products ? *products : AnyOperator(std::move(data.head.measurements.a));
  }
};

/// What a node's solver is given.
struct NodeProblem {
  AnyOperator a;
  AnyVector y;
  /// What messages call A.
  std::string matrix_name = "A";
};

/// The parts of a problem that the caller has in memory. They stand for those that the request
/// names.
struct GivenProblem {
  /// Called once for each node that this rank holds. Its columns are still to be read.
  std::function<NodeInput(int node, const io::ReadOptions&)> node{};
  std::optional<Graph> graph{};
  /// What the nodes are called, for matching a graph file to them.
  std::vector<std::string> ids{};
  /// The graph came with the problem, and a table of links may replace it.
  bool graph_is_default = false;
  /// The content of the request's file of links.
  std::optional<std::string> links{};
};

}  // namespace djist
