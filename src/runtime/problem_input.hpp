#pragma once

#include <string>

#include "djist/common/archive.hpp"
#include "djist/common/error.hpp"
#include "djist/common/link_table.hpp"

// Finding a problem's size and graph, for `run` and `check`.

namespace djist {

/// One more than the highest node whose folder this host can see.
int nodes_in_folder(const std::string& folder);
FileError no_nodes_error(const std::string& folder);

struct ChosenGraph {
  std::string spec;
  Graph graph;
  LinkTable links{};

  /// Reads links from `text`. A trace, or a table with links that the graph lacks, becomes the
  /// graph, unless the user has named that. Throws FileError.
  void add_links(const std::string& file, std::string_view text, double start_seconds,
                 bool graph_is_named);
  void transfer(Archive& archive);
};

/// The graph that `spec` names; if that is empty, the folder's; without a folder, the default.
/// Without a folder, `ids` may say what the nodes are called.
ChosenGraph choose_graph(const std::string& folder, const std::string& spec, int nodes,
                         std::uint64_t seed, const std::vector<std::string>& ids = {});

}  // namespace djist
