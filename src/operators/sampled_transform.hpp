#pragma once

#include <optional>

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
class SampledTransform final : public LinearOperator<Scalar>, public FastGram<Scalar> {
 public:
  using typename LinearOperator<Scalar>::Input;
  using typename LinearOperator<Scalar>::Output;

  SampledTransform(OperatorPointer<Scalar> a, Indices kept, Waves waves, ImageShape shape)
      : a_(std::move(a)), kept_(std::move(kept)), waves_(waves), shape_(shape) {}

  Index rows() const override { return a_->rows(); }
  Index cols() const override { return a_->cols(); }
  double row_energy() const override { return 1; }
  void forward(Input x, Output y) const override { a_->forward(x, y); }
  void adjoint(Input y, Output x) const override { a_->adjoint(y, x); }

  void gram(const Vector<double>& weights, Matrix<Scalar>& lower) const override {
    const Vector<Complex> lags = lags_of(weights);
    const auto [height, width] = period();
    Indices down;
    Indices across;
    for (const Index sample : kept_) {
      down.push_back(sample / shape_.width);
      across.push_back(sample % shape_.width);
    }
    for (Index j = 0; j < rows(); ++j) {
      for (Index i = j; i < rows(); ++i) {
        const Index row = (down[i] - down[j] + (down[i] < down[j] ? height : 0)) * width;
        const Index column = across[i] - across[j] + (across[i] < across[j] ? width : 0);
        Complex entry = lags[row + column];
        if (waves_ == Waves::cosines) {
          const Index mirrored_column = across[i] + across[j] + 1;
          const Index mirrored_row = (down[i] + down[j] + 1) * width;
          entry += lags[row + mirrored_column];
          if (height > 1)
            entry += lags[mirrored_row + column] + lags[mirrored_row + mirrored_column];
        }
        if constexpr (std::is_same_v<Scalar, Complex>) {
          lower(i, j) = i == j || waves_ == Waves::cosines ? entry.real() : entry;
        } else {
          lower(i, j) = entry.real();
        }
      }
    }
  }

 private:
  /// Cosines repeat after twice the signal's length.
  ImageShape period() const {
    if (waves_ != Waves::cosines) return shape_;
    return {shape_.height > 1 ? 2 * shape_.height : 1, 2 * shape_.width};
  }

  /// The covariance of two samples of a stationary signal with this spectrum, by their distance.
  Vector<Complex> lags_of(const Vector<double>& weights) const {
    const auto [height, width] = period();
    Vector<Complex> spectrum = Vector<Complex>::Zero(Eigen::Index{height} * width);
    for (Index i = 0; i < cols(); ++i) {
      const Index row = i / shape_.width;
      const Index column = i % shape_.width;
      const Index mirrored_row = (height - row) % height;
      const Index mirrored_column = (width - column) % width;
      spectrum[row * width + column] = weights[i];
      if (waves_ != Waves::cosines) continue;
      spectrum[row * width + mirrored_column] = spectrum[mirrored_row * width + column] =
          spectrum[mirrored_row * width + mirrored_column] = weights[i];
    }
    if (!transform_)
      transform_.emplace(Basis::fourier, period(), TransformOptions{.fastest = true});
    waves_ == Waves::dft ? transform_->analyse(spectrum) : transform_->synthesise(spectrum);
    return spectrum * (1 / std::sqrt(static_cast<double>(spectrum.size())));
  }

  OperatorPointer<Scalar> a_;
  Indices kept_;
  Waves waves_;
  ImageShape shape_;
  mutable std::optional<BasisTransform> transform_;
};

}  // namespace djist
