#pragma once

#include <algorithm>
#include <vector>

#include "djist/common/archive.hpp"
#include "solvers/mixture/quantiser.hpp"

namespace djist::mixture {

/// The coefficients that a node and its neighbours have told each other. A first message holds the
/// sender's estimate, and a second what it has learned since.
template <class Scalar>
class ValueExchange {
 public:
  ValueExchange(Index n, int degree) : n_(n), heard_(degree) {}

  int messages_said() const { return messages_said_; }
  /// For each neighbour; empty if it has sent none.
  const std::vector<Vector<Scalar>>& heard() const { return heard_; }

  /// The arguments are those of quantise().
  Quantised say(const Vector<Scalar>& x, double log2_unit, double least_step,
                std::int64_t most_bits) {
    if (messages_said_ == 0) first_said_.setZero(n_);
    Quantised values = quantise<Scalar>(x - first_said_, log2_unit, least_step, most_bits);
    if (messages_said_++ == 0) add_quantised(values, log2_unit, first_said_);
    return values;
  }

  /// `fitted_share` is the share of y that this node's own estimate takes for signal.
  void hear(int slot, const Quantised& values, double log2_unit, double fitted_share) {
    Vector<Scalar> news = Vector<Scalar>::Zero(n_);
    add_quantised(values, log2_unit, news);
    Vector<Scalar>& known = heard_[slot];
    if (known.size() == 0) {
      known = std::move(news);
      return;
    }
    if (first_said_.size() > 0) {
      // Part of what the neighbour has learned is what this node told it. That would fit y for no
      // better reason than that it came from y.
      const Vector<Scalar> shape = known.normalized();
      const Vector<Scalar> echo = (first_said_ - shape * shape.dot(first_said_)).normalized();
      news -= fitted_share * echo.dot(news) * echo;
    }
    known += news;
  }

  void drop(int slot) { heard_[slot].resize(0); }
  void transfer(Archive& archive) { archive(heard_, first_said_, messages_said_); }

 private:
  Index n_;
  std::vector<Vector<Scalar>> heard_;
  Vector<Scalar> first_said_;
  std::int32_t messages_said_ = 0;
};

}  // namespace djist::mixture
