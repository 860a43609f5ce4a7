// Pairs sets by their rarest members. The proof opens src/closepair/schemes/rarest.py.
#pragma once

#include <span>

#include "kernels.h"

namespace closepair {

// Set s is members[starts[s], starts[s + 1]), rising. The loops go over the sets in `rows`.
struct Sets {
  const u64* members;
  const i64* starts;
  std::span<const u32> rows;

  std::span<const u64> operator[](size_t k) const {
    return {members + starts[rows[k]], members + starts[rows[k] + 1]};
  }
};

// Returns the cell that counts a member, which is chosen by the member's top bits. A cell counts
// exactly up to 8, and from there on like a float: each further 8 stand for twice as many members
// as the last 8 did.
inline size_t cell_of(u64 member, size_t cells) { return (member >> 32) * cells >> 32; }

// Counts the members whose cells lie from `begin` to `end`, so that threads can share the table.
void count_members(const Sets&, std::span<u8> counts, size_t begin, size_t end);

struct Rarity {
  std::span<const u8> counts;
  u8 least;          // A member with a lower count is in no pair.
  double threshold;  // A little below the least similarity that is wanted.
};

// Each member of a set flips one bit. So two signatures differ in no more bits than their sets do
// in members. A set above kMostMembers has no signature, since it would rule nothing out.
struct Signature {
  static constexpr size_t kMostMembers = 400;
  u64 words[4];
};

// Writes an entry for each member of each set's prefix: 32 bits of the member, and the set's rank.
// Returns the number of entries. Each set's signature is written at its rank.
size_t list_prefixes(const Sets&, const u32* ranks, const Rarity&, u64* entries, Signature*);

// The sorted entries of some sets, which are ranked by their size.
struct PrefixIndex {
  const u64* entries;
  std::span<const i64> directory;  // Where the entries of each cell start, and the last ones end.
  std::span<const i64> sizes;      // By rank.
  const Signature* signatures;
  u8* is_met;  // By rank. All 0, before and after.
};

// Lists the ranks that each query meets, from its lowest rank on. Stops before a query whose pairs
// might not fit, and returns the number of queries that are done.
size_t meet_prefixes(const Sets& queries, const u32* lowest_ranks, const Rarity&,
                     const PrefixIndex&, Found&);

// Counts the members that x[k] and y[k] share. Writes 0 if they cannot reach the threshold.
void count_common(const Sets& x, const Sets& y, double threshold, i64* common);

}  // namespace closepair
