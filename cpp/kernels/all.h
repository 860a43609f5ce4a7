#pragma once

#include "kernels/compare.h"
#include "kernels/partition.h"
#include "kernels/project.h"
#include "kernels/scan.h"

namespace closepair {
namespace {

constexpr Kernels kernels_named(const char* name) {
  return {name, project, count, partition, compare, scan};
}

}  // namespace
}  // namespace closepair
