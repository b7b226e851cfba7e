#pragma once

// What DJ-EP's nodes are tuned by. docs/results.md shows what each part earns. Shares of the noise
// are of |y|^2, and shares of the support are of m.

#include "inference/priors/prior.hpp"
#include "inference/priors/scale_mixture.hpp"
#include "inference/priors/spike_and_slab.hpp"

namespace djist::ep {

/// The sizes at which plan() changes the method.
struct PlanParameters {
  /// Operations in one step of the exact stage. Up to the first it costs too little to avoid. Up to
  /// the second it takes a few milliseconds, and serves where a cheaper stage would fail.
  double cheap_operations = 0x1p21;
  double affordable_operations = 0x1p27;
  /// With so few rows, a dense A costs the exact stage no more than conjugate gradients would take.
  /// The scale mixture needs four times as many of those.
  Index few_rows = 128;
  /// With more rows, a factorisation costs more than all the steps' conjugate gradients.
  Index most_spectral_rows = 4096;
};

/// How the search for a sparse signal moves on one linear stage.
struct Pace {
  /// For refining. While it searches, the noise falls at `search_noise_rate`: slowly, so that the
  /// strong coefficients are found before the weak are sought.
  inference::StepRule rule;
  double search_noise_rate = 0.15;
  int steps_per_round = 5;
  /// A node whose support is unconfirmed after so many rounds starts again.
  int rounds_per_attempt = 8;
  int most_restarts = 8;
  /// The weight that the answer keeps on earlier rounds while the iteration has not converged.
  double answer_memory = 0.8;
  /// Switches are not sent while they are under this share of what has been announced.
  double least_news_share = 0.01;

  /// A pool's averages are steady. They need little damping, and a second attempt would only repeat
  /// the first.
  static Pace spectral() {
    return {.rule = {.mean_step = 0.85,
                     .variance_step = 0.85,
                     .surge_share = 1e9,
                     .noise_per_surge = 0,
                     .noise_rate = 1,
                     .tolerance = 1e-2,
                     .noise_tolerance = 0.5},
            .search_noise_rate = 1,
            .steps_per_round = 2,
            .most_restarts = 0,
            .answer_memory = 0};
  }

  /// Its variances are estimates, so the iteration never comes wholly to rest, and steps are dear.
  static Pace matrix_free() {
    Pace pace = spectral();
    pace.rule.mean_step = pace.rule.variance_step = 0.7;
    pace.rule.tolerance = pace.least_news_share = 0.03;
    pace.rounds_per_attempt = 4;
    return pace;
  }

  /// For a pooled stage that has diverged. That happens where columns are few-sampled or alike, so
  /// that some cavities are far wider than the pool's.
  Pace cautious() const {
    Pace pace = *this;
    pace.rule.mean_step = 0.3;
    pace.rule.variance_step = Pace().rule.variance_step;
    pace.rule.tolerance = 3e-3;
    pace.rule.cavity_inflation = 2;
    pace.rule.solver.most_iterations = 50;
    pace.answer_memory = Pace().answer_memory;
    return pace;
  }
};

struct VoteParameters {
  double initial_support_share = 0.45;
  /// This limit keeps votes from feeding on each other until everything is on.
  double largest_support_share = 0.75;
  /// The share of the support that is always taken to be unfound, or nobody would find it.
  double unfound_share = 0.04;
  /// The log-odds that an index gains when its votes double, from 0 at a quarter of the neighbours.
  /// This curve counts as so many indices.
  double log_odds_per_doubling = 5;
  double pseudo_count = 14;
};

/// In log-odds.
struct AnnouncerParameters {
  /// An index goes on above 0, and off below minus this. While refining, both are this much higher.
  double hysteresis = 0.7;
  double most_from_votes = 1.9;
  /// Where no coefficient stands out, only pooled weak hints find the first indices.
  double offset_per_restart = 0.3;
  /// What an index of a stream keeps for having been on, so that one weak value is no news.
  double persistence = 2;
  /// For one index between restarts, so that every run ends.
  int most_switches = 6;
};

/// When a node believes its support.
struct DoubtParameters {
  /// A node goes from searching to refining once its neighbourhood agrees this well.
  double agreement = 0.52;
  /// With fewer measurements than this beyond its support, a close fit proves little by itself.
  double convincing_spare = 12;
  /// Supports that take this share of the measurements can half agree, and yet be wrong together.
  /// Right ones agree better, or leave less of y unexplained.
  double crowded_share = 0.42;
  double close_agreement = 0.85;
  double unexplained_share = 0.025;
  /// No answer is trusted that leaves more of y unexplained, or expects more error.
  double most_error_share = 0.2;
};

/// The scale mixture's hypotheses. Weights act on a coefficient's log-variance.
struct DenseParameters {
  inference::StepRule rule{
      .variance_step = 0.7, .noise_rate = 1, .tolerance = 0.02, .solver = {1e-3, 20}};
  int most_steps = 35;
  /// The neighbours' word, or a stream's past, should explain most of what the tail must alone.
  inference::WeightPrior lone_tail{1.5, 0.7};
  inference::WeightPrior informed_tail{0.3, 0.7};
  /// On a column's log-energy: halfway between the user's units (0) and units in which all columns
  /// are equally long (-1). Noise on a weak column then comes back no larger than on a strong one.
  inference::WeightPrior column{-0.5, 0.3};
  /// The deviations of the spectrum's slope for each octave, and of its bend at each.
  double slope_deviation = 2;
  double bend_deviation = 0.7;
  /// On the strength that an index has at the neighbours: its log, and its share of the largest.
  inference::WeightPrior log_strength{0.5, 0.3};
  inference::WeightPrior strength{2, 1.5};
  /// On the log of its energy in earlier windows, of which each window keeps this much.
  inference::WeightPrior history{0.8, 0.3};
  double window_memory = 0.85;
  /// The share of |y|^2 that is expected along the neighbours' average. Each correction to it gets
  /// this factor of that, and so does all of it about a mean that is their average.
  double direction_variance = 0.3;
  double correction_factor = 0.1;
  /// No hypothesis is quite true of real data, so the odds between them count to this power. Ridge
  /// regression must predict better by these log-odds, since few rows judge that poorly.
  double tempering = 1.0 / 3;
  double ridge_handicap = 6;
  /// A node announces its strongest coefficients, up to this share of its measurements, if their
  /// squares are so many times their noise. Weaker ones cost bits and mislead.
  double announced_share = 0.3;
  double least_significance = 3;
};

/// How a node chooses between the two priors, and what each may send.
struct ChoiceParameters {
  /// The rounds that the sparse search gets, unheard, before each comparison.
  int silent_rounds = 6;
  /// After so many comparisons, a node waits for a quiet round before the next.
  int prompt_comparisons = 4;
  /// Log-evidence that settles a question. The search needs this lead over the mixture, and the
  /// mixture this gain to announce again.
  double decisive_evidence = 10;
  /// As shares of y at 16 bits a number. The search may spend the first, or the second where
  /// signals are seldom dense, before it has to win a comparison to go on talking.
  double allowance = 0.35;
  double unstructured_allowance = 2.5;
  /// The most that indices and values take together, and the first values' part of what is left.
  double value_allowance = 0.5;
  double first_value_share = 0.6;
};

/// The sweeps for signals with a common part.
struct CommonParameters {
  /// What rounding on the way up adds to the variance of the root's sum, as a share of it.
  double rounding_share = 0.2;
  /// The step of the estimate on the way down, in deviations of the root's cavity.
  double estimate_step = 0.7;
  /// Both steps are halved, up to three times, until rounding costs under this share of the
  /// signal's energy. That matters only where the noise is strong.
  double negligible_error = 1e-3;
  /// A sweep carries the support alone if the last one left at most this share of the variance, and
  /// this share of the support in doubt.
  double fast_progress = 0.8;
  double doubtful_share = 0.2;
  /// The share of a new site that is taken, and the most that this times the curvature along the
  /// last step may be. Descent diverges at 2.
  double most_damping = 0.85;
  double most_gain = 1.7;
  /// Independent matrices have an overlap of 1, and hardly ever this much by chance.
  double significant_overlap = 2.5;
  /// Starting low lets weak coefficients show before they can pass for noise.
  double first_noise = 1e-2;
  /// What a node needs for a noise level of its own, as freedom times the squared log-ratio.
  double own_noise_evidence = 20;
  /// The sweeps end when the estimate stays within this share of its variance.
  double calm_movement = 0.5;
  int most_sweeps = 500;
  Index widest_block = 64;
  /// For a private part, in each sweep.
  int private_steps = 4;
  inference::StepRule rule{.mean_step = 0.5,
                           .variance_step = 0.6,
                           .surge_share = 1e9,
                           .noise_per_surge = 0,
                           .noise_rate = 0,
                           .solver = {1e-4, 100}};
};

/// For spectrum sensing.
struct DetectParameters {
  /// A bin is reported from this surprisal on, and each further level is so many times higher.
  double least_surprisal = 4.75;
  double level_ratio = 4;
  Index levels = 3;
  Index widest_report = 6;
  /// Reports of the lowest level are left out once there are so many for each measurement.
  double weak_report_share = 0.14;
  /// The chance that no node of a neighbourhood hears a transmitter.
  double unheard_chance = 0.3;
  /// The share of the false alarms that the prior may shift to the bins that it favours.
  double shifted_share = 0.5;
  double largest_support_share = 0.5;
  double first_noise_share = 0.9;
  inference::StepRule rule{.mean_step = 0.6,
                           .variance_step = 0.6,
                           .surge_share = 1e9,
                           .noise_per_surge = 0,
                           .tolerance = 1e-2};
  /// The occupancy needs a few steps to learn, however still the signal is.
  int least_steps = 3;
  int steps_alone = 25;
  int steps_with_reports = 8;
  /// Without --detect: the chance that noise passes for a signal. With fewer real numbers in y than
  /// this, a signal that only the network can find would too often pass for noise.
  double false_start_chance = 0.002;
  double least_numbers_to_test = 64;
};

struct Parameters {
  PlanParameters plan;
  Pace exact;
  Pace spectral = Pace::spectral();
  Pace matrix_free = Pace::matrix_free();
  inference::SlabParameters slab;
  VoteParameters votes;
  AnnouncerParameters announcer;
  DoubtParameters doubt;
  /// A window of a stream starts at this many times the last one's noise. If the noise rises past
  /// that, the support has changed too much to be tracked.
  double tracking_noise_factor = 8;
  /// The search for an exact fit takes this many times fewer swaps once the neighbourhood agrees,
  /// and this many times more from a node's second attempt on.
  double search_factor = 4;
  DenseParameters dense;
  ChoiceParameters choice;
  CommonParameters common;
  DetectParameters detect;
};

}  // namespace djist::ep
