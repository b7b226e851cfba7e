#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "djist/common/matrix.hpp"
#include "solvers/reweighted/reweighting.hpp"

namespace djist {

/// What the paper's mixed soft/hard operator needs and DJ-IST does without: the sum over the
/// neighbourhood of w_u / |N_u|. Each node sends its n terms, quantized, whenever one changes.
class SharedWeights {
 public:
  static constexpr int word_bits = 16;

  /// An entry is zeroed if its square is at most `floor_scale` times that sum.
  SharedWeights(Index n, int degree, double alpha, double beta, double floor_scale)
      : alpha_(alpha),
        beta_(beta),
        floor_scale_(floor_scale),
        // Until a neighbour has spoken, its weights are taken to be those of a full support.
        own_(n, quantize(std::max(0.0, beta - 1) / (degree + 1))),
        heard_(degree, own_),
        floors_(n) {}

  template <class Scalar>
  void announce(const Reweighting& weights, const Vector<Scalar>& x, Message& message) {
    const int members = weights.neighbourhood().live_degree() + 1;
    bool changed = !std::exchange(has_spoken_, true);
    for (Index i = 0; i < x.size(); ++i) {
      const double weight = std::max(0.0, beta_ - alpha_ * std::abs(x[i]) - weights.share(i));
      const std::uint32_t word = quantize(weight / members);
      if (std::exchange(own_[i], word) != word) changed = true;
    }
    if (changed) message.words = own_;
  }

  void hear(int slot, const Message& message) {
    if (!message.words.empty()) heard_[slot] = message.words;
  }
  void drop(int slot) { heard_[slot].assign(own_.size(), 0); }

  const std::vector<double>& floors() {
    for (std::size_t i = 0; i < own_.size(); ++i) {
      double words = own_[i];
      for (const auto& neighbour : heard_) words += neighbour[i];
      floors_[i] = floor_scale_ * beta_ * words / largest_word;
    }
    return floors_;
  }

  void transfer(Archive& archive) { archive(own_, heard_, has_spoken_); }

 private:
  static constexpr double largest_word = (1U << word_bits) - 1;

  std::uint32_t quantize(double term) const {
    return static_cast<std::uint32_t>(std::lround(term / beta_ * largest_word));
  }

  double alpha_;
  double beta_;
  double floor_scale_;
  std::vector<std::uint32_t> own_;
  std::vector<std::vector<std::uint32_t>> heard_;
  std::vector<double> floors_;
  bool has_spoken_ = false;
};

}  // namespace djist
