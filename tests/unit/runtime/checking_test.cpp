#include <gtest/gtest.h>

#include <functional>

#include "djist/common/random.hpp"
#include "djist/engine/network_solver.hpp"
#include "network_run.hpp"
#include "runtime/validation.hpp"
#include "solvers/diagnose/review.hpp"

namespace djist::testing_runs {
namespace {

constexpr int spoilt_nodes = 3;
constexpr Index spoilt_m = 32;
constexpr Index spoilt_n = 48;

/// Hides a matrix behind its products.
class ByProducts final : public LinearOperator<double> {
 public:
  explicit ByProducts(Matrix<double> a) : a_(make_sensing(std::move(a))) {}
  Index rows() const override { return a_->rows(); }
  Index cols() const override { return a_->cols(); }
  void forward(Input x, Output y) const override { a_->forward(x, y); }
  void adjoint(Input y, Output x) const override { a_->adjoint(y, x); }

 private:
  std::unique_ptr<Sensing<double>> a_;
};

enum class Storage : std::uint8_t { dense, sparse, products };

/// Gaussian matrices, and signals of four entries of size 1 to 2, for a test to spoil.
struct Spoilt {
  explicit Spoilt(std::uint64_t seed, Index snapshots = 1) : random(seed, Purpose::other) {
    options.settings.snapshots = snapshots;
    for (int v = 0; v < spoilt_nodes; ++v) {
      for (double& entry : a.emplace_back(spoilt_m, spoilt_n).reshaped()) entry = random.normal();
      Vector<double>& own =
          x.emplace_back(Vector<double>::Zero(Eigen::Index{spoilt_n} * snapshots));
      for (Index j = 0; j < snapshots; ++j) {
        for (const Index i : {1, 4, 7, 10}) {
          // Compilers evaluate arguments in different orders.
          const double sign = random.normal();
          own[j * spoilt_n + i] = std::copysign(1 + random.uniform(), sign);
        }
      }
    }
  }

  /// Each y has a deviation of about 3, and this much noise.
  void measure(double noise = 0) {
    y.clear();
    for (int v = 0; v < spoilt_nodes; ++v) {
      Vector<double>& own = y.emplace_back(x[v].size() / spoilt_n * spoilt_m);
      for (Index entry = 0; entry < own.size(); ++entry) {
        own[entry] = noise * random.normal();
        for (Index i = 0; i < spoilt_n; ++i) {
          own[entry] += a[v](entry % spoilt_m, i) * x[v][entry / spoilt_m * spoilt_n + i];
        }
      }
    }
  }

  InProcessSolver solver(const std::string& algorithm, Storage storage = Storage::dense) {
    options.settings.algorithm = algorithm;
    options.settings.parameters = options_for(algorithm, 4).settings.parameters;
    std::vector<AnyOperator> operators;
    for (const Matrix<double>& own : a) {
      if (storage == Storage::products) {
        operators.emplace_back(std::make_shared<ByProducts>(own));
      } else if (storage == Storage::sparse) {
        operators.emplace_back(AnyMatrix(SparseMatrix<double>(own.sparseView())));
      } else {
        operators.emplace_back(AnyMatrix(own));
      }
    }
    return {Topology(make_graph("complete", spoilt_nodes, 0)), std::move(operators), options};
  }

  /// The largest squared error of a node, over the energy of a signal as it was drawn.
  double error_of(InProcessSolver& solver) {
    results = solver.solve({y.begin(), y.end()});
    double worst = 0;
    for (int v = 0; v < spoilt_nodes; ++v) {
      const auto& signal = std::get<Vector<double>>(results[v].solution.signal);
      worst = std::max(worst, (signal - x[v]).squaredNorm() / (9.0 * options.settings.snapshots));
    }
    return worst;
  }
  double error_of(const std::string& algorithm, Storage storage = Storage::dense) {
    InProcessSolver once = solver(algorithm, storage);
    return error_of(once);
  }
  const Findings& findings(int v) const { return results[v].solution.findings; }

  Random random;
  RunOptions options;
  std::vector<Matrix<double>> a;
  std::vector<Vector<double>> x;
  std::vector<Vector<double>> y;
  std::vector<NodeResult> results;
};

TEST(Intercept, IsFoundByEveryAlgorithmHoweverAIsStored) {
  for (const char* algorithm : {"dj-ist", "dj-admm", "dc-omp1", "dc-omp2", "dj-ep"}) {
    for (const Storage storage : {Storage::dense, Storage::sparse, Storage::products}) {
      Spoilt problem(1);
      problem.options.settings.intercept = true;
      // A constant feature says nothing that the intercept does not.
      for (Matrix<double>& a : problem.a) a.col(20).setConstant(0.3);
      problem.measure();
      const std::array constants{10.0, -1e6, 0.0};
      for (int v = 0; v < spoilt_nodes; ++v) problem.y[v].array() += constants.at(v);
      EXPECT_LT(problem.error_of(algorithm, storage), 1e-3) << algorithm;
      for (int v = 0; v < spoilt_nodes; ++v) {
        EXPECT_NEAR(problem.findings(v).intercept.at(0).real(), constants.at(v), 0.05) << algorithm;
      }
    }
  }
}

TEST(Robust, SetsAsideOutliersOfAnySize) {
  std::ptrdiff_t sound_rows = 0;
  std::uint64_t seed = 0;
  for (const double size : {3.0, 30.0, 1e6, 9.97e36, 1e308}) {
    for (const Storage storage : {Storage::dense, Storage::sparse, Storage::products}) {
      Spoilt problem(++seed);
      problem.options.settings.robust = true;
      problem.measure(0.03);
      problem.y[0][5] += size;
      problem.y[1][0] -= size;
      problem.y[1][17] += 5;
      problem.y[1][31] += size;
      EXPECT_LT(problem.error_of(seed % 2 == 0 ? "dj-ep" : "dj-ist", storage), 1e-3) << seed;
      const std::array<Indices, spoilt_nodes> outliers{{{5}, {0, 17, 31}, {}}};
      for (int v = 0; v < spoilt_nodes; ++v) {
        const Indices& found = problem.findings(v).outlier_rows;
        EXPECT_TRUE(std::ranges::includes(found, outliers.at(v))) << seed;
        sound_rows += std::ssize(found) - std::ssize(outliers.at(v));
      }
    }
  }
  // Noise passes for an outlier now and then. These are 1,440 rows.
  EXPECT_LE(sound_rows, 3);
}

TEST(Robust, EachNewYHasItsOwnOutliersAndIntercept) {
  Spoilt problem(2);
  problem.options.settings.robust = problem.options.settings.intercept = true;
  InProcessSolver solver = problem.solver("dj-ep");
  for (const Index row : {3, 31, 12}) {
    problem.measure();
    problem.y[0].array() += 100.0 * row;
    problem.y[0][row] = 0;
    EXPECT_LT(problem.error_of(solver), 1e-9);
    EXPECT_EQ(problem.findings(0).outlier_rows, Indices{row});
    EXPECT_NEAR(problem.findings(0).intercept.at(0).real(), 100.0 * row, 1e-4);
  }
}

TEST(Robust, SnapshotsMayHaveOutliersInMostRowsBetweenThem) {
  for (const Index snapshots : {2, 20}) {
    Spoilt problem(3, snapshots);
    problem.options.settings.robust = problem.options.settings.intercept = true;
    problem.measure(0.01);
    for (Index j = 0; j < snapshots; ++j) {
      problem.y[0].segment(Eigen::Index{j} * spoilt_m, spoilt_m).array() += j;
      problem.y[0][j * spoilt_m + j] += 50;
    }
    EXPECT_LT(problem.error_of("dj-ep"), 1e-3);
    EXPECT_GE(std::ssize(problem.findings(0).outlier_rows), snapshots);
    EXPECT_NEAR(problem.findings(0).intercept.at(snapshots - 1).real(), snapshots - 1, 0.05);
  }
}

TEST(LargeMean, TheErrorDoesNotDependOnTheOffset) {
  for (const Basis basis : {Basis::dct, Basis::haar}) {
    for (const double offset : {0.0, 0.3, 1.0, 3.0, -100.0, 1e4, 1e6}) {
      for (const char* algorithm : {"dj-ist", "dj-ep"}) {
        Spoilt problem(4);
        problem.options.settings.basis = basis;
        for (Vector<double>& x : problem.x) {
          BasisTransform(basis, spoilt_n).synthesise(x);
          x.array() += offset * x.norm() / std::sqrt(spoilt_n);
        }
        problem.measure();
        EXPECT_LT(problem.error_of(algorithm), 0.05 * 0.05) << algorithm << " at " << offset;
        EXPECT_FALSE(problem.findings(0).only_mean);
      }
    }
  }
}

TEST(WeakColumns, NoiseOnThemIsNotBlownUp) {
  std::uint64_t seed = 0;
  for (const double decay : {0.9, 0.7, 0.3, 1e-8}) {
    for (const char* algorithm : {"dj-ist", "dj-admm", "dj-ep"}) {
      Spoilt problem(++seed);
      for (Matrix<double>& a : problem.a) {
        for (Index i = 12; i < spoilt_n; ++i) a.col(i) *= std::pow(decay, i - 11);
      }
      problem.measure(0.1);
      // DJ-ADMM fits more of the noise, also on columns that are not weak enough to be cleared.
      const double bound = std::string_view(algorithm) == "dj-admm" ? 0.02 : 0.01;
      EXPECT_LT(problem.error_of(algorithm), bound) << algorithm << " at " << decay;
    }
  }
}

TEST(WeakColumns, AFeatureInSmallUnitsIsStillFound) {
  for (const char* algorithm : {"dj-ist", "dj-ep"}) {
    Spoilt problem(5);
    problem.measure(0.1);
    for (Matrix<double>& a : problem.a) a.col(4) *= 1e-9;
    problem.error_of(algorithm);
    const auto& signal = std::get<Vector<double>>(problem.results[0].solution.signal);
    EXPECT_NEAR(signal[4] * 1e-9, problem.x[0][4], 0.1) << algorithm;
  }
}

TEST(Review, AFitWorseThanZeroIsScaledBackToItsBestMultiple) {
  const Settings settings;
  PreparedProblem<double> prepared(AnyMatrix(Matrix<double>(Matrix<double>::Identity(2, 2))),
                                   settings, {});
  prepared.pose(Vector<double>{{3, 4}});
  // What a first coefficient becomes, beside a second of zero.
  for (const auto& [given, kept] : {std::pair(5.0, 5.0), {70, 3}, {-1, 0}, {std::nan(""), 0}}) {
    Estimate<double> estimate;
    estimate.coefficients = Vector<double>{{given, 0}};
    Solution solution;
    Review<double> review(prepared, settings, estimate, solution);
    review.keep_no_worse_than_zero();
    EXPECT_NEAR(estimate.coefficients[0], kept, 1e-12);
    EXPECT_NEAR(review.misfit(), std::hypot(3 - kept, 4), 1e-12);
    EXPECT_EQ(estimate.unsure, given != kept);
  }
}

TEST(Causes, AreToldApart) {
  const auto cause_after = [](const std::function<void(Spoilt&)>& spoil) {
    Spoilt problem(6);
    problem.measure();
    spoil(problem);
    problem.error_of("dj-ist");
    return problem.findings(0).cause;
  };
  EXPECT_EQ(cause_after([](Spoilt&) {}), Cause::unknown);
  EXPECT_EQ(cause_after([](Spoilt& problem) { problem.measure(2); }), Cause::unknown);
  EXPECT_EQ(cause_after([](Spoilt& problem) { problem.y[0].array() += 5; }), Cause::constant);
  EXPECT_EQ(cause_after([](Spoilt& problem) { problem.y[0][9] += 30; }), Cause::outliers);
  EXPECT_EQ(cause_after([](Spoilt& problem) { problem.options.settings.basis = Basis::dct; }),
            Cause::basis);
}

}  // namespace
}  // namespace djist::testing_runs
