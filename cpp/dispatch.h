#pragma once

#include <vector>

#include "kernels.h"

namespace closepair {

// The kernels that this CPU and operating system can run, fastest first.
std::vector<const Kernels*> runnable_kernels();

}  // namespace closepair
