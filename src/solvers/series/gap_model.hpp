#pragma once

#include <map>

#include "djist/solvers/findings.hpp"
#include "inference/priors/markov.hpp"
#include "solvers/series/cycles.hpp"
#include "solvers/series/quantity.hpp"

namespace djist::series {

struct Filled {
  Series values;
  Series deviation;
  /// As in Solution.
  std::map<std::string, double> learned{};
  Decisions plan{};
};

/// One node's recording under the Markov prior; docs/logs.md describes the method.
class GapModel {
 public:
  /// Of learning, with readings held out and then with all.
  static constexpr int first_steps = 6;
  static constexpr int last_steps = 2;

  explicit GapModel(Series series, const inference::MarkovPrior::Parameters& parameters = {});

  const Series& series() const { return series_; }
  /// What the main cycle leaves, with unit variance.
  const Series& remainder() const { return remainder_; }

  struct Alone {
    /// log p(y), in the units of y.
    double evidence = 0;
    /// A sparse spectrum is worth a search.
    bool may_be_sparse = false;
  };
  /// From a plain autoregression and the cycles, without neighbours.
  Alone judge() const;
  /// `heard` are the neighbours' remainders. It learns for at most `most_steps`.
  Filled fill(std::vector<Series> heard, std::int64_t most_steps) const;

 private:
  /// The cycles, then `heard`, then the remainder.
  Matrix<double> rows_with(const std::vector<Series>& heard) const;
  Series in_user_units(const Series& remainder) const;

  Series series_;
  inference::MarkovPrior::Parameters parameters_;
  Quantity quantity_;
  std::vector<Cycle> cycles_;
  /// On the model's scale, the series is baseline + spread * remainder.
  Series baseline_;
  double spread_;
  Series remainder_;
};

}  // namespace djist::series
