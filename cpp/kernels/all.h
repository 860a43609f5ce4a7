#pragma once

#include "kernels/bytes.h"
#include "kernels/categories.h"
#include "kernels/compare.h"
#include "kernels/dots.h"
#include "kernels/equal_keys.h"
#include "kernels/genotypes.h"
#include "kernels/letters.h"
#include "kernels/loners.h"
#include "kernels/minhash.h"
#include "kernels/ones.h"
#include "kernels/overlaps.h"
#include "kernels/partition.h"
#include "kernels/patterns.h"
#include "kernels/project.h"
#include "kernels/scan.h"
#include "kernels/screen.h"
#include "kernels/screen_runs.h"
#include "kernels/sift.h"

namespace closepair {
namespace {

constexpr Kernels kernels_named(const char* name) {
  return {name,
          project,
          mark,
          find_marked,
          count,
          partition,
          compare,
          scan,
          overlaps,
          make_keys,
          first_meetings,
          minhash_keys,
          pairs_by_key,
          count_calls,
          screen,
          screen_runs,
          correlate,
          count_letters,
          count_shared,
          count_unshared,
          count_unlike<u16>,
          count_unlike<u32>,
          near_points,
          dots<u16>,
          dots<float>,
          dots<double>,
          sift_buckets,
          sift_rows,
          count_differences};
}

}  // namespace
}  // namespace closepair
