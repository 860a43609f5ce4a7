// Rules out most listed pairs of genotypes for a fraction of the cost of their r.
//
// Count each row's rarer allele, and let a gap be 0. Then c = sum(a * b) is also the sum over the n
// people that both rows have. With A the sum of a over those, and V its squared deviations,
//
//     r = (c - A B / n) / sqrt(Va Vb).
//
// The rows' own counts bound n, A, B and V, whichever people the other row lacks. So a pair whose
// |r| reaches the strength has a c of at most `low` or at least `high`. Often the counts allow no
// such c, and no row is read. For most other pairs, the number of people who carry both alleles
// shows that c lies between the two.
#pragma once

#include <math.h>

#include "kernels/calls.h"

namespace closepair {
namespace {

constexpr size_t kScreenedAtOnce = 256;
constexpr float kRounding = 1e-5f;  // A relative margin, far above the rounding error of a float.

CLOSEPAIR_INLINE float lesser(float a, float b) { return a < b ? a : b; }
CLOSEPAIR_INLINE float greater(float a, float b) { return a > b ? a : b; }

// For each row on one side of some pairs: how many people have the rarer allele, how many have it
// twice, and how many have a gap.
template <size_t kSize>
struct Carriers {
  float some[kSize], two[kSize], gaps[kSize];

  CLOSEPAIR_INLINE void gather(const CountedCalls& from, const u32* numbers, size_t size) {
    const auto counts_of = [&](size_t k) {
      return from.counts + 3 * size_t{from.rows[numbers[k]]};
    };
    u32 changes = 0;
    for (size_t k = 0; k < size; ++k) changes |= numbers[k] ^ numbers[0];
    i32 counts[3][kSize];
    if (changes) {
      for (size_t k = 0; k < size; ++k) {
        for (size_t value = 0; value < 3; ++value) counts[value][k] = counts_of(k)[value];
      }
    } else {  // A list mostly pairs one row of x with many rows in turn.
      for (size_t value = 0; value < 3; ++value) {
        const i32 count = counts_of(0)[value];
        for (size_t k = 0; k < size; ++k) counts[value][k] = count;
      }
    }
    const float people = static_cast<float>(from.calls.length);
    for (size_t k = 0; k < size; ++k) {
      const float zeros = counts[0][k], ones = counts[1][k], twos = counts[2][k];
      two[k] = lesser(zeros, twos), some[k] = ones + two[k], gaps[k] = people - zeros - ones - twos;
    }
  }

  CLOSEPAIR_INLINE float sum(size_t k) const { return some[k] + two[k]; }

  // These two are lower bounds on A and V once up to `lost` of the row's people are left out.
  CLOSEPAIR_INLINE float least_sum(size_t k, float lost) const {
    return greater(0, sum(k) - lost - lesser(two[k], lost));
  }

  CLOSEPAIR_INLINE float least_spread(size_t k, float lost, float per_person) const {
    const float squares = some[k] + 3 * two[k] - lost - 3 * lesser(two[k], lost);
    return greater(0, squares - sum(k) * sum(k) * per_person);
  }
};

struct Bounds {
  float low, high;
};

template <class A, class B>
CLOSEPAIR_INLINE Bounds bounds_of(const A& a, size_t i, const B& b, size_t j, float people,
                                  float strength) {
  const float per_person = (1 + kRounding) / greater(1, people - a.gaps[i] - b.gaps[j]);
  const float spreads =
      a.least_spread(i, b.gaps[j], per_person) * b.least_spread(j, a.gaps[i], per_person);
  const float apart = (1 - kRounding) * strength * sqrtf(spreads);
  const float sums = a.least_sum(i, b.gaps[j]) * b.least_sum(j, a.gaps[i]);
  return {a.sum(i) * b.sum(j) * per_person - apart, sums * ((1 - kRounding) / people) + apart};
}

// Unpacks each row into two planes: who has the rarer allele, and who has it twice. The rows of a
// window recur, so each stays cached in its slot until another row needs that slot.
class Unpacked {
 public:
  Unpacked(const CountedCalls& rows, const RowCache& cache)
      : reader_(rows.calls), counts_(rows.counts), rows_(rows.rows), cache_(cache) {
    words_ = (reader_.last_step() + 1) * kLanes;
    for (size_t slot = 0; slot < cache.slots; ++slot) cache.numbers[slot] = ~u32{0};
  }

  size_t words() const { return words_; }

  CLOSEPAIR_INLINE void fetch(u32 number) const {
    if (cache_.numbers[slot_of(number)] != number) reader_.fetch(rows_[number]);
  }

  CLOSEPAIR_INLINE const u64* some(u32 number) {
    if (cache_.numbers[slot_of(number)] != number) unpack(number);
    return cache_.planes + slot_of(number) * words_;
  }

  const u64* two_after(const u64* some) const { return some + cache_.slots * words_; }

 private:
  size_t slot_of(u32 number) const { return number & (cache_.slots - 1); }

  CLOSEPAIR_OUTLINE void unpack(u32 number) {
    cache_.numbers[slot_of(number)] = number;
    u64* const some = cache_.planes + slot_of(number) * words_;
    const u32* const counts = counts_ + 3 * size_t{rows_[number]};
    const Vec flip = broadcast(counts[2] < counts[0] ? ~u64{0} : 0);
    const auto write = [&](size_t step, Codes codes) {
      const Vec two = bit_and(bit_xor(codes.high, flip), bit_xor(codes.low, flip));
      const Vec one = bit_xor(codes.high, bit_and(codes.high, codes.low));
      store(some + step * kLanes, bit_xor(one, two));
      store(some + cache_.slots * words_ + step * kLanes, two);
    };
    const u8* const bytes = reader_.row(rows_[number]);
    for (size_t step = 0; step < reader_.last_step(); ++step)
      write(step, reader_.whole(bytes, step));
    write(reader_.last_step(), reader_.last(bytes));
  }

  CallReader reader_;
  const u32 *const counts_, *const rows_;
  const RowCache cache_;
  size_t words_;
};

CLOSEPAIR_INLINE float total(Vec counts) {
  return static_cast<float>(static_cast<i32>(sum_lanes(counts)));
}

CLOSEPAIR_INLINE float shared_carriers(const u64* a, const u64* b, size_t words) {
  Vec both = broadcast(0);
  for (size_t word = 0; word < words; word += kLanes) {
    both = add(both, popcounts(bit_and(load(a + word), load(b + word))));
  }
  return total(both);
}

// Returns c less the shared carriers. Each of them adds 1 if just one row has 2, and 3 if both do.
CLOSEPAIR_INLINE float rest_of_product(const u64* a, const u64* a_two, const u64* b,
                                       const u64* b_two, size_t words) {
  Vec once = broadcast(0), twice = once;
  for (size_t word = 0; word < words; word += kLanes) {
    const Vec p = load(a_two + word), q = load(b_two + word);
    once = add(once, popcounts(bit_xor(bit_and(p, load(b + word)), bit_and(q, load(a + word)))));
    twice = add(twice, popcounts(bit_and(p, q)));
  }
  return total(add(add(once, twice), shift_left(twice, 1)));
}

CLOSEPAIR_INLINE size_t list_flagged(const u32* flags, size_t size, size_t first, u32* list) {
  size_t count = 0;
  for (size_t k = 0; k < size; ++k) list[count] = static_cast<u32>(first + k), count += flags[k];
  return count;
}

size_t screen(const CountedCalls& x, const CountedCalls& y, const PairList& pairs, float strength,
              const RowCache& x_cache, const RowCache& y_cache, u32* passed) {
  constexpr size_t kAhead = 4;
  const float people = static_cast<float>(x.calls.length);
  Unpacked x_rows(x, x_cache), y_rows(y, y_cache);
  const size_t words = x_rows.words();
  size_t count = 0;
  for (size_t first = 0; first < pairs.size; first += kScreenedAtOnce) {
    const size_t size = smaller(kScreenedAtOnce, pairs.size - first);
    const u32 *const i = pairs.i + first, *const j = pairs.j + first;
    Carriers<kScreenedAtOnce> a, b;
    a.gather(x, i, size);
    b.gather(y, j, size);

    float low[kScreenedAtOnce], high[kScreenedAtOnce];
    u32 is_possible[kScreenedAtOnce];
    for (size_t k = 0; k < size; ++k) {  // The compiler vectorises this.
      const Bounds bounds = bounds_of(a, k, b, k, people, strength);
      low[k] = bounds.low, high[k] = bounds.high;
      const float most = lesser(a.some[k], b.some[k]) + lesser(a.some[k], b.two[k]) +
                         lesser(a.two[k], b.some[k]) + lesser(a.two[k], b.two[k]);
      is_possible[k] = (most >= high[k]) | (greater(0, a.some[k] + b.some[k] - people) <= low[k]);
    }

    // Counting and deciding are loops of their own, so that no count waits for the one before.
    u32 open[kScreenedAtOnce];
    float c[kScreenedAtOnce] = {};
    size_t opened = list_flagged(is_possible, size, 0, open);
    for (size_t at = 0; at < opened; ++at) {
      if (const size_t ahead = at + kAhead; ahead < opened) {
        x_rows.fetch(i[open[ahead]]), y_rows.fetch(j[open[ahead]]);
      }
      const u32 k = open[at];
      c[k] = shared_carriers(x_rows.some(i[k]), y_rows.some(j[k]), words);
    }
    for (size_t k = 0; k < size; ++k) {
      const float rest =
          lesser(c[k], a.two[k]) + lesser(c[k], b.two[k]) + lesser(a.two[k], b.two[k]);
      is_possible[k] &= (c[k] + rest >= high[k]) | (c[k] <= low[k]);
    }

    opened = list_flagged(is_possible, size, 0, open);
    for (size_t at = 0; at < opened; ++at) {
      const u32 k = open[at];
      const u64 *const p = x_rows.some(i[k]), *const q = y_rows.some(j[k]);
      c[k] += rest_of_product(p, x_rows.two_after(p), q, y_rows.two_after(q), words);
    }
    for (size_t k = 0; k < size; ++k) is_possible[k] &= (c[k] >= high[k]) | (c[k] <= low[k]);
    count += list_flagged(is_possible, size, first, passed + count);
  }
  return count;
}

}  // namespace
}  // namespace closepair
