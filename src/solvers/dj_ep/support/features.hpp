#pragma once

#include "djist/solvers/neighbourhood.hpp"
#include "solvers/dj_ep/parameters.hpp"

namespace djist::ep {

using inference::Feature;

/// Each index's frequency or scale, as a logarithm: 0 for the mean, 1 for the lowest.
Vector<double> octaves_of(Basis basis, ImageShape shape);

/// What a node knows before it has heard anything: its columns' squared norms, whose mean is 1, and
/// in a basis of frequencies or scales, a smooth spectrum.
std::vector<Feature> own_features(Basis basis, ImageShape shape,
                                  const Vector<double>& column_energies,
                                  const DenseParameters& parameters);

/// The shares that a node expects of DenseParameters::log_strength and strength.
struct Trust {
  double in_log = 0;
  double in_share = 0;
};

/// Appends what follows from `strength`, which says how large each coefficient was found elsewhere,
/// in any unit.
void add_strength_features(const Vector<double>& strength, Trust trust, ImageShape shape,
                           const DenseParameters& parameters, std::vector<Feature>& features);

/// From the coefficients' energies in earlier windows.
Feature history_feature(const Vector<double>& energies, const DenseParameters& parameters);

/// The log-odds that the neighbours' signals resemble this node's, from how much more often than by
/// chance they all announce the same indices.
double log_odds_of_kinship(const Neighbourhood& neighbourhood, int degree);

}  // namespace djist::ep
