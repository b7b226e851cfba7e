#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "djist/common/index.hpp"
#include "djist/common/matrix.hpp"

namespace djist {

/// The orthonormal basis in which the signals are sparse.
enum class Basis : std::uint8_t { identity, dct, fourier, haar, db2, db4, db8 };

/// What A is applied to: the signal, or its unitary DFT.
enum class Domain : std::uint8_t { signal, fourier };

Domain parse_domain(const std::string& name);
std::string name_of(Domain domain);
Basis parse_basis(const std::string& name);
std::string name_of(Basis basis);

/// Fast transforms of length n, in place. dct is the orthonormal DCT-II and fourier the unitary
/// DFT. haar is the full Haar decomposition, coarsest first; a level of odd length passes its last
/// value on to the next. One object must not be used by two threads at once.
class BasisTransform {
 public:
  BasisTransform(Basis basis, Index n);
  BasisTransform(BasisTransform&&) noexcept;
  BasisTransform& operator=(BasisTransform&&) noexcept;
  ~BasisTransform();

  /// From a signal to its coefficients. The real overloads do not serve Basis::fourier.
  void analyse(Vector<double>& values) const;
  void analyse(Vector<Complex>& values) const;
  /// From coefficients to the signal.
  void synthesise(Vector<double>& values) const;
  void synthesise(Vector<Complex>& values) const;

 private:
  class Plan;
  std::unique_ptr<Plan> plan_;
};

}  // namespace djist
