#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "common/require.hpp"
#include "djist/io/array_file.hpp"
#include "djist/io/problem_folder.hpp"
#include "djist/operators/basis.hpp"
#include "io/array/column_reader.hpp"
#include "io/failure.hpp"
#include "report/run_data.hpp"
#include "report/series.hpp"
#include "report/text.hpp"

// A node's long arrays. Errors are FileErrors.

namespace djist::report {

using Values = Eigen::ArrayXcd;

inline FileError wrong_size_error(const std::filesystem::path& file, double size, double expected) {
  return {file.string(),
          "it has " + counted(size, "value") + ", and summary.json says " + grouped(expected)};
}

/// One of a node's files of signals, read a snapshot or a window at a time.
class SignalFile {
 public:
  /// `name` is without ".npy". Unless it is `required`, the file may be absent, or hold one signal
  /// that serves for all columns.
  SignalFile(const Run& run, int node, const std::string& name, bool required = false)
      : run_(run), file_(io::node_folder(run.folder, node) / (name + ".npy")) {
    if (!required && !std::filesystem::exists(file_)) return;
    const io::Shape shape = io::naming(file_, [this] { return reader_.emplace(file_).shape(); });
    if (run.window_snapshots > 1 && shape.size() == 3) snapshots_ = run.window_snapshots;
    auto layout = io::layout_of(shape, std::int64_t{run.n} * snapshots_, run.columns);
    if (!layout && !required) layout = io::layout_of(shape, run.n, 1);
    if (!layout) {
      double size = 1;
      for (const std::int64_t length : shape) size *= static_cast<double>(length);
      const double expected = run.n * static_cast<double>(run.columns);
      if (size != expected) throw wrong_size_error(file_, size, expected);
      throw FileError(file_.string(), "it is " + io::shape_text(shape) +
                                          ", which is not the shape that summary.json gives");
    }
    layout_ = *layout;
  }

  bool present() const { return reader_.has_value(); }
  bool complex() const { return reader_ && reader_->complex(); }

  /// Empty if the file is absent. A window may have several snapshots.
  Values read(std::int64_t column, Index snapshot = 0) {
    if (!reader_) return {};
    if (layout_.columns == 1) column = 0;
    const Values values =
        to_complex(io::naming(file_, [&] { return reader_->read(layout_, column, 1); }));
    require(values.allFinite(), file_, "it is damaged: it has values that are not finite");
    return values(Eigen::seqN(snapshot, values.size() / snapshots_, snapshots_));
  }

  /// The same in the run's basis. What is only rounding becomes 0, as in the run's own metrics, so
  /// that the plots agree with ASE and PESR.
  Values coefficients(std::int64_t column, Index snapshot = 0) {
    Values values = read(column, snapshot);
    if (!reader_ || run_.basis == "identity") return values;
    if (!transform_) {
      transform_ = BasisTransform(parse_basis(run_.basis),
                                  run_.image.value_or(ImageShape{1, run_.n}), {.fastest = true});
    }
    const double rounding =
        1e-12 * safe_norm(std::span<const Complex>(values.data(), values.size()));
    transform_->analyse(values.data(), values.data());
    return (values.real().abs().max(values.imag().abs()) <= rounding).select(Complex(), values);
  }

 private:
  const Run& run_;
  std::filesystem::path file_;
  std::optional<io::ColumnReader> reader_;
  io::SignalLayout layout_{};
  Index snapshots_ = 1;
  std::optional<BasisTransform> transform_;
};

/// A vector and, where they are known, its truth and its standard deviations.
struct Recovered {
  Values values;
  Values truth;
  Reals deviation;
  bool complex = false;
};

/// Of all snapshots together, or of a stream's last window.
struct Supports {
  Indicator found{};
  /// Empty without a truth.
  Indicator truth{};
};

/// One snapshot or window of a node. What it lacks is empty.
struct NodeArrays {
  int node = 0;
  std::int64_t column = 0;
  Recovered signal{};
  /// In the basis; the same as the signal if that is the identity.
  Recovered coefficients{};
  Indicator support{};
  Indicator true_support{};
  Reals probability{};
  /// Whether there is a true support to judge by.
  bool judged = false;

  const Indicator& best_known_support() const { return judged ? true_support : support; }
};

inline Indicator non_zeros(const Values& values) {
  Indicator on;
  for (const auto value : values) on.push_back(value != 0.0 ? 1 : 0);
  return on;
}

inline Indicator read_support(const Run& run, int node) {
  const std::filesystem::path file = io::node_folder(run.folder, node) / "support.npy";
  const int size = run.nodes[node].support_size;
  Indicator support(run.n);
  if (size == 0) return support;
  const Reals indices = to_complex(io::read_vector(file)).real();
  if (indices.size() != size)
    throw wrong_size_error(file, static_cast<double>(indices.size()), size);
  for (const double index : indices) {
    if (index < 0 || index >= run.n) {
      throw FileError(file.string(), "it is damaged: " + exact(index) + " is not an index");
    }
    support[static_cast<std::size_t>(index)] = 1;
  }
  return support;
}

inline Supports read_supports(const Run& run, int node) {
  Supports supports{read_support(run, node)};
  SignalFile truth(run, node, "true_signal");
  if (!truth.present() || !run.truth_is_sparse) return supports;
  supports.truth.resize(run.n);
  for (std::int64_t column = run.stream ? run.columns - 1 : 0; column < run.columns; ++column) {
    std::ranges::transform(non_zeros(truth.coefficients(column)), supports.truth,
                           supports.truth.begin(), std::bit_or());
  }
  return supports;
}

inline NodeArrays read_node_arrays(const Run& run, int node, std::int64_t column) {
  SignalFile x(run, node, "x", true);
  SignalFile truth(run, node, "true_signal");
  const auto reals = [&](const char* name) -> Reals {
    return SignalFile(run, node, name).read(column).real();
  };
  NodeArrays arrays{node, column};
  arrays.signal = {x.read(column), truth.read(column), reals("signal_deviation"),
                   x.complex() || truth.complex()};
  // A stream does not store its coefficients.
  SignalFile stored(run, node, "coefficients", run.basis != "identity" && !run.stream);
  arrays.coefficients = {stored.present() ? stored.read(column) : x.coefficients(column),
                         truth.coefficients(column), reals("deviation"),
                         arrays.signal.complex || run.basis == "fourier"};
  if (run.basis == "identity" && arrays.coefficients.deviation.size() == 0) {
    arrays.coefficients.deviation = arrays.signal.deviation;
  }
  arrays.support = read_support(run, node);
  arrays.true_support = non_zeros(arrays.coefficients.truth);
  arrays.judged = run.truth_is_sparse && truth.present();
  arrays.probability = reals("probability");
  return arrays;
}

/// What became of an index, in rising order of what must be seen where indices share a cell.
enum Finding : std::uint8_t { left_off, rightly_on, wrongly_on, wrongly_off };

/// Without a truth, each index of the support is `rightly_on`.
inline Finding finding_of(const Supports& supports, std::size_t index) {
  const bool on = supports.found[index] != 0;
  if (supports.truth.empty() || on == (supports.truth[index] != 0))
    return on ? rightly_on : left_off;
  return on ? wrongly_on : wrongly_off;
}

/// Where a row covers more indices than this, nearly every cell would have some error.
constexpr Index most_indices_for_any_error = 16;

/// The gravest finding among `size` indices, or the commonest if they are more than that.
inline Finding finding_in_cell(const Supports& supports, std::size_t first, std::size_t size) {
  std::array<int, wrongly_off + 1> counts{};
  Finding gravest = left_off;
  for (std::size_t i = first; i < std::min(first + size, supports.found.size()); ++i) {
    const Finding finding = finding_of(supports, i);
    ++counts[finding];
    gravest = std::max(gravest, finding);
  }
  if (size <= most_indices_for_any_error || gravest == left_off) return gravest;
  return static_cast<Finding>(std::max_element(counts.begin() + rightly_on, counts.end()) -
                              counts.begin());
}

}  // namespace djist::report
