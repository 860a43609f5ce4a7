"""The Light Bulb problem: among n random sequences, find the two with correlation rho."""

from __future__ import annotations

from math import ceil, inf, log, log2

from closepair.errors import InputError
from closepair.theory.bounds import check_range
from closepair.theory.exponents import Bound, Shifts, exponent

_MATRIX_EXPONENT = 2.373  # Of fast matrix multiplication, as the paper quotes it.


def light_bulb_bits(rows: int, rho: float) -> int:
    """Return 4 ln 2 log(rows) / rho^2, rounded up.

    On this many bits the correlated pair is the closest one with constant probability.
    """
    check_range("rows", rows, 2, inf)
    return ceil(_bits_per_log(rho) * log2(rows))


def light_bulb_exponent(rho: float, *, shifts: Shifts = "random", bound: Bound = "gv") -> float:
    """Return the c for which decoding samples of `light_bulb_bits` bits takes time n^c."""
    return 1 + _bits_per_log(rho) * exponent((1 - abs(rho)) / 2, shifts=shifts, bound=bound)


def rival_exponents(rho: float) -> dict[str, float]:
    """Return the powers of n that the paper quotes for other algorithms, by author."""
    rho = _strength(rho)
    return {
        "Indyk and Motwani": 2 - rho,
        "Paturi et al.": 2 - log2(1 + rho),
        "Dubiner": 2 / (1 + rho),
        "Valiant": (5 - _MATRIX_EXPONENT) / (4 - _MATRIX_EXPONENT),
        "Karppa et al.; Alman": 2 * _MATRIX_EXPONENT / 3,
    }


def crossover(*, shifts: Shifts = "random", bound: Bound = "gv") -> float:
    """Return the correlation above which decoding beats the n^1.582 of Karppa et al. and Alman."""
    from scipy.optimize import brentq

    def lead(rho: float) -> float:
        return light_bulb_exponent(rho, shifts=shifts, bound=bound) - 2 * _MATRIX_EXPONENT / 3

    return float(brentq(lead, 0.5, 1))


def _bits_per_log(rho: float) -> float:
    return 4 * log(2) / _strength(rho) ** 2


def _strength(rho: float) -> float:
    check_range("rho", rho, -1, 1)
    if abs(rho) < 1e-100:
        raise InputError("rho must not be 0: such a pair is like any other")
    return abs(rho)
