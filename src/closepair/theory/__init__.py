"""The bounds and running times in Xie, Xu and Xu's paper, computed from its formulas.

`delta` is a distance divided by the number of bits m, and logarithms are in base 2.

>>> round(exponent(0.05), 4)  # The main algorithm takes about 2^(0.2364 m) rounds.
0.2364
"""

from closepair.theory.bounds import entropy, gv_bound, hamming_bound, zyablov_bound
from closepair.theory.correlation import (
    crossover,
    light_bulb_bits,
    light_bulb_exponent,
    rival_exponents,
)
from closepair.theory.counts import good_shifts
from closepair.theory.exponents import best_delta2, exponent, table
from closepair.theory.plots import plot_correlation, plot_gap

__all__ = [
    "best_delta2",
    "crossover",
    "entropy",
    "exponent",
    "good_shifts",
    "gv_bound",
    "hamming_bound",
    "light_bulb_bits",
    "light_bulb_exponent",
    "plot_correlation",
    "plot_gap",
    "rival_exponents",
    "table",
    "zyablov_bound",
]
