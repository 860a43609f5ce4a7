"""Growth with the rows, a wide radius, and a cluster. Name sections to run only those."""

from __future__ import annotations

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import harness
import numpy as np
from harness import THREADS, heading, line, shape, timed, uniform

import closepair as cp


def growth(billion: bool = False) -> None:
    """Memory is what the search allocates, by tracemalloc."""
    heading("Mapped .npy, radius 3", "Budget", "Rounds", "Seconds", "Planned", "Allocated MB")
    cases = [(10**6, None), (10**7, None), (10**8, "1GB")]
    for rows, memory in [(10**9, "8GB")] if billion else cases:
        with tempfile.TemporaryDirectory() as folder:
            planted = _write_rows(path := Path(folder, "rows.npy"), rows)
            x, options = np.load(path, mmap_mode="r"), {"threads": THREADS, "memory": memory}
            search = partial(cp.pairs_within, x, radius=3, **options)
            tracemalloc.start()
            seconds, found = timed(search, 1)
            allocated = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            seconds = timed(search)[0] if seconds < 10 else seconds  # Tracing slows short runs.
            if not harness.holds_all(found, planted):
                raise SystemExit("a planted pair is missing")
            planned = cp.plan(x, radius=3, **options).seconds
        line(shape(rows, 64), memory or "default", found.report.rounds, seconds, planned, allocated)


def billion() -> None:
    """Needs 8 GB of disk and 16 GB of memory."""
    growth(billion=True)


def _write_rows(path: Path, rows: int) -> np.ndarray:
    """Uniform rows, with near-copies among a million that are spread evenly. Returns the pairs."""
    x = np.lib.format.open_memmap(path, "w+", np.uint64, (rows, 1))
    for start in range(0, rows, 10**6):
        x[start : start + 10**6] = uniform(10**6, 64, seed=start)
    planted = harness.plant(x[:: rows // 10**6], 3)
    x.flush()
    return planted * (rows // 10**6)


def wide() -> None:
    x = uniform(10**6, 256)
    planted = harness.plant(x, 64)
    seconds, found = timed(partial(cp.pairs_within, x, radius=64, threads=THREADS), 1)
    scan = partial(cp.pairs_within, x[:200_000], radius=64, method="scan", threads=THREADS)
    scanning, scanned = timed(scan, 3)
    if not harness.holds_all(found, planted) or [p for p in found if p[1] < 200_000] != list(
        scanned
    ):
        raise SystemExit("the answers differ")
    heading("1M x 256, radius 64", "Seconds")
    line(found.report.method, seconds)
    line("scan, scaled from 200,000 rows", 25 * scanning)


def cluster() -> None:
    from distributed import Client

    x = uniform(10**6, 256)
    harness.plant(x, 31)
    threaded, expected = timed(partial(cp.pairs_within, x, radius=31, threads=THREADS))
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with Client(n_workers=THREADS, **settings) as client:
        clustered, found = timed(partial(cp.pairs_within, x, radius=31, client=client))
    if list(found) != list(expected):
        raise SystemExit("the cluster and the threads disagree")
    heading("1M x 256, radius 31", "Seconds")
    line("2 threads", threaded)
    line("2 workers of 1 thread, sending the rows included", clustered)


if __name__ == "__main__":
    harness.run_sections(growth, billion, wide, cluster)
