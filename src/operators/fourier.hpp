#pragma once

#include <unsupported/Eigen/FFT>

#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"

namespace djist {

/// The unscaled discrete Fourier transform, in O(n log n) for every n. It rounds alike in every
/// build.
class Fourier {
 public:
  explicit Fourier(Index n);

  void forward(Vector<Complex>& values);
  /// The conjugate transpose of forward().
  void adjoint(Vector<Complex>& values);

 private:
  void direct(Vector<Complex>& values);

  Eigen::FFT<double> fft_;
  /// Eigen's FFT takes O(n p) for a prime factor p. Where p is large, Bluestein's identity turns
  /// the transform into a convolution of power-of-two length, and these are not empty.
  Vector<Complex> chirp_;
  Vector<Complex> chirp_spectrum_;
  Vector<Complex> padded_;
  Vector<Complex> scratch_;
};

}  // namespace djist
