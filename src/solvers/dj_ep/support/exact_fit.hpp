#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>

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
  static bool suits(const LocalProblem<Scalar>& problem) {
    const Index m = problem.a->rows();
    return m > Index{least_spare} && m <= std::min(most_rows, problem.a->cols()) &&
           !looks_discrete(problem.y);
  }

  explicit ExactFitSearch(const LocalProblem<Scalar>& problem) : problem_(problem) {
    const Index m = problem.a->rows();
    const Vector<double> norms = problem.a->column_norms();
    for (Index i = 0; i < norms.size(); ++i) {
      if (norms[i] > 0) ranking_.push_back(i);
    }
    width_ = std::min(static_cast<Index>(ranking_.size()), candidates_per_row * m);
    tableau_.resize(m, width_ + 1);
    column_.resize(m);
    basis_.resize(m);
    weights_.resize(width_);
    leaving_.resize(m);
  }

  /// `odds` says how likely each index is to be in the support. The same arguments give the same
  /// answer: `stream` selects the random numbers.
  std::optional<ExactFit<Scalar>> search(const Vector<double>& odds, int swaps,
                                         std::uint32_t stream) {
    if (!start(odds)) return std::nullopt;
    Random random(0, Purpose::other, stream);
    for (int swap = 0; swap < swaps; ++swap) {
      if (auto fit = read_fit()) return fit;
      std::optional<Position> next = completing_swap(random);
      if (!next) next = Position{draw_weighted(leaving_, random), draw_weighted(entering_, random)};
      if (next->row == none || next->column == none) break;
      if (abs2(tableau_(next->row, next->column)) > abs2(least_pivot)) pivot(*next);
    }
    return read_fit();
  }

 private:
  static constexpr Index none = -1;

  struct Position {
    Index row;
    Index column;
  };

  static constexpr Index candidates_per_row = 6;
  /// Odds are bounded, and flattened by this power, so that the walk also doubts what seems
  /// settled.
  static constexpr double walk_exponent = 0.7;
  static constexpr double least_walk_odds = 2.5e-3;
  static constexpr double most_walk_odds = 55;
  /// Pairs of rows that are tested after each swap; all together they cost less than the swap.
  static constexpr int pairs_per_swap = 4;

  /// Smaller pivots would magnify rounding errors.
  static constexpr double least_pivot = 1e-2;
  /// An entry of the tableau below this is zero.
  static constexpr double vanishing = 1e-9;
  /// A coordinate of y below this may be rounding error, if the data were once single precision.
  static constexpr double largest_rounding = 1e-5;
  /// Proof is a gap between the kept and the vanishing coordinates. Each of the latter falls by
  /// chance that far below the former about once in `gap` tries, and a run makes millions of tries.
  static constexpr double least_gap = 1e3;
  static constexpr double least_proof_digits = 16;
  static constexpr std::size_t least_spare = 2;

  static double abs2(auto value) { return Eigen::numext::abs2(value); }

  /// A position drawn in proportion to its weight, leaving out `except`; -1 if all are zero.
  static Index draw_weighted(const Vector<double>& weights, Random& random, Index except = -1) {
    double rest = random.uniform() * (weights.sum() - (except < 0 ? 0 : weights[except]));
    for (Index i = 0; i < weights.size(); ++i) {
      if (i == except) continue;
      rest -= weights[i];
      if (rest < 0 && weights[i] > 0) return i;
    }
    return -1;
  }

  /// True if two entries are equal in size, as when both A and x hold small whole numbers. Such a y
  /// has so few possible values that many wrong supports fit it exactly.
  static bool looks_discrete(const Vector<Scalar>& y) {
    Vector<double> sizes = y.cwiseAbs();
    std::ranges::sort(std::span(sizes.data(), sizes.size()));
    for (Index i = 1; i < sizes.size(); ++i) {
      if (sizes[i] - sizes[i - 1] <= vanishing * sizes[sizes.size() - 1]) return true;
    }
    return false;
  }

  /// Builds the basis of the likeliest columns; false if they cannot fit y.
  bool start(const Vector<double>& odds) {
    const auto rank = [&odds](Index i) { return std::pair(-odds[i], i); };
    std::ranges::nth_element(ranking_, ranking_.begin() + width_, {}, rank);
    std::ranges::sort(std::span(ranking_).first(width_), {}, rank);
    for (Index j = 0; j < width_; ++j) {
      problem_.a->extract(std::span(ranking_).subspan(j, 1), column_.data());
      tableau_.col(j) = column_;
      weights_[j] =
          std::pow(std::clamp(odds[ranking_[j]], least_walk_odds, most_walk_odds), walk_exponent);
    }
    tableau_.col(width_) = problem_.y / problem_.y.norm();
    entering_ = weights_;
    leaving_.setZero();
    std::ranges::fill(basis_, none);
    rows_.clear();

    for (Index j = 0; j < width_ && rows_.size() < basis_.size(); ++j) {
      Index best = none;
      double largest = least_pivot * least_pivot;
      for (Index i = 0; i < tableau_.rows(); ++i) {
        if (basis_[i] != none || abs2(tableau_(i, j)) <= largest) continue;
        best = i;
        largest = abs2(tableau_(i, j));
      }
      if (best == none) continue;
      pivot({best, j});
      rows_.push_back(best);
    }
    for (Index i = 0; i < tableau_.rows(); ++i) {
      if (basis_[i] == none && std::abs(tableau_(i, width_)) > vanishing) return false;
    }
    return rows_.size() > least_spare;
  }

  void pivot(Position position) {
    const auto [row, column] = position;
    tableau_.row(row) *= Scalar(1) / tableau_(row, column);
    for (Index i = 0; i < tableau_.rows(); ++i) {
      const Scalar factor = tableau_(i, column);
      if (i != row) tableau_.row(i) -= factor * tableau_.row(row);
    }
    if (basis_[row] != none) entering_[basis_[row]] = weights_[basis_[row]];
    basis_[row] = column;
    entering_[column] = 0;
    leaving_[row] = 1 / weights_[column];
  }

  /// If the basis lacks just one column of the support, then y is a multiple of that column in all
  /// rows that stand for no other. Two such rows give it away, which tests every candidate at once.
  std::optional<Position> completing_swap(Random& random) const {
    for (int pair = 0; pair < pairs_per_swap; ++pair) {
      const Index first = draw_weighted(leaving_, random);
      const Index second = draw_weighted(leaving_, random, first);
      if (first == none || second == none) continue;
      const Scalar* upper = &tableau_(first, 0);
      const Scalar* lower = &tableau_(second, 0);
      for (Index j = 0; j < width_; ++j) {
        const double left_over = abs2(upper[width_] * lower[j] - lower[width_] * upper[j]);
        if (left_over < 0.01 * abs2(largest_rounding) * abs2(upper[j]) && entering_[j] > 0) {
          return Position{first, j};
        }
      }
    }
    return std::nullopt;
  }

  std::optional<ExactFit<Scalar>> read_fit() {
    const auto energy = [&](Index i) { return abs2(tableau_(i, width_)); };
    const auto is_small = [&](Index i) { return energy(i) < abs2(largest_rounding); };
    const auto small = static_cast<std::size_t>(std::ranges::count_if(rows_, is_small));
    if (small < least_spare) return std::nullopt;

    std::ranges::sort(rows_, {}, [&](Index i) { return std::pair(-energy(i), i); });
    const auto size_at = [&](std::size_t rank) { return std::sqrt(energy(rows_[rank])) + 1e-16; };
    std::size_t kept = 0;
    double most_digits = least_proof_digits;
    for (std::size_t spare = least_spare; spare <= small && spare < rows_.size(); ++spare) {
      const std::size_t split = rows_.size() - spare;
      const double gap = size_at(split - 1) / size_at(split);
      const double digits = static_cast<double>(spare) * std::log10(gap);
      if (gap < least_gap || digits < most_digits) continue;
      most_digits = digits;
      kept = split;
    }
    if (kept == 0 || !is_unique(kept)) return std::nullopt;

    ExactFit<Scalar> fit{{}, Vector<Scalar>::Zero(problem_.a->cols()), size_at(kept)};
    for (const Index i : std::span(rows_).first(kept)) {
      fit.support.push_back(ranking_[basis_[i]]);
      fit.coefficients[fit.support.back()] = tableau_(i, width_);
    }
    return fit;
  }

  /// False if another candidate lies in the span of the first `kept` rows' columns, and so could
  /// replace one of them. That happens with repeated columns, and with very sparse matrices.
  bool is_unique(std::size_t kept) const {
    const auto spare = std::span(rows_).subspan(kept);
    for (Index j = 0; j < width_; ++j) {
      const auto vanishes = [&](Index i) { return std::abs(tableau_(i, j)) < vanishing; };
      if (entering_[j] > 0 && std::ranges::all_of(spare, vanishes)) return false;
    }
    return true;
  }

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
