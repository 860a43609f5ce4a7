#include "dispatch.h"

#if defined(CLOSEPAIR_X86) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace closepair {
namespace {

#ifdef CLOSEPAIR_X86
struct Features {
  bool avx2, avx512, vpopcnt;
};

Features detect_features() {
#if defined(CLOSEPAIR_EMULATE_AVX512)
  return {__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"), true, true};
#elif defined(_MSC_VER)
  const auto has = [](unsigned long long bits, unsigned long long wanted) {
    return (bits & wanted) == wanted;
  };
  int basic[4], extended[4];
  __cpuid(basic, 0);
  if (basic[0] < 7) return {};
  __cpuid(basic, 1);
  __cpuidex(extended, 7, 0);
  const auto saved_registers = has(basic[2], 1 << 27) ? _xgetbv(0) : 0;
  return {has(saved_registers, 0x06) && has(extended[1], 1 << 3 | 1 << 5 | 1 << 8),
          has(saved_registers, 0xe6) && has(extended[1], 3 << 16 | 3u << 30),
          has(extended[2], 1 << 14)};
#else
  return {__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
              __builtin_cpu_supports("bmi2"),
          __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
              __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"),
          __builtin_cpu_supports("avx512vpopcntdq") != 0};
#endif
}
#endif

}  // namespace

std::vector<const Kernels*> runnable_kernels() {
  std::vector<const Kernels*> runnable;
#ifdef CLOSEPAIR_X86
  const auto [avx2, avx512, vpopcnt] = detect_features();
  if (avx2 && avx512 && vpopcnt) runnable.push_back(&kAvx512Popcnt);
  if (avx2 && avx512) runnable.push_back(&kAvx512Bw);
  if (avx2) runnable.push_back(&kAvx2);
#endif
  runnable.push_back(&kPortable);
  return runnable;
}

}  // namespace closepair
