#include "djist/operators/linear_operator.hpp"

#include "djist/common/error.hpp"
#include "djist/common/random.hpp"
#include "operators/parts.hpp"
#include "operators/sampled_transform.hpp"

namespace djist {
namespace {

template <class Scalar>
class Chain final : public LinearOperator<Scalar> {
 public:
  using typename LinearOperator<Scalar>::Input;
  using typename LinearOperator<Scalar>::Output;

  Chain(OperatorPointer<Scalar> outer, OperatorPointer<Scalar> inner)
      : outer_(std::move(outer)), inner_(std::move(inner)) {}

  Index rows() const override { return outer_->rows(); }
  Index cols() const override { return inner_->cols(); }

  void forward(Input x, Output y) const override {
    inner_->forward(x, between(x.cols()));
    outer_->forward(between(x.cols()), y);
  }
  void adjoint(Input y, Output x) const override {
    outer_->adjoint(y, between(y.cols()));
    inner_->adjoint(between(y.cols()), x);
  }

  double row_energy() const override { return outer_->row_energy() * inner_->row_energy(); }
  bool solve_regularised(double rho, Output b) const override {
    const double energy = inner_->row_energy();
    if (energy == 0 || !outer_->solve_regularised(rho / energy, b)) return false;
    b /= energy;
    return true;
  }

 private:
  Output between(Eigen::Index vectors) const {
    if (between_.cols() < vectors) between_.resize(inner_->rows(), vectors);
    return between_.leftCols(vectors);
  }

  OperatorPointer<Scalar> outer_;
  OperatorPointer<Scalar> inner_;
  mutable Matrix<Scalar> between_;
};

template <class Scalar>
class Sampling final : public LinearOperator<Scalar>, public Mask {
 public:
  using typename LinearOperator<Scalar>::Input;
  using typename LinearOperator<Scalar>::Output;

  Sampling(Index n, Indices kept) : n_(n), kept_(std::move(kept)) {}

  Index rows() const override { return static_cast<Index>(kept_.size()); }
  Index cols() const override { return n_; }
  double row_energy() const override { return 1; }
  const Indices& kept() const override { return kept_; }

  void forward(Input x, Output y) const override {
    for (Eigen::Index j = 0; j < x.cols(); ++j) {
      for (Index row = 0; row < rows(); ++row) y(row, j) = x(kept_[row], j);
    }
  }
  void adjoint(Input y, Output x) const override {
    x.setZero();
    for (Eigen::Index j = 0; j < y.cols(); ++j) {
      for (Index row = 0; row < rows(); ++row) x(kept_[row], j) = y(row, j);
    }
  }

 private:
  Index n_;
  Indices kept_;
};

template <class Scalar>
class BasisOperator final : public LinearOperator<Scalar> {
 public:
  using typename LinearOperator<Scalar>::Input;
  using typename LinearOperator<Scalar>::Output;

  BasisOperator(Basis basis, ImageShape shape, int threads, bool analyses)
      : n_(shape.height * shape.width),
        analyses_(analyses),
        transform_(basis, shape, {.fastest = true, .threads = threads}) {
    if (basis == Basis::fourier && std::is_same_v<Scalar, double>) {
      throw InputError("the Fourier basis needs a complex operator");
    }
  }

  Index rows() const override { return n_; }
  Index cols() const override { return n_; }
  double row_energy() const override { return 1; }
  void forward(Input x, Output y) const override { run(analyses_, x, y); }
  void adjoint(Input y, Output x) const override { run(!analyses_, y, x); }

 private:
  void run(bool analyse, Input from, Output& to) const {
    for (Eigen::Index j = 0; j < from.cols(); ++j) {
      analyse ? transform_.analyse(from.col(j).data(), to.col(j).data())
              : transform_.synthesise(from.col(j).data(), to.col(j).data());
    }
  }

  Index n_;
  bool analyses_;
  BasisTransform transform_;
};

class ComplexOperator final : public LinearOperator<Complex> {
 public:
  explicit ComplexOperator(OperatorPointer<double> real) : real_(std::move(real)) {}

  Index rows() const override { return real_->rows(); }
  Index cols() const override { return real_->cols(); }
  Vector<double> column_norms() const override { return real_->column_norms(); }
  double row_energy() const override { return real_->row_energy(); }

  void forward(Input x, Output y) const override {
    Matrix<double> parts(y.rows(), 2 * y.cols());
    real_->forward(parts_of(x), parts);
    join(parts, y);
  }
  void adjoint(Input y, Output x) const override {
    Matrix<double> parts(x.rows(), 2 * x.cols());
    real_->adjoint(parts_of(y), parts);
    join(parts, x);
  }
  bool solve_regularised(double rho, Output b) const override {
    Matrix<double> parts = parts_of(b);
    if (!real_->solve_regularised(rho, parts)) return false;
    join(parts, b);
    return true;
  }

 private:
  static Matrix<double> parts_of(Input values) {
    Matrix<double> parts(values.rows(), 2 * values.cols());
    parts << values.real(), values.imag();
    return parts;
  }
  static void join(const Matrix<double>& parts, Output& values) {
    values.real() = parts.leftCols(values.cols());
    values.imag() = parts.rightCols(values.cols());
  }

  OperatorPointer<double> real_;
};

}  // namespace

template <class Scalar>
void LinearOperator<Scalar>::extract(std::span<const Index> columns, Scalar* out) const {
  Vector<Scalar> unit = Vector<Scalar>::Zero(cols());
  for (const Index i : columns) {
    unit[i] = 1;
    forward(unit, Matrix<Scalar>::Map(out, rows(), 1));
    unit[i] = 0;
    out += rows();
  }
}

template <class Scalar>
bool LinearOperator<Scalar>::solve_regularised(double rho, Output b) const {
  const double energy = row_energy();
  if (energy > 0) b /= energy + rho;
  return energy > 0;
}

OperatorShape shape_of(const AnyOperator& a) {
  if (const auto* stored = std::get_if<AnyMatrix>(&a)) {
    return {rows_of(*stored), cols_of(*stored), is_complex(*stored)};
  }
  const auto shape = [](const auto& pointer, bool complex) {
    return pointer ? OperatorShape{pointer->rows(), pointer->cols(), complex} : OperatorShape();
  };
  const auto* real = std::get_if<OperatorPointer<double>>(&a);
  return real != nullptr ? shape(*real, false) : shape(std::get<OperatorPointer<Complex>>(a), true);
}

template <class Scalar>
OperatorPointer<Scalar> chain(OperatorPointer<Scalar> outer, OperatorPointer<Scalar> inner) {
  if (outer->cols() != inner->rows()) {
    const auto shape = [](const LinearOperator<Scalar>& a) {
      return std::to_string(a.rows()) + " x " + std::to_string(a.cols());
    };
    throw InputError("an operator of " + shape(*outer) + " cannot follow one of " + shape(*inner));
  }
  return std::make_shared<Chain<Scalar>>(std::move(outer), std::move(inner));
}

template <class Scalar>
OperatorPointer<Scalar> sampling_operator(Index n, Indices kept) {
  Indicator seen(n);
  for (const Index i : kept) {
    if (i < 0 || i >= n || seen[i]++ != 0) {
      throw InputError("sample " + std::to_string(i) + " is kept twice, or is not one of " +
                       std::to_string(n));
    }
  }
  return std::make_shared<Sampling<Scalar>>(n, std::move(kept));
}

template <class Scalar>
OperatorPointer<Scalar> synthesis_operator(Basis basis, ImageShape shape, int threads) {
  return std::make_shared<BasisOperator<Scalar>>(basis, shape, threads, false);
}

template <class Scalar>
OperatorPointer<Scalar> analysis_operator(Basis basis, ImageShape shape, int threads) {
  return std::make_shared<BasisOperator<Scalar>>(basis, shape, threads, true);
}

OperatorPointer<Complex> complex_operator(OperatorPointer<double> real) {
  return std::make_shared<ComplexOperator>(std::move(real));
}

template <class Scalar>
double adjoint_mismatch(const LinearOperator<Scalar>& a, std::uint64_t seed) {
  // Several vectors, so that an operator which mixes up a block's columns fails too.
  constexpr Eigen::Index vectors = 2;
  Random random(seed, Purpose::other);
  Matrix<Scalar> x(a.cols(), vectors);
  Matrix<Scalar> y(a.rows(), vectors);
  for (Matrix<Scalar>* block : {&x, &y}) {
    const std::span reals(parts(block->data()), block->size() * parts_of<Scalar>);
    for (double& part : reals) part = random.uniform() - 0.5;
  }
  Matrix<Scalar> image(a.rows(), vectors);
  Matrix<Scalar> preimage(a.cols(), vectors);
  a.forward(x, image);
  a.adjoint(y, preimage);
  double mismatch = 0;
  for (Eigen::Index i = 0; i < vectors; ++i) {
    for (Eigen::Index j = 0; j < vectors; ++j) {
      mismatch += std::abs(y.col(i).dot(image.col(j)) - preimage.col(i).dot(x.col(j)));
    }
  }
  const auto norm = [](const Matrix<Scalar>& block) {
    return safe_norm(std::span<const Scalar>(block.data(), block.size()));
  };
  const double usual =
      norm(image) * norm(y) / std::sqrt(a.rows()) + norm(preimage) * norm(x) / std::sqrt(a.cols());
  return usual == 0 ? 0 : mismatch / usual;
}

template class LinearOperator<double>;
template class LinearOperator<Complex>;
template OperatorPointer<double> chain(OperatorPointer<double>, OperatorPointer<double>);
template OperatorPointer<Complex> chain(OperatorPointer<Complex>, OperatorPointer<Complex>);
template OperatorPointer<double> sampling_operator<double>(Index, Indices);
template OperatorPointer<Complex> sampling_operator<Complex>(Index, Indices);
template OperatorPointer<double> synthesis_operator<double>(Basis, ImageShape, int);
template OperatorPointer<Complex> synthesis_operator<Complex>(Basis, ImageShape, int);
template OperatorPointer<double> analysis_operator<double>(Basis, ImageShape, int);
template OperatorPointer<Complex> analysis_operator<Complex>(Basis, ImageShape, int);
template double adjoint_mismatch(const LinearOperator<double>&, std::uint64_t);
template double adjoint_mismatch(const LinearOperator<Complex>&, std::uint64_t);

}  // namespace djist
