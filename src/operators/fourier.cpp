#include "operators/fourier.hpp"

#include <bit>
#include <numbers>

namespace djist {

Fourier::Fourier(Index n) {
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

void Fourier::direct(Vector<Complex>& values) {
  if (values.size() == 1) return;
  scratch_.resize(values.size());
  fft_.fwd(scratch_.data(), values.data(), values.size());
  values.swap(scratch_);
}

void Fourier::forward(Vector<Complex>& values) {
  if (chirp_.size() == 0) return direct(values);
  const Eigen::Index n = values.size();
  padded_.setZero();
  padded_.head(n) = values.cwiseProduct(chirp_);
  direct(padded_);
  padded_ = padded_.cwiseProduct(chirp_spectrum_).conjugate();
  direct(padded_);
  values = padded_.head(n).conjugate().cwiseProduct(chirp_);
}

void Fourier::adjoint(Vector<Complex>& values) {
  values = values.conjugate();
  forward(values);
  values = values.conjugate();
}

}  // namespace djist
