"""`deduplicate` within many small groups, beside one pass that only merges identical rows.

The baseline makes each group's number part of its barcodes and searches at radius 0. Both inputs
are read beforehand. A plain loop checks the answer in some of the groups.
"""

from functools import partial

import numpy as np
from harness import THREADS, heading, line, timed_in_turns

import closepair as cp

ROWS, GROUPS, UMI_LETTERS, GROUP_LETTERS = 5_000_000, 1_000_000, 12, 10
CHECKED_GROUPS = 2000


def umis_in_groups():
    """Each group has three molecules, and a tenth of the reads have one letter drawn again."""
    rng = np.random.default_rng(0)
    groups = rng.integers(GROUPS, size=ROWS)
    molecules = rng.integers(4, size=(GROUPS, 3, UMI_LETTERS), dtype=np.uint8)
    letters = molecules[groups, rng.integers(3, size=ROWS)]
    misread = np.flatnonzero(rng.random(ROWS) < 0.1)
    places = rng.integers(UMI_LETTERS, size=len(misread))
    letters[misread, places] = rng.integers(4, size=len(misread))
    return letters, groups


def as_dna(letters):
    text = np.frombuffer(b"ACGT", np.uint8)[letters].view(f"S{letters.shape[1]}")
    return cp.read(text.ravel().astype(str).tolist())


def check(keepers, letters, groups):
    kept = {}
    for row in np.flatnonzero(groups < CHECKED_GROUPS):
        earlier = kept.setdefault(groups[row], [])
        close = [other for other in earlier if (letters[other] != letters[row]).sum() <= 1]
        if not close:
            earlier.append(row)
        if keepers[row] != [*close, row][0]:
            raise SystemExit(f"row {row} has the wrong keeper")


def compare(name, letters, groups):
    digits = (groups[:, None] >> 2 * np.arange(GROUP_LETTERS) & 3).astype(np.uint8)
    dedupe = partial(cp.deduplicate, threads=THREADS)
    (baseline, _), (seconds, keepers) = timed_in_turns(
        partial(dedupe, as_dna(np.hstack([digits, letters])), radius=0),
        partial(dedupe, as_dna(letters), radius=1, by=groups),
        repeats=9,
    )
    check(keepers, letters, groups)
    line(name, baseline, seconds, seconds / baseline)


if __name__ == "__main__":
    heading("Rows", "Radius 0, s", "Radius 1 with `by`, s", "Ratio")
    letters, groups = umis_in_groups()
    compare("In random order", letters, groups)
    order = groups.argsort(kind="stable")
    compare("Sorted by group", letters[order], groups[order])
