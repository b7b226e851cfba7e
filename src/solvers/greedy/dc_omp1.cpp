#include "solvers/builtin.hpp"
#include "solvers/greedy/greedy_solver.hpp"

namespace djist {
namespace {

/// DC-OMP 1: in each round a node proposes one index to its neighbours.
template <class Scalar>
class DcOmp1 final : public GreedySolver<Scalar> {
 public:
  DcOmp1(const LocalProblem<Scalar>& problem, const Place& place, const Settings& settings)
      : GreedySolver<Scalar>(problem, settings), sees_all_(place.complete_graph) {}

  Protocol protocol() const override {
    return {.n = this->n(), .meaning = Protocol::Meaning::list};
  }

  Status advance(Outbox& outbox) override {
    if (own_ >= 0) this->grow(proposals_, std::exchange(own_, -1), sees_all_);
    proposals_.clear();
    if (this->status() != Status::working) return this->status();
    own_ = this->best_candidate(this->correlations());
    // A node that measured nothing has no opinion, and two of them would elect index 0.
    if (!this->problem_.y.isZero(0)) {
      proposals_.push_back(own_);
      outbox.to_all.indices.push_back(own_);
    }
    return Status::working;
  }

  void receive(int /*slot*/, const Message& message) override {
    proposals_.insert(proposals_.end(), message.indices.begin(), message.indices.end());
  }

  void transfer(Archive& archive) override {
    GreedySolver<Scalar>::transfer(archive);
    archive(own_, proposals_);
  }

 private:
  bool sees_all_;
  Index own_ = -1;
  Indices proposals_;
};

}  // namespace

Algorithm dc_omp1_algorithm() {
  return greedy_algorithm<DcOmp1>("dc-omp1", "greedy, sharing proposals with neighbours");
}

}  // namespace djist
