#include "operators/sensing_in_basis.hpp"

#include "operators/complex_view.hpp"

namespace djist {
namespace {

/// A column this much smaller than the largest is the transform's rounding error on a zero column.
/// Left alone, rescaling would blow it up to full size.
constexpr double rounding_column = 1e-14;

template <class Scalar>
class TransformedSensing final : public Sensing<Scalar> {
 public:
  TransformedSensing(std::unique_ptr<Sensing<Scalar>> a, Basis basis)
      : Sensing<Scalar>(a->cols()),
        a_(std::move(a)),
        transform_(basis, cols()),
        factors_(Vector<double>::Ones(cols())),
        norms_(Vector<double>::Zero(cols())),
        scratch_(cols()) {
    const double unit = std::max(a_->column_norms().maxCoeff(), std::numeric_limits<double>::min());
    Vector<Scalar> pick = Vector<Scalar>::Zero(rows());
    for (Index row = 0; row < rows(); ++row) {
      pick[row] = 1;
      analyse_adjoint(pick.data());
      norms_ += (scratch_ * (1 / unit)).cwiseAbs2();
      pick[row] = 0;
    }
    norms_ = unit * norms_.cwiseSqrt();
    const double largest = norms_.maxCoeff();
    for (Index i = 0; i < cols(); ++i) {
      if (norms_[i] <= rounding_column * largest) factors_[i] = 0;
    }
  }

  Index rows() const override { return a_->rows(); }
  Index cols() const override { return a_->cols(); }

  void correlate(std::span<const Index> columns, const Scalar* r, Scalar* out) const override {
    analyse_adjoint(r);
    for (const Index i : columns) *out++ = scratch_[i] * factors_[i];
  }
  void accumulate(std::span<const Index> columns, const Scalar* weights,
                  Scalar* out) const override {
    scratch_.setZero();
    for (const Index i : columns) scratch_[i] += *weights++ * factors_[i];
    transform_.synthesise(scratch_);
    a_->accumulate(a_->all_columns(), scratch_.data(), out);
  }
  void extract(std::span<const Index> columns, Scalar* out) const override {
    const Scalar one = 1;
    for (const Index& i : columns) {
      std::fill_n(out, rows(), Scalar());
      accumulate({&i, 1}, &one, out);
      out += rows();
    }
  }
  void divide_columns(const Vector<double>& divisors) override {
    factors_.array() /= divisors.array();
  }
  Vector<double> column_norms() const override { return norms_.cwiseProduct(factors_); }
  Index block_columns() const override { return cols(); }

 private:
  void analyse_adjoint(const Scalar* r) const {
    a_->correlate(a_->all_columns(), r, scratch_.data());
    transform_.analyse(scratch_);
  }

  std::unique_ptr<Sensing<Scalar>> a_;
  BasisTransform transform_;
  Vector<double> factors_;
  Vector<double> norms_;
  mutable Vector<Scalar> scratch_;
};

template <class Scalar>
void clear_rounding_columns(Matrix<Scalar>& a) {
  Vector<double> sizes(a.cols());
  for (Eigen::Index i = 0; i < a.cols(); ++i) sizes[i] = a.col(i).cwiseAbs().maxCoeff();
  const double largest = sizes.maxCoeff();
  for (Eigen::Index i = 0; i < a.cols(); ++i) {
    if (sizes[i] <= rounding_column * largest) a.col(i).setZero();
  }
}

std::unique_ptr<Sensing<Complex>> in_fourier_basis(Matrix<double> a) {
  const Eigen::Index n = a.cols();
  const BasisTransform transform(Basis::fourier, static_cast<Index>(n));
  Vector<Complex> row(n);
  for (Eigen::Index i = 0; i < a.rows(); ++i) {
    row = a.row(i).transpose().cast<Complex>();
    transform.analyse(row);
    // The row in the basis is the conjugate of this spectrum.
    for (Eigen::Index k = 0; k < n; ++k) a(i, k) = 2 * k <= n ? row[k].real() : -row[n - k].imag();
  }
  clear_rounding_columns(a);
  return conjugate_pairs_view(make_sensing(std::move(a)));
}

std::unique_ptr<Sensing<Complex>> in_fourier_basis(SparseMatrix<double> a) {
  return std::make_unique<TransformedSensing<Complex>>(complex_view(make_sensing(std::move(a))),
                                                       Basis::fourier);
}

}  // namespace

template <class Scalar>
std::unique_ptr<Sensing<Scalar>> sensing_in_basis(Matrix<Scalar> a, Basis basis) {
  if (basis == Basis::identity) return make_sensing(std::move(a));
  const BasisTransform transform(basis, static_cast<Index>(a.cols()));
  Vector<Scalar> row(a.cols());
  for (Eigen::Index i = 0; i < a.rows(); ++i) {
    row = a.row(i).adjoint();
    transform.analyse(row);
    a.row(i) = row.adjoint();
  }
  clear_rounding_columns(a);
  return make_sensing(std::move(a));
}

template <class Scalar>
std::unique_ptr<Sensing<Scalar>> sensing_in_basis(SparseMatrix<Scalar> a, Basis basis) {
  auto sparse = make_sensing(std::move(a));
  if (basis == Basis::identity) return sparse;
  return std::make_unique<TransformedSensing<Scalar>>(std::move(sparse), basis);
}

template <class Scalar>
std::unique_ptr<Sensing<Scalar>> any_sensing_in_basis(AnyMatrix a, Basis basis) {
  const auto convert = [basis]<class Held>(Held& held) -> std::unique_ptr<Sensing<Scalar>> {
    if constexpr (std::is_same_v<typename Held::Scalar, Scalar>) {
      return sensing_in_basis(std::move(held), basis);
    } else if constexpr (std::is_same_v<Scalar, Complex>) {
      if (basis == Basis::fourier) return in_fourier_basis(std::move(held));
      return complex_view(sensing_in_basis(std::move(held), basis));
    } else {
      throw std::logic_error("a complex matrix needs complex vectors");
    }
  };
  return std::visit(convert, a);
}

template std::unique_ptr<Sensing<double>> any_sensing_in_basis(AnyMatrix, Basis);
template std::unique_ptr<Sensing<Complex>> any_sensing_in_basis(AnyMatrix, Basis);
template std::unique_ptr<Sensing<double>> sensing_in_basis(Matrix<double>, Basis);
template std::unique_ptr<Sensing<Complex>> sensing_in_basis(Matrix<Complex>, Basis);
template std::unique_ptr<Sensing<double>> sensing_in_basis(SparseMatrix<double>, Basis);
template std::unique_ptr<Sensing<Complex>> sensing_in_basis(SparseMatrix<Complex>, Basis);

}  // namespace djist
