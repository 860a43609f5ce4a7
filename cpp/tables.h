// The loops that wait on memory rather than arithmetic, and so are compiled only once.
#pragma once

#include <span>

#include "kernels.h"

namespace closepair {

// Sets first[r] to the lowest row that equals row r.
void first_identical(const u64* rows, size_t words, std::span<u32> first, const Control&);

// What one round would do on a sample, in pairs.
struct Meetings {
  u64 met;    // Equal keys.
  u64 close;  // Of those, within the limit.
  u64 first;  // Of those, with unequal keys in every earlier round.
};

// `met` is exact. The others are unbiased if the windows are in random order: each window is
// tried against one earlier member of its group, which stands for them all.
void survey(std::span<const u64> x, const std::span<const u64>* y, std::span<const u64> masks,
            u32 limit, Meetings* meetings);

// Moves the pairs that are not known to the front, each once, and counts them. Both lists rise.
size_t keep_new(std::span<u64> pairs, std::span<const u64> known);

// A union-find forest in which parents[r] <= r, so a root is the lowest row of its tree.
void unite(std::span<u32> parents, std::span<const u32> i, std::span<const u32> j);
void flatten(std::span<u32> parents);

// Greedy selection. `keeper` starts as 0, 1, 2...; the edges i < j are ordered by i. A row that
// is still its own keeper when its turn comes is kept, and claims its unclaimed neighbours.
void claim_neighbours(std::span<u32> keeper, std::span<const u32> i, std::span<const u32> j);

// The same for edges in either direction, where a claimed row hands its own neighbours on.
void claim_reachable(std::span<u32> keeper, std::span<const u32> i, std::span<const u32> j);

// Clears all but the `kept[r]` ones of row r whose places, 64 * word + bit, are least frequent.
void keep_rarest(u64* rows, size_t words, const u32* frequencies, std::span<const u32> kept);

// Each row has a heap of its k least neighbours, with the greatest first.
struct Neighbour {
  double key, row;
  bool operator<(const Neighbour& other) const {
    return key < other.key || (key == other.key && row < other.row);
  }
};
void offer(Neighbour* heaps, size_t k, std::span<const u32> i, const u32* j, const double* keys);
void sort_heaps(std::span<Neighbour> heaps, size_t k);

}  // namespace closepair
