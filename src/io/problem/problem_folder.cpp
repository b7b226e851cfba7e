#include "djist/io/problem_folder.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

#include "common/number_text.hpp"
#include "common/require.hpp"
#include "djist/io/node_stream.hpp"
#include "io/array/workspace.hpp"
#include "io/failure.hpp"
#include "io/problem/folder_files.hpp"
#include "io/problem/node_arrays.hpp"
#include "io/text/cell.hpp"
#include "io/text/heading.hpp"

namespace djist::io {
namespace {

namespace fs = std::filesystem;

/// Where a node keeps the array `name`: in a file of its own, or in node.mat or node.npz.
std::optional<fs::path> find_array(const fs::path& folder, const std::string& name) {
  std::vector<std::string> places = files_called(folder, name);
  for (const std::string& bundle : files_called(folder, "node")) {
    if (!is_one_of(lowercase(fs::path(bundle).extension().string()), {".mat", ".npz"})) continue;
    const fs::path file = folder / bundle;
    const auto variables = naming(file, [&] { return open_workspace(file).names; });
    for (const std::size_t i : places_called(name, variables)) {
      places.push_back(ArrayPath{bundle, variables[i]}.text().string());
    }
  }
  return only_file(folder, places, name);
}

FileError missing_array(const fs::path& folder, const std::string& name) {
  return {(folder / (name + ".npy")).string(),
          "the file is missing, and nothing stands for it (" + name + ".csv, " + name + ".mat, " +
              name + ".mtx, " + (name == "A" ? "mask.npy, " : "") + "or a variable " + name +
              " in node.mat or node.npz)"};
}

Array read_named(const fs::path& file, const Wanted& wanted) {
  return naming(file, [&] { return read_array(ArrayPath::parse(file), wanted); });
}

/// With `piecewise`, y.npy and truth.npy stay on the disk until their columns are asked for.
NodeStream open_node(const fs::path& folder, int node, const ReadOptions& options, bool piecewise) {
  const fs::path own = node_folder(folder, node);
  std::error_code unreadable;
  require(node != 0 || fs::exists(own, unreadable) || unreadable, own,
          "the folder is missing; nodes count from 0");
  const std::optional<fs::path> a_file = find_array(own, "A");
  const std::optional<fs::path> mask_file = find_array(own, "mask");
  if (!a_file && !mask_file) throw missing_array(own, "A");
  const std::optional<fs::path> y_file = find_array(own, "y");
  if (!y_file) throw missing_array(own, "y");
  const std::optional<fs::path> truth_file = find_array(own, "truth");

  // Of the array that was read as columns last.
  bool header_is_guessed = false;
  const auto columns = [&](const fs::path& file, const Wanted& wanted) {
    return naming(file, [&]() -> NamedColumns {
      if (piecewise && ArrayPath::parse(file).variable.empty()) {
        FileSource source(file);
        if (detect_format(source, file) == ArrayFormat::npy) return {ColumnReader(file), file};
      }
      Array array = read_named(file, wanted);
      if (array.is_text && squeezed(array.shape).size() > 1 && array.shape[0] != wanted.length) {
        // As in a matrix, the count of rows tells whether a first row 0, 1, 2, ... is data.
        Array table = read_named(file, {Wanted::Kind::matrix, wanted.length, false, wanted.gaps});
        if (table.shape[0] == wanted.length) array = std::move(table);
      }
      header_is_guessed = array.header_is_guessed;
      return {signal_columns(std::move(array)), file};
    });
  };

  const fs::path origin = a_file ? *a_file : *mask_file;
  const Gaps gaps = gaps_for(options);
  Array a = read_named(origin, a_file ? Wanted{.gaps = gaps} : Wanted{Wanted::Kind::mask});
  Design design;
  if (!a_file) design = naming(origin, [&] { return design_from_mask(std::exchange(a, {})); });
  const std::int64_t rows = rows_of(a_file ? a.values : design.a);
  NamedColumns y = columns(*y_file, {Wanted::Kind::vector, rows, a.had_numbered_header, gaps});
  // y's length tells whether a first row 0, 1, 2, ... is part of A.
  if (a.had_numbered_header && snapshots_in(y.reader.shape(), rows + 1)) {
    a = {};
    a = read_named(origin, {Wanted::Kind::matrix, rows + 1, false, gaps});
  }
  std::string warning;
  if (a_file && mask_file) {
    warning = mask_file->string() + " is not used, since there is " + origin.filename().string();
  }
  if (a.header_is_guessed && header_is_guessed) {
    warning += (warning.empty() ? "" : "; ") + origin.string() +
               ": its first row, which counts up, and the first value of " +
               y_file->filename().string() +
               " are taken for headers; if they are data, write them with a decimal point";
  }
  if (a_file) design = naming(origin, [&] { return design_from_matrix(std::move(a), options); });
  design.origin = origin;
  design.name = origin.filename().string();
  std::optional<NamedColumns> truth;
  if (truth_file) truth = columns(*truth_file, {Wanted::Kind::vector, cols_of(design.a)});
  NodeStream stream = assemble_node(std::move(design), std::move(y), std::move(truth), options);
  stream.head.warning = warning;
  return stream;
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
    const int node = number_in<int>(name.substr(prefix.size())).value_or(-1);
    if (node < 0 || node >= most_nodes) continue;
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

NodeData read_whole(NodeStream stream) {
  require(stream.head.snapshots <= 1, stream.head.a_file,
          "the y beside it has windows of snapshots, which need --stream");
  Windows all = stream.read(0, stream.windows);
  stream.head.measurements.y = std::move(all.y);
  stream.head.truth = std::move(all.truth);
  stream.head.snapshots = static_cast<Index>(stream.windows);
  return std::move(stream.head);
}

NodeData read_node(const fs::path& folder, int node) { return read_node(folder, node, {}); }

NodeData read_node(const fs::path& folder, int node, const ReadOptions& options) {
  return read_whole(open_node(folder, node, options, false));
}

NodeStream open_stream(const fs::path& folder, int node, const ReadOptions& options) {
  return open_node(folder, node, options, true);
}

}  // namespace djist::io
