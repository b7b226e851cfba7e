#include <gtest/gtest.h>

#include "djist/network/codec.hpp"
#include "djist/solvers/local_solver.hpp"
#include "operators/linear_algebra.hpp"
#include "solvers/dj_ep/support/value_exchange.hpp"
#include "unit/ep_test_problems.hpp"
#include "unit/plain_inverse.hpp"

namespace djist::ep {
namespace {

using ep::testing::gaussian_entries;

Settings settings_with(Basis basis, Sharing share = Sharing::indices) {
  Settings settings;
  settings.algorithm = "dj-ep";
  settings.basis = basis;
  settings.share = share;
  return settings;
}

struct Signals {
  std::vector<Vector<double>> truths;
  std::vector<Measurements> data;

  void add(const Matrix<double>& a, const Vector<double>& truth, double noise, Random& random) {
    truths.push_back(truth);
    const auto m = static_cast<Index>(a.rows());
    data.push_back({a, Vector<double>(a * truth + noise * gaussian_entries<double>(m, 1, random))});
  }
};

struct Ending {
  std::vector<Solution> solutions;
  /// What node 0 sent to one neighbour.
  std::int64_t bits = 0;

  double error(const Signals& signals) const {
    double error = 0;
    double energy = 0;
    for (std::size_t v = 0; v < solutions.size(); ++v) {
      error += (std::get<Vector<double>>(solutions[v].signal) - signals.truths[v]).squaredNorm();
      energy += signals.truths[v].squaredNorm();
    }
    return std::sqrt(error / energy);
  }
};

enum class Links : std::uint8_t { none, complete, complete_with_restarts };

/// With restarts, every node is rebuilt from its saved state before every round.
Ending run_network(const Signals& signals, const Settings& settings, Links links) {
  const auto size = static_cast<int>(signals.data.size());
  const Place place{links == Links::none ? 0 : size - 1, {}};
  std::vector<std::unique_ptr<LocalSolver>> nodes;
  for (const Measurements& own : signals.data) {
    nodes.push_back(make_local_solver(own, place, settings));
  }
  Ending ending;
  Codec codec(nodes[0]->node().protocol(), Coding::compact);
  for (bool busy = true; std::exchange(busy, false);) {
    std::vector<Outbox> said(size);
    for (int v = 0; v < size; ++v) {
      if (links == Links::complete_with_restarts) {
        Archive saved;
        nodes[v]->node().transfer(saved);
        nodes[v] = make_local_solver(signals.data[v], place, settings);
        Archive restored(saved.bytes());
        nodes[v]->node().transfer(restored);
      }
      busy |= nodes[v]->node().advance(said[v]) == Status::working;
    }
    Packet packet;
    codec.encode(said[0].to_all, packet);
    codec.commit(said[0].to_all);
    ending.bits += packet.payload_bits;
    for (int from = 0; from < size; ++from) {
      for (int slot = 0; slot < place.degree && !said[from].to_all.empty(); ++slot) {
        const int to = slot + (slot >= from ? 1 : 0);
        nodes[to]->node().receive(from - (from > to ? 1 : 0), said[from].to_all);
        busy = true;
      }
    }
  }
  for (const auto& node : nodes) ending.solutions.push_back(node->finish());
  return ending;
}

/// DCT coefficients fall as 1 / i. Nodes have this share of their energy in common.
Signals decaying_signals(std::uint64_t seed, double common_share, Index m = 32, Index n = 128) {
  Random random(seed, Purpose::other);
  const Vector<double> common = gaussian_entries<double>(n, 1, random);
  Signals signals;
  for (int v = 0; v < 4; ++v) {
    Vector<double> x = std::sqrt(common_share) * common +
                       std::sqrt(1 - common_share) * gaussian_entries<double>(n, 1, random);
    x.array() /= Eigen::ArrayXd::LinSpaced(n, 1, n);
    BasisTransform(Basis::dct, n).synthesise(x);
    signals.add(gaussian_entries<double>(m, n, random), x, 0, random);
  }
  return signals;
}

/// The posterior mean for decaying_signals() of a node that is told the spectrum.
double oracle_error(const Signals& signals) {
  Ending ending;
  for (const Measurements& own : signals.data) {
    const auto& a = std::get<Matrix<double>>(own.a);
    const auto n = static_cast<Index>(a.cols());
    const BasisTransform dct(Basis::dct, n);
    Matrix<double> spread = a.transpose();
    for (Eigen::Index j = 0; j < spread.cols(); ++j) {
      dct.analyse(spread.col(j).data(), spread.col(j).data());
      spread.col(j).array() /= Eigen::ArrayXd::LinSpaced(n, 1, n).square();
      dct.synthesise(spread.col(j).data(), spread.col(j).data());
    }
    const Vector<double> weights = inverse_of(times(a, spread)) * std::get<0>(own.y);
    ending.solutions.emplace_back().signal = Vector<double>(spread * weights);
  }
  return ending.error(signals);
}

TEST(Quantiser, KeepsToItsBitsAndGainsSixDecibelsForEachBitMore) {
  Random random(2, Purpose::other);
  const Vector<Complex> x = gaussian_entries<Complex>(100, 1, random);
  std::vector<double> errors;
  for (const std::int64_t bits : {800, 1200}) {
    ValueExchange<Complex> exchange(50, 2, 1);
    const Message message{{}, {}, exchange.say(x, 70, 0, bits)};
    Packet packet;
    Codec({.n = 50, .most_values = exchange.most_values()}, Coding::compact)
        .encode(message, packet);
    EXPECT_LE(packet.payload_bits, bits + 8);
    // The receiver's unit is twice the sender's.
    exchange.hear(0, message.values, 71, 1);
    errors.push_back((2 * exchange.heard()[0] - x).norm());
  }
  EXPECT_NEAR(errors[0] / errors[1], 4, 1);
}

TEST(ScaleMixture, AloneComesNearANodeThatIsToldTheSpectrum) {
  const Signals signals = decaying_signals(3, 0);
  const Ending ending = run_network(signals, settings_with(Basis::dct), Links::none);
  EXPECT_LT(ending.error(signals), 1.15 * oracle_error(signals));
}

TEST(ScaleMixture, DoesSoByProductsAloneToo) {
  const Signals signals = decaying_signals(4, 0, 96, 512);
  Settings settings = settings_with(Basis::dct);
  settings.linear_stage = LinearStageKind::matrix_free;
  const Ending ending = run_network(signals, settings, Links::none);
  EXPECT_LT(ending.error(signals), 1.15 * oracle_error(signals));
}

TEST(ScaleMixture, TheSignalsErrorBarsHold) {
  double within = 0;
  for (const std::uint64_t seed : {5, 6, 7}) {
    const Signals signals = decaying_signals(seed, 0.5);
    const Ending ending = run_network(signals, settings_with(Basis::dct), Links::complete);
    for (std::size_t v = 0; v < 4; ++v) {
      const Solution& solution = ending.solutions[v];
      const Eigen::ArrayXd errors = std::get<0>(solution.signal) - signals.truths[v];
      within += (errors.abs() < 2 * solution.signal_deviation.array()).cast<double>().mean() / 12;
    }
  }
  EXPECT_GT(within, 0.9);
  EXPECT_LT(within, 0.99);
}

TEST(ScaleMixture, ValuesHelpWhereSignalsAreAlikeForHalfTheRawBits) {
  const Signals signals = decaying_signals(8, 0.999);
  const Ending indices = run_network(signals, settings_with(Basis::dct), Links::complete);
  const Ending values =
      run_network(signals, settings_with(Basis::dct, Sharing::values), Links::complete);
  EXPECT_LT(values.error(signals), 0.85 * indices.error(signals));
  EXPECT_LE(values.bits, 8 * 32);
}

TEST(ScaleMixture, UnrelatedNeighboursCostNextToNothing) {
  for (const Sharing share : {Sharing::indices, Sharing::values}) {
    double alone = 0;
    double linked = 0;
    for (std::uint64_t seed = 10; seed < 16; ++seed) {
      const Signals signals = decaying_signals(seed, 0);
      const Settings settings = settings_with(Basis::dct, share);
      alone += run_network(signals, settings, Links::none).error(signals);
      linked += run_network(signals, settings, Links::complete).error(signals);
    }
    EXPECT_LT(linked, 1.02 * alone);
  }
}

TEST(ScaleMixture, ResumesBitForBitAtEveryRound) {
  const Signals signals = decaying_signals(9, 0.99);
  const Settings settings = settings_with(Basis::dct, Sharing::values);
  const Ending whole = run_network(signals, settings, Links::complete);
  const Ending resumed = run_network(signals, settings, Links::complete_with_restarts);
  EXPECT_EQ(whole.bits, resumed.bits);
  for (std::size_t v = 0; v < 4; ++v) {
    EXPECT_EQ(std::get<0>(whole.solutions[v].signal), std::get<0>(resumed.solutions[v].signal));
  }
}

TEST(ScaleMixture, ASparseSignalOnUncentredColumnsKeepsItsExactSupport) {
  for (const double mean : {3, 10, 100}) {
    Random random(17, Purpose::other);
    const Indices support{2, 9, 30, 41};
    Signals signals;
    for (int v = 0; v < 4; ++v) {
      signals.add(gaussian_entries<double>(30, 60, random).array() + mean,
                  ep::testing::signal_on<double>(support, 60, random), 0.03, random);
    }
    const Ending ending = run_network(signals, settings_with(Basis::identity), Links::complete);
    EXPECT_LT(ending.error(signals), 0.03) << mean;
    EXPECT_EQ(ending.solutions[0].support, support) << mean;
  }
}

/// Features that few factors explain, centred, with a row repeated: as in gene expression.
TEST(ScaleMixture, DependentRowsAndCorrelatedColumnsPredictNewRows) {
  for (std::uint64_t seed = 20; seed < 24; ++seed) {
    Random random(seed, Purpose::other);
    const Matrix<double> loadings = gaussian_entries<double>(4, 80, random);
    const auto rows = [&](Index m) -> Matrix<double> {
      return gaussian_entries<double>(m, 4, random) * loadings +
             0.3 * gaussian_entries<double>(m, 80, random);
    };
    const Vector<double> weights = gaussian_entries<double>(80, 1, random);
    Signals signals;
    for (int v = 0; v < 4; ++v) {
      Matrix<double> a = rows(24);
      Vector<double> y = a * weights + 2 * gaussian_entries<double>(24, 1, random);
      a.row(1) = a.row(0);
      y[1] = y[0];
      signals.data.push_back(
          {Matrix<double>(a.rowwise() - a.colwise().mean()), Vector<double>(y.array() - y.mean())});
    }
    const Matrix<double> fresh = rows(100);
    for (const Solution& solution :
         run_network(signals, settings_with(Basis::identity), Links::complete).solutions) {
      EXPECT_LT(solution.relative_residual, 1);
      EXPECT_LT((fresh * (std::get<0>(solution.signal) - weights)).norm(),
                0.4 * (fresh * weights).norm());
    }
  }
}

TEST(ScaleMixture, CoherentAtomsPredictNewSamplesOnCoarseAndFineGrids) {
  // One node's mistake would decide a single draw, so each grid's error is a mean over several.
  constexpr int draws = 6;
  std::vector<double> errors(2);
  for (int run = 0; run < 2 * draws; ++run) {
    const Index n = run < draws ? 100 : 800;
    Random random(25 + run % draws, Purpose::other);
    const auto atoms = [&](const Eigen::ArrayXd& times, const Eigen::ArrayXd& tones) {
      return Matrix<double>((times.matrix() * tones.matrix().transpose()).array().cos());
    };
    const Eigen::ArrayXd grid = Eigen::ArrayXd::LinSpaced(n, 1, 60);
    const Eigen::ArrayXd tones = Eigen::Array2d(13.37, 41.1);
    const Eigen::ArrayXd fresh = Eigen::ArrayXd::LinSpaced(50, 0, 1);
    Signals signals;
    for (int v = 0; v < 4; ++v) {
      const Eigen::ArrayXd times =
          Eigen::ArrayXd::NullaryExpr(16, [&] { return random.uniform(); });
      signals.add(atoms(times, tones), Eigen::Vector2d(1, v - 1.5), 0.05, random);
      signals.data.back().a = atoms(times, grid);
    }
    const Ending ending = run_network(signals, settings_with(Basis::identity), Links::complete);
    double error = 0;
    for (std::size_t v = 0; v < 4; ++v) {
      const Vector<double> truth = atoms(fresh, tones) * signals.truths[v];
      error += (atoms(fresh, grid) * std::get<0>(ending.solutions[v].signal) - truth).norm() /
               truth.norm() / 4;
    }
    errors[run / draws] += error / draws;
  }
  EXPECT_LT(errors[0], 0.15);
  EXPECT_LT(errors[1], 0.15);
}

}  // namespace
}  // namespace djist::ep
