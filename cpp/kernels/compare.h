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
#include "kernels/earlier.h"
#include "kernels/verifier.h"

namespace closepair {
namespace {

constexpr size_t kStepsAtOnce = 4;

// One round on one partition. `large` is loaded in vectors; in a self-join `small` is the same.
class Round {
 public:
  Round(Buckets& large, Buckets& small, bool large_is_x, u64 mask, size_t round, u64 limit,
        const EarlierMasks& earlier, Verifier& verifier)
      : large_(large),
        small_(small),
        large_is_x_(large_is_x),
        mask_(mask),
        round_(round),
        limit_(limit),
        earlier_(earlier),
        verifier_(verifier) {}

  // Both joins return the number of distances that they computed.
  CLOSEPAIR_OUTLINE u64 join_within(const Control& control) {
    const Vec too_far = broadcast(limit_ + 1);
    const size_t size = large_.size();
    const u64* const windows = large_.windows();
    const u16* const buckets = large_.buckets();
    u64 steps = 0;
    for (size_t at = 0; at < size && !stopped(control); at += kLanes) {
      const Vec these = load(windows + at);
      size_t next = at + 1;
      do {
        const auto moved = [&](size_t step) { return load(windows + next + step); };
        if (const u32 met = meetings(these, moved, too_far)) note<true>(met, at, next, size);
        next += kStepsAtOnce;
      } while (next < size && any_equal(buckets + at, buckets + next));
      steps += next - at - 1;
    }
    pass_on_first_meetings();
    return steps * kLanes;
  }

  // A vector of the larger side meets each window of the smaller one that its buckets span.
  CLOSEPAIR_OUTLINE u64 join_across(const Control& control) {
    const Vec too_far = broadcast(limit_ + 1);
    const size_t size = large_.size();
    const u64* const others = small_.windows();
    u64 steps = 0;
    for (size_t at = 0; at < size && !stopped(control); at += kLanes) {
      const Vec these = load(large_.windows() + at);
      const size_t begin = small_.start(large_.buckets()[at]);
      const size_t end = small_.start(large_.buckets()[smaller(at + kLanes, size) - 1] + 1);
      for (size_t next = begin; next < end; next += kStepsAtOnce) {
        const auto other = [&](size_t step) { return broadcast(others[next + step]); };
        if (const u32 met = meetings(these, other, too_far)) note<false>(met, at, next, end);
      }
      steps += end - begin;
    }
    pass_on_first_meetings();
    return steps * kLanes;
  }

 private:
  static constexpr size_t kNoted = 256;

  // Bit (step * kLanes + lane) says that those two windows are close and have equal keys.
  template <class Other>
  CLOSEPAIR_INLINE u32 meetings(Vec these, Other other, Vec too_far) const {
    Vec differences[kStepsAtOnce], distances[kStepsAtOnce];
    CLOSEPAIR_UNROLL(4)
    for (size_t step = 0; step < kStepsAtOnce; ++step) {
      differences[step] = bit_xor(these, other(step));
      distances[step] = popcounts(differences[step]);
    }
    static_assert(kStepsAtOnce == 4);
    const Vec nearest = least(least(distances[0], distances[1]), least(distances[2], distances[3]));
    if (!lanes_below(nearest, too_far)) [[likely]] {
      return 0;
    }
    u32 met = 0;
    CLOSEPAIR_UNROLL(4)
    for (size_t step = 0; step < kStepsAtOnce; ++step) {
      const u32 equal_keys = lanes_avoiding(differences[step], broadcast(mask_));
      met |= (equal_keys & lanes_below(distances[step], too_far)) << step * kLanes;
    }
    return met;
  }

  // Meetings are noted down and sifted in bulk. One by one, each would mispredict many branches.
  template <bool kOtherIsMoved>
  CLOSEPAIR_INLINE void note(u32 met, size_t at, size_t next, size_t end) {
    size_t noted = noted_;
    for (; met; met &= met - 1) {
      const size_t step = lowest_bit(met) / kLanes, lane = lowest_bit(met) % kLanes;
      const size_t a = at + lane, b = next + step + (kOtherIsMoved ? lane : 0);
      differences_[noted] = large_.windows()[a] ^ small_.windows()[b];
      places_[noted] = {static_cast<u32>(a), static_cast<u32>(b)};
      noted += a < large_.size() && b < end;
    }
    noted_ = noted;
    if (noted > kNoted - kStepsAtOnce * kLanes) pass_on_first_meetings();
  }

  // A pair whose keys were equal in an earlier round belongs to that round.
  CLOSEPAIR_OUTLINE void pass_on_first_meetings() {
    size_t first[kNoted], count = 0;
    for (size_t k = 0; k < noted_; k += kLanes) {
      const unsigned unused = ~0u << smaller(kLanes, noted_ - k);
      const unsigned met_before = earlier_.met_before(round_, load(differences_ + k), unused);
      for (size_t lane = 0; lane < kLanes; ++lane) {
        first[count] = k + lane;
        count += ~met_before >> lane & 1;
      }
    }
    noted_ = 0;
    for (size_t k = 0; k < count; ++k) {
      const u32 a = large_.row(places_[first[k]].large), b = small_.row(places_[first[k]].small);
      const bool in_order = &large_ == &small_ ? a < b : large_is_x_;
      verifier_.add(in_order ? a : b, in_order ? b : a);
    }
  }

  Buckets& large_;
  Buckets& small_;
  const bool large_is_x_;
  const u64 mask_;
  const size_t round_;
  const u64 limit_;
  const EarlierMasks& earlier_;
  Verifier& verifier_;

  size_t noted_ = 0;
  u64 differences_[kNoted];
  struct {
    u32 large, small;
  } places_[kNoted];
};

void compare(const Partitions& x, const Partitions* y, const Rounds& rounds,
             const BucketMemory& x_memory, const BucketMemory& y_memory, Sink& sink) {
  const Control& control = *sink.control;
  Verifier verifier(rounds, sink);
  const EarlierMasks earlier(rounds.masks, rounds.last);
  Buckets xs(x, x_memory), ys(y ? *y : x, y_memory);
  for (size_t p = 0; p < x.count && !stopped(control); ++p) {
    xs.gather(p);
    if (y) ys.gather(p);
    if (y ? !xs.size() || !ys.size() : xs.size() < 2) continue;
    const bool large_is_x = xs.size() >= ys.size();
    Buckets& large = large_is_x ? xs : ys;
    Buckets& small = large_is_x && y ? ys : xs;
    // About a bucket a row.
    const auto bits = static_cast<unsigned>(smaller(bit_width(large.size() * 2 / 3 + 1), 16));

    for (size_t number = rounds.first; number < rounds.last && !stopped(control); ++number) {
      large.sort({rounds.masks[number], bits});
      if (y) small.sort({rounds.masks[number], bits});
      const u64 limit = smaller(rounds.limit, radius_in_bits(sink));
      Round round(large, small, large_is_x, rounds.masks[number], number, limit, earlier, verifier);
      sink.candidates += y ? round.join_across(control) : round.join_within(control);
    }
  }
  verifier.finish();
}

}  // namespace
}  // namespace closepair
