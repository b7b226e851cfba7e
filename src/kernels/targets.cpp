#include "kernels/targets.hpp"

#include <cstdlib>
#include <string_view>

namespace djist::kernels {

bool can_run_tuned() {
#if HWY_TARGETS & HWY_AVX2
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
         __builtin_cpu_supports("bmi2");
#else
  return (HWY_TARGETS & HWY_NEON) != 0;
#endif
}

bool detect_tuned() {
  const char* setting = std::getenv("DJIST_SIMD");
  return can_run_tuned() && (setting == nullptr || std::string_view(setting) != "off");
}

}  // namespace djist::kernels
