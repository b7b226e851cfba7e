#include "djist/operators/basis.hpp"

#include <array>

#include "common/choice.hpp"
#include "operators/line_pass.hpp"
#include "operators/parts.hpp"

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
      : basis_(basis), is_line_(shape.height == 1), n_(Eigen::Index{shape.height} * shape.width) {
    const auto add_passes = [&, width = shape.width](auto& passes, const auto& make) {
      if (shape.width > 1) passes.emplace_back(shape, width, false, options.threads, make);
      if (shape.height > 1) passes.emplace_back(shape, width, true, options.threads, make);
    };
    const auto best_of = [&options](auto fastest, auto portable) {
      return [=](Index n) {
        auto line = options.fastest ? fastest(n) : nullptr;
        return line ? std::move(line) : portable(n);
      };
    };
    if (basis == Basis::dct) add_passes(real_, best_of(fftw_dct, portable_dct));
    if (basis == Basis::fourier) add_passes(complex_, best_of(fftw_dft, portable_dft));
    for (; is_wavelet(basis) && (shape.height > 1 || shape.width > 1); shape = coarse_part(shape)) {
      add_passes(real_, [basis](Index n) { return wavelet_level(basis, n); });
    }
  }

  void run(Direction direction, const double* from, double* to) {
    if (basis_ == Basis::fourier) throw std::logic_error("Fourier coefficients are complex");
    run_passes(real_, direction, from, to);
  }

  void run(Direction direction, const Complex* from, Complex* to) {
    if (real_.empty()) return run_passes(complex_, direction, from, to);
    parts_ = Matrix<double>::Map(parts(from), 2, n_).transpose();
    for (auto part : parts_.colwise()) run(direction, part.data(), part.data());
    Matrix<double>::Map(parts(to), 2, n_) = parts_.transpose();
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
  void run_passes(std::vector<LinePass<Scalar>>& passes, Direction direction, const Scalar* from,
                  Scalar* to) {
    if (is_line_ && passes.size() == 1) return passes[0].run(direction, from, to);
    if (from != to) std::copy_n(from, n_, to);
    for (std::size_t i = 0; i < passes.size(); ++i) {
      passes[direction == Direction::analyse ? i : passes.size() - 1 - i].run(direction, to, to);
    }
  }

  Basis basis_;
  bool is_line_;
  Eigen::Index n_;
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
