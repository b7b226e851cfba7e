#include <system_error>
#include <utility>

#include "djist/io/node_stream.hpp"
#include "io/array/workspace.hpp"
#include "io/failure.hpp"
#include "io/problem/folder_files.hpp"
#include "io/problem/node_arrays.hpp"
#include "io/text/selection.hpp"
#include "io/text/text.hpp"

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

/// Reads one node's files, and notes what it had to guess.
class NodeReader {
 public:
  /// With `piecewise`, y.npy and truth.npy stay on the disk until their columns are asked for.
  NodeReader(const ReadOptions& options, bool piecewise)
      : options_(options), piecewise_(piecewise) {}

  NodeStream open(const fs::path& folder, int node) {
    const fs::path own = node_folder(folder, node);
    std::error_code unreadable;
    if (node == 0 && !fs::exists(own, unreadable) && !unreadable) {
      throw FileError(own.string(), "the folder is missing; nodes count from 0");
    }
    const std::optional<fs::path> a_file = find_array(own, "A");
    const std::optional<fs::path> mask_file = find_array(own, "mask");
    if (!a_file && !mask_file) throw missing_array(own, "A");
    const std::optional<fs::path> y_file = find_array(own, "y");
    if (!y_file) throw missing_array(own, "y");
    const std::optional<fs::path> truth_file = find_array(own, "truth");
    if (a_file && mask_file) {
      warn(mask_file->string() + " is not used, since there is " + a_file->filename().string());
    }

    auto [design, y] = a_file ? with_matrix(*a_file, *y_file) : with_mask(*mask_file, *y_file);
    design.origin = a_file ? *a_file : *mask_file;
    design.name = design.origin.filename().string();
    std::optional<NamedColumns> truth;
    if (truth_file) truth = columns(*truth_file, {Wanted::Kind::vector, cols_of(design.a)});
    NodeStream stream = assemble_node(std::move(design), std::move(y), std::move(truth), options_);
    stream.head.warning = warning_;
    return stream;
  }

 private:
  using Measured = std::pair<Design, NamedColumns>;

  static Array read(const fs::path& file, const Wanted& wanted) {
    return naming(file, [&] { return read_array(ArrayPath::parse(file), wanted); });
  }

  void warn(const std::string& text) { warning_ += (warning_.empty() ? "" : "; ") + text; }

  NamedColumns columns(const fs::path& file, const Wanted& wanted) {
    return naming(file, [&]() -> NamedColumns {
      if (piecewise_ && ArrayPath::parse(file).variable.empty()) {
        FileSource source(file);
        if (detect_format(source, file) == ArrayFormat::npy) return {ColumnReader(file), file};
      }
      Array array = read(file, wanted);
      if (array.is_text && squeezed(array.shape).size() > 1 && array.shape[0] != wanted.length) {
        // As in a matrix, the count of rows tells whether a first row 0, 1, 2, ... is data.
        Array table = read(file, {Wanted::Kind::matrix, wanted.length, false, wanted.gaps});
        if (table.shape[0] == wanted.length) array = std::move(table);
      }
      header_is_guessed_ = array.header_is_guessed;
      return {signal_columns(std::move(array)), file};
    });
  }

  Measured with_mask(const fs::path& mask_file, const fs::path& y_file) {
    Design design =
        naming(mask_file, [&] { return design_from_mask(read(mask_file, {Wanted::Kind::mask})); });
    const Wanted wanted{Wanted::Kind::vector, rows_of(design.a), false, gaps_for(options_)};
    return {std::move(design), columns(y_file, wanted)};
  }

  /// y's length tells whether a first row 0, 1, 2, ... is part of A.
  Measured with_matrix(const fs::path& a_file, const fs::path& y_file) {
    const Gaps gaps = gaps_for(options_);
    Array a = read(a_file, {.gaps = gaps});
    const std::int64_t rows = rows_of(a.values);
    NamedColumns y = columns(y_file, {Wanted::Kind::vector, rows, a.had_numbered_header, gaps});
    if (a.had_numbered_header && snapshots_in(y.reader.shape(), rows + 1)) {
      a = {};
      a = read(a_file, {Wanted::Kind::matrix, rows + 1, false, gaps});
    }
    if (a.header_is_guessed && header_is_guessed_) {
      warn(a_file.string() + ": its first row, which counts up, and the first value of " +
           y_file.filename().string() +
           " are taken for headers; if they are data, write them with a decimal point");
    }
    return {naming(a_file, [&] { return design_from_matrix(std::move(a), options_); }),
            std::move(y)};
  }

  ReadOptions options_;
  bool piecewise_;
  /// Of the array that columns() read last.
  bool header_is_guessed_ = false;
  std::string warning_;
};

}  // namespace

NodeData read_node(const fs::path& folder, int node) { return read_node(folder, node, {}); }

NodeData read_node(const fs::path& folder, int node, const ReadOptions& options) {
  return read_whole(NodeReader(options, false).open(folder, node));
}

NodeStream open_stream(const fs::path& folder, int node, const ReadOptions& options) {
  return NodeReader(options, true).open(folder, node);
}

}  // namespace djist::io
