#include "kernels/kernels.hpp"

#include <array>

#include "kernels/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/kernels.cpp"
#include <hwy/foreach_target.h>
// Once for each target:
#include "kernels/pack.hpp"

#if HWY_TARGET != HWY_SCALAR
HWY_BEFORE_NAMESPACE();
namespace djist::kernels::HWY_NAMESPACE {
namespace {

/// Columns of at most 4 * Packs rows: the whole residual stays in registers.
template <int Packs>
void correlate_short(Columns<double> a, std::span<const Index> columns, const double* r,
                     double* out) {
  const std::ptrdiff_t rows = a.rows;
  Pack held[Packs];
  DJIST_UNROLL for (std::ptrdiff_t p = 0; p < Packs - 1; ++p) held[p] = load(r + 4 * p);
  held[Packs - 1] = uncovered(load(r + rows - 4), rows);
  const auto dot = [&](std::size_t j) HWY_ATTR {
    const double* column = a.start(columns[j]);
    Pack total = load(column + rows - 4) * held[Packs - 1];
    DJIST_UNROLL for (std::ptrdiff_t p = 0; p < Packs - 1; ++p) {
      total = fma(load(column + 4 * p), held[p], total);
    }
    return total;
  };
  std::size_t j = 0;
  for (; j + 4 <= columns.size(); j += 4) {
    store(out + j, sums(dot(j), dot(j + 1), dot(j + 2), dot(j + 3)));
  }
  for (; j < columns.size(); ++j) out[j] = sum(dot(j));
}

template <int Packs>
void accumulate_short(Columns<double> a, std::span<const Index> columns, const double* weights,
                      double* out) {
  const std::ptrdiff_t rows = a.rows;
  const auto offset = [rows](std::ptrdiff_t p) { return p < Packs - 1 ? 4 * p : rows - 4; };
  // A fused multiply-add takes four cycles and two start in each, so it takes eight sums in flight
  // to keep them busy. Where registers allow, odd and even columns get sums of their own.
  constexpr int sets = Packs <= 6 ? 2 : 1;
  Pack held[sets][Packs];
  const auto add = [&](int set, std::size_t j) HWY_ATTR {
    const double* column = a.start(columns[j]);
    const Pack weight = broadcast(weights[j]);
    DJIST_UNROLL for (int p = 0; p < Packs; ++p) {
      held[set][p] = fma(load(column + offset(p)), weight, held[set][p]);
    }
  };
  DJIST_UNROLL for (int p = 0; p < Packs; ++p) {
    held[sets - 1][p] = broadcast(0);
    held[0][p] = load(out + offset(p));
  }
  std::size_t j = 0;
  for (; j + 2 <= columns.size(); j += 2) {
    add(0, j);
    add(sets - 1, j + 1);
  }
  if (j < columns.size()) add(0, j);
  DJIST_UNROLL for (int p = 0; p < Packs; ++p) {
    store(out + offset(p), sets == 2 ? held[0][p] + held[sets - 1][p] : held[0][p]);
  }
}

// In the next four, a pack holds four real numbers or two complex ones, as they lie in memory, and
// `parts` counts real numbers. For real columns the compiler drops the imaginary parts' sums.

const double* parts_of(const auto* values) { return reinterpret_cast<const double*>(values); }

/// Takes Width long columns at a time, which shares each load of r and keeps Width streams from
/// memory in flight.
template <int Width, class Scalar>
inline void correlate_group(Columns<Scalar> a, const Index* columns, const double* r, Scalar* out) {
  static constexpr double conjugation[4] = {1, -1, 1, -1};
  const std::ptrdiff_t parts = a.parts();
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
    const Pack part = load(r + i);
    DJIST_UNROLL for (int c = 0; c < Width; ++c) {
      const Pack entries = load(column[c] + i);
      alike[c] = fma(entries, part, alike[c]);
      crossed[c] = fma(entries, swap_pairs(part), crossed[c]);
    }
  }
  DJIST_UNROLL for (int c = 0; c < Width; ++c) {
    out[c] = sum(alike[c]);
    if constexpr (std::is_same_v<Scalar, Complex>) out[c].imag(sum(crossed[c] * load(conjugation)));
  }
}

template <class Scalar>
void correlate_long(Columns<Scalar> a, std::span<const Index> columns, const Scalar* r,
                    Scalar* out) {
  // Either way, eight sums are in flight.
  constexpr int width = std::is_same_v<Scalar, Complex> ? 4 : 8;
  std::size_t j = 0;
  for (; j + width <= columns.size(); j += width) {
    correlate_group<width>(a, &columns[j], parts_of(r), out + j);
  }
  for (; j + 2 <= columns.size(); j += 2) correlate_group<2>(a, &columns[j], parts_of(r), out + j);
  if (j < columns.size()) correlate_group<1>(a, &columns[j], parts_of(r), out + j);
}

template <int Width, class Scalar>
inline void accumulate_group(const double* const* column, const Scalar* weights,
                             std::ptrdiff_t parts, double* out) {
  // After swap_pairs(), these signs complete a product with i.
  static constexpr double turn[4] = {-1, 1, -1, 1};
  Pack real[Width];
  Pack imaginary[Width];
  const double* from[Width];
  DJIST_UNROLL for (int c = 0; c < Width; ++c) {
    real[c] = broadcast(std::real(weights[c]));
    imaginary[c] = broadcast(std::imag(weights[c]));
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
    return std::is_same_v<Scalar, Complex> ? fma(swap_pairs(to_turn), load(turn), total) : total;
  };
  // Computed first, since the loop overwrites the lanes that it shares with the pack before it.
  const Pack last = updated(parts - 4);
  for (std::ptrdiff_t i = 0; i + 4 < parts; i += 4) store(out + i, updated(i));
  store(out + parts - 4, last);
}

template <class Scalar>
void accumulate_long(Columns<Scalar> a, std::span<const Index> columns, const Scalar* weights,
                     Scalar* out) {
  auto* const sum = reinterpret_cast<double*>(out);
  const double* waiting[4];
  Scalar weight[4];
  int count = 0;
  for (std::size_t j = 0; j < columns.size(); ++j) {
    if (weights[j] == Scalar()) continue;
    waiting[count] = parts_of(a.start(columns[j]));
    weight[count] = weights[j];
    if (++count < 4) continue;
    accumulate_group<4>(waiting, weight, a.parts(), sum);
    count = 0;
  }
  for (int c = 0; c < count; ++c) accumulate_group<1>(waiting + c, weight + c, a.parts(), sum);
}

template <class Scalar>
struct ColumnKernels {
  using Kernel = void (*)(Columns<Scalar>, std::span<const Index>, const Scalar*, Scalar*);
  Kernel correlate = correlate_long<Scalar>;
  Kernel accumulate = accumulate_long<Scalar>;
};

template <int... Packs>
constexpr auto kernels_by_packs(std::integer_sequence<int, Packs...> /*unused*/) {
  using Real = ColumnKernels<double>;
  return std::array{Real{correlate_short<Packs + 1>, accumulate_short<Packs + 1>}..., Real()};
}

const ColumnKernels<double>& kernels_for(const Columns<double>& a) {
  static constexpr auto table = kernels_by_packs(std::make_integer_sequence<int, 12>());
  return table[std::min<std::size_t>((a.rows - 1) / 4, table.size() - 1)];
}
ColumnKernels<Complex> kernels_for(const Columns<Complex>& /*a*/) { return {}; }

Movement shrink(const Shrinkage& rule, std::span<double> x, const double* gradient,
                const double* base) {
  const Tag d;
  const Register zero = Zero(d);
  const Register tau = Set(d, rule.tau);
  const Register alpha = Set(d, rule.alpha);
  const Register scale = Set(d, rule.scale);
  Register largest = zero;
  auto switched = Ne(zero, zero);
  const auto shrunk = [&](std::size_t j) HWY_ATTR {
    const Register old = LoadU(d, &x[j]);
    const Register weight = Max(LoadU(d, base + j) - alpha * Abs(old), zero);
    const Register z = old + tau * LoadU(d, gradient + j);
    const Register size = Max(Abs(z) - scale * weight, zero);
    const Register next = CopySignToAbs(size, z);
    largest = Max(largest, Abs(next - old));
    switched = Or(switched, Xor(Eq(size, zero), Eq(old, zero)));
    return next;
  };
  const std::size_t end = x.size() - lanes;
  const Register last = shrunk(end);
  for (std::size_t j = 0; j < end; j += lanes) StoreU(shrunk(j), d, &x[j]);
  StoreU(last, d, &x[end]);
  return {GetLane(MaxOfLanes(d, largest)), !AllFalse(d, switched)};
}

double renew_residual(std::ptrdiff_t rows, const double* y, double* fit, double* residual) {
  const std::ptrdiff_t end = rows - 4;
  const Pack last = load(y + end) - load(fit + end);
  const Pack last_change = uncovered(last - load(residual + end), rows);
  Pack moved = last_change * last_change;
  for (std::ptrdiff_t i = 0; i < end; i += 4) {
    const Pack next = load(y + i) - load(fit + i);
    const Pack change = next - load(residual + i);
    moved = fma(change, change, moved);
    store(residual + i, next);
    store(fit + i, broadcast(0));
  }
  store(residual + end, last);
  store(fit + end, broadcast(0));
  return std::sqrt(sum(moved));
}

}  // namespace
}  // namespace djist::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

#if HWY_ONCE
namespace djist::kernels {

// These kernels take only tens of nanoseconds, so even the guard in tuned() would show.
[[maybe_unused]] const bool use_vectors = tuned();

template <class Scalar>
void correlate(const Columns<Scalar>& a, std::span<const Index> columns, const Scalar* r,
               Scalar* out) {
#if DJIST_HAS_VECTORS
  if (use_vectors && a.parts() >= 4)
    return DJIST_TUNED::kernels_for(a).correlate(a, columns, r, out);
#endif
  plain::correlate(a, columns, r, out);
}

template <class Scalar>
void accumulate(const Columns<Scalar>& a, std::span<const Index> columns, const Scalar* weights,
                Scalar* out) {
#if DJIST_HAS_VECTORS
  if (use_vectors && a.parts() >= 4) {
    return DJIST_TUNED::kernels_for(a).accumulate(a, columns, weights, out);
  }
#endif
  plain::accumulate(a, columns, weights, out);
}

template void correlate(const Columns<double>&, std::span<const Index>, const double*, double*);
template void correlate(const Columns<Complex>&, std::span<const Index>, const Complex*, Complex*);
template void accumulate(const Columns<double>&, std::span<const Index>, const double*, double*);
template void accumulate(const Columns<Complex>&, std::span<const Index>, const Complex*, Complex*);

Movement shrink(const Shrinkage& rule, std::span<double> x, const double* gradient,
                const double* base) {
#if DJIST_HAS_VECTORS
  if (use_vectors && x.size() >= 4) return DJIST_TUNED::shrink(rule, x, gradient, base);
#endif
  return plain::shrink(rule, x, gradient, base);
}

double renew_residual(const Vector<double>& y, Vector<double>& fit, Vector<double>& residual) {
#if DJIST_HAS_VECTORS
  if (use_vectors && y.size() >= 4) {
    return DJIST_TUNED::renew_residual(y.size(), y.data(), fit.data(), residual.data());
  }
#endif
  return plain::renew_residual(y, fit, residual);
}

}  // namespace djist::kernels
#endif
