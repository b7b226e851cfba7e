// A pack is four doubles on every target: one register of AVX2, two of NEON. Kernels written with
// packs add in one order, and so give the same bits on both.
//
// Highway reads this header once for each target.
#if defined(DJIST_KERNELS_PACK_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef DJIST_KERNELS_PACK_HPP
#undef DJIST_KERNELS_PACK_HPP
#else
#define DJIST_KERNELS_PACK_HPP
#endif

#include <hwy/highway.h>

#include <cstddef>

#undef DJIST_INLINE
#undef DJIST_UNROLL
#define DJIST_INLINE [[gnu::always_inline]] inline
#define DJIST_UNROLL _Pragma("GCC unroll 12")

HWY_BEFORE_NAMESPACE();
namespace djist::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::ScalableTag<double>;
using Register = hn::Vec<Tag>;
constexpr std::ptrdiff_t lanes = hn::MaxLanes(Tag());
constexpr std::ptrdiff_t registers = 4 / lanes;

struct Pack {
  Register part[registers];
};

DJIST_INLINE Pack load(const double* from) {
  Pack pack;
  DJIST_UNROLL for (int i = 0; i < registers; ++i) pack.part[i] = LoadU(Tag(), from + i * lanes);
  return pack;
}
DJIST_INLINE void store(double* to, const Pack& pack) {
  DJIST_UNROLL for (int i = 0; i < registers; ++i) StoreU(pack.part[i], Tag(), to + i * lanes);
}
DJIST_INLINE Pack broadcast(double value) {
  Pack pack;
  DJIST_UNROLL for (Register& part : pack.part) part = Set(Tag(), value);
  return pack;
}
DJIST_INLINE Pack operator+(const Pack& a, const Pack& b) {
  Pack pack;
  DJIST_UNROLL for (int i = 0; i < registers; ++i) pack.part[i] = Add(a.part[i], b.part[i]);
  return pack;
}
DJIST_INLINE Pack operator-(const Pack& a, const Pack& b) {
  Pack pack;
  DJIST_UNROLL for (int i = 0; i < registers; ++i) pack.part[i] = Sub(a.part[i], b.part[i]);
  return pack;
}
DJIST_INLINE Pack operator*(const Pack& a, const Pack& b) {
  Pack pack;
  DJIST_UNROLL for (int i = 0; i < registers; ++i) pack.part[i] = Mul(a.part[i], b.part[i]);
  return pack;
}
/// a * b + c, rounded once on the vector targets.
DJIST_INLINE Pack fma(const Pack& a, const Pack& b, const Pack& c) {
  Pack pack;
  DJIST_UNROLL for (int i = 0; i < registers; ++i) {
    pack.part[i] = MulAdd(a.part[i], b.part[i], c.part[i]);
  }
  return pack;
}
DJIST_INLINE double lane(const Pack& pack, std::ptrdiff_t index) {
  double values[4];
  store(values, pack);
  return values[index];
}

#if HWY_TARGET != HWY_SCALAR
/// {a[1], a[0], a[3], a[2]}
DJIST_INLINE Pack swap_pairs(const Pack& a) {
  Pack pack;
  DJIST_UNROLL for (int i = 0; i < registers; ++i) pack.part[i] = Shuffle01(a.part[i]);
  return pack;
}

/// {a[0] + a[1], b[0] + b[1], a[2] + a[3], b[2] + b[3]}
DJIST_INLINE Pack add_pairs(const Pack& a, const Pack& b) {
  Pack pack;
  DJIST_UNROLL for (int i = 0; i < registers; ++i) {
    pack.part[i] = Add(InterleaveLower(Tag(), a.part[i], b.part[i]),
                       InterleaveUpper(Tag(), a.part[i], b.part[i]));
  }
  return pack;
}

/// (a[0] + a[1]) + (a[2] + a[3])
DJIST_INLINE double sum(const Pack& a) {
  const Pack pairs = a + swap_pairs(a);
#if HWY_TARGET == HWY_AVX2
  return GetLane(pairs.part[0]) + GetLane(UpperHalf(hn::Half<Tag>(), pairs.part[0]));
#else
  return GetLane(pairs.part[0]) + GetLane(pairs.part[1]);
#endif
}

/// {sum(a), sum(b), sum(c), sum(d)}
DJIST_INLINE Pack sums(const Pack& a, const Pack& b, const Pack& c, const Pack& d) {
  const Pack ab = add_pairs(a, b);
  const Pack cd = add_pairs(c, d);
#if HWY_TARGET == HWY_AVX2
  return {{Add(ConcatUpperLower(Tag(), cd.part[0], ab.part[0]),
               ConcatLowerUpper(Tag(), cd.part[0], ab.part[0]))}};
#else
  return {{Add(ab.part[0], ab.part[1]), Add(cd.part[0], cd.part[1])}};
#endif
}

/// Stores the four packs {a[i], b[i], c[i], d[i]}.
DJIST_INLINE void store_transposed(double* to, const Pack& a, const Pack& b, const Pack& c,
                                   const Pack& d) {
  DJIST_UNROLL for (int i = 0; i < registers; ++i) {
    StoreInterleaved4(a.part[i], b.part[i], c.part[i], d.part[i], Tag(), to + 4 * lanes * i);
  }
}

// A column's last pack is loaded so that it ends with the column, overlapping the one before it.
// No load passes the end of the matrix, and no scalar loop is left over.

/// The last pack of a column of `rows`, with zeros where the packs before it have covered it.
DJIST_INLINE Pack uncovered(const Pack& last, std::ptrdiff_t rows) {
  static constexpr double places[4] = {0, 1, 2, 3};
  const Register overlap = Set(Tag(), static_cast<double>(-rows & 3));
  Pack pack = load(places);
  DJIST_UNROLL for (int i = 0; i < registers; ++i) {
    pack.part[i] = IfThenZeroElse(Lt(pack.part[i], overlap), last.part[i]);
  }
  return pack;
}
#endif

}  // namespace djist::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
