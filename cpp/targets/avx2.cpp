#include "simd/avx2.h"
// The kernels are written against the header above.
#include "kernels/all.h"

const closepair::Kernels closepair::kAvx2 = kernels_named("avx2");
