"""The settings of the decode method, and its search for an unknown distance.

`dmin` and `d2` only choose the radii to try. The answer rests on what the finished rounds prove,
so wrong ones cost time and nothing else.
"""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass

from closepair.codes.base import Code, LinearCode
from closepair.engine.join import Join
from closepair.engine.scheme import Scheme
from closepair.errors import InputError
from closepair.options import Options, whole_number
from closepair.schemes.decode.black_box import BlackBox
from closepair.schemes.decode.choice import FAMILIES, cheapest
from closepair.schemes.decode.rounds import Decoding
from closepair.theory.bounds import check_range
from closepair.theory.exponents import Shifts, check_shifts


@dataclass(frozen=True)
class Decode:
    """The decode method with its settings, to pass as `method=` to any Hamming search.

    code      "gilbert", "varshamov", "concatenated", "hamming", "golay" or "bch", or a
              `codes.Code` as long as the rows. By default, the cheapest.
    dmin      The closest pair's distance, if known. A search for the closest starts there.
    d2        The second smallest distance, if known. Radii up to half of it are priced too.
    shifts    "cosets" and "ball" are exact. "random" misses a pair with the call's `failure`, or
              with 1 / rows^2 if that is 0. By default, random if the call allows failure.
    epsilon   While the distance is unknown, the decoding radius grows by this share a step, and
              by at least 1.

    >>> import numpy as np
    >>> from closepair import closest_pair
    >>> x = np.array([0b0000_0000, 0b1111_0000, 0b1111_0011], np.uint8)
    >>> closest_pair(x, method=Decode(code="hamming", dmin=2))[:3]
    (1, 2, 2)
    """

    code: str | Code | None = None
    _: KW_ONLY
    dmin: int | None = None
    d2: int | None = None
    shifts: Shifts | None = None
    epsilon: float = 0.1

    def __post_init__(self) -> None:
        named = isinstance(self.code, str) and self.code in FAMILIES
        if not (self.code is None or named or isinstance(self.code, Code)):
            raise InputError(
                f"code must be one of {', '.join(FAMILIES)}, or a binary code with length, size, "
                f"distance and decode, not {self.code!r}"
            )
        if self.dmin is not None:
            whole_number("dmin", self.dmin)
        if self.d2 is not None:
            if self.dmin is None:
                raise InputError("d2 is the distance after the smallest, so it needs dmin")
            whole_number("d2", self.d2, least=self.dmin)
        if self.shifts is not None:
            check_shifts(self.shifts)
        check_range("epsilon", self.epsilon, 0, 1)

    def strategy(self, join: Join, options: Options) -> DecodeStrategy:
        """Return the strategy for one join. The searches call this; users need not."""
        return DecodeStrategy(self, join, options)


class DecodeStrategy:
    """The `Strategy` of the decode method.

    Its radii are distances between rows, in bits or letters, and not decoding radii.
    """

    def __init__(self, method: Decode, join: Join, options: Options) -> None:
        code = method.code
        self._code = code if code is None or isinstance(code, str | LinearCode) else BlackBox(code)
        self._method, self._join, self._options = method, join, options
        self._shift = join.x.alphabet.shift
        self._kind = method.shifts or ("random" if options.failure else None)
        self._failure = float(options.failure) or join.region.rows**-2

    def scheme(self, radius: int) -> Scheme:
        return self._decoding(radius, self._failure).scheme(radius, self._failure, self._options)

    def next_step(self, proved: int, cap: int) -> Scheme:
        if proved < 0 and self._method.dmin is not None:
            radius, failure = min(int(self._method.dmin), cap), self._failure
        else:
            ladder = self._ladder()
            radius = min(next(step for step in ladder if step > proved), cap)
            failure = self._failure / len(ladder)
        decoding = self._decoding(radius, failure)
        if decoding.shifts.exact:  # Exact shifts find every pair within twice the code's radius.
            radius = min((decoding.shifts.code.distance - 1) // 2 * 2 >> self._shift, cap)
        return decoding.scheme(radius, self._failure, self._options)

    def estimate_seconds(self, radius: int) -> float:
        """Return infinity, so that no step is abandoned for another.

        The replacement would add its own chance of failure to that of the abandoned step.
        """
        return math.inf

    def _ladder(self) -> list[int]:
        """Return twice each decoding radius of the paper's Algorithm 4, up to the rows' length."""
        radii = [0]
        while 2 * radii[-1] < self._join.x.length << self._shift:
            radii.append(max(radii[-1] + 1, int((1 + self._method.epsilon) * radii[-1])))
        return [2 * radius >> self._shift for radius in radii]

    def _decoding(self, radius: int, failure: float) -> Decoding:
        return cheapest(
            self._join,
            self._code,
            self._kind,
            distance=radius << self._shift,
            gap=int(self._method.d2 or 0) << self._shift,
            failure=failure,
            options=self._options,
        )
