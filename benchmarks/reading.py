"""Times commands and `closepair.read` on generated files, beside Arrow's CSV reader.

    python benchmarks/reading.py [--rows 10000000]

Arrow only loads the lines as strings; closepair also checks and decodes them. Each of those is the
best of three runs with the file in the page cache, and each result is checked.
"""

import argparse
import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

import closepair as cp


def spelled(symbols, alphabet):
    """A line for each row of symbols."""
    letters = np.frombuffer(alphabet, np.uint8)[symbols]
    return np.pad(letters, ((0, 0), (0, 1)), constant_values=ord("\n")).tobytes()


def hex_lines(words):
    packed = words.astype(">u8").view(np.uint8).reshape(-1, 8)
    return spelled(np.dstack([packed >> 4, packed & 15]).reshape(-1, 16), b"0123456789abcdef")


def files(folder, rows):
    """Each file's label and path, and the words or the letters that it holds."""
    rng = np.random.default_rng(0)
    words = rng.integers(0, 2**64, rows, np.uint64)
    (path := folder / "hex.txt").write_bytes(hex_lines(words))
    yield "64-bit hex lines", path, words

    letters = rng.integers(0, 4, (737_280, 16), np.uint8)
    (path := folder / "dna.txt.gz").write_bytes(gzip.compress(spelled(letters, b"ACGT"), 6))
    yield "16-letter barcodes, gzip", path, letters

    words = words[: rows // 10]
    names = [f"photos/{row}.jpg" for row in range(len(words))]
    table = pa.table({"file": names, "phash": words.view(np.int64)})
    pa.csv.write_csv(table, path := folder / "named.csv")
    yield "names and signed decimals, CSV", path, words
    pq.write_table(table, path := folder / "named.parquet")
    yield "names and int64, Parquet", path, words
    hexes = hex_lines(words).decode().split()
    (path := folder / "named.json").write_text(json.dumps(dict(zip(names, hexes, strict=True))))
    yield "names and hex, JSON", path, words


def load_strings(path):
    names = ["a", "b"] if path.suffix == ".csv" else ["a"]
    types = pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))
    return pa.csv.read_csv(path, pa.csv.ReadOptions(column_names=names), convert_options=types)


def best_of_three(call):
    """Seconds on the clock, and of CPU."""
    runs = []
    for _ in range(3):
        wall, cpu = time.perf_counter(), time.process_time()
        call()
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    return "{:.2f} ({:.2f})".format(*np.min(runs, axis=0))


def whole_process(*arguments):
    """Seconds, and peak megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / 1e3


def commands(folder, rows):
    """Whole processes on one large CSV, in turns."""
    path, rng = folder / "photos.csv", np.random.default_rng(0)
    with path.open("w") as file:
        file.write("path,phash\n")
        for start in range(0, rows, 100_000):
            words = rng.integers(0, 2**64, min(100_000, rows - start), np.uint64)
            words[1::100] = words[:-1:100] ^ np.uint64(0b101)
            file.writelines(
                f"photos/img_{start + n}.jpg,{w:016x}\n" for n, w in enumerate(words.tolist())
            )
    ours = "-m", "closepair"
    jobs = {
        "pyarrow.csv.read_csv alone": ["-c", f"import pyarrow.csv as c; c.read_csv({str(path)!r})"],
        "pairs --radius 3": [*ours, "pairs", path, "-r", 3, "-q", "-o", folder / "pairs.tsv"],
        "dedupe --radius 3 --kept": [*ours, "dedupe", path, "-r", 3, "-q", "--kept", folder / "k"],
    }
    runs = np.array([[whole_process(*job) for job in jobs.values()] for _ in range(9)])
    print(f"| {path.stat().st_size / 1e6:.0f} MB of CSV | Median, s | Best, s | Peak MB |")
    print("| --- | --- | --- | --- |")
    for name, (seconds, peaks) in zip(jobs, runs.transpose(1, 2, 0), strict=True):
        print(f"| `{name}` | {np.median(seconds):.2f} | {seconds.min():.2f} | {peaks.max():,.0f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=10_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        commands(Path(folder), rows)
    print("\n| File | Rows | closepair, s (CPU) | pyarrow.csv as strings, s (CPU) |")
    print("| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for label, path, expected in files(Path(folder), rows):
            found = cp.read(path)._rows.unswapped()
            assert np.array_equal(
                found.symbols() if expected.ndim == 2 else found.words[:, 0], expected
            )
            ours = best_of_three(partial(cp.read, path))
            is_text = path.suffix in (".txt", ".gz", ".csv")
            arrow = best_of_three(partial(load_strings, path)) if is_text else ""
            print(f"| {label} | {len(expected):,} | {ours} | {arrow} |", flush=True)


if __name__ == "__main__":
    main()
