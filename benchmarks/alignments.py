"""`pairs --missing skip` on simulated genomes, against hammingdist.

    python benchmarks/alignments.py [FILE]

FILE, by default a temporary one, takes 1.5 GB and is written if it is not there. hammingdist skips
"-" but not N, so that is what masks a letter here. Its all-pairs call is timed on two samples,
whose distances check the answer, and scaled.
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import THREADS, heading, in_new_process, line, scaled_by_pairs, timed

from closepair.cli import main

GENOMES, LETTERS, RADIUS, SAMPLE = 50_000, 30_000, 3, 5_000
MASKED_RUNS, RUN_LETTERS = 3, 100


def write_genomes(path):
    """Each descends from a random earlier one, by two substitutions on average."""
    rng = np.random.default_rng(0)
    root = rng.integers(4, size=LETTERS, dtype=np.uint8)
    changes = [{}]
    for number in range(1, GENOMES):
        changes.append(own := dict(changes[rng.integers(number)]))
        for place in rng.integers(LETTERS, size=rng.poisson(2)).tolist():
            own[place] = (own.get(place, root[place]) + rng.integers(1, 4)) % 4
    alphabet = np.frombuffer(b"ACGT", np.uint8)
    with path.open("wb") as file:
        for number in rng.permutation(GENOMES):
            letters = alphabet[root]
            letters[list(changes[number])] = alphabet[list(changes[number].values())]
            for start in rng.integers(LETTERS - RUN_LETTERS, size=MASKED_RUNS):
                letters[start : start + RUN_LETTERS] = ord("-")
            file.write(b">g%d\n%s\n" % (number, letters.tobytes()))


def search(path, out):
    flags = f"--radius {RADIUS} --missing skip --threads {THREADS} -q"
    assert main(["pairs", str(path), "-o", str(out), *flags.split()]) == 0


def all_pairs(path, count, **settings):
    os.environ["OMP_NUM_THREADS"] = str(THREADS)
    import hammingdist

    return hammingdist.from_fasta(str(path), n=count, **settings)


def compare(path, out):
    if not path.exists():
        write_genomes(path)
    seconds, (_, megabytes) = timed(partial(in_new_process, search, path, out), 3)
    pairs = pd.read_csv(out, sep="\t")
    sampled = pairs[pairs.j < SAMPLE][["i", "j", "distance"]].to_numpy()
    heading("Command", "Seconds", "Times slower", "Peak MB")
    line(f"`closepair pairs --radius {RADIUS} --missing skip`", seconds, 1, megabytes)
    for settings in {}, {"max_distance": RADIUS + 1}:
        half, _ = timed(partial(all_pairs, path, SAMPLE // 2, **settings), 3)
        whole, theirs = timed(partial(all_pairs, path, SAMPLE, **settings), 3)
        slow = scaled_by_pairs(half, whole, SAMPLE // 2, SAMPLE, GENOMES)
        distances = np.full((SAMPLE, SAMPLE), RADIUS + 1, np.uint8)
        distances.T[np.tril_indices(SAMPLE, -1)] = theirs._distances
        i, j = np.nonzero(distances <= RADIUS)
        assert np.array_equal(sampled.T, [i, j, distances[i, j]])
        arguments = ", ".join(f"{name}={value}" for name, value in settings.items())
        line(f"`hammingdist.from_fasta({arguments})`", slow, slow / seconds, "")
    print(f"\n{len(pairs):,} pairs, in a file of {path.stat().st_size / 1e6:,.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compare(Path(*sys.argv[1:] or [scratch, "genomes.fasta"]), Path(scratch, "pairs.tsv"))
