#pragma once

#include <cstdint>
#include <vector>

#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"

namespace djist::mixture {

/// Message::values: the step in the user's units, as 4 log2 of it, and then each real number as a
/// multiple of the step. Zeros at the end are left out.
using Quantised = std::vector<std::int32_t>;

template <class Scalar>
Index most_quantised_values(Index n) {
  return 1 + n * (std::is_same_v<Scalar, Complex> ? 2 : 1);
}

// An entry of 1 in x is 2^log2_unit in the user's units.

/// With the finest step that fits in `most_bits`, but none under `least_step`. Empty if all that
/// fits is zero.
template <class Scalar>
Quantised quantise(const Vector<Scalar>& x, double log2_unit, double least_step,
                   std::int64_t most_bits);
template <class Scalar>
void add_quantised(const Quantised& values, double log2_unit, Vector<Scalar>& x);

}  // namespace djist::mixture
