"""Growth with the rows, a memory budget, and a cluster. Name sections to run only those."""

from __future__ import annotations

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import harness
import numpy as np
from harness import THREADS, heading, line, shape, timed, uniform

import closepair as cp


def growth() -> None:
    heading(
        "Mapped .npy, radius 3",
        "Budget",
        "Rounds",
        "Seconds",
        "ns a row, round and core",
        "Allocated MB",
    )
    for rows, memory in (10**6, None), (10**7, None), (10**8, "2GB"):
        with tempfile.TemporaryDirectory() as folder:
            x = uniform(rows, 64)
            planted = harness.plant(x, 3)
            np.save(path := Path(folder, "rows.npy"), x)
            x = np.load(path, mmap_mode="r")
            search = partial(cp.pairs_within, x, radius=3, threads=THREADS, memory=memory)
            seconds, found = timed(search)
            if not harness.holds_all(found, planted):
                raise SystemExit("a planted pair is missing")
            tracemalloc.start()
            search()
            allocated = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
        rounds = found.report.rounds
        each = seconds * THREADS / rounds / rows * 1e9
        line(shape(rows, 64), memory or "default", rounds, seconds, each, allocated)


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
    harness.run_sections(growth, cluster)
