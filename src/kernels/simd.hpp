#pragma once

namespace djist::simd {
inline bool use_avx2() { return true; }
}  // namespace djist::simd
