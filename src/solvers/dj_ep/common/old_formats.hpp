#pragma once

#include "solvers/dj_ep/common/sweeps.hpp"
#include "solvers/dj_ep/support/old_formats.hpp"

namespace djist::ep {

/// Takes the answer so far from sweeps that a checkpoint of format 1 or 2 holds, and returns the
/// private part. The sweeps cannot go on from there.
template <class Scalar>
std::optional<Posterior<Scalar>> read_old_sweeps(Archive& archive, const Layout& layout,
                                                 std::size_t children, Sweeps<Scalar>& sweeps) {
  using Code = std::int32_t;
  const auto skip_report = [&] { skip<Reals, Code, Code, Code, Code, Code, Code>(archive); };
  archive(sweeps.sweep);
  skip<double, double, double, Reals>(archive);
  archive(sweeps.units, sweeps.belief);
  skip_report();
  skip<double, double, double, double, Reals>(archive);
  skip<double>(archive, 7);
  skip<Reals, Code, Code, double, double, Reals, double, double>(archive);
  archive(sweeps.shift);
  for (std::size_t child = 0; child < children; ++child) {
    skip<double, double>(archive);
    skip_report();
  }
  const bool has_site = sweeps.sweep != Sweep::survey && !sweeps.units.is_zero();
  sweeps.sweep = Sweep::none;
  if (!has_site) return std::nullopt;
  Posterior<Scalar> own;
  skip<Vector<Scalar>, Reals>(archive);
  archive(own);
  skip<bool, double, Reals, double, Reals, double, double>(archive);
  return own.probability.size() == layout.n ? std::optional(own) : std::nullopt;
}

}  // namespace djist::ep
