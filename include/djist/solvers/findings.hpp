#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "djist/common/archive.hpp"
#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"
#include "djist/operators/basis.hpp"

namespace djist {

/// What a node's own data says is wrong with its problem.
enum class Cause : std::uint8_t {
  /// Nothing was found, or the answer gave no reason to look.
  unknown,
  /// y holds a constant that A does not explain.
  constant,
  outliers,
  /// The signal is sparser in Findings::better_basis.
  basis,
  coherent_columns,
  /// Under Domain::fourier: the spectrum has its zero frequency in the middle.
  shifted_spectrum
};

/// A node's relative errors on rows that it held back.
struct Validation {
  Index rows = 0;
  double error = 0;
  /// Of a solve without links, on the same rows.
  double error_alone = 0;

  void transfer(Archive& archive) { archive(rows, error, error_alone); }
};

/// A method that a node chose, and why.
struct Decision {
  std::string choice;
  std::string reason;

  void transfer(Archive& archive) { archive(choice, reason); }
};
/// By what was decided, such as "linear_stage".
using Decisions = std::map<std::string, Decision>;

/// What a node found out about its data and its answer, without the truth.
struct Findings {
  /// Under Settings::intercept: the constant in each snapshot of y.
  std::vector<Complex> intercept;
  /// Under Settings::robust: the rows that were set aside, ascending.
  Indices outlier_rows;
  /// The rows that the solver was left with.
  Index rows_used = 0;
  /// Indices that left the support because they could only be noise on a weak column.
  Index weak_indices = 0;
  /// The share of A's energy that lies in its columns' means.
  double column_mean_share = 0;
  /// The signal is constant, although that does not fit y.
  bool only_mean = false;
  /// The answer fitted y worse than zero does, and was scaled back.
  bool scaled_back = false;
  Cause cause = Cause::unknown;
  Basis better_basis = Basis::identity;
  std::optional<Validation> validation;
  /// The node's own estimate of its relative squared error.
  double expected_error = 0;

  void transfer(Archive& archive) {
    archive(intercept, outlier_rows, rows_used, weak_indices, column_mean_share, only_mean,
            scaled_back, cause, better_basis, validation, expected_error);
  }
};

}  // namespace djist
