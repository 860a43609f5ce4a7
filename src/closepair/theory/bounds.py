"""The rates that binary codes of a given relative distance can and cannot reach."""

from __future__ import annotations

from collections.abc import Callable
from math import log2
from numbers import Real

from closepair.errors import InputError


def entropy(p: float) -> float:
    """Return the binary entropy H(p), in bits."""
    check_range("p", p, 0, 1)
    return 0.0 if p in (0, 1) else -p * log2(p) - (1 - p) * log2(1 - p)


def hamming_bound(delta: float) -> float:
    """Return 1 - H(delta / 2). No long code of this relative distance has a higher rate."""
    check_range("delta", delta, 0, 1)
    return 1 - entropy(delta / 2)


def gv_bound(delta: float) -> float:
    """Return the rate of Gilbert's and Varshamov's codes: 1 - H(delta), or 0 past one half."""
    check_range("delta", delta, 0, 1)
    return 1 - ball_exponent(delta)


def zyablov_bound(delta: float) -> float:
    """Return the rate that concatenated codes reach, with the best inner distance."""
    check_range("delta", delta, 0, 1)
    if not 0 < delta < 0.5:
        return gv_bound(delta)

    def loss(inner: float) -> float:
        return -gv_bound(inner) * (1 - delta / inner)

    return -loss(argmin(loss, delta, 0.5))


def ball_exponent(radius: float) -> float:
    """Return the c for which a ball of radius `radius` * m holds about 2^(c m) words.

    Past one half the ball holds most words, so c stays at 1.
    """
    return entropy(min(radius, 0.5))


def argmin(function: Callable[[float], float], low: float, high: float) -> float:
    """Return where a function is least in [low, high]. It must have only one local minimum."""
    from scipy.optimize import minimize_scalar

    options = {"xatol": 1e-13}
    return float(minimize_scalar(function, bounds=(low, high), method="bounded", options=options).x)


def check_range(name: str, value: object, low: float, high: float) -> None:
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
