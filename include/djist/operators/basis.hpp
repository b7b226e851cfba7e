#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"
#include "djist/common/shape.hpp"

namespace djist {

/// The orthonormal basis in which the signals are sparse.
enum class Basis : std::uint8_t { identity, dct, fourier, haar, db2, db4, db8 };

/// What A is applied to: the signal, or its unitary DFT.
enum class Domain : std::uint8_t { signal, fourier };

Domain parse_domain(const std::string& name);
std::string name_of(Domain domain);
Basis parse_basis(const std::string& name);
std::string name_of(Basis basis);

struct TransformOptions {
  /// Use FFTW, if djist was built with it. Otherwise every build rounds alike, as seeds need.
  bool fastest = false;
  /// For 2-D transforms. Results do not depend on it.
  int threads = 1;
};

/// Fast transforms of signals or images. dct is the orthonormal DCT-II and fourier the unitary DFT.
///
/// haar, and db2, db4 and db8 (Daubechies' wavelets of 4, 8 and 16 taps), are full periodic
/// decompositions, coarsest first; a level of odd length passes its last value on to the next. In
/// 2-D they form Mallat's pyramid, with the coarsest level in the top left corner.
///
/// One object must not be used by two threads at once.
class BasisTransform {
 public:
  BasisTransform(Basis basis, Index n);
  /// A 1-D signal is an image of height 1.
  BasisTransform(Basis basis, ImageShape shape, TransformOptions options = {});
  BasisTransform(BasisTransform&&) noexcept;
  BasisTransform& operator=(BasisTransform&&) noexcept;
  ~BasisTransform();

  /// From a signal to its coefficients, in place; or from several, one after another. The real
  /// overloads do not serve Basis::fourier.
  void analyse(Vector<double>& values) const;
  void analyse(Vector<Complex>& values) const;
  /// From coefficients to the signal.
  void synthesise(Vector<double>& values) const;
  void synthesise(Vector<Complex>& values) const;

  /// The same for the n values at `from`. `to` may be `from`.
  void analyse(const double* from, double* to) const;
  void analyse(const Complex* from, Complex* to) const;
  void synthesise(const double* from, double* to) const;
  void synthesise(const Complex* from, Complex* to) const;

 private:
  class Plan;
  std::unique_ptr<Plan> plan_;
};

}  // namespace djist
