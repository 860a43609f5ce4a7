#!/usr/bin/env python3
"""Checks the command line against known answers: check_real_data.py FOLDER

FOLDER holds data files and `expected.json`, which maps a file's name, or "A x B" for two files, to
any of these:

    flags    what the reader needs to be told
    rows     the number of records
    closest  distance, and perhaps i and j
    within   for each radius: pairs, clusters, kept
    min_r2   for each threshold: pairs, negative
"""

import io
import json
import re
import sys
import tempfile
import time
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np
import pyarrow.csv

from closepair import cli

# Files that must be refused without flags, and words that the message must have.
REFUSALS = {
    "finna_hashes.json.gz": ["--column", "phash", "dhash", "dhash_vertical"],
    "inDrop_barcode1_list.txt": ["8", "9", "10", "11", "letters"],
}


class CommandError(Exception):
    pass


def run(*arguments):
    """The command's TSV, as NumPy columns."""
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(io.StringIO()) as messages:
        answer = Path(folder, "answer.tsv")
        status = cli.main([*map(str, arguments), "--quiet", "-o", str(answer)])
        if status == 130:
            raise KeyboardInterrupt
        if status:
            raise CommandError(status, messages.getvalue().strip())
        unquoted = pyarrow.csv.ParseOptions(delimiter="\t", quote_char=False)
        table = pyarrow.csv.read_csv(answer, parse_options=unquoted)
    return {name: table[name].to_numpy() for name in table.column_names}


def comparisons(inputs, entry):
    """For each fact in the entry: its name, what was found and what was expected."""
    if "closest" in entry:
        pair = run("closest", *inputs)
        for name, expected in entry["closest"].items():
            yield f"closest {name}", pair[name].tolist(), [expected]
        if "rows" in entry:
            yield "rows", len(run("clusters", *inputs, "--radius", 0)["i"]), entry["rows"]

    for radius, expected in entry.get("within", {}).items():
        search = [*inputs, "--radius", radius]
        pairs, counts = run("pairs", *search), run("pairs", *search, "--count")
        yield f"pairs within {radius}", len(pairs["i"]), expected["pairs"]
        yield f"count within {radius}", counts["pairs"].sum(), expected["pairs"]
        order = pairs["i"].astype(np.int64) << 32 | pairs["j"].astype(np.int64)
        yield f"pairs out of order within {radius}", np.count_nonzero(np.diff(order) <= 0), 0
        if "clusters" in expected:
            labels = run("clusters", *search)["cluster"]
            yield f"clusters within {radius}", len(np.unique(labels)), expected["clusters"]
        if "kept" in expected:
            rows = run("dedupe", *search)
            yield f"kept within {radius}", (rows["i"] == rows["keeper"]).sum(), expected["kept"]

    for threshold, expected in entry.get("min_r2", {}).items():
        r = run("correlated", *inputs, "--min-r2", threshold)["r"]
        yield f"pairs with r2 >= {threshold}", len(r), expected["pairs"]
        yield f"negative with r2 >= {threshold}", (r < 0).sum(), expected["negative"]


def entry_faults(folder, name, entry):
    inputs = [*(folder / file for file in name.split(" x ")), *entry.get("flags", [])]
    try:
        facts = list(comparisons(inputs, entry))
    except CommandError as error:
        return ["status {}: {}".format(*error.args)]
    if not facts:
        return ["the entry has nothing to check"]
    return [f"{fact} is {found}, not {wanted}" for fact, found, wanted in facts if found != wanted]


def refusal_faults(path, words):
    try:
        run("closest", path)
    except CommandError as error:
        status, message = error.args
        said = re.findall(r"[\w-]+", message.replace(str(path), ""))
        if status == 2 and set(words) <= set(said):
            return []
        return [f"expected status 2 and the words {words}, but got {status}: {message}"]
    return ["it was not refused"]


def passes(title, check, *arguments):
    start = time.perf_counter()
    faults = check(*arguments)
    print(f"{'FAIL' if faults else 'ok':4} {time.perf_counter() - start:5.1f} s  {title}")
    print(*(f"     {fault}\n" for fault in faults), sep="", end="", flush=True)
    return not faults


def main(folder):
    entries = json.loads((folder / "expected.json").read_text())
    results = [passes(name, entry_faults, folder, name, entry) for name, entry in entries.items()]
    results += [
        passes(f"{name} is refused", refusal_faults, folder / name, words)
        for name, words in REFUSALS.items()
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
