#pragma once

#include "kernels/compare.h"
#include "kernels/loners.h"
#include "kernels/partition.h"
#include "kernels/project.h"
#include "kernels/scan.h"

namespace closepair {
namespace {

constexpr Kernels kernels_named(const char* name) {
  return {name, project, mark, find_marked, count, partition, compare, scan};
}

}  // namespace
}  // namespace closepair
