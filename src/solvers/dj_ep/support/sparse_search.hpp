#pragma once

#include "solvers/dj_ep/support/announcer.hpp"
#include "solvers/dj_ep/support/answer.hpp"
#include "solvers/dj_ep/support/exact_fit_policy.hpp"
#include "solvers/dj_ep/workspace.hpp"

namespace djist::ep {

/// A node's search for an exactly sparse signal: expectation propagation on its own data, with its
/// neighbours' announced supports as the prior.
template <class Scalar>
class SparseSearch {
 public:
  /// `work` must outlive it.
  explicit SparseSearch(Workspace<Scalar>& work);

  /// One round. It appends what it would announce to `switches`.
  Status advance(Indices& switches);
  void receive(int slot, const Indices& switches);
  void drop_neighbour(int slot);
  void readmit_neighbour() { neighbourhood_.readmit(); }
  /// Begins on a new y. The announced supports stand, and so does the trust in them.
  void warm_start();

  /// Starts again, with all its attempts.
  void forget() { use_stage(stage()); }
  /// Starts again on the exact stage, if the plan has that in reserve.
  bool fall_back();

  const Neighbourhood& neighbourhood() const { return neighbourhood_; }
  LinearStageKind stage() const { return on_->kind; }
  const Vector<double>& probability() const;
  bool is_exact() const { return answer_.exact; }
  bool is_unsure() const;
  double noise_share() const { return answer_.exact ? 0 : on_->propagation.noise_share(); }
  /// log p(y), as Propagation::evidence() gives it.
  double evidence();
  Estimate<Scalar> estimate() const;

  void transfer(Archive& archive);

 private:
  /// All that depends on the linear stage.
  struct OnStage {
    OnStage(Workspace<Scalar>& work, LinearStageKind stage, Neighbourhood& neighbourhood);

    LinearStageKind kind;
    const Bands& bands;
    VoteModel votes;
    inference::SpikeAndSlab prior;
    inference::Propagation<Scalar> propagation;
    Announcer announcer;
  };

  Pace pace() const;
  Diagnosis diagnosis() const;
  const inference::Gaussians<Scalar>& moments() const;
  void use_stage(LinearStageKind kind);
  void start_inference();
  void start_again();
  void iterate();
  bool has_diverged() const;
  bool misses_y() const;
  bool adopt(const std::optional<ExactFit<Scalar>>& fit, Indices& switches);
  void defer_where_blind(Estimate<Scalar>& estimate) const;

  Workspace<Scalar>& work_;
  Neighbourhood neighbourhood_;
  std::optional<OnStage> on_;
  ExactFitPolicy<Scalar> exact_fit_;
  Attempts attempts_;
  Answer<Scalar> answer_;
  bool is_new_ = true;
  bool converged_ = false;
  bool diverged_ = false;
};

}  // namespace djist::ep
