#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "djist/common/random.hpp"
#include "djist/solvers/solver.hpp"

namespace djist::ep {

template <class Scalar>
struct ExactFit {
  /// Largest coefficient first.
  Indices support;
  /// Of length n, in units where |y| = 1.
  Vector<Scalar> coefficients;
  /// The size of what was taken for rounding error.
  double error = 0;
};

/// Looks for a few columns that explain y to rounding error. Any m columns fit y, but fewer do so
/// only if they are the support, so a node that finds them needs nobody's word.
///
/// It writes y in a basis of the likeliest columns, then swaps columns in and out at random, as
/// likely as the node believes them. Once the basis holds the support, y's other coordinates
/// vanish. On noisy data they never do, and the search finds nothing.
template <class Scalar>
class ExactFitSearch {
 public:
  /// With more rows, a random basis has next to no chance of holding a support that the inference
  /// would not find alone.
  static constexpr Index most_rows = 48;

  /// False where the search has no chance, or where a fit would be no proof.
  static bool suits(const LocalProblem<Scalar>& problem);

  explicit ExactFitSearch(const LocalProblem<Scalar>& problem);

  /// `odds` says how likely each index is to be in the support. The same arguments give the same
  /// answer: `stream` selects the random numbers.
  std::optional<ExactFit<Scalar>> search(const Vector<double>& odds, int swaps,
                                         std::uint32_t stream);

 private:
  static constexpr Index none = -1;

  struct Position {
    Index row;
    Index column;
  };

  bool start(const Vector<double>& odds);
  void pivot(Position position);
  std::optional<Position> completing_swap(Random& random) const;
  std::optional<ExactFit<Scalar>> read_fit();
  bool is_unique(std::size_t kept) const;

  const LocalProblem<Scalar>& problem_;
  /// The indices whose column is not zero; the first `width_` are the candidates.
  Indices ranking_;
  Index width_;
  /// The candidates, and y as the last column, in the current basis.
  Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> tableau_;
  Vector<Scalar> column_;
  /// The candidate that each row stands for: none if the row depends on the others.
  Indices basis_;
  /// The rows that stand for one.
  Indices rows_;
  /// Each candidate's weight; the same, or 0 while in the basis; and each row's weight to leave.
  Vector<double> weights_;
  Vector<double> entering_;
  Vector<double> leaving_;
};

}  // namespace djist::ep
