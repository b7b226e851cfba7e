#include <bit>
#include <numbers>
#include <unsupported/Eigen/FFT>

#include "operators/line_transform.hpp"

// Generated problems pass through these, so their arithmetic must not change.

namespace djist {
namespace {

/// The unscaled discrete Fourier transform, in O(n log n) for every n. It rounds alike in every
/// build.
class Fourier {
 public:
  explicit Fourier(Index n) {
    Index rest = n;
    for (Index factor = 2; factor < 32; ++factor) {
      while (rest % factor == 0) rest /= factor;
    }
    if (rest == 1) return;

    const auto length = static_cast<Eigen::Index>(std::bit_ceil(std::uint64_t{2} * n));
    chirp_.resize(n);
    chirp_spectrum_.setZero(length);
    padded_.resize(length);
    for (std::int64_t i = 0; i < n; ++i) {
      const auto turn = static_cast<double>(i * i % (std::int64_t{2} * n));
      chirp_[i] = std::polar(1.0, -std::numbers::pi * turn / n);
      chirp_spectrum_[i] = chirp_spectrum_[(length - i) % length] =
          std::conj(chirp_[i]) / static_cast<double>(length);
    }
    direct(chirp_spectrum_);
  }

  void forward(Vector<Complex>& values) {
    if (chirp_.size() == 0) return direct(values);
    const Eigen::Index n = values.size();
    padded_.setZero();
    padded_.head(n) = values.cwiseProduct(chirp_);
    direct(padded_);
    padded_ = padded_.cwiseProduct(chirp_spectrum_).conjugate();
    direct(padded_);
    values = padded_.head(n).conjugate().cwiseProduct(chirp_);
  }

 private:
  void direct(Vector<Complex>& values) {
    if (values.size() == 1) return;
    scratch_.resize(values.size());
    fft_.fwd(scratch_.data(), values.data(), values.size());
    values.swap(scratch_);
  }

  Eigen::FFT<double> fft_;
  /// Eigen's FFT takes O(n p) for a prime factor p. Where p is large, Bluestein's identity turns
  /// the transform into a convolution of power-of-two length, and these are not empty.
  Vector<Complex> chirp_;
  Vector<Complex> chirp_spectrum_;
  Vector<Complex> padded_;
  Vector<Complex> scratch_;
};

class PortableDct final : public LineTransform<double> {
 public:
  explicit PortableDct(Index n) : n_(n), fourier_(n), twiddle_(n), spectrum_(n) {
    for (Index k = 0; k < n; ++k) {
      twiddle_[k] =
          std::polar(std::sqrt((k == 0 ? 1.0 : 2.0) / n), -std::numbers::pi * k / (2.0 * n));
    }
  }

  void run(Direction direction, const double* from, double* to) override {
    if (direction == Direction::analyse) {
      for (Index i = 0; i < n_; ++i) spectrum_[folded(i)] = from[i];
      fourier_.forward(spectrum_);
      Vector<double>::Map(to, n_) = spectrum_.cwiseProduct(twiddle_).real();
    } else {
      for (Index k = 0; k < n_; ++k) spectrum_[k] = twiddle_[k] * from[k];
      fourier_.forward(spectrum_);
      for (Index i = 0; i < n_; ++i) to[i] = spectrum_[folded(i)].real();
    }
  }

 private:
  /// Makhoul's order: even samples ascending, then odd ones descending. In it a DCT is one DFT of
  /// the same length.
  Index folded(Index i) const { return i % 2 == 0 ? i / 2 : n_ - 1 - i / 2; }

  Index n_;
  Fourier fourier_;
  Vector<Complex> twiddle_;
  Vector<Complex> spectrum_;
};

class PortableDft final : public LineTransform<Complex> {
 public:
  explicit PortableDft(Index n) : fourier_(n), values_(n) {}

  void run(Direction direction, const Complex* from, Complex* to) override {
    // The adjoint is the transform between two conjugations.
    const bool conjugates = direction == Direction::synthesise;
    std::copy_n(from, values_.size(), values_.data());
    if (conjugates) values_ = values_.conjugate();
    fourier_.forward(values_);
    if (conjugates) values_ = values_.conjugate();
    values_ *= 1 / std::sqrt(static_cast<double>(values_.size()));
    std::copy_n(values_.data(), values_.size(), to);
  }

 private:
  Fourier fourier_;
  Vector<Complex> values_;
};

}  // namespace

std::unique_ptr<LineTransform<double>> portable_dct(Index n) {
  return std::make_unique<PortableDct>(n);
}

std::unique_ptr<LineTransform<Complex>> portable_dft(Index n) {
  return std::make_unique<PortableDft>(n);
}

}  // namespace djist
