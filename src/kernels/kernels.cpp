#include "kernels/kernels.hpp"

#include <array>

#include "kernels/simd.hpp"

namespace djist::kernels {

#if DJIST_HAS_AVX2
namespace {
namespace avx2 {

using simd::broadcast;
using simd::load;
using simd::Pack;
using simd::store;
using simd::uncovered_lanes;

/// Columns of at most 4 * Packs rows: the whole residual stays in registers.
template <int Packs>
DJIST_AVX2 void correlate_short(Columns<double> a, std::span<const Index> columns, const double* r,
                                double* out) {
  const std::ptrdiff_t rows = a.rows;
  Pack held[Packs];
#pragma GCC unroll 12
  for (std::ptrdiff_t p = 0; p < Packs - 1; ++p) held[p] = load(r + 4 * p);
  held[Packs - 1] = _mm256_and_pd(load(r + rows - 4), uncovered_lanes(rows));
  const auto dot = [&](std::size_t j) DJIST_AVX2 {
    const double* column = a.start(columns[j]);
    Pack total = load(column + rows - 4) * held[Packs - 1];
#pragma GCC unroll 12
    for (std::ptrdiff_t p = 0; p < Packs - 1; ++p) {
      total = simd::fma(load(column + 4 * p), held[p], total);
    }
    return total;
  };
  std::size_t j = 0;
  for (; j + 4 <= columns.size(); j += 4) {
    store(out + j, simd::sums(dot(j), dot(j + 1), dot(j + 2), dot(j + 3)));
  }
  for (; j < columns.size(); ++j) out[j] = simd::sum(dot(j));
}

template <int Packs>
DJIST_AVX2 void accumulate_short(Columns<double> a, std::span<const Index> columns,
                                 const double* weights, double* out) {
  const std::ptrdiff_t rows = a.rows;
  const auto offset = [rows](std::ptrdiff_t p) { return p < Packs - 1 ? 4 * p : rows - 4; };
  // A fused multiply-add takes four cycles and two start in each, so it takes eight sums in flight
  // to keep them busy. Where registers allow, odd and even columns get sums of their own.
  constexpr int sets = Packs <= 6 ? 2 : 1;
  Pack held[sets][Packs] = {};
  const auto add = [&](int set, std::size_t j) DJIST_AVX2 {
    const double* column = a.start(columns[j]);
    const Pack weight = broadcast(weights[j]);
#pragma GCC unroll 12
    for (int p = 0; p < Packs; ++p) {
      held[set][p] = simd::fma(load(column + offset(p)), weight, held[set][p]);
    }
  };
#pragma GCC unroll 12
  for (int p = 0; p < Packs; ++p) held[0][p] = load(out + offset(p));
  std::size_t j = 0;
  for (; j + 2 <= columns.size(); j += 2) {
    add(0, j);
    add(sets - 1, j + 1);
  }
  if (j < columns.size()) add(0, j);
#pragma GCC unroll 12
  for (int p = 0; p < Packs; ++p) {
    store(out + offset(p), sets == 2 ? held[0][p] + held[sets - 1][p] : held[0][p]);
  }
}

/// Takes Width long columns at a time, which shares each load of r and keeps Width streams from
/// memory in flight.
template <int Width>
DJIST_AVX2 inline void correlate_group(Columns<double> a, const Index* columns, const double* r,
                                       double* out) {
  const std::ptrdiff_t rows = a.rows;
  const Pack last = _mm256_and_pd(load(r + rows - 4), uncovered_lanes(rows));
  const double* column[Width];
  Pack total[Width];
#pragma GCC unroll 8
  for (int c = 0; c < Width; ++c) {
    column[c] = a.start(columns[c]);
    total[c] = load(column[c] + rows - 4) * last;
  }
  for (std::ptrdiff_t i = 0; i + 4 < rows; i += 4) {
    const Pack part = load(r + i);
#pragma GCC unroll 8
    for (int c = 0; c < Width; ++c) total[c] = simd::fma(load(column[c] + i), part, total[c]);
  }
#pragma GCC unroll 8
  for (int c = 0; c < Width; ++c) out[c] = simd::sum(total[c]);
}

DJIST_AVX2 void correlate_long(Columns<double> a, std::span<const Index> columns, const double* r,
                               double* out) {
  std::size_t j = 0;
  for (; j + 8 <= columns.size(); j += 8) correlate_group<8>(a, &columns[j], r, out + j);
  for (; j + 2 <= columns.size(); j += 2) correlate_group<2>(a, &columns[j], r, out + j);
  if (j < columns.size()) correlate_group<1>(a, &columns[j], r, out + j);
}

template <int Width>
DJIST_AVX2 inline void accumulate_group(const double* const* column, const double* weights,
                                        std::ptrdiff_t rows, double* out) {
  Pack weight[Width];
  const double* from[Width];
#pragma GCC unroll 4
  for (int c = 0; c < Width; ++c) {
    weight[c] = broadcast(weights[c]);
    from[c] = column[c];
  }
  const auto updated = [&](std::ptrdiff_t i) DJIST_AVX2 {
    Pack total = load(out + i);
#pragma GCC unroll 4
    for (int c = 0; c < Width; ++c) total = simd::fma(load(from[c] + i), weight[c], total);
    return total;
  };
  // Computed first, since the loop overwrites the lanes that it shares with the pack before it.
  const Pack last = updated(rows - 4);
  for (std::ptrdiff_t i = 0; i + 4 < rows; i += 4) store(out + i, updated(i));
  store(out + rows - 4, last);
}

DJIST_AVX2 void accumulate_long(Columns<double> a, std::span<const Index> columns,
                                const double* weights, double* out) {
  const std::ptrdiff_t rows = a.rows;
  const double* waiting[4];
  double weight[4];
  int count = 0;
  for (std::size_t j = 0; j < columns.size(); ++j) {
    if (weights[j] == 0) continue;
    waiting[count] = a.start(columns[j]);
    weight[count] = weights[j];
    if (++count < 4) continue;
    accumulate_group<4>(waiting, weight, rows, out);
    count = 0;
  }
  for (int c = 0; c < count; ++c) accumulate_group<1>(waiting + c, weight + c, rows, out);
}

using ColumnKernel = void (*)(Columns<double>, std::span<const Index>, const double*, double*);
struct ColumnKernels {
  ColumnKernel correlate;
  ColumnKernel accumulate;
};

template <int... Packs>
constexpr auto kernels_by_packs(std::integer_sequence<int, Packs...> /*unused*/) {
  return std::array{ColumnKernels{correlate_short<Packs + 1>, accumulate_short<Packs + 1>}...,
                    ColumnKernels{correlate_long, accumulate_long}};
}

const ColumnKernels& kernels_for(std::ptrdiff_t rows) {
  static constexpr auto table = kernels_by_packs(std::make_integer_sequence<int, 12>());
  return table[std::min<std::size_t>((rows - 1) / 4, table.size() - 1)];
}

DJIST_AVX2 Movement shrink(const Shrinkage& rule, std::span<double> x, const double* gradient,
                           const double* base) {
  const Pack sign = broadcast(-0.0);
  const Pack zero = broadcast(0);
  const Pack tau = broadcast(rule.tau);
  const Pack alpha = broadcast(rule.alpha);
  const Pack scale = broadcast(rule.scale);
  Pack largest = zero;
  Pack switched = zero;
  const auto shrunk = [&](Pack old, Pack slope, Pack level) DJIST_AVX2 {
    const Pack weight = _mm256_max_pd(level - alpha * _mm256_andnot_pd(sign, old), zero);
    const Pack z = old + tau * slope;
    const Pack size = _mm256_max_pd(_mm256_andnot_pd(sign, z) - scale * weight, zero);
    const Pack next = _mm256_or_pd(size, _mm256_and_pd(sign, z));
    largest = _mm256_max_pd(largest, _mm256_andnot_pd(sign, next - old));
    switched = _mm256_or_pd(switched, _mm256_xor_pd(_mm256_cmp_pd(size, zero, _CMP_EQ_OQ),
                                                    _mm256_cmp_pd(old, zero, _CMP_EQ_OQ)));
    return next;
  };
  const std::size_t end = x.size() - 4;
  const Pack last = shrunk(load(&x[end]), load(gradient + end), load(base + end));
  for (std::size_t j = 0; j < end; j += 4) {
    store(&x[j], shrunk(load(&x[j]), load(gradient + j), load(base + j)));
  }
  store(&x[end], last);
  return {std::max(std::max(largest[0], largest[1]), std::max(largest[2], largest[3])),
          _mm256_movemask_pd(switched) != 0};
}

DJIST_AVX2 double renew_residual(std::ptrdiff_t rows, const double* y, double* fit,
                                 double* residual) {
  const std::ptrdiff_t end = rows - 4;
  const Pack last = load(y + end) - load(fit + end);
  const Pack last_change = _mm256_and_pd(last - load(residual + end), uncovered_lanes(rows));
  Pack moved = last_change * last_change;
  for (std::ptrdiff_t i = 0; i < end; i += 4) {
    const Pack next = load(y + i) - load(fit + i);
    const Pack change = next - load(residual + i);
    moved = simd::fma(change, change, moved);
    store(residual + i, next);
    store(fit + i, broadcast(0));
  }
  store(residual + end, last);
  store(fit + end, broadcast(0));
  return std::sqrt(simd::sum(moved));
}

const bool usable = simd::use_avx2();

}  // namespace avx2
}  // namespace
#endif

void correlate(const Columns<double>& a, std::span<const Index> columns, const double* r,
               double* out) {
#if DJIST_HAS_AVX2
  if (avx2::usable && a.rows >= 4) {
    return avx2::kernels_for(a.rows).correlate(a, columns, r, out);
  }
#endif
  plain::correlate(a, columns, r, out);
}

void accumulate(const Columns<double>& a, std::span<const Index> columns, const double* weights,
                double* out) {
#if DJIST_HAS_AVX2
  if (avx2::usable && a.rows >= 4) {
    return avx2::kernels_for(a.rows).accumulate(a, columns, weights, out);
  }
#endif
  plain::accumulate(a, columns, weights, out);
}

Movement shrink(const Shrinkage& rule, std::span<double> x, const double* gradient,
                const double* base) {
#if DJIST_HAS_AVX2
  if (avx2::usable && x.size() >= 4) return avx2::shrink(rule, x, gradient, base);
#endif
  return plain::shrink(rule, x, gradient, base);
}

double renew_residual(const Vector<double>& y, Vector<double>& fit, Vector<double>& residual) {
#if DJIST_HAS_AVX2
  if (avx2::usable && y.size() >= 4) {
    return avx2::renew_residual(y.size(), y.data(), fit.data(), residual.data());
  }
#endif
  return plain::renew_residual(y, fit, residual);
}

}  // namespace djist::kernels
