#include "simd/avx512.h"
// The kernels are written against the header above.
#include "kernels/all.h"

const closepair::Kernels closepair::kAvx512Bw = kernels_named("avx512bw");
