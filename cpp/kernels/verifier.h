#pragma once

#include "kernels/common.h"

namespace closepair {
namespace {

// Checks candidates on their whole rows, and reports those that no earlier stage finds.
class Verifier {
 public:
  Verifier(const Rounds& rounds, Sink& sink) : rounds_(rounds), sink_(sink) {}

  // The rows are far away in memory, so they are asked for now and read later.
  void add(u32 i, u32 j) {
    ask_for(sink_.x + i * sink_.words);
    ask_for(sink_.y + j * sink_.words);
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
  CLOSEPAIR_INLINE void ask_for(const u64* row) const {
    prefetch(row);
    prefetch(row + sink_.words - 1);  // Even a short row may cross into another cache line.
  }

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

}  // namespace
}  // namespace closepair
