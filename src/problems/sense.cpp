#include "djist/problems/sense.hpp"

#include <algorithm>

#include "common/require.hpp"
#include "djist/io/mask.hpp"
#include "problems/draws.hpp"

namespace djist {

std::int64_t count_gaps(const AnyVector& recording) {
  return std::visit([](const auto& held) { return held.array().isNaN().count(); }, recording);
}

io::NodeData sense_node(const ProblemSpec& spec, int node, const AnyVector& recording) {
  if (count_gaps(recording) == 0) {
    return {measure(spec, node, recording), recording, "", "", spec.image, spec.snapshots};
  }
  require(spec.matrix == MatrixKind::mask && spec.measure == Domain::signal &&
              size_of(recording) == spec.n,
          "a recording with gaps can only be sampled, and as one window");
  Indices present;
  const auto find_present = [&](const auto& held) {
    for (Index i = 0; i < spec.n; ++i) {
      if (!Eigen::numext::isnan(held[i])) present.push_back(i);
    }
  };
  std::visit(find_present, recording);
  const auto count = static_cast<Index>(present.size());
  require(count > 0, "all of the recording is missing");
  Indices kept = Random(spec.matrix_seed.value_or(spec.seed), Purpose::matrix, node)
                     .subset(count, std::min(spec.m, count));
  for (Index& sample : kept) sample = present[sample];
  Instrument instrument(spec, node, io::mask_matrix(kept, spec.n));
  AnyVector y = instrument.measure(recording);
  return {{std::move(instrument.matrix()), std::move(y)}, std::nullopt, "", "", spec.image};
}

}  // namespace djist
