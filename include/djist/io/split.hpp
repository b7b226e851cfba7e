#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "djist/io/problem_folder.hpp"

namespace djist::io {

/// The axis of an array along which its nodes lie: first in NumPy's habit, last in MATLAB's.
enum class NodeAxis : std::uint8_t { first, last };

struct SplitRequest {
  std::filesystem::path workspace;
  /// Each is a variable of the workspace, or else a file. Empty means the variable A, y or truth,
  /// in either case; only the truth may be absent.
  std::string matrix{};
  std::string measurements{};
  std::string truth{};
  /// Used only where the shapes allow both.
  std::optional<NodeAxis> node_axis{};
  /// In place of the matrix. Empty means the variable mask, if the workspace has no A.
  std::string mask{};
  bool drop_missing = false;
};

/// All nodes' data, checked, and ready to be handed out.
struct Split {
  int nodes = 0;
  std::function<NodeData(int node)> node{};
  /// What the table of measurements calls the nodes; empty if it does not name them.
  std::vector<std::string> ids{};
  /// The files that were read.
  std::vector<std::filesystem::path> inputs{};
  /// How each array was understood, one line each, for the user.
  std::vector<std::string> explanation{};
};

/// A is a 3-D array, a cell array, or one matrix for all nodes. y and the truth are matrices or
/// cell arrays, with further axes for images and snapshots. A mask and the truth may also be one
/// for all. Throws InputError.
Split split_workspace(const SplitRequest& request);

}  // namespace djist::io
