#include "operators/regularised_inverse.hpp"

#include "operators/conjugate_gradients.hpp"
#include "operators/linear_algebra.hpp"

namespace djist {
namespace {

/// Beyond this, one solve with the factor of a sparse A costs more than conjugate gradients.
constexpr Index most_factored_sparse_rows = 2048;

template <class Scalar>
bool is_factored(const Sensing<Scalar>& a) {
  return a.has_columns() && (a.is_dense() || a.rows() <= most_factored_sparse_rows);
}

}  // namespace

template <class Scalar>
double RegularisedInverse<Scalar>::bytes_for(const Sensing<Scalar>& a) {
  return is_factored(a) ? std::pow(a.rows(), 2) * sizeof(Scalar) : 0;
}

template <class Scalar>
RegularisedInverse<Scalar>::RegularisedInverse(const Sensing<Scalar>& a, double rho)
    : a_(a), rho_(rho) {
  if (!is_factored(a)) return;
  factor_ = row_gram(a);
  factor_.diagonal().array() += rho;
  exists_ = cholesky_in_place(factor_) && factor_.allFinite();
}

template <class Scalar>
void RegularisedInverse<Scalar>::apply(Vector<Scalar>& b) const {
  if (factor_.size() > 0) return cholesky_solve(factor_, b);
  if (a_.solve_regularised(rho_, b)) return;
  Matrix<Scalar> between(a_.cols(), 1);
  const auto multiply = [&](const Matrix<Scalar>& u, Matrix<Scalar>& product) {
    a_.adjoint(u, between);
    a_.forward(between, product);
    product += rho_ * u;
  };
  Matrix<Scalar> solution = Matrix<Scalar>::Zero(b.size(), 1);
  conjugate_gradients<Scalar>(multiply, Vector<double>::Ones(b.size()), b, {1e-8, 1000}, solution);
  b = solution;
}

template class RegularisedInverse<double>;
template class RegularisedInverse<Complex>;

}  // namespace djist
