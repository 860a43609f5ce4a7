// The keys of the sample scheme for genotypes. src/closepair/schemes/sets/rule.py has the method.
//
// A round reads a row at its drawn positions, until the rule says stop. The key tells which draws
// were equal, but not what they held. Each draw has a random salt, each symbol sums the salts of
// its draws, and the key adds up the mixed sums. A missing symbol is tried as each of the three.
//
// A slice of rows is transposed, so that one load reads a position of them all. Transposing 64
// draws back gives each row a window, in which only the draws that differ from its commonest
// symbol are visited.
#pragma once

#include "kernels/calls.h"
#include "kernels/scan.h"

namespace closepair {
namespace {

// The low bits of every salt are 1, so that a sum of salts also counts them.
CLOSEPAIR_INLINE size_t draws_in(u64 salts) { return salts & 0xffff; }

// The draws of one round, for the rows of one slice. A window is made when a row first needs it.
class Windows {
 public:
  Windows(const Symbols& symbols, const KeyMemory& memory)
      : symbols_(symbols), planes_(memory.planes), windows_(memory.windows) {}

  void slice(const u32* rows, size_t count) {
    const size_t whole = symbols_.stride / 8, words = (symbols_.stride + 7) / 8;
    // A line of each row at a time, so that the cells being written stay in the cache.
    for (size_t first = 0; first < words; first += 8) {
      const size_t end = smaller(words, first + 8);
      for (size_t r = 0; r < count; ++r) {
        const u8* const row = symbols_.bytes + rows[r] * symbols_.stride;
        prefetch_far(row, 8 * first + 128);
        u64* const cells = planes_ + cell_of(r);
        for (size_t word = first; word < smaller(end, whole); ++word) {
          memcpy(cells + word * kRowsASlice, row + 8 * word, 8);
        }
        if (end > whole) memcpy(cells + whole * kRowsASlice, row + 8 * whole, symbols_.stride % 8);
      }
      for (size_t word = first; word < end; ++word) transpose(planes_ + word * kRowsASlice);
    }
  }

  void start(const u32* draws) { draws_ = draws, made_ = 0; }

  CLOSEPAIR_INLINE void read(size_t r, size_t window, u64& low, u64& high) {
    while (made_ <= window) make();
    const u64* const cell = windows_ + window * 2 * kRowsASlice + cell_of(r);
    low = cell[0], high = cell[kRowsASlice];
  }

 private:
  static size_t cell_of(size_t r) { return r % 64 * kLanes + r / 64; }

  CLOSEPAIR_OUTLINE void make() {
    for (size_t bit = 0; bit < 2; ++bit) {
      u64* const window = windows_ + (made_ * 2 + bit) * kRowsASlice;
      for (size_t k = 0; k < 64; ++k) {
        const size_t plane = draws_[64 * made_ + k] * 2 + bit;
        store(window + k * kLanes, load(planes_ + plane * kLanes));
      }
      transpose(window);
    }
    ++made_;
  }

  const Symbols symbols_;
  u64 *const planes_, *const windows_;
  const u32* draws_ = nullptr;
  size_t made_ = 0;
};

// Writes the keys of one row in one round.
class KeyWalk {
 public:
  KeyWalk(Windows& windows, const Draws& draws, Keys& keys, const Control& control)
      : windows_(windows), draws_(draws), keys_(keys), control_(control), size_(keys.size) {}
  ~KeyWalk() { keys_.size = size_; }

  CLOSEPAIR_INLINE void write(size_t r, u32 number, u64 round_salt) {
    r_ = r, number_ = number, round_salt_ = round_salt;
    u64 low, high;
    windows_.read(r, 0, low, high);
    // Any symbol may serve as the usual one. The commonest leaves the fewest draws to visit.
    const unsigned zeros = popcount(low & high), ones = popcount(high & ~low);
    const unsigned twos = popcount(~(low | high));
    const bool is_het = (ones > zeros) & (ones > twos), is_zero = !is_het & (zeros > twos);
    usual_low_ = -u64{is_zero}, usual_high_ = -(u64{is_zero} | u64{is_het});
    walk(0, 0, 0, (low ^ usual_low_) | (high ^ usual_high_));
  }

 private:
  // `first` and `second` are the salts of the two unusual symbols among the draws before `read`.
  // `unusual` has the draws that are still to be visited in the window of draw `read - 1`.
  void walk(size_t read, u64 first, u64 second, u64 unusual) {
    size_t window = (read - (read > 0)) / 64;
    u64 low, high;
    windows_.read(r_, window, low, high);
    for (;;) {
      const size_t a = draws_in(first), b = draws_in(second);
      const size_t end =
          larger(read, larger(draws_.by_minority[a + b], draws_.by_majority[larger(a, b)]));
      while (!unusual && 64 * (window + 1) < end) {
        windows_.read(r_, ++window, low, high);
        unusual = (low ^ usual_low_) | (high ^ usual_high_);
      }
      if (!unusual || 64 * window + lowest_bit(unusual) >= end) return emit(end, first, second);
      const unsigned bit = lowest_bit(unusual);
      unusual &= unusual - 1;
      read = 64 * window + bit + 1;
      const u64 salt = draws_.salts[read] - draws_.salts[read - 1];
      if ((low & ~high) >> bit & 1) {
        if (size_ > keys_.most || stopped(control_)) return;
        walk(read, first + salt, second, unusual);
        walk(read, first, second + salt, unusual);
      } else {
        // Beside 00, the two other codes differ in their low bit. Otherwise one of them is 00.
        const u64 is_first = -((usual_high_ ? high : low) >> bit & 1);
        first += salt & is_first, second += salt & ~is_first;
      }
    }
  }

  CLOSEPAIR_INLINE void emit(size_t end, u64 first, u64 second) {
    const u64 usual = draws_.salts[end] - first - second;
    const u64 key = mixed(mixed(usual) + mixed(first) + mixed(second) + round_salt_);
    if (size_ < keys_.capacity) keys_.entries[size_] = (key & keys_.key_mask) | number_;
    ++size_;
  }

  Windows& windows_;
  const Draws draws_;
  Keys& keys_;
  const Control& control_;
  size_t size_, r_ = 0;
  u64 number_ = 0, round_salt_ = 0, usual_low_ = 0, usual_high_ = 0;
};

void make_keys(const Symbols& symbols, const u32* rows, const u32* numbers, size_t count,
               const Draws& draws, const KeyMemory& memory, Keys& keys, const Control& control) {
  Windows windows(symbols, memory);
  KeyWalk walk(windows, draws, keys, control);
  in_stretches(count, kRowsASlice, control, [&](size_t begin, size_t end) {
    windows.slice(rows + begin, end - begin);
    for (size_t round = 0; round < draws.rounds; ++round) {
      windows.start(draws.positions + round * draws.length);
      for (size_t r = begin; r < end; ++r) walk.write(r - begin, numbers[r], round);
    }
  });
}

CLOSEPAIR_INLINE unsigned code_at(const u8* row, size_t position) {
  return row[position / 4] >> 2 * (position % 4) & 3;
}

// Whether the symbols of two rows correspond one to one, for as long as it takes the calls of
// either row to stop the round without help from its gaps. If so, the rows share a key.
inline bool meet(const u8* a, const u8* b, const u32* positions, const Draws& draws) {
  // The codes p and q of a draw are bit 4 p + q of a 4 x 4 table. A draw rules out the rest of its
  // line and of its column, unless either code is missing.
  constexpr unsigned kLine = 0xf, kColumn = 0x1111;
  constexpr unsigned kKnownPairs = ~(kLine << 4 * kMissingCode | kColumn << kMissingCode);
  unsigned clashing = 0;
  u32 a_counts[4] = {}, b_counts[4] = {};
  size_t a_most = 0, b_most = 0;
  for (size_t read = 1;; ++read) {
    const unsigned p = code_at(a, positions[read - 1]);
    const unsigned q = code_at(b, positions[read - 1]);
    const unsigned both = 1u << (4 * p + q) & kKnownPairs;
    if (clashing & both) return false;
    clashing |= both ? (kLine << 4 * p | kColumn << q) ^ both : 0;
    ++a_counts[p], ++b_counts[q];
    a_most = larger(a_most, p == kMissingCode ? 0 : a_counts[p]);
    b_most = larger(b_most, q == kMissingCode ? 0 : b_counts[q]);
    const size_t most = smaller(a_most + a_counts[kMissingCode], b_most + b_counts[kMissingCode]);
    if (read >= draws.by_majority[most]) return true;
  }
}

void first_meetings(const Symbols& x, const Symbols& y, const PairList& pairs, const Draws& draws,
                    u32* rounds) {
  for (size_t k = 0; k < pairs.size; ++k) {
    const u8 *const a = x.bytes + pairs.i[k] * x.stride, *const b = y.bytes + pairs.j[k] * y.stride;
    u32 round = 0;
    while (round < draws.rounds && !meet(a, b, draws.positions + round * draws.length, draws))
      ++round;
    rounds[k] = round;
  }
}

}  // namespace
}  // namespace closepair
