"""Close pairs among simulated cgMLST profiles, against NumPy. Prints a table of docs/benchmarks.md.

    python benchmarks/profiles.py FOLDER

closepair's time is a whole process. NumPy compares a sample of the rows with all the later ones, on
as many threads and with the table already in memory. That checks the answer, and is scaled.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from harness import THREADS, heading, line, measured, timed

ISOLATES, LOCI, MISSING, RADIUS, SAMPLED = 100_000, 1748, 0.01, 7, 300


def profiles():
    """Each isolate descends from an earlier one. Most branches are short, and a few are long."""
    rng = np.random.default_rng(0)
    x, newest = np.ones((ISOLATES, LOCI), np.uint16), np.ones(LOCI, np.uint16)
    for row in range(1, ISOLATES):
        x[row] = x[rng.integers(row)]
        mean = rng.choice([2, 20, 400], p=[0.8, 0.17, 0.03])
        changed = np.unique(rng.integers(LOCI, size=rng.poisson(mean)))
        newest[changed] += 1
        x[row, changed] = newest[changed]
    x[rng.random(x.shape, np.float32) < MISSING] = 0
    return x[rng.permutation(ISOLATES)]


def by_numpy(x, row):
    found, own = [], x[row]
    for start in range(row + 1, len(x), 128):  # A block that stays in the cache is the fastest.
        block = x[start : start + 128]
        distances = ((block != own) & (block != 0) & (own != 0)).sum(axis=1, dtype=np.uint16)
        found += [(row, start + at, distances[at]) for at in np.flatnonzero(distances <= RADIUS)]
    return found


def main(folder):
    x, table, out = profiles(), folder / "profiles.tsv", folder / "pairs.tsv"
    columns = {"FILE": [f"isolate{row}" for row in range(ISOLATES)]}
    columns |= {f"lmo{locus:04}": cells for locus, cells in enumerate(x.T.copy())}
    options = pyarrow.csv.WriteOptions(delimiter="\t", quoting_style="none")
    pyarrow.csv.write_csv(pa.table(columns), table, options)
    flags = "--form", "alleles", "--radius", RADIUS, "--threads", THREADS, "-q", "-o", out
    runs = [measured(sys.executable, "-m", "closepair", "pairs", table, *flags) for _ in range(3)]
    seconds, peak = map(float, np.median(runs, axis=0))

    rows = np.linspace(0, ISOLATES - 1, SAMPLED).astype(int)
    with ThreadPoolExecutor(THREADS) as pool:
        slow, theirs = timed(lambda: list(pool.map(lambda row: by_numpy(x, row), rows)), 1)
    slow *= ISOLATES / SAMPLED
    ours = pd.read_csv(out, sep="\t")
    sampled = ours[ours.i.isin(rows)][["i", "j", "distance"]]
    assert list(map(tuple, sampled.to_numpy())) == [pair for some in theirs for pair in some]
    heading("File, MB", "Pairs", "Seconds", "Peak GB", "NumPy, s", "Times faster")
    line(table.stat().st_size / 1e6, len(ours), seconds, peak, slow, slow / seconds)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]))
