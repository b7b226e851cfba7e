#include "kernels/simd.hpp"

#include <cstdlib>
#include <string_view>

namespace djist::simd {

bool use_avx2() {
#if DJIST_HAS_AVX2
  static const bool usable = [] {
    const char* setting = std::getenv("DJIST_SIMD");
    if (setting != nullptr && std::string_view(setting) == "off") return false;
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  }();
  return usable;
#else
  return false;
#endif
}

}  // namespace djist::simd
