"""Each kind of row, with the way that a pair of them is scored and the way that pairs are met."""
