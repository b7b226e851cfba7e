#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <vector>

#include "djist/common/graph.hpp"
#include "djist/common/matrix.hpp"
#include "djist/common/shape.hpp"

namespace djist::io {

/// One node's part of a problem.
struct NodeData {
  Measurements measurements;
  /// For metrics only.
  std::optional<AnyVector> truth{};
  /// Where A came from, for messages.
  std::filesystem::path a_file{};
  /// What had to be guessed in reading the files, for the user; empty if nothing had.
  std::string warning{};
  /// The signal's shape, if it is 2-D.
  std::optional<ImageShape> image{};
  /// The columns of y. In `measurements.y` and `truth` they lie one after another.
  Index snapshots = 1;
  /// The rows that ReadOptions::drop_missing left out.
  Index dropped_rows = 0;
};

struct ReadOptions {
  /// Leave out each row in which A or any column of y has a NaN, where otherwise it is an error.
  bool drop_missing = false;
  /// The signal's shape, for a node whose mask or truth does not show it.
  std::optional<ImageShape> image{};
  /// With `drop_missing`: keep a row that only some columns of y lack, with its NaNs.
  bool keeps_gaps = false;
};

/// FOLDER/node-<v>
std::filesystem::path node_folder(const std::filesystem::path& folder, int node);

/// The nodes whose folders this host can see, ascending. It lists `folder` and opens nothing in it.
std::vector<int> list_nodes(const std::filesystem::path& folder);

/// FOLDER/graph.*, if there is one. Throws FileError if there are several.
std::optional<std::filesystem::path> find_graph(const std::filesystem::path& folder);

/// Reads one node's files and no other's, and checks that their shapes agree. Errors name the file
/// and the cause; the caller adds the node. A mask becomes the matrix of djist/io/mask.hpp.
NodeData read_node(const std::filesystem::path& folder, int node);
NodeData read_node(const std::filesystem::path& folder, int node, const ReadOptions& options);

/// Writes A, y and the truth, if there is one, as .npy. A sparse A is written in a sparse format,
/// or as a mask if it only picks samples.
void write_node(const std::filesystem::path& folder, int node, const NodeData& data);

/// What a new problem may take the place of.
struct Replacement {
  /// Remove an earlier problem's own files, where otherwise they are an error.
  bool force = false;
  /// The files that the new problem is made from, which are never removed.
  std::vector<std::filesystem::path> inputs{};
};

/// Writes the graph and each of its nodes, holding one node at a time.
void write_problem(const std::filesystem::path& folder, const Replacement& replacement,
                   const Graph& graph, const std::function<NodeData(int node)>& make_node);

}  // namespace djist::io
