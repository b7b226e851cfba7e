#include "djist/problems/generator.hpp"

#include <array>
#include <cmath>
#include <numbers>

#include "common/choice.hpp"
#include "djist/common/error.hpp"
#include "djist/common/random.hpp"
#include "djist/io/memory.hpp"

// Sums here are plain loops in a fixed order, and products are spelled out, so that a seed gives
// the same bits whatever the compiler vectorizes.

namespace djist {
namespace {

constexpr std::array amplitude_names{"gaussian", "signs", "heavy"};
constexpr std::array matrix_kind_names{"gaussian", "signs", "partial-dct"};

double draw_real(Random& random, Amplitudes law) {
  if (law == Amplitudes::signs) return random.below(2) == 0 ? 1 : -1;
  const double value = random.normal();
  if (law == Amplitudes::gaussian) return value;
  double chi_squared = 0;
  for (int term = 0; term < 3; ++term) {
    const double part = random.normal();
    chi_squared += part * part;
  }
  return value / std::sqrt(chi_squared);
}

template <class Scalar>
Scalar draw(Random& random, Amplitudes law) {
  const double real = draw_real(random, law);
  if constexpr (std::is_same_v<Scalar, double>) {
    return real;
  } else {
    const double imaginary = draw_real(random, law);
    return Complex(real, imaginary) / std::numbers::sqrt2;
  }
}

template <class Scalar>
Matrix<Scalar> draw_matrix(const ProblemSpec& spec, int node) {
  Random random(spec.matrix_seed.value_or(spec.seed), Purpose::matrix, node);
  Matrix<Scalar> a(spec.m, spec.n);
  const double root_m = std::sqrt(static_cast<double>(spec.m));
  if (spec.matrix != MatrixKind::partial_dct) {
    const auto law = spec.matrix == MatrixKind::signs ? Amplitudes::signs : Amplitudes::gaussian;
    for (Scalar& entry : std::span(a.data(), a.size())) entry = draw<Scalar>(random, law) / root_m;
    return a;
  }
  const BasisTransform dct(Basis::dct, spec.n);
  Vector<double> row;
  Index next = 0;
  for (const Index frequency : random.subset(spec.n, spec.m)) {
    row.setZero(spec.n);
    row[frequency] = std::sqrt(static_cast<double>(spec.n)) / root_m;
    dct.synthesise(row);
    a.row(next++) = row.transpose().template cast<Scalar>();
  }
  return a;
}

template <class Scalar>
void add_noise(const ProblemSpec& spec, int node, double snr_db, Vector<Scalar>& y) {
  double energy = 0;
  for (const Complex entry : y) energy += entry.real() * entry.real() + entry.imag() * entry.imag();
  const double deviation =
      std::sqrt(energy / spec.m * portable_exp(-snr_db / 10 * std::numbers::ln10));
  Random random(spec.matrix_seed.value_or(spec.seed), Purpose::noise, node);
  for (Scalar& entry : y) entry += deviation * draw<Scalar>(random, Amplitudes::gaussian);
}

template <class Entry, class Sample>
Measurements measure_with(const ProblemSpec& spec, int node, const Vector<Sample>& signal) {
  using Scalar = decltype(Entry() * Sample());
  Matrix<Entry> a = draw_matrix<Entry>(spec, node);
  Vector<Scalar> y = Vector<Scalar>::Zero(spec.m);
  for (Index i = 0; i < spec.n; ++i) {
    if (signal[i] == Sample()) continue;
    for (Index row = 0; row < spec.m; ++row) y[row] += a(row, i) * signal[i];
  }
  if (spec.snr_db) add_noise(spec, node, *spec.snr_db, y);
  return {std::move(a), std::move(y)};
}

template <class Scalar>
AnyVector draw_signal(const ProblemSpec& spec, int node) {
  Random random(spec.seed, Purpose::amplitudes, node);
  Vector<Scalar> signal = Vector<Scalar>::Zero(spec.n);
  for (const Index i : Random(spec.seed, Purpose::support).subset(spec.n, spec.k)) {
    signal[i] = draw<Scalar>(random, spec.amplitudes);
  }
  BasisTransform(spec.basis, spec.n).synthesise(signal);
  return signal;
}

}  // namespace

Amplitudes parse_amplitudes(const std::string& name) {
  return parse_choice<Amplitudes>(amplitude_names, name, "--amplitudes");
}
MatrixKind parse_matrix_kind(const std::string& name) {
  return parse_choice<MatrixKind>(matrix_kind_names, name, "--matrix");
}
std::string name_of(Amplitudes amplitudes) {
  return amplitude_names.at(static_cast<std::size_t>(amplitudes));
}
std::string name_of(MatrixKind kind) {
  return matrix_kind_names.at(static_cast<std::size_t>(kind));
}

void validate(const ProblemSpec& spec) {
  const auto require = [](bool holds, const std::string& message) {
    if (!holds) throw InputError(message);
  };
  const std::string n = "n = " + std::to_string(spec.n);
  require(spec.nodes >= 1 && spec.nodes <= 1'000'000, "--nodes must be from 1 to 1,000,000");
  require(spec.n >= 1, "--n must be at least 1");
  require(spec.m >= 1, "--m must be at least 1");
  require(spec.k >= 0 && spec.k <= spec.n,
          "--k is " + std::to_string(spec.k) + ", but must be from 0 to " + n);
  require(spec.matrix != MatrixKind::partial_dct || spec.m <= spec.n,
          "a partial DCT cannot have more rows than " + n);
  require(std::abs(spec.snr_db.value_or(0)) <= 1000, "--snr must be from -1000 to 1000 dB");
  const double bytes = (spec.complex ? 16.0 : 8.0) * (spec.m + 1.0) * spec.n;
  require(bytes < io::memory_limit_bytes(), "one node's " + std::to_string(spec.m) + " x " +
                                                std::to_string(spec.n) +
                                                " matrix would not fit in this host's memory");
}

Measurements measure(const ProblemSpec& spec, int node, const AnyVector& signal) {
  if (size_of(signal) != spec.n) throw std::invalid_argument("the signal's length is not spec.n");
  return std::visit(
      [&](const auto& held) {
        return spec.complex ? measure_with<Complex>(spec, node, held)
                            : measure_with<double>(spec, node, held);
      },
      signal);
}

io::NodeData generate_node(const ProblemSpec& spec, int node) {
  validate(spec);
  AnyVector signal = spec.complex || spec.basis == Basis::fourier ? draw_signal<Complex>(spec, node)
                                                                  : draw_signal<double>(spec, node);
  Measurements measurements = measure(spec, node, signal);
  return {std::move(measurements), std::move(signal), "A"};
}

}  // namespace djist
