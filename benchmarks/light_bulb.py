"""light_bulb against the scan, and its error rates.

python benchmarks/light_bulb.py [speed] [weak] [errors]
"""

import statistics
import time
import warnings
from functools import partial

import numpy as np
from harness import THREADS, flips, heading, line, run_sections, shape, timed, uniform
from scipy.stats import binom

import closepair as cp

CASES = [(10**6, 256, 0.6), (10**6, 256, -0.6), (10**6, 1024, 0.5)]
SEEDS = 9
SCANNED_ROWS = 100_000


def speed():
    """The scan's time grows with the pairs, so it is taken on the first rows and scaled."""
    heading("Rows x bits", "rho", "Scan, s", "With rho, s", "Times faster", "Without, s", "Found")
    for rows, bits, rho in CASES:
        times = {rho: [], None: []}
        found = 0
        for seed in range(SEEDS):
            x, i, j, _ = cp.datasets.light_bulb(rows, bits, rho=rho, seed=seed)
            for given, seconds in times.items():
                started = time.perf_counter()
                pair = cp.light_bulb(x, rho=given, seed=seed, threads=THREADS)
                seconds.append(time.perf_counter() - started)
                assert pair is None or pair[:2] == (i, j)
                found += pair is not None and given is not None
        scan = partial(cp.closest_pair, x[:SCANNED_ROWS], method="scan", threads=THREADS)
        scanning = timed(scan, 3)[0] * (rows / SCANNED_ROWS) ** 2
        known, unknown = map(statistics.median, times.values())
        cells = scanning, known, scanning / known, unknown, f"{found} of {SEEDS}"
        line(shape(rows, bits), rho, *cells)


def weak(rows=100_000, bits=1024, rho=0.3, seeds=100):
    """The pair lies at the distance that rho gives, and the times are means."""
    times, scans = {rho: [], None: []}, []
    for seed in range(seeds):
        x, distance = uniform(rows, bits, seed), round(bits * (1 - rho) / 2)
        rng = np.random.default_rng(seed)
        i, j = sorted(rng.choice(rows, 2, replace=False))
        x[j] = x[i] ^ flips(rng, 1, bits, distance)[0]
        for given, seconds in times.items():
            took, pair = timed(partial(cp.light_bulb, x, rho=given, seed=seed, threads=THREADS), 1)
            assert pair[:2] == (i, j)
            seconds.append(took)
        if seed % 10 == 0:  # In turns, so that the machine's changes of pace touch both.
            scans.append(timed(partial(cp.closest_pair, x, method="scan", threads=THREADS), 1)[0])
    heading("Seeds", "Scan, s", "With rho, s", "Times faster", "Without, s", "Times faster")
    scanning = statistics.mean(scans)
    for first in 25, seeds:
        known, unknown = (statistics.mean(seconds[:first]) for seconds in times.values())
        line(first, scanning, known, scanning / known, unknown, scanning / unknown)


def errors(trials=1000, failure=0.2):
    """A pair that is missed here stood out: the scan found it."""
    heading("Event", "Trials", "Count", "Most that the failure allows")

    def count(event, outcomes):
        line(event, len(outcomes), sum(outcomes), int(binom.isf(1e-3, len(outcomes), failure)))

    def search(x, seed, **options):
        return cp.light_bulb(x, failure=failure, seed=seed, threads=1, **options)

    noise = (np.random.default_rng(seed).random((300, 512)) < 0.5 for seed in range(trials))
    count("Noise yields a pair", [bool(search(x, seed)) for seed, x in enumerate(noise)])
    for method, rho in [("sample", 0.45), ("sample", -0.45), ("decode", 0.9)]:
        missed = []
        for seed in range(trials):
            x = cp.datasets.light_bulb(300, 128, rho=rho, seed=seed).x
            if search(x, seed, rho=rho, method="scan"):
                missed.append(search(x, seed, rho=rho, method=method) is None)
        count(f"`{method}` misses a pair, rho = {rho}", missed)


if __name__ == "__main__":
    warnings.simplefilter("ignore", cp.NoPairWarning)
    run_sections(speed, weak, errors)
