"""`correlated` against PLINK and NumPy.

    python benchmarks/snps.py [--bed EUR_subset.bed] [--vcf phased.vcf.gz] [--made]

The files are in Debian's bolt-lmm-example and bio-eagle-examples, and --bed needs plink1.9.
--made needs no file. Every answer is checked.
"""

import argparse
import gzip
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import THREADS, heading, line, timed_in_turns
from scipy.stats import binom

import closepair as cp

MIN_R2 = 0.8


def run(*command):
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def correlated(path, out, *flags):
    common = "--min-r2", MIN_R2, "--threads", THREADS, "-q", "-o", out
    run(sys.executable, "-m", "closepair", "correlated", path, *common, *flags)


def against_plink(bed, folder):
    """Whole process against whole process, in turns."""
    flags = "--r2", "inter-chr", "--ld-window-r2", MIN_R2, "--threads", THREADS
    plink = partial(run, "plink1.9", "--bfile", bed.with_suffix(""), *flags, "--out", folder / "a")
    ways = [("--missing", "skip"), ("--missing", "skip", "--failure", "0")]
    commands = [partial(correlated, bed, folder / f"{n}.tsv", *way) for n, way in enumerate(ways)]
    (slow, _), *ours = timed_in_turns(plink, *commands, repeats=3)
    theirs = pd.read_csv(folder / "a.ld", sep=r"\s+")
    heading(bed.stem, "Pairs", "Seconds", "Times faster")
    line(f"`plink1.9 {' '.join(map(str, flags[:4]))}`", len(theirs), slow, 1)
    for number, (way, (seconds, _)) in enumerate(zip(ways, ours, strict=True)):
        pairs = pd.read_csv(folder / f"{number}.tsv", sep="\t")
        assert np.array_equal(pairs[["id_i", "id_j"]], theirs[["SNP_A", "SNP_B"]])
        assert (abs(pairs.r**2 - theirs.R2) <= 0.5e-6 + 1e-12).all()  # PLINK prints six digits.
        command = " ".join(["closepair correlated --min-r2", str(MIN_R2), *way])
        line(f"`{command}`", len(pairs), seconds, slow / seconds)


def against_numpy(vcf, folder):
    """The file is parsed here as plain text, so it must be phased and have no missing calls."""
    with gzip.open(vcf, "rt") as lines:
        calls = [text.split()[9:] for text in lines if not text.startswith("#")]
    copies = np.array([[call[:3].split("|") for call in row] for row in calls]).astype(int)
    heading("Read as", "Method", "Pairs", "Largest difference from `np.corrcoef`")
    for name, values in [("counts", copies.sum(axis=2)), ("haplotypes", copies)]:
        with np.errstate(invalid="ignore", divide="ignore"):
            r = np.corrcoef(values.reshape(len(values), -1))
        i, j = np.nonzero(np.triu(r * r >= MIN_R2 - 1e-13, 1))
        for method in ("scan", "sample"):
            flags = "--method", method, *["--haplotypes"] * (name == "haplotypes")
            correlated(vcf, folder / "c.tsv", *flags)
            ours = pd.read_csv(folder / "c.tsv", sep="\t")
            assert np.array_equal(ours[["i", "j"]].T, [i, j])
            line(name, method, len(ours), float(abs(ours.r - r[i, j]).max()))


def misses(count=500, r=0.9, failure=0.2, seeds=40):
    """Every pair is exactly on the threshold, which is the worst case."""
    heading("Method", "Pairs", "Missed", "Most that the reported failure allows")
    for method in ("cover", "sample"):
        found = stated = 0
        for seed in range(seeds):
            raw = np.random.default_rng(seed).standard_normal((count, 200, 2))
            a, b = np.linalg.qr(raw - raw.mean(axis=1, keepdims=True))[0].transpose(2, 0, 1)
            signs = np.resize([1, -1], (count, 1))
            x = np.concatenate([a, signs * (r * a + (1 - r * r) ** 0.5 * b)])
            pairs = cp.correlated_pairs(x, min_r=r, failure=failure, method=method, seed=seed)
            found, stated = found + len(pairs), max(stated, pairs.report.failure)
        total = count * seeds
        line(method, total, total - found, int(binom.isf(1e-3, total, stated)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bed", type=Path)
    parser.add_argument("--vcf", type=Path)
    parser.add_argument("--made", action="store_true", help="Count misses among made-up series.")
    given = parser.parse_args()
    if not any(vars(given).values()):
        parser.error("give --bed, --vcf or --made")
    with tempfile.TemporaryDirectory() as scratch:
        if given.bed:
            against_plink(given.bed, Path(scratch))
        if given.vcf:
            against_numpy(given.vcf, Path(scratch))
    if given.made:
        misses()
