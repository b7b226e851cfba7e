#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "djist/common/graph.hpp"
#include "djist/common/index.hpp"
#include "djist/common/shape.hpp"
#include "report/record.hpp"

namespace djist::report {

struct NodeFacts {
  /// What the user's graph file called it, or its number.
  std::string id;
  int support_size = 0;
  bool unsure = false;
  bool silenced = false;
  std::optional<double> support_errors{};
  std::optional<double> rse{};
};

struct LinkBits {
  int source = 0;
  int target = 0;
  double messages = 0;
  double payload = 0;
  double total = 0;
};

/// All of a run's result but its long arrays and tables, which are read as they are drawn.
struct Run {
  std::filesystem::path folder;
  Record summary;
  std::string algorithm{};
  std::string basis{};
  Index n = 0;
  std::optional<ImageShape> image{};
  /// The snapshots, or the windows of a stream.
  std::int64_t columns = 1;
  bool stream = false;
  /// In each window of a stream.
  Index window_snapshots = 1;
  std::string model{};
  double rounds = 0;
  bool truth_is_sparse = false;
  Graph graph{};
  std::vector<NodeFacts> nodes{};
  std::vector<LinkBits> links{};
  /// The nodes whose files are on this host, and have all of a stream's windows.
  std::vector<int> present{};

  /// "Node 3", or "Node 3 (kitchen)".
  std::string name_of(int node) const;
};

Run read_run(const std::filesystem::path& folder);

}  // namespace djist::report
