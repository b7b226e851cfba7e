#include "djist/operators/basis.hpp"

#include <array>
#include <numbers>
#include <optional>

#include "common/choice.hpp"
#include "operators/fourier.hpp"

namespace djist {
namespace {

constexpr std::array basis_names{"identity", "dct", "fourier", "haar", "db2", "db4", "db8"};
constexpr std::array domain_names{"signal", "fourier"};

}  // namespace

Domain parse_domain(const std::string& name) {
  return parse_choice<Domain>(domain_names, name, "--measure");
}

std::string name_of(Domain domain) { return domain_names.at(static_cast<std::size_t>(domain)); }

Basis parse_basis(const std::string& name) {
  for (std::size_t i = 0; i < basis_names.size(); ++i) {
    if (name == basis_names[i]) return static_cast<Basis>(i);
  }
  throw InputError("unknown basis '" + name + "'; use identity, dct, fourier or haar");
}

std::string name_of(Basis basis) { return basis_names.at(static_cast<std::size_t>(basis)); }

class BasisTransform::Plan {
 public:
  enum class Direction : std::uint8_t { analyse, synthesise };

  Plan(Basis basis, Index n) : basis_(basis), n_(n) {
    if (basis == Basis::identity) return;
    part_.resize(n);
    if (basis == Basis::haar) {
      scratch_.resize(n);
      for (Index length = n; length > 1; length = (length + 1) / 2) levels_.push_back(length);
      return;
    }
    fourier_.emplace(n);
    if (basis == Basis::fourier) return;
    spectrum_.resize(n);
    twiddle_.resize(n);
    for (Index k = 0; k < n; ++k) {
      twiddle_[k] =
          std::polar(std::sqrt((k == 0 ? 1.0 : 2.0) / n), -std::numbers::pi * k / (2.0 * n));
    }
  }

  void run(Direction direction, Vector<double>& values) {
    const bool analyse = direction == Direction::analyse;
    if (basis_ == Basis::dct) return analyse ? dct(values) : inverse_dct(values);
    if (basis_ == Basis::haar) return analyse ? haar(values) : inverse_haar(values);
    if (basis_ == Basis::fourier) throw std::logic_error("Fourier coefficients are complex");
  }

  void run(Direction direction, Vector<Complex>& values) {
    if (basis_ == Basis::identity) return;
    if (basis_ == Basis::fourier) {
      direction == Direction::analyse ? fourier_->forward(values) : fourier_->adjoint(values);
      values *= 1 / std::sqrt(static_cast<double>(n_));
      return;
    }
    part_ = values.real();
    run(direction, part_);
    values.real() = part_;
    part_ = values.imag();
    run(direction, part_);
    values.imag() = part_;
  }

 private:
  /// Makhoul's order: even samples ascending, then odd ones descending. In it a DCT is one DFT of
  /// the same length.
  Index folded(Index i) const { return i % 2 == 0 ? i / 2 : n_ - 1 - i / 2; }

  void dct(Vector<double>& values) {
    for (Index i = 0; i < n_; ++i) spectrum_[folded(i)] = values[i];
    fourier_->forward(spectrum_);
    values = spectrum_.cwiseProduct(twiddle_).real();
  }

  void inverse_dct(Vector<double>& values) {
    for (Index k = 0; k < n_; ++k) spectrum_[k] = twiddle_[k] * values[k];
    fourier_->forward(spectrum_);
    for (Index i = 0; i < n_; ++i) values[i] = spectrum_[folded(i)].real();
  }

  void haar(Vector<double>& values) {
    for (const Eigen::Index length : levels_) {
      const Eigen::Index coarse = (length + 1) / 2;
      scratch_[coarse - 1] = values[length - 1];
      for (Eigen::Index i = 0; i < length / 2; ++i) {
        scratch_[i] = (values[2 * i] + values[2 * i + 1]) / std::numbers::sqrt2;
        scratch_[coarse + i] = (values[2 * i] - values[2 * i + 1]) / std::numbers::sqrt2;
      }
      values.head(length) = scratch_.head(length);
    }
  }

  void inverse_haar(Vector<double>& values) {
    for (auto level = std::ssize(levels_) - 1; level >= 0; --level) {
      const Eigen::Index length = levels_[level];
      const Eigen::Index coarse = (length + 1) / 2;
      scratch_[length - 1] = values[coarse - 1];
      for (Eigen::Index i = 0; i < length / 2; ++i) {
        scratch_[2 * i] = (values[i] + values[coarse + i]) / std::numbers::sqrt2;
        scratch_[2 * i + 1] = (values[i] - values[coarse + i]) / std::numbers::sqrt2;
      }
      values.head(length) = scratch_.head(length);
    }
  }

  Basis basis_;
  Index n_;
  std::optional<Fourier> fourier_;
  Indices levels_;
  Vector<Complex> twiddle_;
  Vector<Complex> spectrum_;
  Vector<double> part_;
  Vector<double> scratch_;
};

BasisTransform::BasisTransform(Basis basis, Index n) : plan_(std::make_unique<Plan>(basis, n)) {}
BasisTransform::BasisTransform(BasisTransform&&) noexcept = default;
BasisTransform& BasisTransform::operator=(BasisTransform&&) noexcept = default;
BasisTransform::~BasisTransform() = default;

void BasisTransform::analyse(Vector<double>& values) const {
  plan_->run(Plan::Direction::analyse, values);
}
void BasisTransform::analyse(Vector<Complex>& values) const {
  plan_->run(Plan::Direction::analyse, values);
}
void BasisTransform::synthesise(Vector<double>& values) const {
  plan_->run(Plan::Direction::synthesise, values);
}
void BasisTransform::synthesise(Vector<Complex>& values) const {
  plan_->run(Plan::Direction::synthesise, values);
}

}  // namespace djist
