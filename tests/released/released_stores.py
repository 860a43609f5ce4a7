"""What the kept indexes in stores/ hold. They were written by a release, and never change.

For a new format, run this once. It writes a folder of that format's own beside the others.
"""

import sys
from pathlib import Path

from released_inputs import noise

import closepair as cp

STORES = Path(__file__).with_name("stores")


def contents(name):
    """The vectors, their ids, and the rows that are removed."""
    if name == "bits":
        vectors = [int.from_bytes(row.tobytes(), "big") >> 2 for row in noise(name, 340, 9)]
        ids = [f"photo {row} é.jpg" if row % 50 else None for row in range(340)]
        return vectors, ids, [*range(5, 300, 30), 305, 337]
    return ["".join("ACGTACGTN"[c % 9] for c in row) for row in noise(name, 340, 16)], None, [7]


def write(folder, name):
    """Leaves two segments with tables, rows removed from them, and changes in the log."""
    vectors, ids, removed = contents(name)
    with cp.Index(folder, bits=70 if name == "bits" else None) as index:
        for start, stop in (0, 290), (290, 330), (330, 335), (335, 340):
            index.add(vectors[start:stop], ids and ids[start:stop])
            index.remove([row for row in removed if start <= row < stop])


if __name__ == "__main__":
    from closepair.index import log, snapshot, tables

    tables.LEAST_ROWS = snapshot.MOST_NEWEST_ROWS = 32  # So that a small sample has every part.
    if (folder := STORES / f"format-{log.FORMAT}").exists():
        sys.exit(f"{folder} is there already")
    for name in "bits", "dna":
        write(folder / name, name)
