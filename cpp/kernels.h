// The hot loops, compiled once for each instruction set, and the plain data that they take.
//
// Nothing here has an inline function body. The linker keeps one copy of such a function, and
// could keep the AVX-512 one for a CPU that lacks it.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace closepair {

using std::size_t;
using i8 = std::int8_t;
using i16 = std::int16_t;
using i32 = std::int32_t;
using i64 = std::int64_t;
using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;

// What Python may change while the kernels of one search run.
struct Control {
  std::atomic<bool> stopped{false};
  // A pair is wanted while (distance << 32 | i) is at most this. Top-k lowers it as it goes.
  std::atomic<u64> bound{0};
};

// The rows being joined, and where one thread's pairs go.
struct Sink {
  const u64* x;
  const u64* y;
  size_t words;    // In a row.
  unsigned shift;  // Differing bits >> shift = distance.
  bool upper;      // Only pairs with i < j are wanted.
  const Control* control;
  void (*flush)(Sink&);

  u32* i;
  u32* j;
  u32* distance;
  size_t size;
  size_t capacity;
  u64 candidates;
};

// A window is the XOR of terms: the masked bits of one word, packed together, then rotated left.
struct Term {
  u64 word;
  u64 mask;
  u64 rotation;
};

// A Bloom filter of the keys, window & mask.
struct Filter {
  u64 mask;
  u64* cells;
  u32 size;
};

// Vector loops read and write up to this many cells past the last one.
constexpr size_t kPadding = 16;
constexpr size_t kMostGatheredAtOnce = 8;

// Rows go to partition hash(window & mask) of 2^bits. Those before `first` are not moved.
struct Partitioning {
  u64 mask;
  unsigned bits;
  size_t first;
};

// Windows, sorted by partition within each chunk. With b = bounds + c * stride, partition p of
// chunk c is windows[b[p], b[p + 1]).
struct Partitions {
  u64* windows;
  u16* places;  // Where in its chunk each window came from.
  size_t capacity;
  u32* bounds;
  size_t stride;
  size_t count;
  size_t chunks;
  size_t chunk_rows;
  size_t gathered_at_once;  // Partitions.
  const u32* rows;  // The row of each original window, or null if they count up from first_row.
  u32 first_row;
};

// Stage s finds the pairs whose XOR has at most limits[s] bits in supports[s] and avoids one of
// masks[starts[s], starts[s + 1]). Supports and masks are as wide as a row.
struct Stages {
  const u64* supports;
  const u32* limits;
  const u64* masks;
  const u32* starts;
};

// Rounds [first, last) of one stage. A pair is reported in the first round that it meets in, of
// the first stage that finds it, so rounds share no state.
struct Rounds {
  const u64* masks;  // On the window.
  size_t first;
  size_t last;
  u32 limit;             // Windows that differ in more bits are not a pair.
  const Stages* stages;  // Null if this stage is the only one.
  size_t stage;
};

// A padded cell for each row of the largest partition; `bounds` has one for each of 2^16 buckets.
// `gathered` has those `cells` for each partition that is gathered at once.
struct BucketMemory {
  size_t cells;
  u64 *gathered, *sorted;
  u16 *buckets, *sorted_buckets;
  u32 *rows, *sorted_rows;
  u32* bounds;
};

// A range of queries against a range of rows to slice, with the memory to do it in.
struct Tile {
  static constexpr size_t kMostRowsASlice = 512;
  static constexpr size_t kSpare = 64;  // Planes a slice, and cells a query, beside the row's own.
  size_t query_begin, query_end, sliced_begin, sliced_end;
  bool slices_x;  // Otherwise the queries are rows of x, and y is sliced.
  u64* planes;    // 64-byte aligned: (64 * words + kSpare) bits a row, in whole slices.
  u64* live;      // As wide as a row.
  u32* queries;
  size_t query_capacity;  // Queries of kSpare cells, and one for each plane they can list.
};

// Queries from x against sliced rows of y. A pair is a candidate if the number of ones that its
// rows share is at most a low bound, or at least a high one.
struct Overlaps {
  Tile tile;          // The arrays below start at its first query.
  const u32* starts;  // The first row of y that each query is paired with.
  const i32* bounds;  // For each query and block: low, then high. From -1 to 64 * words + 1.
  size_t blocks;      // Of kMostRowsASlice rows.
};

struct PairList {
  const u32* i;
  const u32* j;
  size_t size;
};

// Room for candidates.
struct Found {
  u32 *i, *j;
  size_t size, capacity;
};

// Points in panels, and the queries to compare them with. A step is two coordinates of one byte.
struct Points {
  static constexpr size_t kPanelRows = 64, kQueriesAtOnce = 6;
  static constexpr int kLargest = 90;  // Two products with larger coordinates could pass 15 bits.
  const u16* panels;                   // For each panel and step, a cell for each of its rows.
  const u16* panel_offsets;
  size_t rows, steps;
  const i8* queries;
  const u16* query_offsets;
  const u32* query_rows;
  size_t query_count;
  u16 limit;
  u32* spread;  // kQueriesAtOnce cells for each step.
};

// Rows of `length` symbols of two bits, from the low end of each byte.
struct Symbols {
  const u8* bytes;
  size_t rows, stride, length;
};

// Genotypes, with three counts for each row. See kernels/calls.h.
struct CountedCalls {
  Symbols calls;
  const u32* counts;
  const u32* rows;  // The row that each number in a list of pairs stands for.
};

// Room for a power of two of unpacked rows, each with two planes of whole cache lines.
struct RowCache {
  size_t slots;
  u32* numbers;
  u64* planes;
};

// Number first + k of x is paired with the numbers of y from starts[k] up to stops[k].
struct RunList {
  size_t first, size;
  const u32 *starts, *stops;
};

// With W the words of an unpacked plane, in whole cache lines, and S = Tile::kMostRowsASlice.
struct RunMemory {
  u32* numbers;  // S
  u64* rows;     // 2 W S
  u64* slices;   // 2 (W + 1) S
  u64* live;     // W
  u32* lists;    // For each query, a cell for each person and 2 Tile::kSpare more.
};

// Some rounds of the sample scheme for genotypes. The last three arrays have length + 1 cells.
struct Draws {
  const u32* positions;  // `length` of them for each round.
  size_t rounds, length;
  const u64* salts;        // The sum for the draws before each.
  const u32* by_minority;  // After how many draws so many outside the commonest symbol are enough.
  const u32* by_majority;  // After how many draws a symbol with so many leaves enough outside it.
};

// Each has kMostRowsASlice cells for each word: of a row, and of a round's draws.
struct KeyMemory {
  u64 *planes, *windows;
};

// An entry is a key beside its row's number. Those past the capacity are only counted, and not
// even that once there are more than `most`.
struct Keys {
  u64* entries;
  size_t capacity, most, size;
  u64 key_mask;
};

// A random rank for each position of a row, each of kRounds rounds and each hash, in that order.
// One spare position follows, since a vector may read past the last.
struct Ranks {
  static constexpr size_t kRounds = 16, kMostHashes = 32;
  const i16* table;
  size_t hashes;
};

// Where the entries of some of those rounds go: a line of `stride` cells for each round.
struct KeyGrid {
  u64* entries;
  size_t stride, first_round, rounds;
  u64 first_number;  // The number of row 0.
  u64 key_mask;
};

// A row's signature: its words, folded onto a few by XOR, which never adds a difference. Two rows
// are close only if they differ in no more bits than their allowances add up to.
struct FoldedRow {
  static constexpr size_t kWords = 3;
  static constexpr int kFractionBits = 8;
  u64 folded[kWords];
  u64 allowance;  // In 256ths of a bit.
};

// Each entry holds a key above the number of its row. If `first_y` is not 0, the numbers from there
// up are rows of y, and only a row of x with a row of y makes a pair.
struct SortedKeys {
  const u64* entries;
  size_t size;
  unsigned number_bits;
  u64 first_y;
  const FoldedRow *x_signatures, *y_signatures;  // Both may be null. Without a y, both are of x.
};

// Row r has words[k] at places[k], for k from starts[r] on. See kernels/letters.h.
struct SparseRows {
  const u64* starts;
  const u32* places;
  const u64* words;
};

struct Span {
  u32 begin, end;
};

// The windows of one key of the index, which are padded, and what they must be close to.
struct Bucket {
  const u32 *begin, *end;
  u32 window;
  u32 limit;
};

struct Kernels {
  const char* name;
  void (*project)(const u64* rows, size_t count, size_t words, const Term* terms, size_t term_count,
                  u64* windows, const Control&);
  void (*mark)(const u64* windows, size_t count, const Filter&, const Control&);
  // Lists the windows whose key may have been marked, once or twice, and returns their number.
  size_t (*find_marked)(const u64* windows, size_t count, const Filter&, bool twice, u32* found,
                        const Control&);
  void (*count)(const u64* windows, size_t count, const Partitioning&, u32* sizes, const Control&);
  // Returns whether the rows fitted. `scratch` has two cells for each row of a chunk, padded.
  bool (*partition)(const u64* windows, size_t count, const Partitioning&, const Partitions&,
                    u16* scratch, const Control&);
  // Joins x with y, or with itself if y is null.
  void (*compare)(const Partitions& x, const Partitions* y, const Rounds&,
                  const BucketMemory& x_memory, const BucketMemory& y_memory, Sink&);
  void (*scan)(const Tile&, Sink&);
  void (*overlaps)(const Overlaps&, Sink&);
  void (*make_keys)(const Symbols&, const u32* rows, const u32* numbers, size_t count, const Draws&,
                    const KeyMemory&, Keys&, const Control&);
  // The first round in which each pair meets, or the number of rounds.
  void (*first_meetings)(const Symbols& x, const Symbols& y, const PairList&, const Draws&,
                         u32* rounds);
  // `positions` is scratch space: a cell for each bit of a row, and kPadding more.
  void (*minhash_keys)(const u64* x, size_t words, const u32* rows, size_t count, Ranks,
                       u32* positions, KeyGrid, const Control&);
  // Lists the pairs as i << 32 | j, less those that their signatures rule out, and returns their
  // number. Those past the capacity are only counted, and the count ends soon after `most`.
  size_t (*pairs_by_key)(const SortedKeys&, u64* pairs, size_t capacity, size_t most,
                         const Control&);
  void (*count_calls)(const Symbols&, u32* counts, u64* hashes);
  // Lists the pairs whose |r| may reach the strength, and returns their number.
  size_t (*screen)(const CountedCalls& x, const CountedCalls& y, const PairList&, float strength,
                   const RowCache& x_cache, const RowCache& y_cache, u32* passed);
  // `Found` has room for every pair.
  void (*screen_runs)(const CountedCalls& x, const CountedCalls& y, const RunList&, float strength,
                      const RunMemory&, Found&);
  void (*correlate)(const Symbols& x, const Symbols& y, const PairList&, double* r, u32* people);
  void (*count_letters)(const SparseRows& x, const SparseRows& y, const u64* consensus,
                        size_t words, const PairList&, u32 radius, u32* distances);
  void (*count_shared)(const u64* x, const u64* y, size_t words, const PairList&, u32* shared);
  void (*count_unshared)(const u64* x, const u64* y, size_t words, const PairList&, u32* bits);
  // `unlike` is exact up to the radius, and `shared` too for those pairs.
  void (*count_unlike_16)(const u16* x, const u16* y, size_t length, const PairList&, u32 radius,
                          u32* unlike, u32* shared);
  void (*count_unlike_32)(const u32* x, const u32* y, size_t length, const PairList&, u32 radius,
                          u32* unlike, u32* shared);
  // Stops before queries whose pairs might not fit, and returns the number that are done.
  size_t (*near_points)(const Points&, Found&);
  void (*dots_16)(const u16* x, const u16* y, size_t length, const PairList&, double* results);
  void (*dots_32)(const float* x, const float* y, size_t length, const PairList&, double* results);
  void (*dots_64)(const double* x, const double* y, size_t length, const PairList&,
                  double* results);
  // These two list what differs from the query in at most `limit` bits, and return how many do.
  size_t (*sift_buckets)(const Bucket*, size_t count, const u32** passed);
  size_t (*sift_rows)(const u64* rows, size_t words, Span, const u64* query, u32 limit, u32* found);
  void (*count_differences)(const u64* rows, size_t words, const u32* places, size_t count,
                            const u64* query, u32* bits);
};

extern const Kernels kPortable;
extern const Kernels kAvx2;
extern const Kernels kAvx512Bw;
extern const Kernels kAvx512Popcnt;

}  // namespace closepair
