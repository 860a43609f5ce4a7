"""The inputs of the released calls. They come from SHAKE, which no upgrade can change."""

import hashlib
import json
from pathlib import Path

import numpy as np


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
    for name, lines in texts.items():
        Path(name).write_text("\n".join(lines) + "\n")
    for name in "wide", "bulbs", "series":
        np.save(f"{name}.npy", made[name])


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
    Path("pictures").mkdir()
    cells = noise("picture", 32, 32)
    pictures = {
        "a": cells,
        "b": cells.repeat(2, 0).repeat(2, 1),
        "c": cells.T,
        "d": cells[::-1] // 2 ^ 77,
    }
    for name, grey in pictures.items():
        Path(f"pictures/{name}.pgm").write_bytes(b"P5 %d %d 255 " % grey.shape + grey.tobytes())
