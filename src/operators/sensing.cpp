#include "djist/operators/sensing.hpp"

#include <numeric>

#include "kernels/kernels.hpp"

namespace djist {
namespace {

/// Half of a small level-2 cache.
constexpr std::size_t block_bytes = std::size_t{128} * 1024;

/// Whole groups of eight columns, as the kernels take them.
Index columns_per_block(std::size_t column_bytes) {
  return static_cast<Index>(std::max<std::size_t>(1, block_bytes / (8 * column_bytes)) * 8);
}

template <class Scalar>
class DenseSensing final : public Sensing<Scalar> {
 public:
  explicit DenseSensing(Matrix<Scalar> a)
      : Sensing<Scalar>(static_cast<Index>(a.cols())), a_(std::move(a)) {
    lay_out();
  }

  Index rows() const override { return static_cast<Index>(a_.rows()); }
  Index cols() const override { return static_cast<Index>(a_.cols()); }

  void correlate(std::span<const Index> columns, const Scalar* r, Scalar* out) const override {
    kernels::correlate(columns_, columns, r, out);
  }
  void accumulate(std::span<const Index> columns, const Scalar* weights,
                  Scalar* out) const override {
    kernels::accumulate(columns_, columns, weights, out);
  }
  void extract(std::span<const Index> columns, Scalar* out) const override {
    for (const Index i : columns) out = std::copy_n(a_.col(i).data(), a_.rows(), out);
  }
  void divide_columns(const Vector<double>& divisors) override {
    for (Index i = 0; i < cols(); ++i) {
      for (Scalar& entry : a_.col(i)) entry /= divisors[i];
    }
    lay_out();
  }
  Vector<double> column_norms() const override {
    Vector<double> norms(cols());
    for (Index i = 0; i < cols(); ++i) norms[i] = safe_norm(std::span(a_.col(i).data(), size()));
    return norms;
  }
  Index block_columns() const override {
    return std::min(cols(), columns_per_block(size() * sizeof(Scalar)));
  }
  const Matrix<Scalar>* dense() const override { return &a_; }

 private:
  std::size_t size() const { return a_.rows(); }

  /// A matrix that lives in cache is read fastest if no load straddles two cache lines, so the
  /// kernels get a copy of it whose columns are aligned.
  void lay_out() {
    columns_ = {a_.data(), a_.rows(), a_.rows()};
    if (a_.size() * sizeof(Scalar) > 4 * block_bytes) return;
    constexpr std::ptrdiff_t pack = 32 / sizeof(Scalar);
    constexpr std::size_t line_bytes = 64;
    columns_.stride = (a_.rows() + pack - 1) / pack * pack;
    aligned_.resize(columns_.stride * a_.cols() + line_bytes / sizeof(Scalar));
    const std::size_t skipped = -reinterpret_cast<std::uintptr_t>(aligned_.data()) % line_bytes;
    Scalar* first = aligned_.data() + skipped / sizeof(Scalar);
    Matrix<Scalar>::Map(first, columns_.stride, a_.cols()).topRows(a_.rows()) = a_;
    columns_.data = first;
  }

  Matrix<Scalar> a_;
  std::vector<Scalar> aligned_;
  kernels::Columns<Scalar> columns_;
};

template <class Scalar>
class SparseSensing final : public Sensing<Scalar> {
 public:
  explicit SparseSensing(SparseMatrix<Scalar> a)
      : Sensing<Scalar>(static_cast<Index>(a.cols())), a_(std::move(a)) {
    a_.makeCompressed();
  }

  Index rows() const override { return static_cast<Index>(a_.rows()); }
  Index cols() const override { return static_cast<Index>(a_.cols()); }

  void correlate(std::span<const Index> columns, const Scalar* r, Scalar* out) const override {
    for (const Index i : columns) {
      Scalar total{};
      for (Entry entry(a_, i); entry; ++entry) {
        total += Eigen::numext::conj(entry.value()) * r[entry.row()];
      }
      *out++ = total;
    }
  }
  void accumulate(std::span<const Index> columns, const Scalar* weights,
                  Scalar* out) const override {
    for (const Index i : columns) {
      const Scalar weight = *weights++;
      if (weight == Scalar()) continue;
      for (Entry entry(a_, i); entry; ++entry) out[entry.row()] += weight * entry.value();
    }
  }
  void extract(std::span<const Index> columns, Scalar* out) const override {
    for (const Index i : columns) {
      std::fill_n(out, rows(), Scalar());
      for (Entry entry(a_, i); entry; ++entry) out[entry.row()] = entry.value();
      out += rows();
    }
  }
  void divide_columns(const Vector<double>& divisors) override {
    for (Index i = 0; i < cols(); ++i) {
      for (Entry entry(a_, i); entry; ++entry) entry.valueRef() /= divisors[i];
    }
  }
  Vector<double> column_norms() const override {
    Vector<double> norms(cols());
    const auto* starts = a_.outerIndexPtr();
    for (Index i = 0; i < cols(); ++i) {
      norms[i] = safe_norm(std::span(a_.valuePtr() + starts[i], a_.valuePtr() + starts[i + 1]));
    }
    return norms;
  }
  Index block_columns() const override {
    const std::size_t entries = a_.nonZeros() / cols() + 1;
    return std::min(cols(), columns_per_block(entries * (sizeof(Scalar) + sizeof(int))));
  }

 private:
  using Entry = typename SparseMatrix<Scalar>::InnerIterator;

  SparseMatrix<Scalar> a_;
};

}  // namespace

template <class Scalar>
Sensing<Scalar>::Sensing(Index cols) : all_columns_(cols) {
  std::iota(all_columns_.begin(), all_columns_.end(), 0);
}

template <class Scalar>
void Sensing<Scalar>::forward(Input x, Output y) const {
  y.setZero();
  const auto block = static_cast<std::size_t>(x.cols() > 1 ? block_columns() : this->cols());
  for (std::size_t first = 0; first < all_columns_.size(); first += block) {
    const auto some = all_columns().subspan(first, std::min(block, all_columns_.size() - first));
    for (Eigen::Index j = 0; j < x.cols(); ++j) {
      accumulate(some, x.col(j).data() + first, y.col(j).data());
    }
  }
}

template <class Scalar>
void Sensing<Scalar>::adjoint(Input y, Output x) const {
  const auto block = static_cast<std::size_t>(y.cols() > 1 ? block_columns() : this->cols());
  for (std::size_t first = 0; first < all_columns_.size(); first += block) {
    const auto some = all_columns().subspan(first, std::min(block, all_columns_.size() - first));
    for (Eigen::Index j = 0; j < y.cols(); ++j) {
      correlate(some, y.col(j).data(), x.col(j).data() + first);
    }
  }
}

template <class Scalar>
void Sensing<Scalar>::apply(const Vector<Scalar>& x, Vector<Scalar>& out) const {
  out.setZero(this->rows());
  accumulate(all_columns_, x.data(), out.data());
}

template <class Scalar>
void Sensing<Scalar>::apply_adjoint(const Vector<Scalar>& r, Vector<Scalar>& out) const {
  out.resize(this->cols());
  correlate(all_columns_, r.data(), out.data());
}

template <class Scalar>
std::unique_ptr<Sensing<Scalar>> make_sensing(Matrix<Scalar> a) {
  return std::make_unique<DenseSensing<Scalar>>(std::move(a));
}

template <class Scalar>
std::unique_ptr<Sensing<Scalar>> make_sensing(SparseMatrix<Scalar> a) {
  return std::make_unique<SparseSensing<Scalar>>(std::move(a));
}

template class Sensing<double>;
template class Sensing<Complex>;
template std::unique_ptr<Sensing<double>> make_sensing(Matrix<double>);
template std::unique_ptr<Sensing<Complex>> make_sensing(Matrix<Complex>);
template std::unique_ptr<Sensing<double>> make_sensing(SparseMatrix<double>);
template std::unique_ptr<Sensing<Complex>> make_sensing(SparseMatrix<Complex>);

}  // namespace djist
