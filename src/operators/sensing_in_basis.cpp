#include "operators/sensing_in_basis.hpp"

#include "operators/complex_view.hpp"
#include "operators/operator_sensing.hpp"
#include "operators/sampled_transform.hpp"

namespace djist {
namespace {

ImageShape signal_shape(const SensingPlan& plan, Eigen::Index n) {
  return plan.image.value_or(ImageShape{1, static_cast<Index>(n)});
}

/// The DFT of a signal is its Fourier coefficients.
bool measures_coefficients(const SensingPlan& plan) {
  return plan.basis == (plan.measure == Domain::fourier ? Basis::fourier : Basis::identity);
}

/// The unitary matrix between the coefficients and A, if it is one of waves.
std::optional<Waves> waves_of(const SensingPlan& plan) {
  if (plan.measure == Domain::fourier) {
    return plan.basis == Basis::identity ? std::optional(Waves::dft) : std::nullopt;
  }
  if (plan.basis == Basis::dct) return Waves::cosines;
  return plan.basis == Basis::fourier ? std::optional(Waves::inverse_dft) : std::nullopt;
}

template <class Scalar>
void clear_rounding_columns(Matrix<Scalar>& a) {
  const Vector<double> sizes = a.cwiseAbs().colwise().maxCoeff();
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
  return std::make_unique<ComplexView>(make_sensing(std::move(a)), true);
}

template <class Scalar>
std::unique_ptr<Sensing<Scalar>> with_transformed_rows(Matrix<Scalar> a, const SensingPlan& plan) {
  if (measures_coefficients(plan)) return make_sensing(std::move(a));
  const ImageShape shape = signal_shape(plan, a.cols());
  const BasisTransform measure(plan.measure == Domain::fourier ? Basis::fourier : Basis::identity,
                               shape);
  const BasisTransform transform(plan.basis, shape);
  Vector<Scalar> row(a.cols());
  for (Eigen::Index i = 0; i < a.rows(); ++i) {
    row = a.row(i).adjoint();
    measure.synthesise(row);
    transform.analyse(row);
    a.row(i) = row.adjoint();
  }
  clear_rounding_columns(a);
  return make_sensing(std::move(a));
}

template <class Scalar, class Entry>
std::unique_ptr<Sensing<Scalar>> as_sensing_of(std::unique_ptr<Sensing<Entry>> a) {
  if constexpr (std::is_same_v<Scalar, Entry>) {
    return a;
  } else {
    return std::make_unique<ComplexView>(std::move(a), false);
  }
}

/// The samples that `a` picks, if each row holds a single 1, and no column two.
template <class Entry>
std::optional<Indices> picked_samples(const SparseMatrix<Entry>& a) {
  Indices kept(a.rows(), -1);
  for (Index i = 0; i < a.cols(); ++i) {
    bool picked = false;
    for (typename SparseMatrix<Entry>::InnerIterator entry(a, i); entry; ++entry) {
      if (entry.value() == Entry(0)) continue;
      if (entry.value() != Entry(1) || picked || kept[entry.row()] >= 0) return std::nullopt;
      picked = true;
      kept[entry.row()] = i;
    }
  }
  if (std::ranges::count(kept, -1) > 0) return std::nullopt;
  return kept;
}

template <class Scalar, class Entry>
std::unique_ptr<Sensing<Scalar>> in_basis(OperatorPointer<Entry> given, const SensingPlan& plan) {
  const auto* mask = dynamic_cast<const Mask*>(given.get());
  OperatorPointer<Scalar> a;
  if constexpr (std::is_same_v<Scalar, Entry>) {
    a = std::move(given);
  } else {
    a = complex_operator(std::move(given));
  }
  if (!measures_coefficients(plan)) {
    const ImageShape shape = signal_shape(plan, a->cols());
    if (plan.measure == Domain::fourier) {
      a = chain(a, analysis_operator<Scalar>(Basis::fourier, shape, plan.threads));
    }
    if (plan.basis != Basis::identity) {
      a = chain(a, synthesis_operator<Scalar>(plan.basis, shape, plan.threads));
    }
    if (const auto waves = waves_of(plan); waves && mask != nullptr) {
      a = std::make_shared<SampledTransform<Scalar>>(std::move(a), mask->kept(), *waves, shape);
      return operator_sensing(std::move(a), plan.find_columns && !plan.keeps_masks_orthogonal);
    }
  }
  return operator_sensing(std::move(a), plan.find_columns);
}

template <class Scalar, class Entry>
std::unique_ptr<Sensing<Scalar>> in_basis(SparseMatrix<Entry> a, const SensingPlan& plan) {
  if (measures_coefficients(plan)) return as_sensing_of<Scalar>(make_sensing(std::move(a)));
  if (auto kept = picked_samples(a)) {
    const auto n = static_cast<Index>(a.cols());
    return in_basis<Scalar, Scalar>(sampling_operator<Scalar>(n, *std::move(kept)), plan);
  }
  return in_basis<Scalar, Entry>(OperatorPointer<Entry>(make_sensing(std::move(a))), plan);
}

template <class Scalar, class Entry>
std::unique_ptr<Sensing<Scalar>> in_basis(Matrix<Entry> a, const SensingPlan& plan) {
  if constexpr (!std::is_same_v<Scalar, Entry>) {
    const bool meets_dft = plan.basis == Basis::fourier || plan.measure == Domain::fourier;
    if (meets_dft && !measures_coefficients(plan)) {
      if (!plan.image && plan.measure == Domain::signal) return in_fourier_basis(std::move(a));
      return with_transformed_rows<Complex>(a.template cast<Complex>(), plan);
    }
  }
  return as_sensing_of<Scalar>(with_transformed_rows(std::move(a), plan));
}

// No std::visit: under a generic lambda, Clang 16 leaves out the code of virtual functions.
template <class Scalar, class Entry>
std::unique_ptr<Sensing<Scalar>> any_in_basis(AnyOperator& a, const SensingPlan& plan) {
  if (auto* given = std::get_if<OperatorPointer<Entry>>(&a))
    return in_basis<Scalar, Entry>(std::move(*given), plan);
  auto& stored = std::get<AnyMatrix>(a);
  if (auto* dense = std::get_if<Matrix<Entry>>(&stored))
    return in_basis<Scalar, Entry>(std::move(*dense), plan);
  return in_basis<Scalar, Entry>(std::get<SparseMatrix<Entry>>(std::move(stored)), plan);
}

}  // namespace

template <class Scalar>
std::unique_ptr<Sensing<Scalar>> sensing_in_basis(AnyOperator a, const SensingPlan& plan) {
  const auto [rows, columns, complex] = shape_of(a);
  if (complex && !std::is_same_v<Scalar, Complex>)
    throw std::logic_error("a complex matrix needs complex vectors");
  return complex ? any_in_basis<Scalar, Scalar>(a, plan) : any_in_basis<Scalar, double>(a, plan);
}

template std::unique_ptr<Sensing<double>> sensing_in_basis(AnyOperator, const SensingPlan&);
template std::unique_ptr<Sensing<Complex>> sensing_in_basis(AnyOperator, const SensingPlan&);

}  // namespace djist
