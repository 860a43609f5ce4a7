// Drops most of the windows whose key no other window has, before they are grouped.
//
// Nearly every row is alone at its codeword, and this costs far less than sorting it. A key is two
// bits in one cell of a Bloom filter. Equal keys set equal bits, so no meeting is ever dropped.
#pragma once

#include <span>

#include "codes/rounds.h"

namespace closepair::codes {

// Keeps the windows that may share a key with another of `x`, or with one of the other side if
// there is a `y`. `cells` is scratch space; with one for four windows, about 6% of loners stay.
void drop_loners(Windows& x, Windows* y, std::span<uint64_t> cells);

}  // namespace closepair::codes
