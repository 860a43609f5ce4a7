"""Large sets of real bits beside the best exact setting of faiss. See docs/benchmarks.md.

    python benchmarks/real_bits.py EMBEDDINGS FOLDER...

EMBEDDINGS is the file that embeddings.py makes, of which the signs are taken. The FOLDERs hold
pictures, each of which gives up to 500 of OpenCV's ORB descriptors. faiss checks every answer on
the rows that it is asked about.
"""

import sys
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import peers
from harness import THREADS, heading, line, timed

import closepair as cp

LONGEST_SIDE = 800


def descriptors(folders):
    """Return each distinct descriptor once, in random order, so that the first are typical."""
    paths = [path for folder in folders for path in sorted(Path(folder).rglob("*.jpg"))]
    orb, found = cv2.ORB_create(500), []
    for path in paths:
        if (grey := cv2.imread(path, cv2.IMREAD_GRAYSCALE)) is not None:
            scale = min(1, LONGEST_SIDE / max(grey.shape))
            grey = cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
            found.append(orb.detectAndCompute(grey, None)[1])
    rows = np.concatenate([some for some in found if some is not None]).view(np.uint64)
    return np.random.default_rng(0).permutation(np.unique(rows, axis=0))


def signs(path):
    return np.random.default_rng(0).permutation(np.packbits(np.load(path) > 0, axis=1).view("u8"))


def compare(name, x, radius):
    contenders = peers.every_contender(x, radius)
    peer = min(contenders, key=lambda timing: timing.seconds)
    seconds, found = timed(partial(cp.pairs_within, x, radius=radius, threads=THREADS), 3)
    if not all(timing.agrees_with(found) for timing in contenders):
        raise SystemExit("closepair and faiss disagree")
    size, slow = f"{len(x):,} x {64 * x.shape[1]}", f"{peer.seconds:,.1f}{'*' * peer.scaled}"
    line(name, size, radius, len(found), peer.name, slow, seconds, peer.seconds / seconds)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        raise SystemExit(__doc__)
    heading(
        "Rows",
        "Rows x bits",
        "Radius",
        "Pairs",
        "Best faiss",
        "faiss, s",
        "Ours, s",
        "Times faster",
    )
    compare("Signs of embeddings", signs(sys.argv[1]), 48)
    compare("ORB descriptors", descriptors(sys.argv[2:]), 32)
