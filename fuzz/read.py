"""Fuzzes the readers with atheris.

    pip install atheris
    python fuzz/read.py -max_total_time=300 -max_len=4096

Any bytes must be read, or refused with InputError or LimitError. What is read must also be written
back: whole, it must read as the same vectors.
"""

import gzip
import io
import json
import sys
import tempfile
from pathlib import Path

import atheris
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

with atheris.instrument_imports(include=["closepair"]):
    import closepair.io.tables
    from closepair.io.layout import write_kept

    import closepair as cp

OPTIONS = [{}] * 8 + [{"form": form} for form in ("hex", "decimal", "bits", "base64", "dna")]
OPTIONS += [
    {"bits": 12},
    {"bits": 64},
    {"bits": 70},
    {"column": "hash"},
    {"column": 2, "id_column": 1},
]


def seeds():
    """A small file of every container."""
    names, numbers = ["a.jpg", "b, é.png"], [0x9F3C00001234ABCD, 0x0A00FFFF00000E01]
    hexes = [f"{number:016x}" for number in numbers]
    rows = list(zip(names, hexes, strict=True))
    csv = "Title\n\nfile,hash\n" + "".join(f'"{name}",{hex}\r\n' for name, hex in rows)
    records = [{"name": "a", "hash": numbers[0], "bits": [0, 1]}, {"name": "b", "hash": None}]
    texts = [
        csv,
        f"# note\n0x{hexes[0]}\nNA\n{numbers[1]:x}\n",
        f"a -{numbers[1]}\nb {numbers[0]}\n",
        "id;b0;b1;b2\nx;0;1;1\ny;1;0;true\n",
        "nzwAABI0q80=\t[1, 0]\nCgD//wAADgE=\t[0, 1]\n",
        f"hash={hexes[0]},quality=9,filename=a,b\n",
        "ACGT+TTGA-1\nacgu-NNGA-1\n",
        ">a\nACGT\nAC\n>b\nTTGCAN\n",
        "@a\nACGT\n+\nIIII\n",
        "#FPS1\n#num_bits=12\n9f0c\ta\n",
        "\n".join(map(json.dumps, records)),
        *map(
            json.dumps, [{"k": records}, dict(rows), rows, {"n": names, "hash": [[1, 2], [3, 4]]}]
        ),
        json.dumps({"a": {"hash": hexes[0]}, "b": {"hash": hexes[1]}}),
        json.dumps({"columns": ["file", "hash"], "index": [0, 1], "data": rows}),
    ]
    yield from map(str.encode, texts)
    yield from (csv.encode("utf-16"), csv.encode("cp1252"), gzip.compress(csv.encode()))

    table, book = pa.table({"file": names, "hash": [[1, 2], [3, 4]]}), openpyxl.Workbook()
    for row in rows:
        book.active.append(row)

    def write_arrow(out):
        with pa.ipc.new_stream(out, table.schema) as writer:
            writer.write(table)

    for write in (
        book.save,
        write_arrow,
        lambda out: pq.write_table(table, out, compression="none"),
        lambda out: np.save(out, np.array(numbers, np.uint64)),
        lambda out: np.save(out, np.array(rows, [("file", "U8"), ("hash", "S16")])),
        lambda out: np.savez(out, names=names, hash=np.eye(2, dtype=bool)),
    ):
        write(out := io.BytesIO())
        yield out.getvalue()


def read_bytes(content, options):
    sys.stdin = io.TextIOWrapper(io.BytesIO(content))
    return cp.read("-", **options)


def test_one(data):
    """The first byte picks the options, and the rest is the file."""
    options = OPTIONS[data[0] % len(OPTIONS)] if data else {}
    try:
        vectors = read_bytes(data[1:], options)
        assert vectors.ids is None or len(vectors.ids) == len(vectors)
        write_kept(vectors, np.arange(len(vectors)) % 2 == 0, io.BytesIO())
        write_kept(vectors, np.ones(len(vectors), bool), out := io.BytesIO())
    except (cp.InputError, cp.LimitError):
        return
    again = read_bytes(out.getvalue(), options)
    assert len(again) == len(vectors)
    assert np.array_equal(again._rows.words, vectors._rows.words)


if __name__ == "__main__":
    corpus = Path(tempfile.gettempdir()) / "closepair-fuzz-corpus"
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(seeds()):
        (corpus / f"seed-{number}").write_bytes(b"\0" + seed)
    atheris.Setup([*sys.argv, str(corpus)], test_one)
    atheris.Fuzz()
