#pragma once

#include "djist/operators/linear_operator.hpp"

namespace djist {

/// What sampling_operator() returns, besides an operator.
class Mask {
 public:
  virtual ~Mask() = default;
  virtual const Indices& kept() const = 0;
};

/// An operator that may know A diag(weights) A^H without the m^2 n products.
template <class Scalar>
class FastGram {
 public:
  virtual ~FastGram() = default;
  virtual bool has_fast_gram() const { return true; }
  /// Writes the lower triangle of the m x m matrix `lower`.
  virtual void gram(const Vector<double>& weights, Matrix<Scalar>& lower) const = 0;
};

/// Null if `a` has none.
template <class Scalar>
const FastGram<Scalar>* fast_gram(const LinearOperator<Scalar>& a) {
  const auto* found = dynamic_cast<const FastGram<Scalar>*>(&a);
  return found != nullptr && found->has_fast_gram() ? found : nullptr;
}

/// The unitary matrix whose rows are sampled.
enum class Waves : std::uint8_t { dft, inverse_dft, cosines };

/// Gives a FastGram to `a`, which is the rows `kept` of that matrix. A product of two waves is a
/// wave, so every entry is read from one Fourier transform of the weights.
template <class Scalar>
OperatorPointer<Scalar> sampled_transform(OperatorPointer<Scalar> a, const Indices& kept,
                                          Waves waves, ImageShape shape);

}  // namespace djist
