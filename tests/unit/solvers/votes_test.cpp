#include <gtest/gtest.h>

#include "solvers/dj_ep/support/announcer.hpp"

namespace djist::ep::testing {
namespace {

const Parameters usual;

double odds_at(const VoteModel& votes, Index i, Index band = 0) {
  return votes.odds({i, 1, band})[0];
}

TEST(EpVoteModel, VotesLoseWeightWhenTheDataContradictThem) {
  Neighbourhood neighbourhood(100, 4, false);
  neighbourhood.apply(0, {5, 15, 25, 35, 45, 55, 65, 75});
  neighbourhood.apply(1, {5});
  const Bands bands = single_band(100);
  VoteModel votes(20, bands, neighbourhood, usual.votes);
  votes.read();
  EXPECT_GT(odds_at(votes, 5), odds_at(votes, 15));
  EXPECT_GT(odds_at(votes, 15), odds_at(votes, 16));

  const double before = odds_at(votes, 15);
  for (int i = 0; i < 10; ++i) votes.learn(Vector<double>::Zero(100));
  EXPECT_LT(odds_at(votes, 15), 0.6 * before);
}

TEST(EpVoteModel, EachBandHasItsOwnRate) {
  const Neighbourhood neighbourhood(256, 0, false);
  const Bands bands = bands_of(Basis::dct, {1, 256});
  VoteModel votes(100, bands, neighbourhood, usual.votes);
  Vector<double> probability = Vector<double>::Zero(256);
  probability.head(32).setOnes();
  votes.read();
  for (int i = 0; i < 20; ++i) votes.learn(probability);
  EXPECT_NEAR(odds_at(votes, 100, 0), 1.0 / 3, 0.02);
  EXPECT_LT(odds_at(votes, 200, 1), 0.02);
}

struct AnnouncingNode {
  AnnouncingNode() {
    for (int slot = 0; slot < 4; ++slot) neighbourhood.apply(slot, {7});
  }

  Indices round() {
    Indices switches;
    votes.read();
    announcer.announce(evidence, votes, Attempts(), 0, switches);
    return switches;
  }

  Neighbourhood neighbourhood{50, 4, false};
  Bands bands = single_band(50);
  VoteModel votes{3, bands, neighbourhood, usual.votes};
  Announcer announcer{3, bands, neighbourhood, usual.announcer};
  Vector<double> evidence = Vector<double>::Constant(50, 0.01);
};

TEST(EpAnnouncer, SaysTheBestFirstAndNoMoreThanItHasMeasurements) {
  AnnouncingNode node;
  node.evidence.segment(20, 5) << 1e4, 1e8, 1e5, 1e9, 1e6;
  EXPECT_EQ(node.round(), (Indices{23, 21, 24}));
}

TEST(EpAnnouncer, DoesNotRepeatItsNeighboursAgainstItsOwnEvidence) {
  EXPECT_EQ(AnnouncingNode().round(), Indices{});
}

TEST(EpAnnouncer, AnIndexCannotSwitchForEver) {
  AnnouncingNode node;
  std::size_t switches = 0;
  for (int round = 0; round < 30; ++round) {
    node.evidence[0] = round % 2 == 0 ? 1e30 : 1e-30;
    switches += node.round().size();
  }
  EXPECT_EQ(switches, usual.announcer.most_switches);
}

}  // namespace
}  // namespace djist::ep::testing
