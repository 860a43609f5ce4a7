"""Near-duplicate texts against MinHash, on real source files. Prints the tables of docs/texts.md.

    apt-get install linux-source-6.1 wordnet-base && tar -xf /usr/src/linux-source-6.1.tar.xz
    python benchmarks/texts.py linux-source-6.1 /usr/share/wordnet

closepair is timed as a whole command. The others are timed from opening the file to having their
pairs, with the same shingles, made in Python, and 128 permutations.
"""

import json
import re
import sys
import tempfile
from pathlib import Path

import datasketch
import numpy as np
import pandas as pd
import rensa
import scipy.sparse
from embeddings import definitions
from harness import THREADS, heading, line, measured, timed

LEAST = 0.8
ENDINGS = {".c", ".h", ".S", ".rst", ".dts", ".dtsi", ".yaml"}


def source_files(folder):
    paths = (p for p in sorted(folder.rglob("*")) if p.suffix in ENDINGS and not p.is_symlink())
    return [p.read_text(errors="replace") for p in paths if p.stat().st_size < 100_000]


def saved(texts, path):
    with path.open("w") as file:
        file.writelines(json.dumps({"text": text}) + "\n" for text in texts)
    return path


def shingled(path, kind):
    with path.open() as file:
        for record in file:
            words = re.findall(r"\w+", json.loads(record)["text"].lower())
            if kind == "words:5":
                yield {" ".join(words[k : k + 5]) for k in range(max(1, len(words) - 4))} - {""}
            else:
                text = " ".join(words)
                yield {text[k : k + 5] for k in range(max(1, len(text) - 4))} - {""}


def by_rensa(sets):
    """With its candidates checked on their signatures, as its manual does."""
    signatures = {}

    def signature(members):
        (one := rensa.RMinHash(num_perm=128, seed=42)).update(list(members))
        return one

    index, pairs = rensa.RMinHashLSH(threshold=LEAST, num_perm=128, num_bands=16), set()
    for row, members in enumerate(sets):
        if members:
            signatures[row] = own = signature(members)
            pairs.update((r, row) for r in index.query(own) if own.jaccard(signatures[r]) >= LEAST)
            index.insert(row, own)
    return pairs


def by_datasketch(sets):
    blank, index, pairs = datasketch.MinHash(128), datasketch.MinHashLSH(LEAST, 128), set()
    for row, members in enumerate(sets):
        if members:
            (own := blank.copy()).update_batch([member.encode() for member in members])
            pairs.update((other, row) for other in index.query(own))
            index.insert(row, own)
    return pairs


def by_sparse_product(sets):
    numbers = {}
    columns = [numbers.setdefault(member, len(numbers)) for one in sets for member in one]
    sizes = np.array(list(map(len, sets)))
    x = scipy.sparse.csr_array((np.ones(len(columns), int), columns, np.append(0, sizes.cumsum())))
    shared = scipy.sparse.triu(x @ x.T, 1).tocoo()
    is_close = shared.data / (sizes[shared.row] + sizes[shared.col] - shared.data) >= LEAST
    return set(zip(shared.row[is_close].tolist(), shared.col[is_close].tolist(), strict=True))


def ours(path, kind="words:5", *flags):
    """The median of three runs, the highest peak, and the pairs."""
    output = path.with_suffix(".tsv")
    search = ["similar", path, "--min-similarity", LEAST, "--shingles", kind, "--threads", THREADS]
    runs = [
        measured(sys.executable, "-m", "closepair", *search, *flags, "-o", output) for _ in "123"
    ]
    table = pd.read_csv(output, sep="\t")
    seconds, peaks = zip(*runs, strict=True)
    return sorted(seconds)[1], max(peaks), set(zip(table.i, table.j, strict=True))


def against_minhash(name, path, kind):
    seconds, peak, pairs = ours(path, kind)
    line(name, "closepair", seconds, "", len(pairs), "100%", 0)
    for tool, search in ("rensa", by_rensa), ("datasketch", by_datasketch):
        slow, theirs = timed(lambda search=search: search(shingled(path, kind)), 1)
        recall = f"{len(theirs & pairs) / len(pairs):.1%}"
        line("", tool, slow, slow / seconds, len(theirs), recall, len(theirs - pairs))
    # The check takes 2,000 rows that have a pair, and 3,000 from all over.
    paired = sorted({row for pair in pairs for row in pair})
    rows = {*paired[:2000], *range(0, paired[-1], paired[-1] // 3000)}
    sets = [members for row, members in enumerate(shingled(path, kind)) if row in rows]
    chosen, rows = rows, sorted(rows)
    expected = {(rows[i], rows[j]) for i, j in by_sparse_product(sets)}
    assert expected == {pair for pair in pairs if set(pair) <= chosen}
    print(f"\nSciPy gives the same {len(expected):,} pairs among {len(rows):,} texts.\n")
    return seconds, peak, pairs


def main(linux, wordnet, folder):
    texts = source_files(linux)
    whole, tenth = saved(texts, folder / "all.jsonl"), saved(texts[::10], folder / "tenth.jsonl")
    count = len(texts)
    del texts
    heading("Texts", "Tool", "Seconds", "Times ours", "Pairs", "Of the true pairs", "False pairs")
    seconds, peak, pairs = against_minhash("Source files", whole, "words:5")
    against_minhash("Definitions", saved(definitions(wordnet), folder / "short.jsonl"), "chars:5")

    heading("Source files", "Flags", "Seconds", "Peak MB")
    small, its_peak, _ = ours(tenth)
    line(-(-count // 10), "", small, 1000 * its_peak)
    line(count, "", seconds, 1000 * peak)
    seconds, peak, same = ours(whole, "words:5", "--memory", "300MB")
    assert same == pairs
    line(count, "`--memory 300MB`", seconds, 1000 * peak)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(*map(Path, sys.argv[1:3]), Path(temporary))
