// Finds the stored rows near one query. src/closepair/index/tables.py has the proof.
#pragma once

#include <compare>
#include <vector>

#include "index/ring.h"

namespace closepair {

using i64 = std::int64_t;
using u8 = std::uint8_t;

// What each step of a probe costs, where scanning one row costs 1.
struct Prices {
  double bucket;
  double window;
  double row;
};

// For each block of the ring, the rows' windows and places, sorted by key. See ring.h.
struct Tables {
  Ring ring;  // Without blocks, the segment is always scanned.
  const u32* starts;
  const u32* windows;  // Padded.
  const u32* places;
  u32 position_bits;  // The window bits that a position takes: 1 for a bit, 2 for a letter.
  // XORing a key with each of the first flips_below[s] flips gives all the keys that differ from it
  // in fewer than s positions.
  const u32* flips;
  std::span<const u32> flips_below;
  Prices prices;
};

// The arrays may map a damaged file. The probe stays in bounds whatever they hold, and lists the
// pages that it read and that nobody has checked yet.
struct Segment {
  static constexpr size_t kPageBytes = 1 << 14;

  const u64* rows;
  // The rows' numbers, which rise within a segment and from one segment to the next. Null if they
  // count up from `first`.
  const i64* numbers;
  i64 first;
  u32 count;
  const u8* removed;  // A bit for each row, the lowest first; or null.
  Tables tables;
  const void* file;
  const u8* checked;  // Whether each page has been checked. Null if there is no file.
};

struct Question {
  const u64* vector;
  size_t words;
  unsigned shift;  // Differing bits >> shift = distance.
  u32 radius;
  size_t most;    // Only so many of the nearest rows are wanted.
  bool earliest;  // Only the row with the lowest number is wanted, however near the others are.
  i64 except;     // The number of a row that does not count.
};

struct Hit {
  u32 distance;
  i64 number;
  auto operator<=>(const Hit&) const = default;
};

struct Page {
  size_t segment;
  size_t number;
};

// One thread's probe. It keeps its memory from one question to the next.
class Probe {
 public:
  std::vector<Hit> hits;  // The answer to the last question, by distance and then number.
  // These add up until they are cleared.
  std::vector<Page> unchecked;
  u64 compared = 0;
  double cost = 0;

  void answer(const Kernels&, std::span<const Segment>, const Question&);

 private:
  void search();
  bool look_up(u32 radius);                        // Returns false once a scan would be cheaper.
  size_t list_buckets(const u32* dealt, Bucket*);  // Returns how many windows they hold.
  void scan();
  void measure(size_t count);
  void trim();
  void sort_hits();
  template <class T>
  void touch(const T* cells, size_t count = 1);
  void list_unchecked(size_t first_page, size_t last_page);

  const Kernels* kernels_ = nullptr;
  const Segment* segment_ = nullptr;
  size_t segment_number_ = 0;
  Question question_{};  // Its radius shrinks as the nearest rows are found.
  Hit worst_{};          // Only hits that sort before this one are wanted.
  std::vector<Hit> by_distance_;
  std::vector<Bucket> buckets_;
  std::vector<const u32*> passed_;
  std::vector<u32> found_, bits_;
};

}  // namespace closepair
