#pragma once

#include "djist/solvers/neighbourhood.hpp"
#include "solvers/dj_ep/parameters.hpp"

namespace djist::detect {

/// What a node and its neighbours have told each other of a band. A report names a few adjacent
/// bins and a level of surprisal. Each possible report is one index, which switches on and off.
class Reports {
 public:
  Reports(Index m, Index bins, int degree, const ep::DetectParameters& parameters);

  Neighbourhood& switches() { return switches_; }
  const Neighbourhood& switches() const { return switches_; }

  /// Reports these surprisals, the strongest first. An old report stands while it is roughly right.
  /// Given `earlier` ones, a weak report needs them to agree, so that an idle stream is quiet.
  void announce(const Eigen::ArrayXd& surprisals, const Vector<double>& earlier, Indices& made);
  /// For each bin, the evidence in a neighbour's reports; 0 where it is silent.
  Eigen::ArrayXd evidence_from(int slot) const;
  /// For each bin's evidence, the node's own plus its neighbours': the chance of as much in noise.
  Eigen::ArrayXd chances_in_noise(const Eigen::ArrayXd& evidence) const;

 private:
  struct Report {
    Index first = 0;
    Index width = 1;
    Index level = 0;
  };

  Index index_of(const Report& report) const;
  Report report_at(Index index) const;
  /// In whole numbers, so that sums can be tabulated.
  Index evidence_at(Index level) const;
  double threshold(Index level) const;

  Index m_;
  Index bins_;
  const ep::DetectParameters& parameters_;
  Neighbourhood switches_;
};

}  // namespace djist::detect
