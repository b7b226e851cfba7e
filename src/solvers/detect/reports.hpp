#pragma once

#include <map>

#include "djist/solvers/neighbourhood.hpp"
#include "solvers/detect/evidence.hpp"
#include "solvers/dj_ep/parameters.hpp"
#include "solvers/dj_ep/support/announcer.hpp"

namespace djist::detect {

/// What a node and its neighbours have told each other of a band. A report names a few adjacent
/// bins and a level of surprisal. Each possible report is one index, which switches on and off.
class Reports {
 public:
  Reports(Index m, Index bins, int degree, const ep::DetectParameters& parameters)
      : switches(bins * parameters.widest_report * parameters.levels, degree, false),
        m_(m),
        bins_(bins),
        parameters_(parameters) {}

  /// Reports these surprisals, the strongest first. An old report stands while it is roughly right.
  /// Given `earlier` ones, a weak report needs them to agree, so that an idle stream is quiet.
  void announce(const Eigen::ArrayXd& surprisals, const Vector<double>& earlier, Indices& made) {
    Indices wanted;
    // What is still to be reported.
    Eigen::ArrayXd open = surprisals;
    const auto add = [&](const Report& report) {
      wanted.push_back(index_of(report));
      open.segment(report.first, report.width) = 0;
    };
    for (const Index index : indices_of(switches.own())) {
      const Report old = report_at(index);
      const auto now = surprisals.segment(old.first, old.width);
      const bool is_outgrown =
          old.level + 1 < parameters_.levels && now.mean() > threshold(old.level + 2);
      if (now.mean() > threshold(old.level - 1) && now.minCoeff() > threshold(-1) && !is_outgrown) {
        add(old);
      }
    }
    Indices peaks;
    for (Index i = 0; i < bins_; ++i) {
      if (open[i] >= threshold(0)) peaks.push_back(i);
    }
    std::ranges::stable_sort(peaks, std::greater(), [&](Index i) { return surprisals[i]; });
    const auto at = [&](Index i) { return i >= 0 && i < bins_ ? open[i] : 0; };
    for (const Index peak : peaks) {
      const bool admits_weak = earlier.size() > 0 ? earlier[peak] >= threshold(0)
                                                  : static_cast<double>(wanted.size()) <
                                                        parameters_.weak_report_share * m_;
      if (open[peak] < threshold(admits_weak ? 0 : 1)) continue;
      Report report{peak};
      for (; report.width < parameters_.widest_report; ++report.width) {
        const double below = at(report.first - 1);
        const double above = at(report.first + report.width);
        if (std::max(below, above) < threshold(0)) break;
        if (below > above) --report.first;
      }
      const double mean = open.segment(report.first, report.width).mean();
      while (report.level + 1 < parameters_.levels && mean >= threshold(report.level + 1)) {
        ++report.level;
      }
      add(report);
    }
    ep::announce_only(wanted, switches, made);
  }

  /// For each bin, the evidence in a neighbour's reports; 0 where it is silent.
  Eigen::ArrayXd evidence_from(int slot) const {
    Eigen::ArrayXd evidence = Eigen::ArrayXd::Zero(bins_);
    for (const Index index : indices_of(switches.view(slot))) {
      const Report report = report_at(index);
      evidence.segment(report.first, report.width) = evidence_at(report.level);
    }
    return evidence;
  }

  /// For each bin's evidence, the node's own plus its neighbours': the chance of as much in noise.
  Eigen::ArrayXd chances_in_noise(const Eigen::ArrayXd& evidence) const {
    // The distribution of the neighbours' sum.
    std::map<Index, double> sums{{0, 1.0}};
    for (int neighbour = 0; neighbour < switches.live_degree(); ++neighbour) {
      for (const auto& [sum, chance] : std::exchange(sums, {})) {
        double left = chance;
        for (Index level = 0; left > 1e-30; ++level) {
          const double higher =
              level < parameters_.levels ? chance * std::exp(-threshold(level)) : 0;
          sums[sum + (level > 0 ? evidence_at(level - 1) : 0)] += left - higher;
          left = higher;
        }
      }
    }
    Eigen::ArrayXd chances = Eigen::ArrayXd::Zero(bins_);
    for (const auto& [sum, chance] : sums) {
      chances += chance * (evidence - sum).unaryExpr(&chance_of);
    }
    return chances;
  }

  Neighbourhood switches;

 private:
  struct Report {
    Index first = 0;
    Index width = 1;
    Index level = 0;
  };

  Index index_of(const Report& report) const {
    return (report.level * parameters_.widest_report + report.width - 1) * bins_ + report.first;
  }

  Report report_at(Index index) const {
    const Index first = index % bins_;
    const Index kind = index / bins_;
    return {first, std::min(kind % parameters_.widest_report + 1, bins_ - first),
            kind / parameters_.widest_report};
  }

  /// In whole numbers, so that sums can be tabulated.
  Index evidence_at(Index level) const {
    const double typical = threshold(level) * std::pow(parameters_.level_ratio, 0.25);
    return static_cast<Index>(std::lround(evidence_of(typical)));
  }

  double threshold(Index level) const {
    return parameters_.least_surprisal * std::pow(parameters_.level_ratio, level);
  }

  Index m_;
  Index bins_;
  const ep::DetectParameters& parameters_;
};

}  // namespace djist::detect
