// Groups each partition by key, inside cache, and compares the windows within each group.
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

#include "kernels/partition.h"

namespace closepair {
namespace {

constexpr size_t kStepsAtOnce = 4;

// Decides which close windows are pairs of this round, and reports them.
class Verifier {
 public:
  Verifier(const Rounds& rounds, Sink& sink) : rounds_(rounds), sink_(sink) {}

  // The lanes that are close, have equal keys, and had unequal keys in every earlier round.
  unsigned lanes_met_first(Vec differences, Vec too_far, size_t round) const {
    unsigned lanes = lanes_below(popcounts(differences), too_far) &
                     lanes_avoiding(differences, broadcast(rounds_.masks[round]));
    for (size_t earlier = 0; earlier < round && lanes; ++earlier) {
      lanes &= ~lanes_avoiding(differences, broadcast(rounds_.masks[earlier]));
    }
    return lanes;
  }

  // The rows are far away in memory, so they are asked for now and read later.
  void add(u32 i, u32 j) {
    prefetch(sink_.x + i * sink_.words);
    prefetch(sink_.y + j * sink_.words);
    waiting_[size_++] = {i, j};
    if (size_ == kCapacity) finish();
  }

  void finish() {
    for (size_t k = 0; k < size_; ++k) {
      report_if_close(sink_, waiting_[k].i, waiting_[k].j,
                      [this](const u64* a, const u64* b) { return owns(a, b); });
    }
    size_ = 0;
  }

 private:
  bool owns(const u64* a, const u64* b) const {
    if (!rounds_.stages) return true;
    for (size_t stage = 0; stage < rounds_.stage; ++stage) {
      if (finds(stage, a, b)) return false;
    }
    return finds(rounds_.stage, a, b);
  }

  bool finds(size_t stage, const u64* a, const u64* b) const {
    const Stages& stages = *rounds_.stages;
    const size_t words = sink_.words;
    u64 weight = 0;
    for (size_t word = 0; word < words; ++word) {
      weight += popcount((a[word] ^ b[word]) & stages.supports[stage * words + word]);
    }
    if (weight > stages.limits[stage]) return false;
    for (size_t mask = stages.starts[stage]; mask < stages.starts[stage + 1]; ++mask) {
      u64 overlap = 0;
      for (size_t word = 0; word < words; ++word) {
        overlap |= (a[word] ^ b[word]) & stages.masks[mask * words + word];
      }
      if (!overlap) return true;
    }
    return false;
  }

  static constexpr size_t kCapacity = 64;
  const Rounds& rounds_;
  Sink& sink_;
  struct {
    u32 i, j;
  } waiting_[kCapacity];
  size_t size_ = 0;
};

// One side of one partition, sorted for one round.
struct Sorted : Buckets {
  const Entry* entries;
  size_t size;
  unsigned index_bits;

  Sorted(const Partitions& partitions, size_t p, Buckets memory)
      : Buckets(memory),
        entries(partitions.entries + partitions.starts[p]),
        size(partitions.starts[p + 1] - partitions.starts[p]),
        index_bits(bit_width(size)) {}

  size_t bucket(size_t at) const { return u64{tags[at]} >> index_bits; }
  u32 row(size_t at) const { return entries[tags[at] & ((u64{1} << index_bits) - 1)].row; }
};

// Afterwards bucket b is [ends[b - 1], ends[b]).
CLOSEPAIR_OUTLINE void sort_by_bucket(const Sorted side, const BucketHash bucket_of) {
  const size_t buckets = size_t{1} << bucket_of.bits;
  u32* const ends = side.ends;
  for (size_t b = 0; b < buckets; ++b) ends[b] = 0;
  for (size_t e = 0; e < side.size; ++e) ++ends[bucket_of(side.entries[e].window)];
  u32 start = 0;
  for (size_t b = 0; b < buckets; ++b) {
    const u32 size = ends[b];
    ends[b] = start;
    start += size;
  }
  for (size_t e = 0; e < side.size; ++e) {
    const u64 window = side.entries[e].window;
    const size_t bucket = bucket_of(window);
    const u32 at = ends[bucket]++;
    side.windows[at] = window;
    side.tags[at] = static_cast<u32>(bucket << side.index_bits | e);
  }
}

template <class Other>
CLOSEPAIR_INLINE bool any_close(Vec windows, Other other, Vec too_far) {
  const auto distances = [&](size_t step) { return popcounts(bit_xor(windows, other(step))); };
  static_assert(kStepsAtOnce == 4);
  return lanes_below(least(least(distances(0), distances(1)), least(distances(2), distances(3))),
                     too_far);
}

CLOSEPAIR_OUTLINE void join_within(const Sorted side, size_t round, u64 limit, Verifier& verifier,
                                   Sink& sink) {
  const Vec too_far = broadcast(limit + 1);
  const u32 bucket_mask = static_cast<u32>(~u64{0} << side.index_bits);
  u64 steps = 0;
  for (size_t at = 0; at < side.size && !stopped(*sink.control); at += kLanes) {
    const Vec windows = load(side.windows + at);
    size_t next = at + 1;
    do {
      const auto moved = [&](size_t step) { return load(side.windows + next + step); };
      if (any_close(windows, moved, too_far)) [[unlikely]] {
        for (size_t step = 0; step < kStepsAtOnce; ++step) {
          unsigned lanes = verifier.lanes_met_first(bit_xor(windows, moved(step)), too_far, round);
          for (; lanes; lanes &= lanes - 1) {
            const size_t lane = lowest_bit(lanes);
            if (next + step + lane >= side.size) break;
            const u32 a = side.row(at + lane), b = side.row(next + step + lane);
            verifier.add(a < b ? a : b, a < b ? b : a);
          }
        }
      }
      next += kStepsAtOnce;
    } while (next < side.size && any_agree(side.tags + at, side.tags + next, bucket_mask));
    steps += next - at - 1;
  }
  sink.candidates += steps * kLanes;
}

// A vector of the larger side meets each window of the smaller one that its buckets span.
CLOSEPAIR_OUTLINE void join_across(const Sorted large, const Sorted small, bool large_is_x,
                                   size_t round, u64 limit, Verifier& verifier, Sink& sink) {
  const Vec too_far = broadcast(limit + 1);
  u64 steps = 0;
  for (size_t at = 0; at < large.size && !stopped(*sink.control); at += kLanes) {
    const Vec windows = load(large.windows + at);
    const size_t first_bucket = large.bucket(at);
    const size_t begin = first_bucket ? small.ends[first_bucket - 1] : 0;
    const size_t end = small.ends[large.bucket(smaller(at + kLanes, large.size) - 1)];
    for (size_t next = begin; next < end; next += kStepsAtOnce) {
      const auto other = [&](size_t step) { return broadcast(small.windows[next + step]); };
      if (!any_close(windows, other, too_far)) [[likely]] {
        continue;
      }
      for (size_t step = 0; step < smaller(kStepsAtOnce, end - next); ++step) {
        unsigned lanes = verifier.lanes_met_first(bit_xor(windows, other(step)), too_far, round);
        for (; lanes && at + lowest_bit(lanes) < large.size; lanes &= lanes - 1) {
          const u32 a = large.row(at + lowest_bit(lanes)), b = small.row(next + step);
          verifier.add(large_is_x ? a : b, large_is_x ? b : a);
        }
      }
    }
    steps += end - begin;
  }
  sink.candidates += steps * kLanes;
}

// About a bucket a row, as far as a tag has room. With no room, one bucket takes every row.
BucketHash bucket_hash(const Rounds& rounds, size_t round, const Sorted& side) {
  const size_t wanted = smaller(bit_width(side.size * 2 / 3), rounds.bucket_bits);
  const auto bits = static_cast<unsigned>(smaller(wanted, 32 - side.index_bits));
  return bits ? BucketHash{rounds.masks[round], bits} : BucketHash{0, 1};
}

void compare(const Partitions& x, const Partitions* y, const Rounds& rounds, Buckets x_buckets,
             Buckets y_buckets, Sink& sink) {
  Verifier verifier(rounds, sink);
  for (size_t p = 0; p < x.count; ++p) {
    const Sorted xs(x, p, x_buckets);
    const Sorted ys = y ? Sorted(*y, p, y_buckets) : xs;
    if (xs.size == 0 || ys.size < (y ? 1 : 2)) continue;
    const bool large_is_x = xs.size >= ys.size;
    const Sorted& large = large_is_x ? xs : ys;
    const Sorted& small = large_is_x ? ys : xs;
    for (size_t round = rounds.first; round < rounds.last; ++round) {
      if (stopped(*sink.control)) return;
      const u64 limit = smaller(rounds.limit, radius_in_bits(sink));
      const BucketHash bucket_of = bucket_hash(rounds, round, large);
      sort_by_bucket(large, bucket_of);
      if (y) {
        sort_by_bucket(small, bucket_of);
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
