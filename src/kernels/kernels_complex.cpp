#include "kernels/kernels.hpp"
#include "kernels/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/kernels_complex.cpp"
#include <hwy/foreach_target.h>
// Once for each target:
#include "kernels/pack.hpp"

#if HWY_TARGET != HWY_SCALAR
HWY_BEFORE_NAMESPACE();
namespace djist::kernels::HWY_NAMESPACE {
namespace {

// A pack holds two complex numbers, as they lie in memory, and `parts` counts real numbers.

const double* parts_of(const Complex* values) { return reinterpret_cast<const double*>(values); }

constexpr double conjugation[4] = {1, -1, 1, -1};
/// After swap_pairs(), these signs complete a product with i.
constexpr double turn[4] = {-1, 1, -1, 1};

template <int Width>
inline void correlate_group(const Columns<Complex>& a, const Index* columns, const double* r,
                            Complex* out) {
  const std::ptrdiff_t parts = 2 * a.rows;
  const Pack last = uncovered(load(r + parts - 4), parts);
  const double* column[Width];
  Pack alike[Width];
  Pack crossed[Width];
  DJIST_UNROLL for (int c = 0; c < Width; ++c) {
    column[c] = parts_of(a.start(columns[c]));
    alike[c] = load(column[c] + parts - 4) * last;
    crossed[c] = load(column[c] + parts - 4) * swap_pairs(last);
  }
  for (std::ptrdiff_t i = 0; i + 4 < parts; i += 4) {
    const Pack pair = load(r + i);
    const Pack swapped = swap_pairs(pair);
    DJIST_UNROLL for (int c = 0; c < Width; ++c) {
      const Pack entries = load(column[c] + i);
      alike[c] = fma(entries, pair, alike[c]);
      crossed[c] = fma(entries, swapped, crossed[c]);
    }
  }
  DJIST_UNROLL for (int c = 0; c < Width; ++c) {
    out[c] = {sum(alike[c]), sum(crossed[c] * load(conjugation))};
  }
}

void correlate(const Columns<Complex>& a, std::span<const Index> columns, const double* r,
               Complex* out) {
  std::size_t j = 0;
  for (; j + 4 <= columns.size(); j += 4) correlate_group<4>(a, &columns[j], r, out + j);
  for (; j < columns.size(); ++j) correlate_group<1>(a, &columns[j], r, out + j);
}

template <int Width>
inline void accumulate_group(const double* const* column, const Complex* weights,
                             std::ptrdiff_t parts, double* out) {
  Pack real[Width];
  Pack imaginary[Width];
  const double* from[Width];
  DJIST_UNROLL for (int c = 0; c < Width; ++c) {
    real[c] = broadcast(weights[c].real());
    imaginary[c] = broadcast(weights[c].imag());
    from[c] = column[c];
  }
  const auto updated = [&](std::ptrdiff_t i) HWY_ATTR {
    Pack total = load(out + i);
    Pack to_turn = broadcast(0);
    DJIST_UNROLL for (int c = 0; c < Width; ++c) {
      const Pack entries = load(from[c] + i);
      total = fma(entries, real[c], total);
      to_turn = fma(entries, imaginary[c], to_turn);
    }
    return fma(swap_pairs(to_turn), load(turn), total);
  };
  // Computed first, since the loop overwrites the lanes that it shares with the pack before it.
  const Pack last = updated(parts - 4);
  for (std::ptrdiff_t i = 0; i + 4 < parts; i += 4) store(out + i, updated(i));
  store(out + parts - 4, last);
}

void accumulate(const Columns<Complex>& a, std::span<const Index> columns, const Complex* weights,
                double* out) {
  const double* waiting[4];
  Complex weight[4];
  int count = 0;
  for (std::size_t j = 0; j < columns.size(); ++j) {
    if (weights[j] == Complex()) continue;
    waiting[count] = parts_of(a.start(columns[j]));
    weight[count] = weights[j];
    if (++count < 4) continue;
    accumulate_group<4>(waiting, weight, 2 * a.rows, out);
    count = 0;
  }
  for (int c = 0; c < count; ++c) accumulate_group<1>(waiting + c, weight + c, 2 * a.rows, out);
}

}  // namespace
}  // namespace djist::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

#if HWY_ONCE
namespace djist::kernels {

void correlate(const Columns<Complex>& a, std::span<const Index> columns, const Complex* r,
               Complex* out) {
#if DJIST_HAS_VECTORS
  if (tuned() && a.rows >= 2) {
    return DJIST_TUNED::correlate(a, columns, DJIST_TUNED::parts_of(r), out);
  }
#endif
  plain::correlate(a, columns, r, out);
}

void accumulate(const Columns<Complex>& a, std::span<const Index> columns, const Complex* weights,
                Complex* out) {
#if DJIST_HAS_VECTORS
  if (tuned() && a.rows >= 2) {
    return DJIST_TUNED::accumulate(a, columns, weights, reinterpret_cast<double*>(out));
  }
#endif
  plain::accumulate(a, columns, weights, out);
}

}  // namespace djist::kernels
#endif
