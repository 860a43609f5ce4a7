"""`nearest` beside faiss.knn_hamming, on uniform rows. See docs/benchmarks.md.

    python benchmarks/nearest.py [FILE...]

Each FILE of real hashes is searched in place of those. faiss is timed on the first rows as queries,
in the faster of its two variants, and scaled. Its distances check ours.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from harness import THREADS, heading, in_new_process, line, shape, timed, uniform

import closepair as cp

CASES = [(1_000_000, 64, 1), (1_000_000, 64, 10), (200_000, 1024, 10)]
QUERIED = 2000


def search(make, k):
    seconds, found = timed(partial(cp.nearest, make(), k=k, threads=THREADS), 3)
    return seconds, found.distance.reshape(-1, k)[:QUERIED]


def read(path):
    return np.ascontiguousarray(cp.read(path)._rows.to_bytes())


def compare(name, make, k):
    import faiss  # Not at the top, or it would count towards the memory of `search`.

    faiss.omp_set_num_threads(THREADS)
    (seconds, distances), megabytes = in_new_process(search, make, k)
    x, times = make().view(np.uint8), []
    for variant in "hc", "mc":
        slow, (theirs, _) = timed(partial(faiss.knn_hamming, x[:QUERIED], x, k + 1, variant), 1)
        assert np.array_equal(theirs[:, 1:], distances)  # Its first is the row itself, or a copy.
        times.append(slow * len(x) / len(theirs))
    line(name, k, min(times), seconds, min(times) / seconds, megabytes)


if __name__ == "__main__":
    heading("Rows", "k", "faiss, s", "closepair, s", "Times faster", "Peak MB")
    for path in sys.argv[1:]:
        for k in 1, 10:
            compare(Path(path).name, partial(read, path), k)
    for rows, bits, k in [] if sys.argv[1:] else CASES:
        compare(shape(rows, bits), partial(uniform, rows, bits), k)
