// Compares the windows within each group of a partition.
//
// After a counting sort by bucket, a group's windows are neighbours. A vector of windows is then
// compared with itself moved along by 1, 2, 3... until no lane is left in its bucket:
//
//     buckets      3 3 3 5 7 7 8 9
//     moved by 1   3 3 5 7 7 8 9 9      lanes 0, 1, 4 and 7 meet a bucket mate
//     moved by 2   3 5 7 7 8 9 9 a      lane 0 does; moved by 3 none would, so stop
//
// Every lane is busy whatever the groups' sizes. A stranger costs nothing more: the rare close
// one fails the check of its key.
#pragma once

#include "kernels/buckets.h"
#include "kernels/verifier.h"

namespace closepair {
namespace {

constexpr size_t kStepsAtOnce = 4;

template <class Other>
CLOSEPAIR_INLINE bool any_close(Vec windows, Other other, Vec too_far) {
  const auto distances = [&](size_t step) { return popcounts(bit_xor(windows, other(step))); };
  static_assert(kStepsAtOnce == 4);
  return lanes_below(least(least(distances(0), distances(1)), least(distances(2), distances(3))),
                     too_far);
}

CLOSEPAIR_OUTLINE void join_within(Buckets& side, size_t round, u64 limit, Verifier& verifier,
                                   Sink& sink) {
  const Vec too_far = broadcast(limit + 1);
  const size_t size = side.size();
  const u64* const windows = side.windows();
  const u16* const buckets = side.buckets();
  const Control& control = *sink.control;
  u64 steps = 0;
  for (size_t at = 0; at < size && !stopped(control); at += kLanes) {
    const Vec these = load(windows + at);
    size_t next = at + 1;
    do {
      const auto moved = [&](size_t step) { return load(windows + next + step); };
      if (any_close(these, moved, too_far)) [[unlikely]] {
        for (size_t step = 0; step < kStepsAtOnce; ++step) {
          unsigned lanes = verifier.lanes_met_first(bit_xor(these, moved(step)), too_far, round);
          for (; lanes && next + step + lowest_bit(lanes) < size; lanes &= lanes - 1) {
            const size_t lane = lowest_bit(lanes);
            const u32 a = side.row(at + lane), b = side.row(next + step + lane);
            verifier.add(a < b ? a : b, a < b ? b : a);
          }
        }
      }
      next += kStepsAtOnce;
    } while (next < size && any_equal(buckets + at, buckets + next));
    steps += next - at - 1;
  }
  sink.candidates += steps * kLanes;
}

// A vector of the larger side meets each window of the smaller one that its buckets span.
CLOSEPAIR_OUTLINE void join_across(Buckets& large, Buckets& small, bool large_is_x, size_t round,
                                   u64 limit, Verifier& verifier, Sink& sink) {
  const Vec too_far = broadcast(limit + 1);
  const size_t size = large.size();
  const u64* const others = small.windows();
  u64 steps = 0;
  for (size_t at = 0; at < size && !stopped(*sink.control); at += kLanes) {
    const Vec these = load(large.windows() + at);
    const size_t begin = small.start(large.buckets()[at]);
    const size_t end = small.start(large.buckets()[smaller(at + kLanes, size) - 1] + 1);
    for (size_t next = begin; next < end; next += kStepsAtOnce) {
      const auto other = [&](size_t step) { return broadcast(others[next + step]); };
      if (any_close(these, other, too_far)) [[unlikely]] {
        for (size_t step = 0; step < smaller(kStepsAtOnce, end - next); ++step) {
          unsigned lanes = verifier.lanes_met_first(bit_xor(these, other(step)), too_far, round);
          for (; lanes && at + lowest_bit(lanes) < size; lanes &= lanes - 1) {
            const u32 a = large.row(at + lowest_bit(lanes)), b = small.row(next + step);
            verifier.add(large_is_x ? a : b, large_is_x ? b : a);
          }
        }
      }
    }
    steps += end - begin;
  }
  sink.candidates += steps * kLanes;
}

void compare(const Partitions& x, const Partitions* y, const Rounds& rounds,
             const BucketMemory& x_memory, const BucketMemory& y_memory, Sink& sink) {
  Verifier verifier(rounds, sink);
  Buckets xs(x, x_memory), ys(y ? *y : x, y_memory);
  for (size_t p = 0; p < x.count && !stopped(*sink.control); ++p) {
    xs.gather(p);
    if (y) ys.gather(p);
    if (y ? !xs.size() || !ys.size() : xs.size() < 2) continue;
    const bool large_is_x = xs.size() >= ys.size();
    Buckets& large = large_is_x ? xs : ys;
    Buckets& small = large_is_x ? ys : xs;
    // About a bucket a row.
    const auto bits = static_cast<unsigned>(smaller(bit_width(large.size() * 2 / 3 + 1), 16));

    for (size_t round = rounds.first; round < rounds.last && !stopped(*sink.control); ++round) {
      const u64 limit = smaller(rounds.limit, radius_in_bits(sink));
      large.sort({rounds.masks[round], bits});
      if (y) {
        small.sort({rounds.masks[round], bits});
        join_across(large, small, large_is_x, round, limit, verifier, sink);
      } else {
        join_within(large, round, limit, verifier, sink);
      }
    }
  }
  verifier.finish();
}

}  // namespace
}  // namespace closepair
