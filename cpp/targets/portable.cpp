#include "simd/portable.h"
// The kernels are written against the header above.
#include "kernels/all.h"

const closepair::Kernels closepair::kPortable = kernels_named("portable");
