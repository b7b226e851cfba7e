#include "kernels/kernels.hpp"

#include "kernels/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/filter.cpp"
#include <hwy/foreach_target.h>
// Once for each target:
#include "kernels/pack.hpp"

HWY_BEFORE_NAMESPACE();
namespace djist::kernels::HWY_NAMESPACE {
namespace {

void filter_pair(std::span<const double* const> rows, const double* taps, std::ptrdiff_t size,
                 double* out_0, double* out_1) {
  // Two filters on this many packs keep eight sums in flight.
  constexpr std::ptrdiff_t packs = 4;
  std::ptrdiff_t i = 0;
  for (; i + 4 * packs <= size; i += 4 * packs) {
    Pack sums[2][packs];
    DJIST_UNROLL for (int p = 0; p < packs; ++p) sums[0][p] = sums[1][p] = broadcast(0);
    for (std::size_t j = 0; j < rows.size(); ++j) {
      DJIST_UNROLL for (std::ptrdiff_t p = 0; p < packs; ++p) {
        const Pack values = load(rows[j] + i + 4 * p);
        sums[0][p] = sums[0][p] + broadcast(taps[2 * j]) * values;
        sums[1][p] = sums[1][p] + broadcast(taps[2 * j + 1]) * values;
      }
    }
    DJIST_UNROLL for (std::ptrdiff_t p = 0; p < packs; ++p) {
      store(out_0 + i + 4 * p, sums[0][p]);
      store(out_1 + i + 4 * p, sums[1][p]);
    }
  }
  for (; i < size; ++i) {
    double sums[2] = {0, 0};
    for (std::size_t j = 0; j < rows.size(); ++j) {
      sums[0] += taps[2 * j] * rows[j][i];
      sums[1] += taps[2 * j + 1] * rows[j][i];
    }
    out_0[i] = sums[0];
    out_1[i] = sums[1];
  }
}

}  // namespace
}  // namespace djist::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace djist::kernels {

void filter_pair(std::span<const double* const> rows, const double* taps, std::ptrdiff_t size,
                 double* out_0, double* out_1) {
  DJIST_DISPATCH(filter_pair)(rows, taps, size, out_0, out_1);
}

}  // namespace djist::kernels
#endif
