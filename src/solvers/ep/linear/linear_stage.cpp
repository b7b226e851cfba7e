#include "solvers/ep/linear/linear_stage.hpp"

#include "djist/common/error.hpp"
#include "operators/line_transform.hpp"

namespace djist::ep {
namespace {

/// A step of the exact stage then takes a few milliseconds.
constexpr double most_exact_operations = 1 << 27;
/// With fewer rows, the averages that the other stages rest on are too unsteady.
constexpr Index most_always_exact_rows = 128;
/// With more rows, the factorisation costs more than all the steps' conjugate gradients.
constexpr Index most_spectral_rows = 4096;

/// One variance serves only if A sees all bands alike. Samples do not see wavelets so, and a DFT's
/// do not see any other basis of scales so.
bool sees_bands_alike(const Settings& settings) {
  return !is_wavelet(settings.basis) &&
         (settings.measure == Domain::signal || settings.basis == Basis::identity);
}

template <class Scalar>
LinearStageKind best_stage(const Sensing<Scalar>& a, const Settings& settings) {
  const bool few_rows = a.is_dense() && std::min(a.rows(), a.cols()) <= most_always_exact_rows;
  if (a.has_columns() && (few_rows || exact_stage_is_cheap(a.rows(), a.cols()))) {
    return LinearStageKind::exact;
  }
  const bool factored = a.is_dense() && a.rows() <= std::min(a.cols(), most_spectral_rows);
  return factored || (a.row_energy() > 0 && sees_bands_alike(settings))
             ? LinearStageKind::spectral
             : LinearStageKind::matrix_free;
}

}  // namespace

bool exact_stage_is_cheap(Eigen::Index m, Eigen::Index n) {
  return std::pow(static_cast<double>(std::min(m, n)), 2) * static_cast<double>(std::max(m, n)) <=
         most_exact_operations;
}

template <class Scalar>
LinearStageKind choose_linear_stage(const Sensing<Scalar>& a, const Place& place,
                                    const Settings& settings) {
  const LinearStageKind kind = settings.linear_stage == LinearStageKind::automatic
                                   ? best_stage(a, settings)
                                   : settings.linear_stage;
  const std::string name = "--linear-stage " + name_of(kind);
  const bool exact = kind == LinearStageKind::exact;
  if (exact || (kind == LinearStageKind::spectral && a.row_energy() == 0)) {
    if (!a.has_columns()) {
      throw InputError(name +
                       " needs the columns of A, which is known by its products alone; use " +
                       "--linear-stage matrix-free");
    }
    const double rows = exact ? std::min(a.rows(), a.cols()) : a.rows();
    place.require_memory(2 * rows * rows * sizeof(Scalar), name);
  }
  return kind;
}

template <class Scalar>
std::unique_ptr<LinearStage<Scalar>> make_linear_stage(LinearStageKind kind,
                                                       const Sensing<Scalar>& a, const Bands& bands,
                                                       int threads) {
  if (kind == LinearStageKind::matrix_free) return matrix_free_stage(a, bands);
  return kind == LinearStageKind::spectral ? spectral_stage(a, threads) : exact_stage(a, threads);
}

template std::unique_ptr<LinearStage<double>> make_linear_stage(LinearStageKind,
                                                                const Sensing<double>&,
                                                                const Bands&, int);
template std::unique_ptr<LinearStage<Complex>> make_linear_stage(LinearStageKind,
                                                                 const Sensing<Complex>&,
                                                                 const Bands&, int);
template LinearStageKind choose_linear_stage(const Sensing<double>&, const Place&, const Settings&);
template LinearStageKind choose_linear_stage(const Sensing<Complex>&, const Place&,
                                             const Settings&);

}  // namespace djist::ep
