#include "djist/io/problem_folder.hpp"

#include <algorithm>
#include <charconv>
#include <system_error>

#include "djist/io/array_file.hpp"
#include "djist/io/file.hpp"
#include "djist/io/graph_file.hpp"
#include "io/array/workspace.hpp"
#include "io/failure.hpp"
#include "io/limits.hpp"
#include "io/text/text.hpp"

namespace djist::io {
namespace {

namespace fs = std::filesystem;

/// The names in a folder, sorted.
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

/// The files called `stem`, in either case, with the extension of a format that can hold it.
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

[[noreturn]] void fail_several(const fs::path& folder, const std::vector<std::string>& names,
                               const std::string& what) {
  throw FileError(folder.string(), listing(names) + " could each be " + what + "; keep only one");
}

/// Where a node keeps the array `name`: in a file of its own, or in node.mat or node.npz.
std::optional<fs::path> find_array(const fs::path& folder, const std::string& name) {
  std::vector<std::string> places = files_called(folder, name);
  for (const std::string& bundle : files_called(folder, "node")) {
    if (!is_one_of(lowercase(fs::path(bundle).extension().string()), {".mat", ".npz"})) continue;
    const fs::path file = folder / bundle;
    std::vector<std::string> variables =
        naming(file, [&] { return open_workspace(file)->names(); });
    const bool exact = std::find(variables.begin(), variables.end(), name) != variables.end();
    for (const std::string& variable : variables) {
      if (exact ? variable == name : lowercase(variable) == lowercase(name)) {
        places.push_back(ArrayPath{bundle, variable}.text().string());
      }
    }
  }
  if (places.size() > 1) fail_several(folder, places, name);
  if (places.empty()) return std::nullopt;
  return folder / places.front();
}

fs::path require_array(const fs::path& folder, const std::string& name) {
  if (auto file = find_array(folder, name)) return *file;
  throw FileError((folder / (name + ".npy")).string(),
                  "the file is missing, and nothing stands for it (" + name + ".csv, " + name +
                      ".mat, " + name + ".mtx, or a variable " + name +
                      " in node.mat or node.npz)");
}

Array read_array_file(const fs::path& file, const Wanted& wanted) {
  return naming(file, [&] { return read_array(ArrayPath::parse(file), wanted); });
}

/// Reads A and y together, since y's length tells whether a first row 0, 1, 2, ... is part of A.
NodeData read_measurements(const fs::path& a_file, const fs::path& y_file) {
  Array a = read_array_file(a_file, {});
  Array y =
      read_array_file(y_file, {Wanted::Kind::vector, rows_of(a.values), a.had_numbered_header});
  const std::int64_t length = rows_of(y.values) * cols_of(y.values);
  if (a.had_numbered_header && length == rows_of(a.values) + 1) {
    a = {};
    a = read_array_file(a_file, {Wanted::Kind::matrix, length});
  }
  std::string warning;
  if (a.header_is_guessed && y.header_is_guessed) {
    warning = a_file.string() + ": its first row, which counts up, and the first value of " +
              y_file.filename().string() +
              " are taken for headers; if they are data, write them with a decimal point";
  }
  AnyMatrix matrix = naming(a_file, [&] { return into_matrix(std::move(a)); });
  std::string owner = a_file.filename().string() + " has " + counted(rows_of(matrix), "row");
  if (length == cols_of(matrix))
    owner += ", and may be transposed: it needs one for each value of y";
  AnyVector vector =
      naming(y_file, [&] { return into_vector(std::move(y), rows_of(matrix), owner); });
  return {{std::move(matrix), std::move(vector)}, std::nullopt, a_file, warning};
}

/// The files in a node's folder that belong to a problem, and not those of a result beside them.
std::vector<fs::path> node_problem_files(const fs::path& own) {
  std::vector<fs::path> files;
  for (const char* stem : {"A", "y", "truth", "node"}) {
    for (const std::string& name : files_called(own, stem)) files.push_back(own / name);
  }
  return files;
}

/// The files to remove for a problem of `nodes` nodes. Throws FileError at anything else that is
/// in its way.
std::vector<fs::path> files_to_replace(const fs::path& folder, int nodes,
                                       const Replacement& replacement) {
  const auto in_the_way = [](const fs::path& path, const std::string& as) {
    return FileError(path.string(), "it would be taken for " + as +
                                        " of the new problem; move it, or choose another --out");
  };
  std::vector<fs::path> files;
  for (const std::string& name : files_called(folder, "graph")) {
    if (name != "graph.edges") throw in_the_way(folder / name, "the graph");
    files.push_back(folder / name);
  }
  for (const int node : list_nodes(folder)) {
    const fs::path own = node_folder(folder, node);
    const std::vector<fs::path> found = node_problem_files(own);
    if (node >= nodes && (fs::is_symlink(own) || folder_entries(own).size() > found.size())) {
      throw in_the_way(own, "a node");
    }
    files.insert(files.end(), found.begin(), found.end());
  }
  for (const fs::path& file : files) refuse_to_replace_input(file, replacement.inputs);
  if (!files.empty() && !replacement.force) {
    throw FileError(folder.string(), "it already holds a problem (" +
                                         files.front().lexically_relative(folder).string() +
                                         "); choose another folder, or replace it with --force");
  }
  return files;
}

}  // namespace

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
    if (name != proper) {
      throw FileError((folder / name).string(), "node numbers are not padded: call it " + proper);
    }
    nodes.push_back(node);
  }
  std::sort(nodes.begin(), nodes.end());
  return nodes;
}

std::optional<fs::path> find_graph(const fs::path& folder) {
  const std::vector<std::string> names = files_called(folder, "graph");
  if (names.size() > 1) fail_several(folder, names, "the graph");
  if (names.empty()) return std::nullopt;
  return folder / names.front();
}

NodeData read_node(const fs::path& folder, int node) {
  const fs::path own = node_folder(folder, node);
  std::error_code unreadable;
  if (node == 0 && !fs::exists(own, unreadable) && !unreadable) {
    throw FileError(own.string(), "the folder is missing; nodes count from 0");
  }
  const fs::path a_file = require_array(own, "A");
  const fs::path y_file = require_array(own, "y");
  const std::optional<fs::path> truth_file = find_array(own, "truth");

  NodeData data = read_measurements(a_file, y_file);
  if (truth_file) {
    const std::int64_t n = cols_of(data.measurements.a);
    data.truth = naming(*truth_file, [&] {
      return into_vector(read_array(ArrayPath::parse(*truth_file), {Wanted::Kind::vector, n}), n,
                         a_file.filename().string() + " has " + counted(n, "column"));
    });
  }
  return data;
}

void write_node(const fs::path& folder, int node, const NodeData& data) {
  const fs::path own = node_folder(folder, node);
  const AnyMatrix& a = data.measurements.a;
  const bool sparse = std::holds_alternative<SparseMatrix<double>>(a) ||
                      std::holds_alternative<SparseMatrix<Complex>>(a);
  prepare_folder(own);
  write_matrix(own / (sparse ? "A.mtx" : "A.npy"), a);
  if (data.truth) write_vector(own / "truth.npy", *data.truth);
  // Last, so that a node that was only half written lacks a file that it needs.
  write_vector(own / "y.npy", data.measurements.y);
}

void write_problem(const fs::path& folder, const Replacement& replacement, const Graph& graph,
                   const std::function<NodeData(int node)>& make_node) {
  prepare_folder(folder);
  const std::vector<fs::path> files = files_to_replace(folder, graph.nodes, replacement);
  // From the last node down, so that a folder that was cut short lacks node 0, and cannot pass
  // for a smaller problem.
  for (int node = graph.nodes - 1; node >= 0; --node) {
    const NodeData data = make_node(node);
    // The old problem stays until the new one has proved that it can be made.
    if (node == graph.nodes - 1) {
      for (const fs::path& file : files) remove_file(file);
      for (const int old : list_nodes(folder)) {
        if (old >= graph.nodes) remove_file(node_folder(folder, old));
      }
      write_graph(folder / "graph.edges", graph);
    }
    write_node(folder, node, data);
  }
}

}  // namespace djist::io
