"""Rows, timers and tables for the benchmarks of the Hamming searches."""

from __future__ import annotations

import multiprocessing
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
Words = NDArray[np.uint64]

THREADS = 2


def uniform(rows: int, bits: int, seed: int = 0) -> Words:
    return np.random.default_rng(seed).integers(0, 2**64, (rows, bits // 64), dtype=np.uint64)


def plant(x: Words, radius: int) -> NDArray[np.int64]:
    """Make 1% of the rows copies of others, at distances 0 to `radius`. Returns the pairs."""
    rng = np.random.default_rng(1)
    pairs = rng.choice(len(x), (len(x) // 100, 2), replace=False)
    x[pairs[:, 1]] = x[pairs[:, 0]]
    for distance in range(radius + 1):
        copies = pairs[distance :: radius + 1, 1]
        x[copies] ^= flips(rng, len(copies), 64 * x.shape[1], distance)
    return np.sort(pairs, axis=1)


def flips(rng: np.random.Generator, rows: int, bits: int, weight: int) -> Words:
    """Rows with `weight` ones each."""
    cells = np.broadcast_to(np.arange(bits) < weight, (rows, bits))
    return np.ascontiguousarray(np.packbits(rng.permuted(cells, axis=1), axis=1)).view(np.uint64)


def holds_all(found: Any, pairs: NDArray[np.int64]) -> bool:
    return bool(np.isin(pairs[:, 0] << 32 | pairs[:, 1], found.i << 32 | found.j).all())


def timed(call: Callable[[], T], repeats: int = 5) -> tuple[float, T]:
    """The median time of the call, and its result. A slow call is repeated less."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < 2 * repeats:
        started = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - started)
    return statistics.median(times), result


def timed_in_turns(*calls: Callable[[], T], repeats: int = 5) -> list[tuple[float, T]]:
    """Like `timed` on each call, but so that a slow spell of the machine hits all alike."""
    turns = [[timed(call, 1) for call in calls] for _ in range(repeats)]
    return [
        (statistics.median(seconds for seconds, _ in runs), runs[0][1])
        for runs in zip(*turns, strict=True)
    ]


def scaled_by_pairs(small: float, large: float, few: int, more: int, rows: int) -> float:
    """The seconds for so many rows, from those for two samples, if they are a n + b n^2."""
    slope = (large / more - small / few) / (more - few)
    return rows * (large / more + slope * (rows - more))


@contextmanager
def instruction_set(name: str) -> Iterator[None]:
    before = os.environ.get("CLOSEPAIR_SIMD", "")
    os.environ["CLOSEPAIR_SIMD"] = name
    try:
        yield
    finally:
        os.environ["CLOSEPAIR_SIMD"] = before


def in_new_process(call: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """The result, and the peak resident megabytes of a process that did only this (Linux)."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, call, *arguments).result()


def _with_peak(call: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    result = call(*arguments)
    status = Path("/proc/self/status")
    if not status.exists():
        return result, float("nan")
    return result, int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def measured(*command: object) -> tuple[float, float]:
    """The seconds and the peak resident gigabytes of a command, mapped files included (Linux)."""
    started = time.perf_counter()
    # A fork would start with this process's peak, which GNU time's small process does not have.
    timing = ["/usr/bin/time", "--format=%M", *map(str, command)]
    said = subprocess.run(timing, check=True, capture_output=True, text=True).stderr
    return time.perf_counter() - started, int(said.split()[-1]) * 1024 / 1e9


def shape(rows: int, bits: int) -> str:
    return f"{rows // 10**6}M x {bits}" if rows >= 10**6 else f"{rows // 1000}k x {bits}"


def heading(*columns: str) -> None:
    print()
    line(*columns)
    line(*["---"] * len(columns))


def line(*cells: object) -> None:
    def text(cell: object) -> str:
        if not isinstance(cell, float):
            return f"{cell:,}" if isinstance(cell, int) else str(cell)
        return f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}"

    print("|", " | ".join(map(text, cells)), "|", flush=True)


def run_sections(*sections: Callable[[], None]) -> None:
    """Run the sections that the command line names, or all of them."""
    by_name = {section.__name__: section for section in sections}
    if unknown := set(sys.argv[1:]) - set(by_name):
        raise SystemExit(f"no section {unknown.pop()!r}; there are {', '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
