"""Tanimoto similarity on real molecules, against FPSim2. See docs/benchmarks.md.

    pip install rdkit FPSim2 && pip install --no-deps molsets
    python benchmarks/molecules.py FOLDER [pairs] [butina] [smiles_file] [minhash]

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
from harness import (
    THREADS,
    heading,
    in_new_process,
    line,
    measured,
    scaled_by_pairs,
    timed,
    timed_in_turns,
)

import closepair as cp

LEAST, FAILURE, SAMPLE = 0.7, 1e-6, 48_000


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


def clustered(path, failure):
    x, started = np.load(path), time.perf_counter()
    options = {"prefer": "butina", "failure": failure, "threads": THREADS}
    centres = cp.deduplicate(x, min_similarity=LEAST, **options)
    return centres, time.perf_counter() - started


def butina(folder):
    heading("Molecules", "Failure", f"Butina clusters at {LEAST}", "Seconds", "Peak MB")
    answers = []
    for failure in 0, FAILURE:
        (centres, seconds), peak = in_new_process(clustered, fingerprints(folder, "train"), failure)
        line(len(centres), str(failure), len(np.unique(centres)), seconds, peak)
        answers.append(centres)
    print(f"{np.count_nonzero(answers[0] != answers[1])} molecules differ in their centre.")


def smiles_file(folder):
    """The command on real SMILES, against RDKit's Butina. Sorted, they have many neighbours."""
    from rdkit import Chem, DataStructs
    from rdkit.Chem.rdFingerprintGenerator import GetMorganGenerator
    from rdkit.ML.Cluster import Butina

    every, path, out = sorted(smiles("test")), folder / "library.smi", folder / "keepers.tsv"
    command = sys.executable, "-m", "closepair", "dedupe", path, "-o", out, "--threads", THREADS
    heading("SMILES", "Butina clusters at 0.65", "Seconds")
    for some in every, every[50_000:54_000]:
        path.write_text("".join(f"{text} m{row}\n" for row, text in enumerate(some)))
        seconds, _ = measured(*command, "--min-similarity", 0.65, "--prefer", "butina")
        keepers = np.loadtxt(out, int, skiprows=1, usecols=1)
        line(len(some), len(set(keepers)), seconds)
    bits_of = GetMorganGenerator(radius=2, fpSize=2048).GetFingerprint
    prints = [bits_of(Chem.MolFromSmiles(text)) for text in some]
    rows = (DataStructs.BulkTanimotoSimilarity(one, prints[:n]) for n, one in enumerate(prints))
    distances = [1 - similarity for row in rows for similarity in row]
    for cluster in Butina.ClusterData(distances, len(prints), 1 - 0.65, isDistData=True):
        assert set(np.flatnonzero(keepers == cluster[0])) == set(cluster)


def minhash(folder):
    """The planner's choice when a failure is allowed, on every third training molecule."""
    x = np.load(fingerprints(folder, "train"))[::3].copy()
    heading(f"{len(x):,} molecules", "Pairs", "Exact, s", "With a failure, s", "Times faster")
    search = partial(cp.similar_pairs, x, threads=THREADS)
    for least in LEAST, 0.85:
        calls = (partial(search, min_similarity=least, failure=failure) for failure in (0, FAILURE))
        (slow, exact), (seconds, found) = timed_in_turns(*calls, repeats=3)
        assert list(exact) == list(found)
        line(f"At {least}", len(found), slow, seconds, slow / seconds)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    for section in sys.argv[2:] or ["pairs", "butina", "smiles_file", "minhash"]:
        globals()[section](Path(sys.argv[1]))
