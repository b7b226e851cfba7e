#include "djist/operators/basis.hpp"

#include <array>
#include <vector>

#include "common/require.hpp"
#include "operators/line_transform.hpp"
#include "operators/parts.hpp"

namespace djist {
namespace {

constexpr std::array basis_names{"identity", "dct", "fourier", "haar", "db2", "db4", "db8"};
constexpr std::array domain_names{"signal", "fourier"};

}  // namespace

/// One line transform, applied to each row or to each column of an image's top left corner.
template <class Scalar>
class LinePass {
 public:
  template <class Make>
  LinePass(ImageShape corner, Index image_width, bool columns, int threads, const Make& make)
      : length_(columns ? corner.height : corner.width),
        lines_(columns ? corner.width : corner.height),
        stride_(image_width),
        columns_(columns) {
    const bool large = std::int64_t{length_} * lines_ >= least_threaded_samples;
    for (int part = 0; part < (large ? std::min(threads, lines_) : 1); ++part) {
      workers_.push_back({make(length_), Matrix<Scalar>(columns ? length_ + padding : 0, bundle)});
    }
  }

  /// Columns are transformed in `to`, whatever `from` is.
  void run(Direction direction, const Scalar* from, Scalar* to) {
    const auto parts = static_cast<std::int64_t>(workers_.size());
    if (parts == 1) return run_lines(workers_[0], 0, lines_, direction, from, to);
#pragma omp parallel for schedule(static) num_threads(parts)
    for (std::int64_t part = 0; part < parts; ++part) {
      run_lines(workers_[part], lines_ * part / parts, lines_ * (part + 1) / parts, direction, from,
                to);
    }
  }

 private:
  static constexpr std::int64_t least_threaded_samples = 1 << 15;
  /// Columns are gathered this many at a time, so that each cache line is read once.
  static constexpr std::int64_t bundle = 8;
  /// Columns that lay a power of two apart would compete for the same few lines of the cache.
  static constexpr std::int64_t padding = 8;

  struct Worker {
    std::unique_ptr<LineTransform<Scalar>> line;
    Matrix<Scalar> gathered;
  };

  void run_lines(Worker& worker, std::int64_t first, std::int64_t last, Direction direction,
                 const Scalar* from, Scalar* to) const {
    for (; !columns_ && first < last; ++first) {
      worker.line->run(direction, from + first * stride_, to + first * stride_);
    }
    if (first < last && worker.line->run_columns(direction, {to + first, last - first, length_,
                                                             Eigen::OuterStride<>(stride_)}))
      return;
    for (; first < last; first += bundle) {
      const std::int64_t count = std::min(bundle, last - first);
      const auto for_each_entry = [&](const auto& move) {
        for (std::int64_t i = 0; i < length_; ++i) {
          for (std::int64_t j = 0; j < count; ++j) {
            move(to[i * stride_ + first + j], worker.gathered(i, j));
          }
        }
      };
      for_each_entry([](const Scalar& entry, Scalar& gathered) { gathered = entry; });
      for (std::int64_t j = 0; j < count; ++j) {
        worker.line->run(direction, worker.gathered.col(j).data(), worker.gathered.col(j).data());
      }
      for_each_entry([](Scalar& entry, const Scalar& gathered) { entry = gathered; });
    }
  }

  Index length_;
  Index lines_;
  std::int64_t stride_;
  bool columns_;
  std::vector<Worker> workers_;
};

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
