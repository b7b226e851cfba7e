#pragma once

#include "inference/priors/clusters.hpp"
#include "inference/priors/spike_and_slab.hpp"
#include "solvers/detect/evidence.hpp"
#include "solvers/detect/reports.hpp"

namespace djist::detect {

/// Which bins are in use anywhere in the neighbourhood. A transmitter may be shadowed at any node,
/// so one clear report is enough, and no node's silence counts against it.
/// To the node's own inference, it is the prior on what the node may hear.
class Occupancy final : public inference::SupportModel {
 public:
  Occupancy(Index m, Index bins, int degree, const ep::DetectParameters& parameters)
      : reports(m, bins, degree, parameters),
        surprisals(Eigen::ArrayXd::Zero(bins)),
        parameters_(parameters),
        most_heard_(parameters.largest_support_share * m),
        clusters_(bins, std::min(1.0 / bins, 0.5)),
        heard_(degree) {
    read_reports();
    set_odds();
  }

  /// Call it when the neighbours' reports have changed.
  void read_reports() {
    for (int slot = 0; slot < std::ssize(heard_); ++slot)
      heard_[slot] = reports.evidence_from(slot);
  }
  void next_window() {
    clusters_.next_window();
    earlier = surprisals;
  }

  void learn(const Vector<double>& /*probability*/) override {
    clusters_.observe(log_ratios().min(30).exp());
  }
  inference::RunArray odds(const Bands::Run& run) const override {
    return hearing_odds_.segment(run.first, run.count);
  }
  double count() const override { return hearing_odds_.sum() + 1; }

  /// Call it before each step. What a bin's own data say is left out, as a prior must.
  void set_odds() {
    Eigen::ArrayXd evidence = Eigen::ArrayXd::Zero(surprisals.size());
    for (const Eigen::ArrayXd& other : heard_) evidence += other;
    hearing_odds_ = (clusters_.odds() * evidence.min(30).exp()).min(1);
    hearing_odds_ *= std::min(most_heard_ / hearing_odds_.sum(), 1.0);
  }

  /// The decision is a weighted test: the prior shifts false alarms to the likelier bins, and
  /// leaves their share as it was asked for.
  Detection detection(double false_alarm) const {
    const Eigen::ArrayXd idle = 1 - clusters_.posterior();
    const Eigen::ArrayXd weights =
        clusters_.odds() * ((idle.sum() + 1) / ((clusters_.odds() * idle).sum() + 1e-300));
    const Eigen::ArrayXd chances = reports.chances_in_noise(evidence());
    Detection found{(clusters_.odds().log() + log_ratios()).unaryExpr(&tempered)};
    for (Eigen::Index i = 0; i < chances.size(); ++i) {
      const double share = parameters_.shifted_share;
      const double limit = false_alarm * (1 - share + share * weights[i]);
      found.occupied.push_back(chances[i] < std::min(limit, std::sqrt(false_alarm)) ? 1 : 0);
    }
    return found;
  }
  double adjoins() const { return clusters_.adjoins(); }

  void transfer(Archive& archive) {
    archive(reports.switches, clusters_, surprisals, earlier);
    read_reports();
  }

  Reports reports;
  /// Of the node's own cavities, now and in a stream's last window.
  Eigen::ArrayXd surprisals;
  Vector<double> earlier;

 private:
  Eigen::ArrayXd evidence() const {
    Eigen::ArrayXd sum = surprisals.unaryExpr(&evidence_of);
    for (const Eigen::ArrayXd& other : heard_) sum += other;
    return sum;
  }

  Eigen::ArrayXd log_ratios() const { return evidence() + std::log(parameters_.unheard_chance); }

  const ep::DetectParameters& parameters_;
  double most_heard_;
  inference::Clusters clusters_;
  /// The evidence from each neighbour.
  std::vector<Eigen::ArrayXd> heard_;
  Eigen::ArrayXd hearing_odds_;
};

}  // namespace djist::detect
