#include "solvers/mixture/quantiser.hpp"

#include <algorithm>
#include <cmath>

#include "network/value_code.hpp"

namespace djist::mixture {
namespace {

constexpr double steps_per_octave = 4;
/// The largest value is at most 2 to this power.
constexpr int most_octaves = 16;

double step_of(std::int32_t exponent, double log2_unit) {
  // Bounded, so that the squares of a neighbour's values are finite in this node's units.
  return std::exp2(std::clamp(exponent / steps_per_octave - log2_unit, -400.0, 400.0));
}

std::int64_t bits_of(const Quantised& values, Index most_values) {
  Bytes bytes;
  BitWriter writer(bytes);
  write_values(values, most_values, writer);
  return writer.bits();
}

}  // namespace

template <class Scalar>
Quantised quantise(const Vector<Scalar>& x, double log2_unit, double least_step,
                   std::int64_t most_bits) {
  const Index most_values = most_quantised_values<Scalar>(static_cast<Index>(x.size()));
  const auto parts =
      Vector<double>::Map(reinterpret_cast<const double*>(x.data()), most_values - 1);
  const double largest = parts.cwiseAbs().maxCoeff();
  if (!(largest > least_step)) return {};
  const auto coarsest =
      static_cast<std::int32_t>(steps_per_octave * (std::log2(largest) + log2_unit));
  Quantised best;
  for (int finer = 0; finer < steps_per_octave * most_octaves; ++finer) {
    const double step = step_of(coarsest - finer, log2_unit);
    if (step < least_step) break;
    Quantised values{coarsest - finer};
    for (const double part : parts) {
      values.push_back(static_cast<std::int32_t>(std::lround(part / step)));
    }
    while (values.size() > 1 && values.back() == 0) values.pop_back();
    if (bits_of(values, most_values) > most_bits) break;
    if (values.size() > 1) best = std::move(values);
  }
  return best;
}

template <class Scalar>
void add_quantised(const Quantised& values, double log2_unit, Vector<Scalar>& x) {
  if (values.empty()) return;
  const double step = step_of(values[0], log2_unit);
  auto* parts = reinterpret_cast<double*>(x.data());
  for (std::size_t i = 1; i < values.size(); ++i) parts[i - 1] += step * values[i];
}

template Quantised quantise(const Vector<double>&, double, double, std::int64_t);
template Quantised quantise(const Vector<Complex>&, double, double, std::int64_t);
template void add_quantised(const Quantised&, double, Vector<double>&);
template void add_quantised(const Quantised&, double, Vector<Complex>&);

}  // namespace djist::mixture
