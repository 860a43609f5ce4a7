"""Millions of simulated variants against PLINK. Prints tables for docs/genotypes.md.

    python benchmarks/genome.py FOLDER [million] [ten_million] [windows] [many_people] [exact]

Needs plink1.9, GNU time, and 9 GB in FOLDER, where the cohorts are kept for the next run. msprime
simulates 10,000 variants, and each further 10,000 are the same with the people shuffled. So each
copy has the same pairs, and there are none between copies. Every answer is checked.
"""

import sys
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow.csv
from harness import THREADS, heading, line, measured, run_sections

COPY = 10_000
SPACING = 100  # Base pairs between variants.
A_CHROMOSOME = 500_000
WINDOW = 1000  # Variants.


@cache
def simulated(people, missing):
    """PLINK's two-bit code for each call, with a row for each person."""
    import msprime

    history = msprime.sim_ancestry(
        people, population_size=1e4, sequence_length=6e6, recombination_rate=1e-8, random_seed=1
    )
    model = msprime.BinaryMutationModel()
    variants = msprime.sim_mutations(history, rate=1.25e-8, model=model, random_seed=1).variants()
    common = (v.genotypes for v in variants if 0.01 <= v.genotypes.mean() <= 0.99)
    counts = [alleles[::2] + alleles[1::2] for alleles, _ in zip(common, range(COPY), strict=False)]
    codes = np.array([3, 2, 0], np.uint8)[np.array(counts, np.uint8)].T.copy()
    codes[np.random.default_rng(0).random(codes.shape, np.float32) < missing] = 1
    return codes


def cohort(variants, people=2504, missing=0.01):
    """The prefix of a PLINK file set."""
    prefix = FOLDER / f"{variants}x{people}-{round(100 * missing)}"
    if prefix.with_suffix(".fam").exists():
        return prefix
    rng = np.random.default_rng(1)
    with prefix.with_suffix(".bed").open("wb") as bed, prefix.with_suffix(".bim").open("w") as bim:
        bed.write(b"\x6c\x1b\x01")
        for first in range(0, variants, COPY):
            codes = simulated(people, missing)[rng.permutation(people)]
            bed.write(sum(codes[k::4] << 2 * k for k in range(4)).T.tobytes())
            bim.writelines(
                f"{1 + n // A_CHROMOSOME}\tv{n}\t0\t{SPACING * (1 + n % A_CHROMOSOME)}\tA\tG\n"
                for n in range(first, first + COPY)
            )
    prefix.with_suffix(".fam").write_text("".join(f"p{n} p{n} 0 0 0 -9\n" for n in range(people)))
    return prefix


def closepair(command, prefix, *flags, repeats=1):
    """The median seconds, the peak gigabytes, and the table."""
    out = FOLDER / "ours.tsv"
    flags = *flags, "--missing", "skip", "--threads", THREADS, "-q", "-o", out
    call = sys.executable, "-m", "closepair", command, prefix, *flags
    seconds, peak = np.median([measured(*call) for _ in range(repeats)], axis=0)
    return float(seconds), float(peak), table(out, "\t")


def plink(prefix, r2, *flags):
    """The seconds, and the pairs of variants by their numbers."""
    out = FOLDER / "theirs"
    flags = *flags, "--ld-window-r2", r2, "--threads", THREADS, "--out", out
    seconds, _ = measured("plink1.9", "--bfile", prefix, *flags)
    lines = out.with_suffix(".ld").read_text().splitlines()[1:]
    return seconds, np.array([[int(name[1:]) for name in text.split()[2::3]] for text in lines])


def table(path, delimiter):
    read = pyarrow.csv.read_csv(path, parse_options=pyarrow.csv.ParseOptions(delimiter=delimiter))
    return np.stack([read.column(number).to_numpy() for number in (0, 1)], axis=1)


def in_each_copy(pairs, variants):
    return (pairs + np.arange(0, variants, COPY)[:, None, None]).reshape(-1, 2)


def all_pairs(sizes, people=2504, missing=0.01, flags=()):
    heading("Variants x people", "Pairs", "Seconds", "Peak GB", "PLINK, s", "Times faster")
    slow, theirs = plink(cohort(COPY, people, missing), 0.8, "--r2", "inter-chr")
    for variants in sizes:
        prefix, scaled = cohort(variants, people, missing), slow * (variants / COPY) ** 2
        repeats = 3 if len(sizes) > 1 and variants == min(sizes) else 1
        seconds, peak, ours = closepair(
            "correlated", prefix, "--min-r2", 0.8, *flags, repeats=repeats
        )
        assert np.array_equal(ours, in_each_copy(theirs, variants))
        line(f"{variants:,} x {people:,}", len(ours), seconds, peak, scaled, scaled / seconds)


def million():
    all_pairs([10**6])


def ten_million():
    all_pairs([10**6, 10**7])


def many_people():
    all_pairs([200_000], people=20_000)


def exact():
    all_pairs([10**6], missing=0, flags=("--failure", 0))


def windows(variants=10**6, sampled=50_000):
    """PLINK's time is scaled from the first variants, and its pairs are checked on those."""
    heading("In a window of 1,000", "Pairs or kept", "Seconds", "PLINK's --r2, s", "Times faster")
    theirs = "--r2", "--ld-window", WINDOW + 1, "--ld-window-kb", 10**6
    ours = cohort(variants), "--max-gap", WINDOW * SPACING
    for r2 in (0.8, 0.5, 0.2):
        slow, expected = plink(cohort(sampled), r2, *theirs)
        slow *= variants / sampled
        seconds, _, pairs = closepair("correlated", *ours, "--min-r2", r2)
        assert np.array_equal(pairs, in_each_copy(expected[expected[:, 1] < COPY], variants))
        assert np.array_equal(pairs[pairs[:, 1] < sampled], expected)
        line(f"Pairs at {r2}", len(pairs), seconds, slow, slow / seconds)

        seconds, _, keepers = closepair("dedupe", *ours, "--min-similarity", r2)
        is_kept = keepers[:, 0] == keepers[:, 1]
        assert not is_kept[pairs].all(axis=1).any()
        line(f"Pruning at {r2}", int(is_kept.sum()), seconds, slow, slow / seconds)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    FOLDER = Path(sys.argv.pop(1))
    FOLDER.mkdir(exist_ok=True)
    run_sections(million, ten_million, windows, many_people, exact)
