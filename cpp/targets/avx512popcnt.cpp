#define CLOSEPAIR_VPOPCNT
#include "simd/avx512.h"
// The kernels are written against the header above.
#include "kernels/all.h"

const closepair::Kernels closepair::kAvx512Popcnt = kernels_named("avx512popcnt");
