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

std::vector<std::string> folder_entries(const fs::path& folder) {
  std::vector<std::string> names;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    names.push_back(entry->path().filename().string());
  }
  if (error) throw FileError(folder.string(), "the folder cannot be read: " + error.message());
  std::sort(names.begin(), names.end());
  return names;
}

std::vector<std::string> files_called(const fs::path& folder, std::string_view stem) {
  std::vector<std::string> names = folder_entries(folder);
  std::erase_if(names, [&](const fs::path& name) {
    const std::string extension = lowercase(name.extension().string());
    const bool array = is_one_of(
        extension, {".npy", ".npz", ".mat", ".mtx", ".mm", ".csv", ".tsv", ".txt", ".dat"});
    const bool graph = is_one_of(extension, {".edges", ".edgelist", ".graphml", ".dot", ".gv"});
    return lowercase(name.stem().string()) != lowercase(stem) ||
           !(array || (graph && stem == "graph"));
  });
  return names;
}

std::optional<fs::path> only_file(const fs::path& folder, const std::vector<std::string>& names,
                                  const std::string& what) {
  if (names.empty()) return std::nullopt;
  if (names.size() == 1) return folder / names.front();
  throw FileError(folder.string(), listing(names) + " could each be " + what + "; keep only one");
}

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
