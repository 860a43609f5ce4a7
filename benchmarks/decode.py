"""Decode, cover and scan side by side. Every answer is checked.

python benchmarks/decode.py [methods] [closest] [shifts]
"""

from __future__ import annotations

import time
from functools import partial

import numpy as np
from harness import THREADS, heading, line, run_sections, timed, timed_in_turns

import closepair as cp

FAILURE = 1e-3
# (bits, distance): the powers of two of the rows.
GRID = {
    (32, 2): (12, 15, 18, 20),
    (64, 2): (18,),
    (256, 2): (18,),
    (64, 4): (12, 15, 18),
    (64, 6): (12,),
    (256, 8): (12,),
}


def methods() -> None:
    heading(
        "Bits",
        "Distance",
        "Rows",
        "Cosets, rounds",
        "ms",
        "Random, rounds",
        "ms",
        "Cover, rounds",
        "ms",
        "Scan, ms",
    )
    for (bits, distance), powers in GRID.items():
        for power in powers:
            planted = cp.datasets.planted_pair(1 << power, bits, distance=distance)
            cosets, random = _within(planted, "decode"), _within(planted, "decode", FAILURE)
            cover, scan = _within(planted, "cover"), _within(planted, "scan")
            line(bits, distance, 1 << power, *cosets, *random, *cover, scan[1])


def closest() -> None:
    drawn = np.random.default_rng(0).choice(2**31, 262_000, replace=False).astype(np.uint32)
    cases = {
        "262,144 rows of 32 bits, one pair": cp.datasets.planted_pair(1 << 18, 32, distance=2).x,
        "262,000 of even weight, many ties": drawn << 1 | np.bitwise_count(drawn) & 1,
    }
    heading("`closest_pair` at distance 2", "`Decode(dmin=2)`, ms", "Scan, ms", "Times faster")
    for name, x in cases.items():
        search = partial(cp.closest_pair, x, threads=THREADS)
        calls = partial(search, method=cp.Decode(dmin=2)), partial(search, method="scan")
        (fast, decoded), (slow, scanned) = timed_in_turns(*calls)
        if decoded[:3] != scanned[:3]:
            raise SystemExit(f"the answers differ: {decoded}, {scanned}")
        line(name, 1e3 * fast, 1e3 * slow, slow / fast)


def shifts() -> None:
    heading("Code", "Bits", "Rows", "Rounds", "CPU ns a row a shift")
    for family, bits, power in [
        ("varshamov", 32, 18),
        ("bch", 64, 18),
        ("gilbert", 24, 15),
        ("concatenated", 32, 18),
    ]:
        x = np.random.default_rng(0).integers(256, size=(1 << power, bits // 8), dtype=np.uint8)
        expected, times = cp.count_within(x, radius=2).sum(), []
        for _ in range(7):
            started = time.process_time()
            pairs = cp.pairs_within(x, radius=2, method=cp.Decode(family), threads=1)
            times.append(time.process_time() - started)
        if len(pairs) != expected:
            raise SystemExit(f"{family} found {len(pairs)} pairs of {expected}")
        rounds = pairs.report.rounds
        line(family, bits, len(x), rounds, 1e9 * float(np.median(times)) / rounds / len(x))


def _within(planted: cp.datasets.Planted, method: str, failure: float = 0) -> list[object]:
    """The rounds and the milliseconds."""
    search = partial(cp.pairs_within, method=method, failure=failure, threads=THREADS)
    try:
        seconds, pairs = timed(lambda: search(planted.x, radius=planted.distance), repeats=3)
    except cp.LimitError:
        return ["refused", ""]
    if list(pairs) != [planted[1:]]:
        raise SystemExit(f"{method} missed the planted pair: {pairs}")
    return [pairs.report.rounds, 1e3 * seconds]


if __name__ == "__main__":
    run_sections(methods, closest, shifts)
