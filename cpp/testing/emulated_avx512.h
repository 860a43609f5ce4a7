// For tests only. The build option CLOSEPAIR_EMULATE_AVX512 puts this header ahead of both AVX-512
// targets, which then compile unchanged and run on any CPU with AVX2.
#pragma once

#ifdef __AVX512F__
#error "The emulated kernels must be compiled without AVX-512."
#endif

// This comes first, so that SIMDe's macros do not rewrite the compiler's own declarations.
#include <immintrin.h>

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#include <cstdint>

// SIMDe 0.7 lacks the next two. Each follows Intel's definition, one lane at a time.
#undef _mm512_reduce_add_epi64
#define _mm512_reduce_add_epi64 emulated_reduce_add_epi64
static inline long long emulated_reduce_add_epi64(__m512i v) {
  std::uint64_t lanes[8], sum = 0;
  _mm512_storeu_si512(lanes, v);
  for (const std::uint64_t lane : lanes) sum += lane;
  return static_cast<long long>(sum);
}

#undef _mm512_cmplt_epu64_mask
#define _mm512_cmplt_epu64_mask emulated_cmplt_epu64_mask
static inline __mmask8 emulated_cmplt_epu64_mask(__m512i a, __m512i b) {
  std::uint64_t left[8], right[8];
  _mm512_storeu_si512(left, a);
  _mm512_storeu_si512(right, b);
  unsigned mask = 0;
  for (int lane = 0; lane < 8; ++lane) mask |= unsigned{left[lane] < right[lane]} << lane;
  return static_cast<__mmask8>(mask);
}
