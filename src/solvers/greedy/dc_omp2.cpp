#include <cmath>

#include "solvers/builtin.hpp"
#include "solvers/greedy/greedy_solver.hpp"

namespace djist {
namespace {

/// DC-OMP 2. One step takes a round in which neighbours share their correlations, then one round
/// for each hop of the flood that takes every node's proposal to all others.
template <class Scalar>
class DcOmp2 final : public GreedySolver<Scalar> {
 public:
  DcOmp2(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings)
      : GreedySolver<Scalar>(problem, settings),
        word_bits_(static_cast<int>(settings.parameter("q").value_or(16))),
        levels_(std::ldexp(1.0, word_bits_)),
        plan_(place.flood_plan()),
        proposals_(place.nodes, unknown) {}

  Protocol protocol() const override {
    return {.n = this->n(),
            .meaning = Protocol::Meaning::list,
            .longest_list = static_cast<Index>(proposals_.size()),
            .word_count = this->n(),
            .word_bits = word_bits_};
  }

  Status advance(Outbox& outbox) override {
    if (phase_ == sharing) proposals_[plan_.node] = this->best_candidate(scores_);
    if (phase_ != idle && ++phase_ < std::ssize(plan_.hops)) {
      forward(outbox);
      return Status::working;
    }
    if (phase_ != idle) elect();
    if (this->status() == Status::working) share_correlations(outbox);
    return this->status();
  }

  void receive(int slot, const Message& message) override {
    if (phase_ == sharing) {
      for (Index i = 0; i < std::ssize(message.words); ++i) {
        scores_[i] += message.words[i] / (levels_ - message.words[i]);
      }
    } else if (phase_ != idle) {
      const auto& origins = plan_.hops[phase_].receive[slot];
      for (std::size_t j = 0; j < std::min(origins.size(), message.indices.size()); ++j) {
        proposals_[origins[j]] = message.indices[j];
      }
    }
  }

  void transfer(Archive& archive) override {
    GreedySolver<Scalar>::transfer(archive);
    archive(phase_, scores_, proposals_);
  }

 private:
  static constexpr Index unknown = -1;
  /// Phases from 0 up are the hops of the flood.
  static constexpr std::int32_t idle = -2;
  static constexpr std::int32_t sharing = -1;

  /// Maps [0, infinity) onto q-bit words by rounding c / (1 + c). The rule is fixed, so no scale
  /// has to be sent beside the words; it is finest for magnitudes up to a few, as rescaled data
  /// has.
  void share_correlations(Outbox& outbox) {
    phase_ = sharing;
    scores_ = this->correlations();
    for (const double score : scores_) {
      const double level = std::round((1 - 1 / (1 + score)) * levels_);
      outbox.to_all.words.push_back(static_cast<std::uint32_t>(std::min(levels_ - 1, level)));
    }
  }

  void forward(Outbox& outbox) const {
    for (const auto& origins : plan_.hops[phase_].send) {
      Message& message = outbox.to_each.emplace_back();
      for (const int origin : origins) {
        // A node on the way has gone silent. Position tells the origin, so the list ends here.
        if (proposals_[origin] == unknown) break;
        message.indices.push_back(proposals_[origin]);
      }
    }
  }

  void elect() {
    Indices known = proposals_;
    std::erase(known, unknown);
    this->grow(known, proposals_[plan_.node], true);
    std::fill(proposals_.begin(), proposals_.end(), unknown);
    phase_ = idle;
  }

  int word_bits_;
  double levels_;
  FloodPlan plan_;
  std::int32_t phase_ = idle;
  Vector<double> scores_;
  Indices proposals_;
};

}  // namespace

Algorithm dc_omp2_algorithm() {
  return greedy_algorithm<DcOmp2>(
      "dc-omp2", "greedy, sharing correlations and flooding proposals",
      {{"q", "Bits for each correlation (16)", Parameter::Kind::count, 1, 32}});
}

}  // namespace djist
