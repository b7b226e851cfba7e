#pragma once

namespace djist::ep {

struct Tuning {
  double steps_per_round = 5;
  double mean_step = 0.36;
  double variance_step = 0.45;
  double surge_scale = 0.06;
  double least_mean_step = 0.08;
  double noise_per_surge = 5;
  double widest_site = 2;
  double initial_noise_share = 0.06;
  double most_search_noise_share = 0.3;
  double noise_rate = 0.15;
  double final_noise_rate = 0.7;
  double noise_pseudo_count = 0.5;
  double tolerance = 1e-3;
  double probability_tolerance = 0.01;
  double noise_tolerance = 0.1;
  double student = 1;

  double tail_weight = 0.07;
  double slab_pseudo_count = 6;
  double least_slab_over_noise = 8;
  double slab_rate = 0.3;

  double initial_support_share = 0.45;
  double largest_support_share = 0.75;
  double vote_pseudo_count = 14;
  double vote_rate = 0.6;
  double unfound_share = 0.04;
  double unfound_count = 0.05;
  double curve_slope = 2.5;
  double curve_exponent = 0.85;
  double curve_linear = 8;
  double offset_in_prior = 1;

  double hysteresis = 0.7;
  double widening_per_round = 0.02;
  double widening_per_switch = 0.1;
  double most_vote_log_odds = 1.9;
  double most_announcing_odds = 0.12;
  double most_switches = 6;
  double least_news = 0.01;

  double patience_rounds = 15;
  double refine_agreement = 0.52;
  double least_search_rounds = 3;
  double rounds_per_attempt = 8;
  double last_attempt_rounds = 24;
  double most_restarts = 8;
  double offset_per_restart = 0.3;
  double most_offset = 1.5;
  double refine_offset = 0.7;
  double most_outvoted_restarts = 2;
  double answer_memory = 0.7;
  double lost_memory = 0.95;
  double credit = 2;
  double easy_rounds = 5;
  double search_factor = 4;

  double lost_noise_share = 0.03;
  double lost_agreement = 0.5;
  double convincing_spare = 12;
  double crowded_share = 0.42;
  double crowded_agreement = 0.75;
  double crowded_noise_share = 0.025;
  double outvoted_share = 0.85;

  static Tuning for_shared_variances() {
    Tuning t;
    t.steps_per_round = 2;
    t.mean_step = t.variance_step = 0.85;
    t.surge_scale = 1e9;
    t.noise_per_surge = 0;
    t.noise_rate = t.final_noise_rate = 1;
    t.slab_rate = t.vote_rate = 1;
    t.probability_tolerance = 2;
    t.tolerance = 1e-2;
    t.noise_tolerance = 1e9;
    t.student = 0;
    t.most_restarts = t.most_outvoted_restarts = 0;
    t.answer_memory = t.lost_memory = 0;
    return t;
  }
};

}  // namespace djist::ep
