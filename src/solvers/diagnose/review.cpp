#include "solvers/diagnose/review.hpp"

#include <algorithm>

#include "solvers/diagnose/causes.hpp"
#include "solvers/diagnose/expected_error.hpp"
#include "solvers/diagnose/weak_columns.hpp"
#include "solvers/prepare/trimmed_fit.hpp"

namespace djist {

template <class Scalar>
Review<Scalar>::Review(const PreparedProblem<Scalar>& prepared, const Settings& settings,
                       Estimate<Scalar>& estimate, Solution& solution)
    : prepared_(prepared),
      problem_(prepared.problem()),
      settings_(settings),
      estimate_(estimate),
      solution_(solution),
      fit_(prepared.image_of(estimate.coefficients)) {}

template <class Scalar>
double Review<Scalar>::deviation_of(const Vector<double>& sizes) const {
  const double m = problem_.a->rows();
  const auto support_size = static_cast<double>(solution_.support.size());
  // The fit hides all but the spare rows' share of the noise.
  const double deviation = std::max(misfit() * std::sqrt(m) / std::max(m - support_size, 1.0),
                                    1e-10 * problem_.y.norm());
  if (support_size <= 0.6 * m || m >= problem_.a->cols()) return deviation;
  // So large a support hides more than that, but unless it fits exactly, most of it is noise.
  std::vector<double> held;
  for (const Index i : solution_.support) held.push_back(sizes[i]);
  const auto middle = held.begin() + std::ssize(held) / 2;
  std::ranges::nth_element(held, middle);
  return std::clamp(1.5 * *middle, deviation, 100 * deviation);
}

template <class Scalar>
void Review<Scalar>::clear_weak_columns() {
  // A dense prior has weighed the columns' true norms already.
  const auto dense = estimate_.learned.find("dense");
  if (dense != estimate_.learned.end() && dense->second != 0) return;
  if (!has_weak_columns(problem_.column_scales) || !estimate_.coefficients.allFinite()) return;

  Eigen::Map<Matrix<Scalar>> x(estimate_.coefficients.data(), problem_.a->cols(),
                               settings_.snapshots);
  const Vector<double> sizes = x.rowwise().norm();
  const Indices weak = noise_on_weak_columns(sizes, problem_.column_scales, deviation_of(sizes));
  if (weak.empty()) return;
  for (const Index i : weak) {
    x.row(i).setZero();
    if (estimate_.probability.size() > 0) estimate_.probability[i] = 0;
  }
  fit_ = prepared_.image_of(estimate_.coefficients);
  // The nodes have agreed on this support.
  if (settings_.vote || settings_.consensus) return;
  solution_.findings.weak_indices = static_cast<Index>(std::erase_if(
      solution_.support, [&weak](Index i) { return std::ranges::binary_search(weak, i); }));
}

template <class Scalar>
void Review<Scalar>::keep_no_worse_than_zero() {
  const Eigen::Index m = problem_.a->rows();
  const Eigen::Index n = problem_.a->cols();
  for (Eigen::Index j = 0; j < settings_.snapshots; ++j) {
    const Vector<Scalar> y = problem_.y.segment(j * m, m);
    const Vector<Scalar> fit = fit_.segment(j * m, m);
    if (safe_norm<Scalar>(y - fit) <= safe_norm(y) + 1e-12 * safe_norm(problem_.y)) continue;
    const double norm = safe_norm(fit);
    const double best = std::real((fit * (1 / norm)).dot(y)) / norm;
    const auto scale_back = [best](auto&& values) {
      if (best > 0) {
        values *= best;
      } else {
        values.setZero();
      }
    };
    scale_back(estimate_.coefficients.segment(j * n, n));
    scale_back(fit_.segment(j * m, m));
    if (estimate_.common.size() > 0) scale_back(estimate_.common.segment(j * n, n));
    estimate_.unsure = solution_.findings.scaled_back = true;
  }
}

template <class Scalar>
void Review<Scalar>::diagnose(std::int64_t steps, int nodes) {
  const Index m = problem_.a->rows();
  Findings& findings = solution_.findings;
  findings.rows_used = m;
  // A greedy algorithm's nodes agree by construction, but all their rows have had a say.
  const double agreement =
      solution_.agreement.value_or(settings_.parameter("sparsity") && nodes > 1 ? 0.5 : 0);
  findings.expected_error =
      ErrorEstimate<Scalar>{problem_,
                            estimate_,
                            solution_.support,
                            misfit(),
                            settings_.model == SignalModel::support ? 1.0 : nodes,
                            agreement}
          .share();
  // The same bound as for a failed node on the results page.
  estimate_.unsure = estimate_.unsure || !(findings.expected_error < 0.25);
  // With fewer rows, chance looks like anything.
  constexpr Index least_rows = 8;
  if (m < least_rows) return;
  findings.column_mean_share = column_mean_share(problem_);

  const bool poor = estimate_.unsure || misfit() > 0.3 * safe_norm(problem_.y);
  const bool crowded = static_cast<double>(solution_.support.size()) > 0.6 * m;
  // The search takes some hundred products, which a quick solve of a large problem would feel.
  const bool affordable = !settings_.stream && (!is_large(m, problem_.a->cols()) || steps > 500);
  if (has_shifted_spectrum(problem_, settings_, poor)) {
    findings.cause = Cause::shifted_spectrum;
  } else if (poor || (crowded && affordable)) {
    find_cause(problem_, settings_, findings);
  }
}

bool is_only_the_mean(const Solution& solution, Basis basis) {
  if (basis == Basis::identity || solution.support.empty() || solution.relative_residual < 1e-9) {
    return false;
  }
  const auto is_flat = [&solution](const auto& signal) {
    const auto first = signal.head(signal.size() / solution.snapshots);
    return first.size() > 1 &&
           (first.array() - first[0]).abs().maxCoeff() <= 1e-12 * std::abs(first[0]);
  };
  return solution.support.back() == 0 || std::visit(is_flat, solution.signal);
}

template class Review<double>;
template class Review<Complex>;

}  // namespace djist
