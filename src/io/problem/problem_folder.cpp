#include "djist/io/problem_folder.hpp"

#include <algorithm>
#include <charconv>
#include <system_error>

#include "common/require.hpp"
#include "io/failure.hpp"
#include "io/limits.hpp"
#include "io/problem/folder_files.hpp"
#include "io/text/text.hpp"

namespace djist::io {

namespace fs = std::filesystem;

fs::path node_folder(const fs::path& folder, int node) {
  return folder / ("node-" + std::to_string(node));
}

std::vector<int> list_nodes(const fs::path& folder) {
  constexpr std::string_view prefix = "node-";
  std::vector<int> nodes;
  for (const std::string& name : folder_entries(folder)) {
    if (!name.starts_with(prefix)) continue;
    const char* end = name.data() + name.size();
    int node = -1;
    const char* stop = std::from_chars(name.data() + prefix.size(), end, node).ptr;
    if (stop != end || node < 0 || node >= most_nodes) continue;
    const std::string proper = node_folder("", node).string();
    require(name == proper, folder / name, "node numbers are not padded: call it " + proper);
    nodes.push_back(node);
  }
  std::sort(nodes.begin(), nodes.end());
  return nodes;
}

std::optional<fs::path> find_graph(const fs::path& folder) {
  return only_file(folder, files_called(folder, "graph"), "the graph");
}

}  // namespace djist::io
