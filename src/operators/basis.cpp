#include "djist/operators/basis.hpp"

#include <array>
#include <functional>

#include "common/choice.hpp"
#include "operators/line_pass.hpp"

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
  const auto* const found = std::ranges::find(basis_names, name);
  if (found != basis_names.end()) return static_cast<Basis>(found - basis_names.begin());
  throw InputError("unknown basis '" + name +
                   "'; use identity, dct, fourier, haar, db2, db4 or db8");
}

std::string name_of(Basis basis) { return basis_names.at(static_cast<std::size_t>(basis)); }

class BasisTransform::Plan {
 public:
  Plan(Basis basis, ImageShape shape, TransformOptions options)
      : basis_(basis),
        shape_(shape),
        n_(Eigen::Index{shape.height} * shape.width),
        options_(options) {
    if (basis == Basis::dct) add_passes(real_, shape, best_of(fftw_dct, portable_dct));
    if (basis == Basis::fourier) add_passes(complex_, shape, best_of(fftw_dft, portable_dft));
    for (; is_wavelet(basis) && (shape.height > 1 || shape.width > 1); shape = coarse_part(shape)) {
      add_passes(real_, shape, [basis](Index n) { return wavelet_level(basis, n); });
    }
  }

  void run(Direction direction, const double* from, double* to) {
    if (basis_ == Basis::fourier) throw std::logic_error("Fourier coefficients are complex");
    run_passes(real_, direction, from, to);
  }

  void run(Direction direction, const Complex* from, Complex* to) {
    if (real_.empty()) return run_passes(complex_, direction, from, to);
    parts_.resize(n_, 2);
    for (Eigen::Index i = 0; i < n_; ++i) {
      parts_(i, 0) = from[i].real();
      parts_(i, 1) = from[i].imag();
    }
    for (auto part : parts_.colwise()) run(direction, part.data(), part.data());
    for (Eigen::Index i = 0; i < n_; ++i) to[i] = {parts_(i, 0), parts_(i, 1)};
  }

  template <class Scalar>
  void run_each(Direction direction, Vector<Scalar>& values) {
    if (values.size() % n_ != 0) throw std::invalid_argument("the signal has the wrong length");
    for (Eigen::Index first = 0; first < values.size(); first += n_) {
      run(direction, values.data() + first, values.data() + first);
    }
  }

 private:
  template <class Scalar>
  using Maker = std::function<std::unique_ptr<LineTransform<Scalar>>(Index)>;

  template <class Line>
  std::function<Line(Index)> best_of(Line (*fastest)(Index), Line (*portable)(Index)) const {
    return [=, this](Index n) {
      Line line = options_.fastest ? fastest(n) : nullptr;
      return line ? std::move(line) : portable(n);
    };
  }

  template <class Scalar>
  void add_passes(std::vector<LinePass<Scalar>>& passes, ImageShape corner,
                  const std::type_identity_t<Maker<Scalar>>& make) {
    if (corner.width > 1) passes.emplace_back(corner, shape_.width, false, options_.threads, make);
    if (corner.height > 1) passes.emplace_back(corner, shape_.width, true, options_.threads, make);
  }

  template <class Scalar>
  void run_passes(std::vector<LinePass<Scalar>>& passes, Direction direction, const Scalar* from,
                  Scalar* to) {
    if (shape_.height == 1 && passes.size() == 1) return passes[0].run(direction, from, to);
    if (from != to) std::copy_n(from, n_, to);
    for (std::size_t i = 0; i < passes.size(); ++i) {
      passes[direction == Direction::analyse ? i : passes.size() - 1 - i].run(direction, to, to);
    }
  }

  Basis basis_;
  ImageShape shape_;
  Eigen::Index n_;
  TransformOptions options_;
  std::vector<LinePass<double>> real_;
  std::vector<LinePass<Complex>> complex_;
  Matrix<double> parts_;
};

BasisTransform::BasisTransform(Basis basis, Index n) : BasisTransform(basis, ImageShape{1, n}) {}
BasisTransform::BasisTransform(Basis basis, ImageShape shape, TransformOptions options)
    : plan_(std::make_unique<Plan>(basis, shape, options)) {}
BasisTransform::BasisTransform(BasisTransform&&) noexcept = default;
BasisTransform& BasisTransform::operator=(BasisTransform&&) noexcept = default;
BasisTransform::~BasisTransform() = default;

void BasisTransform::analyse(Vector<double>& values) const {
  plan_->run_each(Direction::analyse, values);
}
void BasisTransform::analyse(Vector<Complex>& values) const {
  plan_->run_each(Direction::analyse, values);
}
void BasisTransform::synthesise(Vector<double>& values) const {
  plan_->run_each(Direction::synthesise, values);
}
void BasisTransform::synthesise(Vector<Complex>& values) const {
  plan_->run_each(Direction::synthesise, values);
}

void BasisTransform::analyse(const double* from, double* to) const {
  plan_->run(Direction::analyse, from, to);
}
void BasisTransform::analyse(const Complex* from, Complex* to) const {
  plan_->run(Direction::analyse, from, to);
}
void BasisTransform::synthesise(const double* from, double* to) const {
  plan_->run(Direction::synthesise, from, to);
}
void BasisTransform::synthesise(const Complex* from, Complex* to) const {
  plan_->run(Direction::synthesise, from, to);
}

}  // namespace djist
