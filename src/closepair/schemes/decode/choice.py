"""Chooses the code and the shifts for one radius, or refuses before any work is done."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

from closepair import codes
from closepair.codes.base import MAX_LENGTH, Code, LinearCode
from closepair.codes.greedy import varshamov_bound
from closepair.codes.parity import trivial
from closepair.engine.join import Join
from closepair.errors import InputError, LimitError
from closepair.options import Options
from closepair.schemes.decode.rounds import Decoding
from closepair.schemes.decode.shifts import MAX_ROUNDS, choose_shifts, picks_needed
from closepair.theory.counts import ball_volume, good_shifts
from closepair.theory.exponents import Shifts

FAMILIES: dict[str, Callable[[int, int], LinearCode]] = {
    "bch": codes.bch,
    "concatenated": codes.concatenated,
    "gilbert": codes.gilbert,
    "golay": lambda length, _: codes.golay(length),
    "hamming": lambda length, _: codes.hamming(length),
    "varshamov": codes.varshamov,
}

_MOST_HOURS = 1
_QUICK_GREEDY_STEPS = 1 << 31  # By Varshamov's bound; the real count is several times fewer.
_REMEDY = "use the cover or scan method, which have no such limit"


def cheapest(
    join: Join,
    code: str | Code | None,
    kind: Shifts | None,
    *,
    distance: int,
    gap: int,
    failure: float,
    options: Options,
) -> Decoding:
    """Return the quickest decoding under which rows `distance` bits apart meet.

    The decoding radius is half of `distance`, rounded up. With random shifts, the radii up to
    `gap` / 2 are tried too.
    """
    length, least = join.x.bits, (distance + 1) // 2
    job = f"decoding rows of {length:,} bits to find those {distance:,} bits apart"
    if length >= MAX_LENGTH:
        raise LimitError(f"{job} needs a code past the limit of {MAX_LENGTH - 1:,} bits; {_REMEDY}")
    if code is None or isinstance(code, str):
        # No code has fewer cosets than a ball has words, so check that before building a huge code.
        needed = ball_volume(length, least)
        if kind == "random":
            good = good_shifts(length, 1, distance, least)
            needed = min(needed, picks_needed(good, needed, failure))
        _check_rounds(job, needed)

    def priced(radius: int) -> list[Decoding]:
        found = [
            choose_shifts(each, kind, distance, failure, int(options.seed))
            for each in _codes(code, length, radius)
        ]
        _check_rounds(job, min(shifts.count for shifts in found))
        return [Decoding(join, shifts) for shifts in found if shifts.count <= MAX_ROUNDS]

    choices = priced(least)
    if kind == "random":  # A larger radius has more good shifts, but also more cosets.
        with suppress(InputError, LimitError):  # The gap is used as far as there are codes for it.
            for radius in range(least + 1, min(gap, length) // 2 + 1):
                choices += priced(radius)
    best = min(choices, key=lambda decoding: decoding.seconds)
    if (hours := best.seconds / options.lanes / 3600) > _MOST_HOURS:
        raise LimitError(
            f"{job} takes {best.shifts.count:,} rounds and about {hours:,.1f} hours, past the "
            f"limit of {_MOST_HOURS}; {_REMEDY}"
        )
    if not options.affords(best.table_bytes):
        raise LimitError(
            f"{job} takes {best.table_bytes / 1e6:,.0f} MB of tables, past the memory budget; "
            f"raise it, or {_REMEDY}"
        )
    return best


def _codes(code: str | Code | None, length: int, radius: int) -> Iterator[Code]:
    """Yield the codes worth pricing, each of which corrects `radius` errors."""
    distance = 2 * radius + 1
    if not (code is None or isinstance(code, str)) and code.length != length:
        raise InputError(
            f"the code has {code.length} bits but the rows have {length}; pass a family's name "
            "to get a code that fits, or rows of the code's length as a bool array"
        )
    if radius == 0:
        yield codes.varshamov(length, 1)  # Every word is a codeword: one plain sort.
    elif code is None and distance <= length:
        if length << varshamov_bound(length, distance) <= _QUICK_GREEDY_STEPS:
            yield codes.varshamov(length, distance)
        yield codes.bch(length, distance)
    elif code is None or (isinstance(code, str) and distance > length):
        yield trivial(length, distance)
    else:
        chosen = FAMILIES[code](length, distance) if isinstance(code, str) else code
        if chosen.distance < distance:
            raise InputError(
                f"a code of distance {chosen.distance} finds pairs up to "
                f"{(chosen.distance - 1) // 2 * 2} bits apart, and this search must look farther; "
                "leave the code out to get one that reaches"
            )
        yield chosen


def _check_rounds(job: str, count: int) -> None:
    if count > MAX_ROUNDS:
        roughly = f"{count:,}" if count < 10**12 else f"10^{int(math.log10(count))}"
        raise LimitError(
            f"{job} takes at least {roughly} rounds, past the limit of {MAX_ROUNDS:,}; {_REMEDY}"
        )
