#pragma once

#include <djist/algorithms/registry.hpp>

/// Each node tells its neighbours which column matches its y best, and keeps all that it hears of.
template <class Scalar>
class SharedPeaks final : public djist::Solver<Scalar> {
 public:
  SharedPeaks(const djist::LocalProblem<Scalar>& problem, const djist::Place& /*place*/,
              const djist::Settings& /*settings*/)
      : n_(problem.a->cols()), match_(n_) {
    problem.a->apply_adjoint(problem.y, match_);
  }

  djist::Protocol protocol() const override {
    return {.n = n_, .meaning = djist::Protocol::Meaning::list};
  }

  djist::Status advance(djist::Outbox& outbox) override {
    if (peaks_.empty()) {
      djist::Index best = 0;
      match_.cwiseAbs().maxCoeff(&best);
      peaks_ = outbox.to_all.indices = {best};
    }
    return djist::Status::settled;
  }

  void receive(int /*slot*/, const djist::Message& message) override {
    peaks_.insert(peaks_.end(), message.indices.begin(), message.indices.end());
  }

  void drop_neighbour(int /*slot*/) override {}
  std::int64_t steps() const override { return peaks_.empty() ? 0 : 1; }
  djist::Snapshot snapshot(bool /*detailed*/) const override { return {}; }
  void transfer(djist::Archive& archive) override { archive(peaks_); }

  djist::Estimate<Scalar> estimate() const override {
    djist::Estimate<Scalar> estimate;
    estimate.coefficients.setZero(n_);
    estimate.support.assign(n_, 0);
    for (const djist::Index peak : peaks_) {
      estimate.coefficients[peak] = match_[peak];
      estimate.support[peak] = 1;
    }
    return estimate;
  }

 private:
  djist::Index n_;
  djist::Vector<Scalar> match_;
  djist::Indices peaks_;
};
