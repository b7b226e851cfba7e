#include <numbers>

#include "operators/fourier.hpp"
#include "operators/line_transform.hpp"

// Generated problems pass through these, so their arithmetic must not change.

namespace djist {
namespace {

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
    std::copy_n(from, values_.size(), values_.data());
    direction == Direction::analyse ? fourier_.forward(values_) : fourier_.adjoint(values_);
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
