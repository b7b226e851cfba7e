#include "problems/draws.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>
#include <stdexcept>
#include <utility>

#include "common/require.hpp"
#include "djist/common/random.hpp"
#include "djist/io/mask.hpp"
#include "djist/problems/sense.hpp"

namespace djist {
namespace {

/// The stream of what all nodes share; each node's own has the node's number.
constexpr std::uint32_t common_stream = 0xffffffff;

/// Each column has a stretch of the stream to itself, so that none waits for those before it.
Random column_random(std::uint64_t seed, Purpose purpose, std::uint32_t stream,
                     std::int64_t column) {
  Random random(seed, purpose, stream);
  random.seek(static_cast<std::uint64_t>(column) << 33U);
  return random;
}

BasisTransform transform_for(const ProblemSpec& spec, Basis basis) {
  return spec.image ? BasisTransform(basis, *spec.image) : BasisTransform(basis, spec.n);
}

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
Matrix<Scalar> draw_dense(const ProblemSpec& spec, int node) {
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
void add_noise(const ProblemSpec& spec, Random random, Vector<Scalar>& y) {
  double energy = 0;
  for (const Complex entry : y) energy += entry.real() * entry.real() + entry.imag() * entry.imag();
  const double power =
      spec.scene == Scene()
          ? energy / static_cast<double>(y.size())
          : std::max(spec.k, 1) /
                static_cast<double>(spec.matrix == MatrixKind::mask ? spec.n : spec.m);
  const double deviation =
      std::sqrt(power * portable_exp(-spec.snr_db.value_or(0) / 10 * std::numbers::ln10));
  for (Scalar& entry : y) entry += deviation * draw<Scalar>(random, Amplitudes::gaussian);
}

template <class Held, class Sample>
AnyVector products(const Held& a, const Vector<Sample>& signals) {
  using Scalar = decltype(typename Held::Scalar() * Sample());
  const Eigen::Index count = signals.size() / a.cols();
  Vector<Scalar> y = Vector<Scalar>::Zero(a.rows() * count);
  for (Eigen::Index signal = 0; signal < count; ++signal) {
    for (Index i = 0; i < a.cols(); ++i) {
      const Sample sample = signals[signal * a.cols() + i];
      if (sample != Sample()) add_column(a, i, sample, y.data() + signal * a.rows());
    }
  }
  return y;
}

/// One node's signals: a column for each snapshot or window.
class SignalDraws {
 public:
  SignalDraws(const ProblemSpec& spec, int node)
      : spec_(spec),
        length_(spec.n),
        node_(node),
        basis_(transform_for(spec, spec.basis)),
        changes_(spec.seed, Purpose::support, common_stream) {
    spec_.n /= spec.scene.block;
    spec_.k /= spec.scene.block;
    if (spec.model == SignalModel::jsm3) spec_.k = spec.n;
    if (has_private_parts(spec.model)) {
      private_support_ =
          Random(spec.seed, Purpose::support, node + 1).subset(spec.n, spec.private_k);
    }
  }

  /// One after another. Going back costs as much as starting again.
  AnyVector columns(std::int64_t first, std::int64_t count) {
    if (spec_.complex || spec_.basis == Basis::fourier) return columns_of<Complex>(first, count);
    return columns_of<double>(first, count);
  }

 private:
  template <class Scalar>
  Vector<Scalar> columns_of(std::int64_t first, std::int64_t count) {
    Vector<Scalar> signals(length_ * count);
    Vector<Scalar> signal;
    for (std::int64_t column = first; column < first + count; ++column) {
      move_support_to(spec_.windows ? column / spec_.snapshots : column);
      signal.setZero(length_);
      Random own = column_random(spec_.seed, Purpose::amplitudes, node_, column);
      Random common = column_random(spec_.seed, Purpose::amplitudes, common_stream, column);
      Random& shared = spec_.model == SignalModel::support ? own : common;
      for (const Index block : support_) {
        const double gain = gain_of(block);
        for (Scalar& value : signal.segment(block * spec_.scene.block, spec_.scene.block)) {
          value = gain * draw<Scalar>(shared, spec_.amplitudes);
        }
      }
      for (const Index i : private_support_) signal[i] += draw<Scalar>(own, spec_.amplitudes);
      basis_.synthesise(signal);
      if (count == 1) return signal;
      signals.segment((column - first) * length_, length_) = signal;
    }
    return signals;
  }

  void move_support_to(std::int64_t column) {
    if (column_ < 0 || column < column_) {
      support_ = Random(spec_.seed, Purpose::support).subset(spec_.n, spec_.k);
      changes_.seek(0);
      column_ = 0;
    }
    while (column_ < column) {
      if (++column_ == spec_.jump) {
        replace_all_indices();
      } else if (changes_.uniform() < spec_.drift) {
        replace_one_index();
      }
    }
  }

  double gain_of(Index block) const {
    const Scene& scene = spec_.scene;
    if (scene == Scene()) return 1;
    // Streams below this one hold the nodes' amplitudes.
    constexpr std::uint32_t first_stream = 1U << 30U;
    Random random = column_random(spec_.seed, Purpose::amplitudes, first_stream + node_, block);
    const auto fade = draw<Complex>(random, Amplitudes::gaussian);
    const double power = scene.fading ? fade.real() * fade.real() + fade.imag() * fade.imag() : 1;
    const double decibels = scene.shadowing_db * random.normal() - (node_ < scene.hidden ? 30 : 0);
    return std::sqrt(power * portable_exp(decibels / 10 * std::numbers::ln10));
  }

  void replace_one_index() {
    if (spec_.k == 0 || spec_.k == spec_.n) return;
    auto entering = static_cast<Index>(changes_.below(spec_.n - spec_.k));
    // From its place among the indices that are off, to its place among all.
    for (const Index i : support_) entering += i <= entering ? 1 : 0;
    support_[changes_.below(spec_.k)] = entering;
    std::ranges::sort(support_);
  }

  /// Keeps an old index only where there are too few others.
  void replace_all_indices() {
    Indicator off(spec_.n, 1);
    for (const Index i : support_) off[i] = 0;
    const Indices others = indices_of(off);
    const Index fresh = std::min(spec_.k, spec_.n - spec_.k);
    Indices next;
    for (const Index i : changes_.subset(spec_.n - spec_.k, fresh)) next.push_back(others[i]);
    for (const Index i : changes_.subset(spec_.k, spec_.k - fresh)) next.push_back(support_[i]);
    std::ranges::sort(next);
    support_ = std::move(next);
  }

  /// Its n and k count blocks.
  ProblemSpec spec_;
  Index length_;
  int node_;
  BasisTransform basis_;
  Indices private_support_;
  /// The common support, ascending, and the column that it belongs to.
  Indices support_;
  std::int64_t column_ = -1;
  Random changes_;
};

}  // namespace

Instrument::Instrument(const ProblemSpec& spec, int node, AnyMatrix a)
    : spec_(spec), node_(node), a_(std::move(a)) {
  if (spec.measure == Domain::fourier) dft_ = transform_for(spec, Basis::fourier);
}

AnyMatrix Instrument::draw_matrix(const ProblemSpec& spec, int node) {
  if (spec.matrix == MatrixKind::mask) {
    Random random(spec.matrix_seed.value_or(spec.seed), Purpose::matrix, node);
    return io::mask_matrix(random.subset(spec.n, spec.m), spec.n);
  }
  if (spec.complex) return draw_dense<Complex>(spec, node);
  return draw_dense<double>(spec, node);
}

AnyVector Instrument::measure_windows(const AnyVector& signals, std::int64_t first) const {
  const Eigen::Index n = Eigen::Index{spec_.n} * spec_.snapshots;
  const Eigen::Index m = rows_of(a_) * spec_.snapshots;
  AnyVector all =
      std::visit([&]<class Signals>(const Signals&) { return measure(Signals()); }, signals);
  const auto fill = [&]<class Scalar, class Sample>(Vector<Scalar>& y, const Vector<Sample>& x) {
    y.resize(x.size() / n * m);
    for (Eigen::Index i = 0; i < x.size() / n; ++i) {
      y.segment(i * m, m) =
          std::get<Vector<Scalar>>(measure(Vector<Sample>(x.segment(i * n, n)), first + i));
    }
  };
  std::visit(fill, all, signals);
  return all;
}

AnyVector Instrument::measure(const AnyVector& signals, std::int64_t window) const {
  AnyVector spectra;
  if (dft_) {
    Vector<Complex> values = to_complex(signals);
    if (values.size() > 0) dft_->analyse(values);
    spectra = std::move(values);
  }
  AnyVector y = std::visit([](const auto& a, const auto& x) { return products(a, x); }, a_,
                           dft_ ? spectra : signals);
  if (spec_.snr_db && size_of(y) > 0) {
    const Random random =
        column_random(spec_.matrix_seed.value_or(spec_.seed), Purpose::noise, node_, window);
    std::visit([&](auto& held) { add_noise(spec_, random, held); }, y);
  }
  return y;
}

Measurements measure(const ProblemSpec& spec, int node, const AnyVector& signal) {
  if (size_of(signal) != Eigen::Index{spec.n} * spec.snapshots) {
    throw std::invalid_argument("the signal's length is not spec.n");
  }
  Instrument instrument(spec, node, Instrument::draw_matrix(spec, node));
  AnyVector y = instrument.measure(signal);
  return {std::move(instrument.matrix()), std::move(y)};
}

io::NodeData generate_node(const ProblemSpec& spec, int node) {
  if (spec.windows) return io::read_whole(generate_stream(spec, node));
  validate(spec);
  AnyVector signals = SignalDraws(spec, node).columns(0, spec.snapshots);
  Measurements measurements = measure(spec, node, signals);
  return {std::move(measurements), std::move(signals), "A", "", spec.image, spec.snapshots};
}

io::NodeStream generate_stream(const ProblemSpec& spec, int node) {
  validate(spec);
  const auto draws = std::make_shared<SignalDraws>(spec, node);
  const auto instrument =
      std::make_shared<Instrument>(spec, node, Instrument::draw_matrix(spec, node));
  const auto read = [=, snapshots = spec.snapshots](std::int64_t first, std::int64_t count) {
    AnyVector signals = draws->columns(first * snapshots, count * snapshots);
    return io::Windows{instrument->measure_windows(signals, first), std::move(signals)};
  };
  io::Windows none = read(0, 0);
  return {{{instrument->matrix(), std::move(none.y)},
           std::move(none.truth),
           "A",
           "",
           spec.image,
           spec.snapshots},
          spec.windows.value_or(1),
          read};
}

std::int64_t count_gaps(const AnyVector& recording) {
  return std::visit([](const auto& held) { return held.array().isNaN().count(); }, recording);
}

io::NodeData sense_node(const ProblemSpec& spec, int node, const AnyVector& recording) {
  if (count_gaps(recording) == 0) {
    return {measure(spec, node, recording), recording, "", "", spec.image, spec.snapshots};
  }
  require(spec.matrix == MatrixKind::mask && spec.measure == Domain::signal &&
              size_of(recording) == spec.n,
          "a recording with gaps can only be sampled, and as one window");
  Indices present;
  const auto find_present = [&](const auto& held) {
    for (Index i = 0; i < spec.n; ++i) {
      if (!Eigen::numext::isnan(held[i])) present.push_back(i);
    }
  };
  std::visit(find_present, recording);
  const auto count = static_cast<Index>(present.size());
  require(count > 0, "all of the recording is missing");
  Indices kept = Random(spec.matrix_seed.value_or(spec.seed), Purpose::matrix, node)
                     .subset(count, std::min(spec.m, count));
  for (Index& sample : kept) sample = present[sample];
  Instrument instrument(spec, node, io::mask_matrix(kept, spec.n));
  AnyVector y = instrument.measure(recording);
  return {{std::move(instrument.matrix()), std::move(y)}, std::nullopt, "", "", spec.image};
}

}  // namespace djist
