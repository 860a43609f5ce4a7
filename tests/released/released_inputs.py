"""The inputs of the released calls. They come from SHAKE, which no upgrade can change."""

import base64
import gzip
import hashlib
import json
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet


def noise(label, rows, size):
    data = hashlib.shake_128(label.encode()).digest(rows * size)
    return np.frombuffer(data, np.uint8).reshape(rows, size).copy()


def near_copies(label, rows, size):
    """Packed rows. Each fifth one is the row three before it, with a few bits flipped."""
    x = noise(label, rows, size)
    for row in range(4, rows, 5):
        x[row] = x[row - 3]
        x[row, row % size] ^= 2 ** (row % 7) - 1
    return x


def variables():
    packed, wide = near_copies("narrow", 40, 8), near_copies("wide", 30, 32)
    bulbs = noise("bulbs", 200, 64)
    bulbs[150, 4:] = bulbs[20, 4:]
    series = noise("series", 8, 24).astype(float)
    series[5], series[7] = 2 * series[1] + series[2] / 4, series[3] / 8 - series[0]
    letters = near_copies("dna", 12, 10) % 4
    return {
        "packed": packed,
        "words": packed.view(">u8").ravel().astype(np.uint64),
        "cells": np.unpackbits(packed, axis=1).astype(bool),
        "hexes": [row.tobytes().hex() for row in packed],
        "wide": wide,
        "short": near_copies("short", 20, 2),
        "many": near_copies("many", 30_000, 8),
        "bulbs": bulbs,
        "series": series,
        "barcodes": ["".join("ACGT"[letter] for letter in row) for row in letters],
    }


def write_files():
    """Into the current folder."""
    made = variables()
    hexes, barcodes = made["hexes"], made["barcodes"]
    names = ["=first.jpg", *(f"{row}.jpg" for row in range(1, len(hexes)))]
    rows = list(zip(names, hexes, strict=True))
    texts = {
        "photos.csv": [
            "file,phash",
            *map(",".join, rows[:3]),
            "none.jpg,",
            *map(",".join, rows[3:]),
        ],
        "two.csv": ["file,note,phash,dhash", *(f"{n},n{h[:2]},{h},{h[::-1]}" for n, h in rows)],
        "new.txt": hexes[4:15:5],
        "decimal.txt": [str(int(cell, 16)) for cell in hexes],
        "digits.txt": ["8181818181818181", "8181818181818183"],
        "short.txt": [f"0x{row.tobytes().hex()}" for row in made["short"]],
        "photos.json": [json.dumps(dict(rows))],
        "barcodes.fasta": [f">b{row}\n{cell}" for row, cell in enumerate(barcodes)],
        "sheet.csv": [
            "[Data]\nSample_ID,index,index2",
            *(f"S{row},{cell[:5]},{cell[5:]}" for row, cell in enumerate(barcodes)),
        ],
        "series.csv": [
            "name," + ",".join(f"t{step}" for step in range(24)),
            *(f"s{row}," + ",".join(map(str, cells)) for row, cells in enumerate(made["series"])),
        ],
        "calls.vcf": _vcf(),
    }
    for name, lines in (texts | _more_texts(made)).items():
        Path(name).write_text("\n".join(lines) + "\n")
    for name in "wide", "bulbs", "series":
        np.save(f"{name}.npy", made[name])
    _write_containers(made)
    _write_pictures()


def _vcf():
    calls = noise("calls", 8, 40).reshape(8, 20, 2) % 3 == 0
    calls[1, 2:], calls[6, 1:], calls[3, 1:] = calls[0, 2:], calls[2, 1:], False
    yield "##fileformat=VCFv4.2\n##contig=<ID=1>"
    yield '##FORMAT=<ID=GT,Number=1,Type=String,Description="">'
    yield "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t" + "\t".join(
        "abcdefghijklmnopqrst"
    )
    for row, people in enumerate(calls.astype(int)):
        site = f"1\t{100 * row + 100}\trs{row}\tA\tC\t.\t.\t.\tGT"
        yield "\t".join([site, *(f"{a}|{b}" for a, b in people)])


def _more_texts(made):
    hexes, cells = made["hexes"][:10], made["cells"][:10, :12].astype(int)
    wide = [row.tobytes().hex() for row in made["wide"][:10]]
    genomes = ["".join("ACGT"[c % 4] for c in row) for row in near_copies("genomes", 10, 40)]
    genomes[1], genomes[4] = "NN-" + genomes[1][3:], genomes[4][:-2] + "R-"
    bit_columns = [[f"bit{place}" for place in range(12)], *cells.astype(str).tolist()]

    def fps(kind, bits, rows):
        head = ["#FPS1", f"#num_bits={bits}", f"#type={kind}"]
        return head + [f"{cell}\tmol{row}" for row, cell in enumerate(rows)]

    return {
        "rated.csv": [
            "file,phash,stars,taken",
            *(f"{n}.jpg,{h},{n % 5},2024-03-{10 + n} 08:00" for n, h in enumerate(hexes)),
        ],
        "base64.txt": [base64.b64encode(bytes.fromhex(cell)).decode() for cell in hexes],
        "bits.txt": ["".join(row) for row in bit_columns[1:]],
        "columns.csv": [",".join(row) for row in bit_columns],
        "columns_reversed.csv": [",".join(row[::-1]) for row in bit_columns],
        "unpadded.txt": [*hexes, hexes[0][2:]],
        "records.jsonl": [json.dumps({"id": f"r{n}", "hash": h}) for n, h in enumerate(hexes)],
        "morgan.fps": fps("Morgan", 256, wide),
        "paths.fps": fps("Paths", 256, wide),
        "maccs.fps": fps("MACCS", 166, [cell[:40] + "15" for cell in wide]),
        "genomes.fasta": [f">g{row}\n{cell}" for row, cell in enumerate(genomes)],
        "reads.fastq": [f"@r{n}\n{c}\n+\n{'I' * 10}" for n, c in enumerate(made["barcodes"])],
        "dual.txt": [f"{cell[:4]}+{cell[4:]}" for cell in made["barcodes"]],
    }


def _write_containers(made):
    rows = [(f"{row}.jpg", cell) for row, cell in enumerate(made["hexes"][:10])]
    with closing(sqlite3.connect("photos.sqlite")) as database:
        database.execute("pragma synchronous = off")
        with database:
            database.execute("create table photos (file text, phash text)")
            database.executemany("insert into photos values (?, ?)", rows)
    table = pa.table({"file": [name for name, _ in rows], "phash": made["words"][:10]})
    pyarrow.parquet.write_table(table, "photos.parquet")
    with pa.ipc.new_file("photos.arrow", table.schema) as writer:
        writer.write(table)
    np.savez("packed.npz", hashes=made["packed"][:10])
    Path("new.txt.gz").write_bytes(gzip.compress(Path("new.txt").read_bytes()))
    Path("shards").mkdir()
    for name, some in ("a", rows[:4]), ("b", rows[4:]):
        Path(f"shards/{name}.csv").write_text(
            "\n".join(["file,phash", *map(",".join, some)]) + "\n"
        )


def _write_pictures():
    cells, other = noise("picture", 32, 32), noise("other picture", 32, 32)
    doubled = cells.repeat(2, 0).repeat(2, 1)
    for name, grey in {"a": cells, "b": doubled, "c": cells.T, "d": cells[::-1] // 2 ^ 77}.items():
        _write_picture(f"pictures/{name}.pgm", grey)

    album = {
        "=small.pgm": cells,
        "flat.pgm": np.zeros_like(cells),
        "other.pgm": other,
        "trip/large é.pgm": doubled,
        "turned.pgm": cells.T,
    }
    for age, (name, grey) in enumerate(album.items()):
        _write_picture(f"album/{name}", grey, day=-age)
        # Only the pixels differ, so the old hash appears if and only if a saved one is reused.
        _write_picture(f"later/album/{name}", ~grey, day=-age)
    _write_picture("album/cut.pgm", cells, length=100)
    _write_picture("later/album/other.pgm", other.T, day=9)
    _write_picture("later/album/new.pgm", other[::-1])


def _write_picture(name, grey, day=0, length=None):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes((b"P5 %d %d 255 " % grey.shape + grey.tobytes())[:length])
    time = (1_700_000_000 + day * 86_400) * 10**9 + 123_456_700
    os.utime(path, ns=(time, time))
