#pragma once

#include <cstddef>
#include <cstring>

// The library is compiled for the baseline processor. A tuned kernel is a function marked
// DJIST_AVX2, called only where use_avx2() is true, beside a plain one that runs anywhere.

#if defined(__x86_64__)
#include <immintrin.h>
#define DJIST_HAS_AVX2 1
#define DJIST_AVX2 __attribute__((target("avx2,fma")))
#else
#define DJIST_HAS_AVX2 0
#define DJIST_AVX2
#endif

namespace djist::simd {

/// True if this processor has AVX2 and FMA, and the environment does not say DJIST_SIMD=off.
bool use_avx2();

#if DJIST_HAS_AVX2
/// Four doubles; +, -, * and [] work on it.
using Pack = __m256d;

DJIST_AVX2 inline Pack load(const double* from) { return _mm256_loadu_pd(from); }
DJIST_AVX2 inline void store(double* to, Pack value) { _mm256_storeu_pd(to, value); }
DJIST_AVX2 inline Pack broadcast(double value) { return _mm256_set1_pd(value); }
/// a * b + c, rounded once.
DJIST_AVX2 inline Pack fma(Pack a, Pack b, Pack c) { return _mm256_fmadd_pd(a, b, c); }
DJIST_AVX2 inline double sum(Pack a) { return (a[0] + a[1]) + (a[2] + a[3]); }
/// {sum(a), sum(b), sum(c), sum(d)}
DJIST_AVX2 inline Pack sums(Pack a, Pack b, Pack c, Pack d) {
  // The horizontal-add instruction does the same, but is slow on AMD processors.
  const Pack ab = _mm256_blend_pd(a, b, 0b1010) + _mm256_shuffle_pd(a, b, 0b0101);
  const Pack cd = _mm256_blend_pd(c, d, 0b1010) + _mm256_shuffle_pd(c, d, 0b0101);
  return _mm256_blend_pd(ab, cd, 0b1100) + _mm256_permute2f128_pd(ab, cd, 0x21);
}

// A column's last pack is loaded so that it ends with the column, overlapping the one before it.
// No load passes the end of the matrix, and no scalar loop is left over.

/// Lanes of the last pack that the packs before it have not covered.
DJIST_AVX2 inline Pack uncovered_lanes(std::ptrdiff_t rows) {
  const auto overlap = static_cast<double>(-rows & 3);
  const Pack lanes{0, 1, 2, 3};
  return _mm256_cmp_pd(lanes, broadcast(overlap), _CMP_GE_OQ);
}
#endif

}  // namespace djist::simd
