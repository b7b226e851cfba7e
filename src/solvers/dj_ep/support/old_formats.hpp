#pragma once

#include <functional>
#include <tuple>

#include "operators/sampled_transform.hpp"
#include "solvers/dj_ep/support/answer.hpp"
#include "solvers/dj_ep/support/attempts.hpp"
#include "solvers/dj_ep/workspace.hpp"

namespace djist::ep {

/// Reads past values of these types, so many times.
template <class... Types>
void skip(Archive& archive, Index times = 1) {
  std::tuple<Types...> values;
  for (Index i = 0; i < times; ++i) std::apply(std::ref(archive), values);
}

/// What is of use in the search's state, as checkpoints of format 1 and 2 hold it. A node that had
/// not settled infers afresh, from what the neighbourhood had announced.
template <class Scalar>
class OldSearch {
 public:
  OldSearch(Archive& archive, const Workspace<Scalar>& work) {
    archive.format() == 1 ? read_format_1(archive) : read_format_2(archive, work);
  }

  Answer<Scalar> answer;
  double noise = 0;
  std::int64_t steps = 0;
  bool converged = false;
  bool settled = false;

 private:
  using Numbers = std::vector<double>;
  using Sites = inference::Gaussians<Scalar>;

  void read_format_1(Archive& archive) {
    skip<double, double, double, Numbers, Numbers, Sites, Posterior<Scalar>>(archive);
    skip<double>(archive, 6);
    archive(noise);
    skip<std::int64_t, Indicator>(archive);
    archive(answer.held.emplace(), answer.total_weight, steps);
    skip<std::int64_t, std::int64_t, std::int32_t, std::int32_t, std::int32_t>(archive);
    archive(converged);
    skip<bool, bool>(archive);
    archive(answer.exact, settled);
  }

  void read_format_2(Archive& archive, const Workspace<Scalar>& work) {
    const LinearStageKind stage = stage_of_format_2(work.a, work.settings);
    skip<bool, double, double, Numbers, Numbers>(archive);
    skip<Vector<Scalar>>(archive, stage == LinearStageKind::matrix_free ? 1 : 0);
    skip<Sites>(archive);
    Posterior<Scalar> latest;
    archive(latest);
    skip<double>(archive, 6 * work.bands(stage).count());
    archive(noise);
    skip<std::int64_t, Indicator, std::uint32_t, std::int32_t>(archive);
    Attempts attempts;
    archive(attempts, answer, steps, converged);
    if (!answer.held) answer.held = std::move(latest);
    settled = attempts.settled();
  }

  static LinearStageKind stage_of_format_2(const Sensing<Scalar>& a, const Settings& settings) {
    if (settings.linear_stage != LinearStageKind::automatic) return settings.linear_stage;
    const bool small = exact_operations(a.rows(), a.cols()) <= 0x1p27 ||
                       (a.is_dense() && std::min(a.rows(), a.cols()) <= 128);
    if (small && (a.has_columns() || fast_gram(a) != nullptr)) return LinearStageKind::exact;
    const bool factored = a.is_dense() && a.rows() <= std::min(a.cols(), 4096);
    return factored || (a.row_energy() > 0 && sees_bands_alike(settings))
               ? LinearStageKind::spectral
               : LinearStageKind::matrix_free;
  }
};

}  // namespace djist::ep
