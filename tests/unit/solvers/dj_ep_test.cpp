#include <gtest/gtest.h>

#include "djist/solvers/local_solver.hpp"
#include "unit/ep_test_problems.hpp"

namespace djist::ep::testing {
namespace {

Settings ep_settings() {
  Settings settings;
  settings.algorithm = "dj-ep";
  return settings;
}

/// Nodes that all hear each other, driven round by round.
class Clique {
 public:
  explicit Clique(const std::vector<Measurements>& data, const Settings& settings = ep_settings()) {
    const Place place{static_cast<int>(data.size()) - 1, {}};
    for (const Measurements& own : data)
      solvers_.push_back(make_local_solver(own, place, settings));
  }

  Node& node(int v) { return solvers_[v]->node(); }
  Solution solution(int v) const { return solvers_[v]->finish(); }

  /// False once the run has ended.
  bool round() {
    const auto size = static_cast<int>(solvers_.size());
    std::vector<Outbox> said(size);
    bool busy = false;
    for (int v = 0; v < size; ++v) busy |= node(v).advance(said[v]) == Status::working;
    for (int from = 0; from < size; ++from) {
      for (int to = 0; to < size && !said[from].to_all.empty(); ++to) {
        if (to != from) node(to).receive(from - (from > to ? 1 : 0), said[from].to_all);
        busy = true;
      }
    }
    return busy;
  }

  void run() {
    int rounds = 0;
    while (round()) ASSERT_LT(++rounds, 300);
  }

 private:
  std::vector<std::unique_ptr<LocalSolver>> solvers_;
};

template <class Scalar>
struct SharedSupport {
  Indices support{3, 14, 25};
  std::vector<Vector<Scalar>> signals;
  std::vector<Measurements> data;

  SharedSupport(Index m, double noise) {
    Random random(6, Purpose::other);
    for (int v = 0; v < 4; ++v) {
      const Matrix<Scalar> a = unit_columns<Scalar>(m, 30, random);
      signals.push_back(signal_on<Scalar>(support, 30, random));
      data.push_back(
          {a, Vector<Scalar>(a * signals[v] + noise * gaussian_entries<Scalar>(m, 1, random))});
    }
  }

  void expect_recovered(const Settings& settings, double tolerance) const {
    Clique clique(data, settings);
    clique.run();
    for (int v = 0; v < 4; ++v) {
      const Solution solution = clique.solution(v);
      EXPECT_EQ(solution.support, support);
      EXPECT_LT((std::get<Vector<Scalar>>(solution.signal) - signals[v]).norm(), tolerance);
      EXPECT_FALSE(solution.unsure);
    }
  }
};

TEST(DjEp, RecoversRealAndComplexSignalsExactly) {
  SharedSupport<double>(8, 0).expect_recovered(ep_settings(), 1e-10);
  SharedSupport<Complex>(8, 0).expect_recovered(ep_settings(), 1e-10);
}

TEST(DjEp, RecoversWithoutTheSearchAndInNoise) {
  Settings settings = ep_settings();
  settings.parameters["search-effort"] = 0;
  SharedSupport<double>(10, 0).expect_recovered(settings, 0.01);
  SharedSupport<Complex>(10, 0.01).expect_recovered(settings, 0.1);
}

TEST(DjEp, KeepsAnIndexThatItCannotSeeOnItsNeighboursWord) {
  for (const double noise : {0.0, 0.01}) {
    SharedSupport<double> problem(12, noise);
    auto& a = std::get<Matrix<double>>(problem.data[0].a);
    std::get<Vector<double>>(problem.data[0].y) -= a.col(14) * problem.signals[0][14];
    a.col(14).setZero();
    Clique clique(problem.data);
    clique.run();
    EXPECT_EQ(clique.solution(0).support, problem.support);
    EXPECT_GT(clique.solution(0).deviation[14], 0.3);
  }
}

void expect_resumes_bit_for_bit(const SharedSupport<double>& problem, int rounds) {
  Clique whole(problem.data);
  Clique resumed(problem.data);
  for (int round = 0; round < rounds; ++round) ASSERT_TRUE(whole.round());
  for (int v = 0; v < 4; ++v) {
    Archive saved;
    whole.node(v).transfer(saved);
    Archive restoring(saved.bytes());
    resumed.node(v).transfer(restoring);
  }
  whole.run();
  resumed.run();
  for (int v = 0; v < 4; ++v) {
    EXPECT_EQ(resumed.node(v).steps(), whole.node(v).steps());
    EXPECT_EQ(resumed.solution(v).signal, whole.solution(v).signal);
    EXPECT_EQ(resumed.solution(v).deviation, whole.solution(v).deviation);
  }
}

TEST(DjEp, ResumesBitForBit) {
  expect_resumes_bit_for_bit(SharedSupport<double>(9, 0.03), 2);
  // With so few measurements the nodes have started again by then.
  expect_resumes_bit_for_bit(SharedSupport<double>(3, 0.3), 14);
}

TEST(DjEp, StopsAtTheStepLimitAndSaysThatItIsUnsure) {
  Settings settings = ep_settings();
  settings.max_steps = 2;
  Clique clique(SharedSupport<double>(9, 0.03).data, settings);
  clique.run();
  Outbox outbox;
  EXPECT_EQ(clique.node(0).advance(outbox), Status::exhausted);
  EXPECT_EQ(clique.node(0).steps(), 2);
  EXPECT_TRUE(clique.solution(0).unsure);
}

TEST(DjEp, ANodeWithNothingMeasuredAnswersZeroAndLetsTheOthersRecover) {
  SharedSupport<double> problem(10, 0);
  std::get<Vector<double>>(problem.data[0].y).setZero();
  std::get<Matrix<double>>(problem.data[1].a).setZero();
  Clique clique(problem.data);
  clique.run();
  for (const int v : {0, 1}) {
    EXPECT_TRUE(std::get<Vector<double>>(clique.solution(v).signal).isZero(0));
    EXPECT_TRUE(clique.solution(v).deviation.allFinite());
  }
  EXPECT_EQ(clique.solution(0).support, Indices{});
  EXPECT_TRUE(clique.solution(1).unsure);
  EXPECT_EQ(clique.solution(2).support, problem.support);
}

TEST(DjEp, SolvesDeterminedSystemsDownToOneByOne) {
  Random random(7, Purpose::other);
  for (const auto& [m, n] : {std::pair(1, 1), {5, 1}, {2, 2}, {6, 6}, {20, 6}}) {
    const Matrix<double> a = gaussian_entries<double>(m, n, random);
    const Vector<double> x = signal_on<double>({0}, n, random);
    Clique alone({{a, Vector<double>(a * x)}});
    alone.run();
    EXPECT_LT((std::get<Vector<double>>(alone.solution(0).signal) - x).norm(), 0.01)
        << m << " x " << n;
  }
}

TEST(DjEp, OneMeasurementOfManyUnknownsIsUnsure) {
  Clique clique(SharedSupport<double>(1, 0).data);
  clique.run();
  EXPECT_TRUE(clique.solution(0).unsure);
  EXPECT_TRUE(clique.solution(0).probability.allFinite());
  EXPECT_LE(clique.solution(0).support.size(), 1U);
}

}  // namespace
}  // namespace djist::ep::testing
