"""What the files in samples/ are. A release wrote them, and they never change.

Users keep tables of hashes, indexes and pickles, so every later release must open these. Their
uses are in released_calls.py. To keep something new, add it here, run this file with the release
that first offers it, and then run released_record.py. Only missing files are written.
"""

import pickle
import shutil
from pathlib import Path

SAMPLES = Path(__file__).with_name("samples")

# The flags with which `closepair hash album` wrote each table.
TABLES = {
    **{f"hashes.{ending}": "" for ending in ("csv", "tsv", "txt", "jsonl", "ndjson", "parquet")},
    **{f"hashes.{ending}": "" for ending in ("csv.gz", "tsv.bz2", "jsonl.xz", "csv.zst")},
    "raw-ids.csv": "--raw-ids",
    "dhash.csv": "--hash dhash",
    "ahash.parquet": "--hash ahash",
    "256-bits.tsv": "--bits 256",
}

VECTORS = {
    "named": "cp.read('rated.csv')",
    "ids-already-used": "after(cp.read('rated.csv'), lambda x: x.ids)",
    "empty-records": "cp.read({'file': list('abcdefg'), 'hash': [None, *hexes[:5], None]})",
    "from-an-index": "cp.read(after(index_of(words[:6], hexes[:6]), lambda x: x.remove([2])))",
    "with-a-note": "cp.read('unpadded.txt')",
    "shards": "cp.read('shards')",
    "parquet": "cp.read('photos.parquet')",
    "odd-width": "cp.read('new.txt', bits=70)",
    "words": "cp.read(words[:10])",
    "packed": "cp.read(packed[:10])",
    "mapped": "cp.read('wide.npy')",
    "cells": "cp.read(np.unpackbits(wide[:5], axis=1).astype(bool))",
    "signed-bytes": "cp.read(packed[:10].view(np.int8))",
    "small-numbers": "cp.read(np.array([[0, 1, 1], [1, 0, 1]], np.uint8))",
    "bit-columns": "cp.read('columns.csv')",
    "fps": "cp.read('morgan.fps')",
    "fps-166-bits": "cp.read('maccs.fps')",
    "rdkit": "cp.read(rdkit_vectors(wide[:5]))",
    "dna": "cp.read('barcodes.fasta')",
    "dna-with-n": "cp.read(['ACGTNNGT', 'ACGTACGA', 'TCGTACGA'])",
    "gaps": "cp.read('genomes.fasta')",
    "dual-indexes": "cp.read('dual.txt')",
    "pictures": "cp.read('album')",
    "picture-table": "cp.read('tables/dhash.csv')",
}

# These of the vectors above were also stored in an index.
INDEXES = ["picture-table", "fps", "bit-columns", "signed-bytes", "dual-indexes"]

PICKLES = VECTORS | {
    "pair": "cp.closest_pair(words)",
    "pairs": "cp.pairs_within(words, radius=4)",
    "no-pairs": "cp.pairs_within(words[:3], radius=0)",
    "pairs-across": "cp.closest_pairs(words[:5], words[3:], k=3)",
    "nearest": "cp.nearest(words[:5], k=3)",
    "similar": "cp.similar_pairs(words, k=3)",
    "nearest-similar": "cp.nearest(words[:5], k=3, metric='tanimoto')",
    "correlated": "cp.correlated_pairs(series, k=3)",
    "correlated-skipping": "cp.correlated_pairs("
    "[[1, 2, 4, np.nan], [2, 4, 8, 0], [5, 5, 5, 5], [3, 1, 2, 9]], k=2, missing='skip')",
    "correlated-pair": "cp.light_bulb(bulbs)",
    "report": "cp.pairs_within(many, radius=3, method='sample', failure=0.01).report",
    "plan": "cp.plan(many, radius=3)",
    "interrupted": "interruption_of(lambda stop: cp.closest_pairs(many[::5], k=3, progress=stop))",
    "no-pair-warning": "warning_of(lambda: cp.light_bulb(bulbs[:100]))",
    "input-error": "error_of(lambda: cp.pairs_within(words, radius=-1))",
    "limit-error": "error_of(lambda: cp.read(np.zeros((2, 2**20 + 1), bool)))",
    "missing-extra": "error_of(lambda: without('matplotlib', cp.theory.plot_gap))",
    "decode": "cp.Decode('bch', dmin=0, d2=1, shifts='ball', epsilon=0.5)",
    "decode-with-a-code": "cp.Decode(cp.codes.hamming(16))",
    "bch": "cp.codes.bch(15, 5)",
    "concatenated": "cp.codes.concatenated(18, 4)",
    "gilbert": "cp.codes.gilbert(8, 3)",
    "golay": "cp.codes.golay()",
    "hamming": "cp.codes.hamming(7)",
    "linear": "cp.codes.linear([[1, 1, 0], [0, 1, 1]])",
    "varshamov": "cp.codes.varshamov(12, 5)",
    "used-code": "after(cp.codes.bch(15, 7), lambda c: c.decode(cells[:1, :15]), "
    "lambda c: c.covering_radius)",
    "reed-solomon": "cp.codes.reed_solomon(7, 6, 2)",
    "planted": "cp.datasets.planted_pair(5, 16, distance=1)",
    "theory-table": "cp.theory.table([0.05])",
    "index": "cp.Index('indexes/fps')",
    # From the release that split `Vectors` into its content and its records.
    "split-named": "cp.read('rated.csv')",
    "split-pictures": "cp.read('album', mirrors=True)",
    "split-genotypes": "cp.read('calls.vcf')",
    "split-pairs": "cp.pairs_within(words, radius=4)",
    "collisions": "cp.collisions('sheet.csv', mismatches=1)",
}


def unpickled(name):
    return pickle.loads((SAMPLES / "pickles" / f"{name}.pickle").read_bytes())


def copy_samples():
    """Copy into the current folder the samples that a call may write to."""
    for name in "tables", "indexes":
        shutil.copytree(SAMPLES / name, name)


class _RelativePickler(pickle.Pickler):
    """Makes paths relative to the current folder, so that the pickle opens on any machine."""

    def reducer_override(self, thing):
        if isinstance(thing, Path) and thing.is_absolute():
            return type(thing), thing.relative_to(Path.cwd()).parts
        return NotImplemented


def write_missing():
    from released_record import SCOPE, among_the_files, command_answer, index_of

    for name in "tables", "indexes", "pickles":
        (SAMPLES / name).mkdir(parents=True, exist_ok=True)
    for name, flags in TABLES.items():
        if not (path := SAMPLES / "tables" / name).exists():
            with among_the_files():
                assert command_answer(f"hash album {flags} -o {name}")["status"] == 0
                shutil.copy(name, path)
    for name in INDEXES:
        if not (path := SAMPLES / "indexes" / name).exists():
            with among_the_files():
                index_of(eval(VECTORS[name], SCOPE), path=path).close()
    for name, expression in PICKLES.items():
        if not (path := SAMPLES / "pickles" / f"{name}.pickle").exists():
            with among_the_files():
                thing = eval(expression, SCOPE)
                with path.open("wb") as file:
                    _RelativePickler(file, protocol=4).dump(thing)


if __name__ == "__main__":
    write_missing()
