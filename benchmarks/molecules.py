"""Tanimoto similarity on real molecules, against FPSim2. See docs/benchmarks.md.

    pip install rdkit FPSim2 && pip install --no-deps molsets
    python benchmarks/molecules.py FOLDER [pairs] [butina]

The molecules are those of the MOSES benchmark, as 2,048-bit Morgan fingerprints of radius 2. FOLDER
keeps the fingerprints, which take some minutes to make. FPSim2 is timed on two random samples,
whose pairs check ours, and scaled.
"""

import gzip
import io
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr
from functools import partial
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
from harness import THREADS, heading, in_new_process, line, scaled_by_pairs, timed

import closepair as cp

LEAST, SAMPLE = 0.7, 48_000


def smiles(name):
    path = distribution("molsets").locate_file(f"moses/dataset/data/{name}.csv.gz")
    with gzip.open(path, "rt") as file:
        return file.read().split()[1:]


def morgan(some):
    from rdkit import Chem
    from rdkit.Chem.rdFingerprintGenerator import GetMorganGenerator

    bits_of = GetMorganGenerator(radius=2, fpSize=2048).GetFingerprintAsNumPy
    return np.packbits([bits_of(Chem.MolFromSmiles(text)) for text in some], axis=1)


def fingerprints(folder, name):
    if not (path := folder / f"{name}.npy").exists():
        every = smiles(name)
        parts = (every[start : start + 5000] for start in range(0, len(every), 5000))
        with ProcessPoolExecutor(THREADS) as pool:
            np.save(path, np.concatenate(list(pool.map(morgan, parts))))
    return path


def by_fpsim2(folder, chosen):
    """Its seconds, and its pairs among the chosen rows."""
    from FPSim2 import FPSim2Engine
    from FPSim2.io import create_db_file

    if not (path := folder / f"{len(chosen)}.h5").exists():
        every = smiles("test")
        molecules = [[every[row], row] for row in chosen.tolist()]
        create_db_file(molecules, str(path), "smiles", "Morgan", {"radius": 2, "fpSize": 2048})
    engine = FPSim2Engine(str(path))
    with redirect_stderr(io.StringIO()):  # Its progress bar.
        seconds, matrix = timed(
            partial(engine.symmetric_distance_matrix, LEAST, n_workers=THREADS), 1
        )
    i, j = engine.fps[:, 0][np.array(matrix.tocoo().coords)]  # With the stored zeros of copies.
    return seconds, set(zip(i[i < j], j[i < j], strict=True))


def pairs(folder):
    x = np.load(fingerprints(folder, "test"))
    seconds, found = timed(partial(cp.similar_pairs, x, min_similarity=LEAST, threads=THREADS))
    chosen = np.random.default_rng(0).choice(len(x), SAMPLE, replace=False)
    (small, _), (large, theirs) = (by_fpsim2(folder, chosen[:n]) for n in (SAMPLE // 4, SAMPLE))
    slow = scaled_by_pairs(small, large, SAMPLE // 4, SAMPLE, len(x))
    sampled = np.isin(found.i, chosen) & np.isin(found.j, chosen)
    assert theirs == set(zip(found.i[sampled], found.j[sampled], strict=True))

    heading(f"{len(x):,} molecules", "Pairs", "Seconds", "Times faster")
    line(f"FPSim2's `symmetric_distance_matrix({LEAST})`, scaled", "", slow, 1)
    line(f"`similar_pairs(min_similarity={LEAST})`", len(found), seconds, slow / seconds)


def clustered(path):
    x, started = np.load(path), time.perf_counter()
    centres = cp.deduplicate(x, min_similarity=LEAST, prefer="butina", threads=THREADS)
    return len(x), len(np.unique(centres)), time.perf_counter() - started


def butina(folder):
    figures, megabytes = in_new_process(clustered, fingerprints(folder, "train"))
    heading("Molecules", f"Butina clusters at {LEAST}", "Seconds", "Peak MB")
    line(*figures, megabytes)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    for section in sys.argv[2:] or ["pairs", "butina"]:
        {"pairs": pairs, "butina": butina}[section](Path(sys.argv[1]))
