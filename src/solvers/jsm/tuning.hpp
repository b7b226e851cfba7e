#pragma once

#include "djist/common/index.hpp"

/// The constants of DJ-EP for signals with a common part. Variances are in the agreed units, in
/// which a row of A has an energy of 1 on average, and so has a measurement.
namespace djist::jsm::tuning {

// Quantisation.

/// In octaves: the steps of the columns' energies on the way up, and of their norms on the way
/// down.
inline constexpr double column_energy_step = 1;
inline constexpr double column_unit_step = 0.25;

/// What rounding on the way up adds to the variance of the root's sum, as a share of it.
inline constexpr double rounding_share = 0.2;
/// The step of the estimate on the way down, in deviations of the root's cavity.
inline constexpr double estimate_step = 0.7;
/// Both steps are halved, at most so often, until rounding costs under this share of the signal's
/// energy. That matters only where the noise is strong.
inline constexpr int most_refinements = 3;
inline constexpr double negligible_error = 1e-3;

// When to send the support alone.

/// The last sweep left at most this share of the variance, and this share of the support in doubt.
inline constexpr double fast_progress = 0.8;
inline constexpr double doubtful_share = 0.2;

// Damping: the share of a new site that is taken.

inline constexpr double most_damping = 0.85;
inline constexpr double least_damping = 0.02;
/// The most that damping times the curvature along the last step may be. Descent diverges at 2.
inline constexpr double most_gain = 1.7;
/// Steps whose cosine is below this swing to and fro, and lower the ceiling on damping.
inline constexpr double swinging_cosine = -0.6;

// The overlap of the nodes' row spaces.

inline constexpr Index probe_entries = 32;
/// Independent matrices give 1, and hardly ever this much by chance.
inline constexpr double significant_overlap = 2.5;

// Noise.

/// Starting low lets weak coefficients show before they can pass for noise.
inline constexpr double first_noise = 1e-2;
/// The weight of the network's level in a node's own, in degrees of freedom.
inline constexpr double noise_pseudo_count = 20;

// The private part.

inline constexpr int private_iterations = 4;
inline constexpr int final_private_rounds = 6;
inline constexpr double private_damping = 0.7;
/// No site is wider than this many cavities, which keeps its precision positive.
inline constexpr double widest_site = 5;

// Stopping.

/// For two sweeps, or four with private parts, the estimate stays within this share of its
/// variance.
inline constexpr double calm_movement = 0.5;
inline constexpr int calm_sweeps = 2;
inline constexpr double exact_variance = 1e-12;
inline constexpr int most_sweeps = 500;

}  // namespace djist::jsm::tuning
