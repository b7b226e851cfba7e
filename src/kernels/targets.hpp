#pragma once

#include <cstdlib>
#include <string_view>

// Highway compiles a kernel twice: for this architecture's vectors (AVX2 or NEON), and with one
// lane for any processor. A kernel's source includes this header before any of Highway's, and
// calls its functions through DJIST_DISPATCH. See filter.cpp.

// The NEON of 32-bit processors has no doubles.
#define HWY_DISABLED_TARGETS (~(HWY_AVX2 | (HWY_ARCH_ARM_A64 ? HWY_NEON : 0) | HWY_SCALAR))
#define HWY_COMPILE_ALL_ATTAINABLE
// Otherwise the portable version would have one lane or two, depending on the compiler.
#define HWY_BROKEN_EMU128 1
#define HWY_DISABLE_PCLMUL_AES
#define HWY_DISABLE_F16C
// Every 64-bit ARM processor has NEON. To choose it at run time, Highway would ask for AES as well.
#define TOOLCHAIN_MISS_SYS_AUXV_H
// Its assertions are all that would need Highway's compiled library.
#define HWY_IS_DEBUG_BUILD 0
#include <hwy/detect_targets.h>

#define DJIST_HAS_VECTORS (HWY_TARGETS & (HWY_AVX2 | HWY_NEON))
#if HWY_TARGETS & HWY_AVX2
#define DJIST_TUNED N_AVX2
#elif HWY_TARGETS & HWY_NEON
#define DJIST_TUNED N_NEON
#else
#define DJIST_TUNED N_SCALAR
#endif

/// The version of the function `name` to call here. Highway's own dispatch keeps one choice for the
/// whole process, so DJIST_SIMD would also switch off the vectors of a program that links djist.
#define DJIST_DISPATCH(name) (::djist::kernels::tuned() ? DJIST_TUNED::name : N_SCALAR::name)

namespace djist::kernels {

/// True if this processor runs the vector versions, whatever the environment says.
inline bool can_run_tuned() {
#if HWY_TARGETS & HWY_AVX2
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
         __builtin_cpu_supports("bmi2");
#else
  return (HWY_TARGETS & HWY_NEON) != 0;
#endif
}

/// True if it does, and the environment does not say DJIST_SIMD=off.
inline bool detect_tuned() {
  const char* setting = std::getenv("DJIST_SIMD");
  return can_run_tuned() && (setting == nullptr || std::string_view(setting) != "off");
}

inline bool tuned() {
  static const bool choice = detect_tuned();
  return choice;
}

}  // namespace djist::kernels
