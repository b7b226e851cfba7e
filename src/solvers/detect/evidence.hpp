#pragma once

#include <boost/math/special_functions/gamma.hpp>
#include <cmath>

#include "djist/solvers/registry.hpp"

// The measure of evidence that all detectors share. docs/spectrum.md derives it.

namespace djist::detect {

inline Parameter false_alarm_parameter() {
  return {.name = "false-alarm",
          .help = "The share of idle indices that may be reported as occupied (0.01)",
          .most = 0.5};
}
inline double false_alarm_of(const Settings& settings) {
  return settings.parameter("false-alarm").value_or(0.01);
}

/// Minus the logarithm of the chance that Gaussian noise has `ratio` times its mean energy or more,
/// in twice `half_dimension` real numbers. Under noise it is exponential, with mean 1.
inline double surprisal(double ratio, double half_dimension) {
  const double energy = half_dimension * (ratio >= 0 ? std::min(ratio, 1e100) : 0);
  const double tail = boost::math::gamma_q(
      half_dimension, energy,
      boost::math::policies::make_policy(boost::math::policies::promote_double<false>()));
  if (tail > 1e-300) return -std::log(tail);
  return energy - (half_dimension - 1) * std::log(energy) + boost::math::lgamma(half_dimension) +
         std::log1p((1 - half_dimension) / energy);
}

/// A transmitter that is heard at all gives a surprisal that is exponential with this mean.
inline constexpr double heard_surprisal = 10;

/// The log-likelihood ratio for a transmitter, over that of a node which hears nothing. It is
/// never negative, since the transmitter may be shadowed.
inline double evidence_of(double surprisal) {
  const double heard = surprisal * (1 - 1 / heard_surprisal) - std::log(heard_surprisal);
  return std::max(heard, 0.0) + std::log1p(std::exp(-std::abs(heard)));
}

/// The chance that noise gives this evidence or more.
inline double chance_of(double evidence) {
  if (evidence <= evidence_of(0)) return 1;
  const double heard = evidence + std::log1p(-std::exp(-evidence));
  return std::exp(-(heard + std::log(heard_surprisal)) / (1 - 1 / heard_surprisal));
}

/// No model of a real band deserves log-odds in the thousands. This leaves small ones alone, keeps
/// their order, and keeps probabilities from rounding to 1.
inline double tempered(double log_odds) { return 4 * std::asinh(log_odds / 4); }

}  // namespace djist::detect
