#include "tables.h"

#include <algorithm>
#include <bit>
#include <vector>

#include "simd/portable.h"

namespace closepair {
namespace {

u64 mix(u64 bits) {
  bits = (bits ^ bits >> 32) * 0xd6e8feb86659fd93;
  return (bits ^ bits >> 32) * 0x9e3779b97f4a7c15;
}

u32 find_root(std::span<u32> parents, u32 row) {
  while (parents[row] != row) row = parents[row] = parents[parents[row]];
  return row;
}

}  // namespace

void first_identical(const u64* rows, size_t words, std::span<u32> first, const Control& control) {
  constexpr u32 kEmpty = ~u32{0};
  constexpr size_t kAhead = 32;
  std::vector<u32> table(2 * first.size() + 1, kEmpty);
  const auto row = [&](size_t r) { return rows + r * words; };

  // Each batch asks for its slots, then for the rows in them, before it reads either.
  for (size_t begin = 0; begin < first.size() && !control.stopped; begin += kAhead) {
    const size_t count = std::min(kAhead, first.size() - begin);
    size_t slots[kAhead];
    for (size_t k = 0; k < count; ++k) {
      u64 hash = 0;
      for (size_t word = 0; word < words; ++word) hash = mix(hash + row(begin + k)[word]);
      slots[k] = (hash >> 32) * first.size() >> 31;
      prefetch(&table[slots[k]]);
    }
    for (size_t k = 0; k < count; ++k) {
      if (table[slots[k]] != kEmpty) prefetch(row(table[slots[k]]));
    }
    for (size_t k = 0; k < count; ++k) {
      const u64* const wanted = row(begin + k);
      size_t slot = slots[k];
      while (table[slot] != kEmpty && !std::equal(wanted, wanted + words, row(table[slot]))) {
        if (++slot == table.size()) slot = 0;
      }
      if (table[slot] == kEmpty) table[slot] = static_cast<u32>(begin + k);
      first[begin + k] = table[slot];
    }
  }
}

void survey(std::span<const u64> x, const std::span<const u64>* y, std::span<const u64> masks,
            u32 limit, Meetings* meetings) {
  struct Group {
    u64 latest;
    u32 size;
    u32 round;  // Plus one. A slot from an earlier round is empty, so nothing is ever cleared.
  };
  const unsigned bits = std::bit_width(4 * (y ? *y : x).size() + 1);
  std::vector<Group> table(size_t{1} << bits);

  for (u32 round = 0; round < masks.size(); ++round) {
    const auto group_of = [&](u64 window) -> Group& {
      size_t slot = mix(window & masks[round]) >> (64 - bits);
      while (table[slot].round > round && (table[slot].latest ^ window) & masks[round]) {
        slot = (slot + 1) & (table.size() - 1);
      }
      return table[slot];
    };
    const auto enter = [&](Group& group, u64 window) {
      group = {window, group.round > round ? group.size + 1 : 1, round + 1};
    };
    Meetings& counts = meetings[round] = {};
    const auto meet = [&](const Group& group, u64 window) {
      if (group.round <= round) return;
      const u64 differences = group.latest ^ window;
      counts.met += group.size;
      if (popcount(differences) > limit) return;
      counts.close += group.size;
      const auto splits = [&](u64 mask) { return (differences & mask) != 0; };
      if (std::all_of(masks.begin(), masks.begin() + round, splits)) counts.first += group.size;
    };

    if (y) {
      for (const u64 window : *y) enter(group_of(window), window);
    }
    for (const u64 window : x) {
      Group& group = group_of(window);
      meet(group, window);
      if (!y) enter(group, window);
    }
  }
}

size_t keep_new(std::span<u64> pairs, std::span<const u64> known) {
  size_t kept = 0, next = 0, at = 0;
  u64 last = ~u64{0};            // No row has the highest number.
  while (next < pairs.size()) {  // Either list may be ahead, so a branch would be a coin toss.
    const u64 pair = pairs[next], other = at < known.size() ? known[at] : ~u64{0};
    pairs[kept] = pair;
    kept += (pair < other) & (pair != last);
    last = pair <= other ? pair : last;
    next += pair <= other, at += other < pair;
  }
  return kept;
}

void unite(std::span<u32> parents, std::span<const u32> i, std::span<const u32> j) {
  for (size_t edge = 0; edge < i.size(); ++edge) {
    const u32 a = find_root(parents, i[edge]), b = find_root(parents, j[edge]);
    parents[std::max(a, b)] = std::min(a, b);
  }
}

void flatten(std::span<u32> parents) {
  for (u32& parent : parents) parent = parents[parent];
}

void claim_neighbours(std::span<u32> keeper, std::span<const u32> i, std::span<const u32> j) {
  for (size_t edge = 0; edge < i.size(); ++edge) {
    if (keeper[i[edge]] == i[edge] && keeper[j[edge]] == j[edge]) keeper[j[edge]] = i[edge];
  }
}

void claim_reachable(std::span<u32> keeper, std::span<const u32> i, std::span<const u32> j) {
  std::vector<size_t> starts(keeper.size() + 1);
  for (const u32 row : i) ++starts[row + 1];
  for (size_t row = 0; row < keeper.size(); ++row) starts[row + 1] += starts[row];
  std::vector<u32> waiting;
  for (u32 root = 0; root < keeper.size(); ++root) {
    if (keeper[root] == root) waiting.push_back(root);
    while (!waiting.empty()) {
      const u32 row = waiting.back();
      waiting.pop_back();
      for (const u32 next : j.subspan(starts[row], starts[row + 1] - starts[row])) {
        if (next > root && keeper[next] == next) keeper[next] = root, waiting.push_back(next);
      }
    }
  }
}

void keep_rarest(u64* rows, size_t words, const u32* frequencies, std::span<const u32> kept) {
  std::vector<u64> ones;  // The frequency, above the place.
  for (size_t r = 0; r < kept.size(); ++r) {
    u64* const row = rows + r * words;
    ones.clear();
    for (size_t word = 0; word < words; ++word) {
      for (u64 left = row[word]; left; left &= left - 1) {
        const size_t place = 64 * word + std::countr_zero(left);
        ones.push_back(u64{frequencies[place]} << 32 | place);
      }
    }
    if (ones.size() <= kept[r]) continue;
    std::nth_element(ones.begin(), ones.begin() + kept[r], ones.end());
    for (const u64 one : std::span(ones).subspan(kept[r])) row[u32(one) / 64] ^= u64{1} << one % 64;
  }
}

void offer(Neighbour* heaps, size_t k, std::span<const u32> i, const u32* j, const double* keys) {
  for (size_t pair = 0; pair < i.size(); ++pair) {
    Neighbour* const heap = heaps + k * i[pair];
    const Neighbour offered{keys[pair], static_cast<double>(j[pair])};
    if (!(offered < heap[0])) continue;
    std::pop_heap(heap, heap + k);
    heap[k - 1] = offered;
    std::push_heap(heap, heap + k);
  }
}

void sort_heaps(std::span<Neighbour> heaps, size_t k) {
  for (auto heap = heaps.begin(); heap != heaps.end(); heap += k) std::sort_heap(heap, heap + k);
}

}  // namespace closepair
