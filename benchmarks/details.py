"""The smaller questions about speed. Name sections to run only those."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import harness
import numpy as np
from harness import THREADS, Words, heading, line, shape, timed, uniform

import closepair as cp

within = partial(cp.pairs_within, threads=THREADS)


def scan() -> None:
    import peers

    heading("Rows x bits", "faiss Flat, s", "Scan, s", "Times faster", "Billion pairs a second")
    for rows, bits in (200_000, 64), (100_000, 256), (50_000, 1024):
        x = uniform(rows, bits)
        harness.plant(x, bits // 10)
        seconds, found = timed(partial(within, x, radius=bits // 10, method="scan"))
        peer = peers.flat(x, bits // 10)
        if not peer.agrees_with(found):
            raise SystemExit("closepair and faiss disagree")
        rate = found.report.candidates / seconds / 1e9
        peer_seconds = f"{peer.seconds:.1f}{'*' * peer.scaled}"
        line(shape(rows, bits), peer_seconds, seconds, peer.seconds / seconds, rate)


def threads() -> None:
    heading("Rows x bits", "Radius", "1 thread, s", "2 threads, s", "Times faster")
    for rows, bits, radius in (
        (10**6, 64, 10),
        (10**7, 64, 3),
        (10**6, 256, 31),
        (200_000, 1024, 100),
    ):
        x = uniform(rows, bits)
        harness.plant(x, radius)
        calls = [partial(within, x, radius=radius, threads=count) for count in (1, 2)]
        (one, _), (two, _) = harness.timed_in_turns(*calls)
        line(shape(rows, bits), radius, one, two, one / two)


def closest() -> None:
    heading("Rows", "Distances", "closest_pair, s", "pairs_within, s", "Median ratio", "Worst")
    for bits, planted in (64, None), (256, 24):
        distances, times = set(), []
        for seed in range(7):
            x = uniform(10**6, bits, seed)
            if planted:
                x[900_000] = x[100_000] ^ harness.flips(
                    np.random.default_rng(seed), 1, bits, planted
                )
            search = partial(cp.closest_pair, x, threads=THREADS)
            pair = search()
            told = partial(within, x, radius=pair.distance)
            times.append(
                [seconds for seconds, _ in harness.timed_in_turns(search, told, repeats=3)]
            )
            distances.add(pair.distance)
        ratios = [unknown / known for unknown, known in times]
        name = shape(10**6, bits) + (", one pair planted" if planted else ", random")
        found = ", ".join(map(str, sorted(distances)))
        line(name, found, *np.median(times, axis=0), np.median(ratios), max(ratios))


def small() -> None:
    heading("Call on 100 rows of 64 bits", "Milliseconds")
    x = uniform(100, 64)
    line("closest_pair", 1000 * timed(partial(cp.closest_pair, x), 201)[0])
    for search in cp.pairs_within, cp.clusters, cp.deduplicate:
        line(search.__name__, 1000 * timed(partial(search, x, radius=10), 201)[0])
    table = Path(__file__).parent.parent / "examples/photo_hashes.csv"
    processes = [["-c", "import numpy"], ["-m", "closepair", "pairs", table, "-r10"]]
    run = partial(subprocess.run, capture_output=True, check=True)
    calls = [partial(run, [sys.executable, *arguments]) for arguments in processes]
    (numpy, _), (ours, _) = harness.timed_in_turns(*calls, repeats=41)
    heading("Importing NumPy, s", "A command on 26 rows, s", "Times as long")
    line(numpy, ours, ours / numpy)


def hostile() -> None:
    heading("Shape", "Radius", "Pairs", "Chosen", "Chosen, s", "Scan, s", "Ratio")
    for name, inputs, radius in _hostile_shapes():
        calls = [partial(within, *inputs, radius=radius, method=way) for way in ("auto", "scan")]
        (seconds, found), (scanning, scanned) = harness.timed_in_turns(*calls)
        if not (np.array_equal(found.i, scanned.i) and np.array_equal(found.j, scanned.j)):
            raise SystemExit(f"{name}: the methods disagree")
        line(name, radius, len(found), found.report.method, seconds, scanning, seconds / scanning)


def _hostile_shapes() -> Iterator[tuple[str, list[Words], int]]:
    rng, rows = np.random.default_rng(0), 200_000
    yield "20k x 64, all within 6 of one centre", [harness.flips(rng, 20_000, 64, 6)], 6
    yield "200k x 256, all within 16 of one centre", [harness.flips(rng, rows, 256, 16)], 16
    yield "200k x 64, half the bits constant", [uniform(rows, 64) & 0x5555555555555555], 4
    yield "200k x 1024, 10 ones a row", [harness.flips(rng, rows, 1024, 10)], 8
    yield "200k x 64, bits copied in pairs", [(uniform(rows, 64) & 0x5555555555555555) * 3], 8
    yield "200k x 256, one word four times", [np.tile(uniform(rows, 64), 4)], 31
    misleading = uniform(rows, 64)
    misleading[20_000:] &= 2**30 - 1
    yield "200k x 64, only the first 20k use all bits", [misleading], 3
    yield "10 x 64 against 10M", [uniform(10, 64, 1), uniform(10**7, 64)], 10
    yield "10M x 64 against 10", [uniform(10**7, 64), uniform(10, 64, 1)], 10
    yield "100k x 64, random", [uniform(100_000, 64)], 16
    yield "100k x 256, random", [uniform(100_000, 256)], 80


def identical() -> None:
    heading("1M x 64, half identical, radius 6", "Seconds", "Peak MB")
    for search in "clusters", "deduplicate", "count_within", "closest_pairs":
        line(search, *harness.in_new_process(_on_identical_rows, search))


def _on_identical_rows(search: str) -> float:
    x = uniform(10**6, 64)
    x[::2] = 0
    goal: dict[str, Any] = {"k": 10} if search == "closest_pairs" else {"radius": 6}
    return timed(partial(getattr(cp, search), x, threads=THREADS, **goal))[0]


if __name__ == "__main__":
    harness.run_sections(scan, threads, closest, small, hostile, identical)
