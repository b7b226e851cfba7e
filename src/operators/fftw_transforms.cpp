#include "operators/line_transform.hpp"

#if DJIST_HAS_FFTW
#include <fftw3.h>

#include <mutex>
#include <numbers>

namespace djist {
namespace {

/// Only running a plan is thread-safe in FFTW.
std::mutex fftw_planner;

/// A buffer, and a plan for each direction that works in it. Plans are estimated and not timed, so
/// that every run takes the same ones, and rounds alike.
class FftwPlans {
 public:
  FftwPlans(Index n, bool real) : buffer_(fftw_alloc_complex(real ? n / 2 + 1 : n)) {
    if (buffer_ == nullptr) throw std::bad_alloc();
    const std::scoped_lock lock(fftw_planner);
    forward_ = real ? fftw_plan_dft_r2c_1d(n, reals(), buffer_, FFTW_ESTIMATE)
                    : fftw_plan_dft_1d(n, buffer_, buffer_, FFTW_FORWARD, FFTW_ESTIMATE);
    backward_ = real ? fftw_plan_dft_c2r_1d(n, buffer_, reals(), FFTW_ESTIMATE)
                     : fftw_plan_dft_1d(n, buffer_, buffer_, FFTW_BACKWARD, FFTW_ESTIMATE);
  }
  FftwPlans(const FftwPlans&) = delete;
  FftwPlans& operator=(const FftwPlans&) = delete;
  ~FftwPlans() {
    const std::scoped_lock lock(fftw_planner);
    fftw_destroy_plan(forward_);
    fftw_destroy_plan(backward_);
    fftw_free(buffer_);
  }

  double* reals() { return reinterpret_cast<double*>(buffer_); }
  Complex* values() { return reinterpret_cast<Complex*>(buffer_); }
  void run(Direction direction) {
    fftw_execute(direction == Direction::analyse ? forward_ : backward_);
  }

 private:
  fftw_complex* buffer_;
  fftw_plan forward_;
  fftw_plan backward_;
};

class FftwDft final : public LineTransform<Complex> {
 public:
  explicit FftwDft(Index n) : n_(n), plans_(n, false) {}

  void run(Direction direction, const Complex* from, Complex* to) override {
    std::copy_n(from, n_, plans_.values());
    plans_.run(direction);
    Vector<Complex>::Map(to, n_) = Vector<Complex>::Map(plans_.values(), n_) * (1 / std::sqrt(n_));
  }

 private:
  Index n_;
  FftwPlans plans_;
};

/// Makhoul's method on a real DFT. FFTW's own DCT has no vector instructions, and takes three
/// times as long.
class FftwDct final : public LineTransform<double> {
 public:
  explicit FftwDct(Index n) : n_(n), plans_(n, true), fine_(std::min(stride, n)) {
    for (Index k = 0; k < fine_.size(); ++k) fine_[k] = turn(k);
  }

  void run(Direction direction, const double* from, double* to) override {
    double* folded = plans_.reals();
    Complex* spectrum = plans_.values();
    const double root = std::sqrt(n_);
    if (direction == Direction::analyse) {
      for (Index i = 0; i < n_; i += 2) folded[i / 2] = from[i];
      for (Index i = 1; i < n_; i += 2) folded[n_ - 1 - i / 2] = from[i];
      plans_.run(direction);
      to[0] = spectrum[0].real() / root;
      for_each_twiddle(std::numbers::sqrt2 / root, [&](Index k, Complex twiddle) {
        const Complex pair = times(twiddle, spectrum[k]);
        to[n_ - k] = -pair.imag();
        to[k] = pair.real();
      });
    } else {
      spectrum[0] = from[0] / root;
      for_each_twiddle(1 / (std::numbers::sqrt2 * root), [&](Index k, Complex twiddle) {
        spectrum[k] = times(std::conj(twiddle), {from[k], -from[n_ - k]});
      });
      plans_.run(direction);
      for (Index i = 0; i < n_; i += 2) to[i] = folded[i / 2];
      for (Index i = 1; i < n_; i += 2) to[i] = folded[n_ - 1 - i / 2];
    }
  }

 private:
  static constexpr Index stride = 1024;

  /// Without the standard product's check for infinities.
  static Complex times(Complex a, Complex b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  }
  Complex turn(Index k) const { return std::polar(1.0, -std::numbers::pi * k / (2.0 * n_)); }

  /// For k from 1 to n / 2. A product of two factors costs less than reading a table of them all.
  template <class Work>
  void for_each_twiddle(double scale, const Work& work) const {
    for (Index first = 0; first <= n_ / 2; first += stride) {
      const Complex coarse = first == 0 ? scale : scale * turn(first);
      const Index count = std::min(stride, n_ / 2 + 1 - first);
      for (Index j = first == 0 ? 1 : 0; j < count; ++j) work(first + j, times(coarse, fine_[j]));
    }
  }

  Index n_;
  FftwPlans plans_;
  Vector<Complex> fine_;
};

}  // namespace

std::unique_ptr<LineTransform<double>> fftw_dct(Index n) { return std::make_unique<FftwDct>(n); }
std::unique_ptr<LineTransform<Complex>> fftw_dft(Index n) { return std::make_unique<FftwDft>(n); }

}  // namespace djist

#else

namespace djist {

std::unique_ptr<LineTransform<double>> fftw_dct(Index /*n*/) { return nullptr; }
std::unique_ptr<LineTransform<Complex>> fftw_dft(Index /*n*/) { return nullptr; }

}  // namespace djist

#endif
