#pragma once

#include <optional>

#include "djist/operators/basis.hpp"
#include "io/array/column_reader.hpp"
#include "report/run_data.hpp"
#include "report/series.hpp"

// A node's long arrays. Errors are FileErrors.

namespace djist::report {

using Values = Eigen::ArrayXcd;

/// One of a node's files of signals, read a snapshot or a window at a time.
class SignalFile {
 public:
  /// `name` is without ".npy". Unless it is `required`, the file may be absent, or hold one signal
  /// that serves for all columns.
  SignalFile(const Run& run, int node, const std::string& name, bool required = false);

  bool present() const { return reader_.has_value(); }
  bool complex() const { return reader_ && reader_->complex(); }
  /// Empty if the file is absent. A window may have several snapshots.
  Values read(std::int64_t column, Index snapshot = 0);
  /// The same in the run's basis. What is only rounding becomes 0, as in the run's own metrics, so
  /// that the plots agree with ASE and PESR.
  Values coefficients(std::int64_t column, Index snapshot = 0);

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

Indicator non_zeros(const Values& values);
Supports read_supports(const Run& run, int node);
NodeArrays read_node_arrays(const Run& run, int node, std::int64_t column);

/// What became of an index, in rising order of what must be seen where indices share a cell.
enum Finding : std::uint8_t { left_off, rightly_on, wrongly_on, wrongly_off };

/// Without a truth, each index of the support is `rightly_on`.
Finding finding_of(const Supports& supports, std::size_t index);

/// Where a row covers more indices than this, nearly every cell would have some error.
constexpr Index most_indices_for_any_error = 16;

/// The gravest finding among `size` indices, or the commonest if they are more than that.
Finding finding_in_cell(const Supports& supports, std::size_t first, std::size_t size);

}  // namespace djist::report
