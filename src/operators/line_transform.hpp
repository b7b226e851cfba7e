#pragma once

#include <cstdint>
#include <memory>

#include "djist/operators/basis.hpp"

namespace djist {

enum class Direction : std::uint8_t { analyse, synthesise };

/// An orthonormal transform of a fixed number of contiguous values. `to` may be `from`.
template <class Scalar>
class LineTransform {
 public:
  virtual ~LineTransform() = default;
  virtual void run(Direction direction, const Scalar* from, Scalar* to) = 0;

  /// An image's columns, as the rows of this matrix.
  using Columns = Eigen::Map<Matrix<Scalar>, 0, Eigen::OuterStride<>>;
  /// Transforms them in place, or returns false if it has no faster way than one by one.
  virtual bool run_columns(Direction /*direction*/, Columns /*columns*/) { return false; }
};

std::unique_ptr<LineTransform<double>> portable_dct(Index n);
std::unique_ptr<LineTransform<Complex>> portable_dft(Index n);

/// Both are null in a build without FFTW.
std::unique_ptr<LineTransform<double>> fftw_dct(Index n);
std::unique_ptr<LineTransform<Complex>> fftw_dft(Index n);

/// One level of a wavelet decomposition: the (n + 1) / 2 coarse values, then the details.
std::unique_ptr<LineTransform<double>> wavelet_level(Basis basis, Index n);

inline bool is_wavelet(Basis basis) { return basis >= Basis::haar; }
/// What the next level of a wavelet decomposition takes apart.
inline ImageShape coarse_part(ImageShape shape) {
  return {(shape.height + 1) / 2, (shape.width + 1) / 2};
}

}  // namespace djist
