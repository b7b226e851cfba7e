#include "kernels/kernels.hpp"
#include "kernels/simd.hpp"

namespace djist::kernels {

#if DJIST_HAS_AVX2
namespace {
namespace complex_avx2 {

// A pack holds two complex numbers, as they lie in memory, and `parts` counts real numbers.

using simd::load;
using simd::Pack;

const double* parts_of(const Complex* values) { return reinterpret_cast<const double*>(values); }

DJIST_AVX2 inline Pack swap_parts(Pack pair) { return _mm256_permute_pd(pair, 0b0101); }

template <int Width>
DJIST_AVX2 inline void correlate_group(const Columns<Complex>& a, const Index* columns,
                                       const double* r, Complex* out) {
  const std::ptrdiff_t parts = 2 * a.rows;
  const Pack last = _mm256_and_pd(load(r + parts - 4), simd::uncovered_lanes(parts));
  const double* column[Width];
  Pack alike[Width];
  Pack crossed[Width];
#pragma GCC unroll 4
  for (int c = 0; c < Width; ++c) {
    column[c] = parts_of(a.start(columns[c]));
    alike[c] = load(column[c] + parts - 4) * last;
    crossed[c] = load(column[c] + parts - 4) * swap_parts(last);
  }
  for (std::ptrdiff_t i = 0; i + 4 < parts; i += 4) {
    const Pack pair = load(r + i);
    const Pack swapped = swap_parts(pair);
#pragma GCC unroll 4
    for (int c = 0; c < Width; ++c) {
      const Pack entries = load(column[c] + i);
      alike[c] = simd::fma(entries, pair, alike[c]);
      crossed[c] = simd::fma(entries, swapped, crossed[c]);
    }
  }
#pragma GCC unroll 4
  for (int c = 0; c < Width; ++c) {
    out[c] = {simd::sum(alike[c]), simd::sum(crossed[c] * Pack{1, -1, 1, -1})};
  }
}

DJIST_AVX2 void correlate(const Columns<Complex>& a, std::span<const Index> columns,
                          const double* r, Complex* out) {
  std::size_t j = 0;
  for (; j + 4 <= columns.size(); j += 4) correlate_group<4>(a, &columns[j], r, out + j);
  for (; j < columns.size(); ++j) correlate_group<1>(a, &columns[j], r, out + j);
}

template <int Width>
DJIST_AVX2 inline void accumulate_group(const double* const* column, const Complex* weights,
                                        std::ptrdiff_t parts, double* out) {
  Pack real[Width];
  Pack imaginary[Width];
  const double* from[Width];
#pragma GCC unroll 4
  for (int c = 0; c < Width; ++c) {
    real[c] = simd::broadcast(weights[c].real());
    imaginary[c] = simd::broadcast(weights[c].imag());
    from[c] = column[c];
  }
  const auto updated = [&](std::ptrdiff_t i) DJIST_AVX2 {
    Pack total = load(out + i);
    Pack to_turn = simd::broadcast(0);
#pragma GCC unroll 4
    for (int c = 0; c < Width; ++c) {
      const Pack entries = load(from[c] + i);
      total = simd::fma(entries, real[c], total);
      to_turn = simd::fma(entries, imaginary[c], to_turn);
    }
    return _mm256_addsub_pd(total, swap_parts(to_turn));
  };
  // Computed first, since the loop overwrites the lanes that it shares with the pack before it.
  const Pack last = updated(parts - 4);
  for (std::ptrdiff_t i = 0; i + 4 < parts; i += 4) simd::store(out + i, updated(i));
  simd::store(out + parts - 4, last);
}

DJIST_AVX2 void accumulate(const Columns<Complex>& a, std::span<const Index> columns,
                           const Complex* weights, double* out) {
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

}  // namespace complex_avx2
}  // namespace
#endif

void correlate(const Columns<Complex>& a, std::span<const Index> columns, const Complex* r,
               Complex* out) {
#if DJIST_HAS_AVX2
  if (simd::use_avx2() && a.rows >= 2) {
    return complex_avx2::correlate(a, columns, complex_avx2::parts_of(r), out);
  }
#endif
  plain::correlate(a, columns, r, out);
}

void accumulate(const Columns<Complex>& a, std::span<const Index> columns, const Complex* weights,
                Complex* out) {
#if DJIST_HAS_AVX2
  if (simd::use_avx2() && a.rows >= 2) {
    return complex_avx2::accumulate(a, columns, weights, reinterpret_cast<double*>(out));
  }
#endif
  plain::accumulate(a, columns, weights, out);
}

}  // namespace djist::kernels
