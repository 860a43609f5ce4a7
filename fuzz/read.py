"""Fuzzes the readers with atheris.

    pip install atheris
    python fuzz/read.py -max_total_time=600 -max_len=4096

Any bytes must be read, or refused with InputError or LimitError: as vectors, as series and as a
sample sheet. A file of vectors is also written back with every row kept, and must read the same.
"""

import gc
import gzip
import io
import json
import lzma
import sqlite3
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from types import FunctionType

import atheris
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

import closepair as cp
import closepair.reading.vectors.assemble
from closepair.genetics.collisions import collisions_in
from closepair.genetics.sheets import read_sheet
from closepair.inputs.files import read_files
from closepair.reading.hints import Hints
from closepair.reading.source import compression
from closepair.reading.source.files import Files

# Instrument after the imports, since atheris does not see the loader of an editable install.
for function in gc.get_objects():
    if isinstance(function, FunctionType) and (function.__module__ or "").startswith(
        ("closepair.reading", "closepair.inputs", "closepair.genetics")
    ):
        atheris.instrument_func(function)

OPTIONS = [{}] * 8 + [{"form": form} for form in ("hex", "decimal", "bits", "base64", "dna")]
OPTIONS += [
    {"bits": 12},
    {"bits": 64},
    {"bits": 70},
    {"column": "hash"},
    {"column": 2, "id_column": 1},
    {"column": "1+2"},
    {"prefer": "2"},
    {"column": "2+3", "bits": 32},
]


def seeds():
    """Yield a small file of every container."""
    names, numbers = ["a.jpg", "b, é.png"], [0x9F3C00001234ABCD, 0x0A00FFFF00000E01]
    hexes = [f"{number:016x}" for number in numbers]
    rows = list(zip(names, hexes, strict=True))
    csv = "Title\n\nfile,hash\n" + "".join(f'"{name}",{hex}\r\n' for name, hex in rows)
    records = [{"name": "a", "hash": numbers[0], "bits": [0, 1]}, {"name": "b", "hash": None}]
    texts = [
        csv,
        "name,smiles\na,CCO\nb,c1ccccc1\n",
        "a\n\n\n  1  0  0  0  0  0  0  0  0  0999 V2000\n    0.0    0.0    0.0 C\nM  END\n$$$$\n",
        f"# note\n0x{hexes[0]}\nNA\n{numbers[1]:x}\n",
        f"a -{numbers[1]}\nb {numbers[0]}\n",
        "id;b0;b1;b2\nx;0;1;1\ny;1;0;true\n",
        "nzwAABI0q80=\t[1, 0]\nCgD//wAADgE=\t[0, 1]\n",
        f"hash={hexes[0]},quality=9,filename=a,b\n",
        'md5,phash\n9ae379e48ee4f11b,"[[1 0\n 1 1]]"\n9ae379e48ee4f11c,"[[0 0\n 1 1]]"\n',
        "array([ True,\n  False], dtype=bool)\n[np.uint8(1), np.uint8(0)]\n",
        "a,b'\\x91\\xb7XJ',X'91b7'\nb,b\"\\x10'\\xc4a\",X'00ff'\n",
        "f,h0,h1\na,-28233,22602\nb,4135,-15151\n",
        "[Header]\nV,2\n[Settings]\nBarcodeMismatchesIndex1,0\nOverrideCycles,Y9;I4N2;I4\n"
        "[Data]\nLane,Sample_ID,index,index2\n1,A,ACGTAC,TTGA\n1-2,B,ACGTNN,\n",
        'Price,Close,Close\nTicker,A,B\nDate,,\n2024-01-01,1.5,2\n2024-01-02,,"1,234.5"\n',
        "@a\nAC\nGT\n+\n@I\nII\n",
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
    yield lzma.compress(csv.encode()) + compression.zstd_module().compress(csv.encode())
    with tempfile.NamedTemporaryFile() as file:
        with sqlite3.connect(file.name) as database:
            database.executescript("pragma page_size = 512; create table t (name, hash)")
            database.executemany("insert into t values (?, ?)", rows)
        yield file.read()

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


def piped(content):
    sys.stdin = io.TextIOWrapper(io.BytesIO(content))
    return "-"


def check_vectors(content, hints):
    vectors, (part,) = read_files(Files.of(piped(content)), hints, with_parts=True)
    assert vectors.ids is None or len(vectors.ids) == len(vectors)
    if part.rewrite is None:
        return
    whole = b"".join(map(bytes, part.rewrite(np.ones(len(vectors), bool))))
    list(part.rewrite(np.arange(len(vectors)) % 2 == 0))
    try:
        again, _ = read_files(Files.of(piped(whole)), hints, with_parts=True)
    except cp.InputError as error:
        raise AssertionError("the copy cannot be read") from error
    assert len(again) == len(vectors)
    assert np.array_equal(again._rows.words, vectors._rows.words)


def test_one(data):
    """The first byte picks what is wanted and how, and the rest is the file."""
    choice, content = data[0] if data else 0, data[1:]
    compression.CHUNK_BYTES, compression._PACKED_BYTES = (
        (40, 16) if choice & 128 else (1 << 20, 1 << 17)
    )
    choice &= 127
    with suppress(cp.InputError, cp.LimitError):
        if choice < 96:
            check_vectors(content, Hints(**OPTIONS[choice % len(OPTIONS)]))
        elif choice < 116:
            header = [None, None, True, False][choice % 4]
            read_files(Files.of(piped(content)), Hints(header=header, wanted="series"))
        else:
            collisions_in(read_sheet(Files.of(piped(content))), None, strict=choice % 2)


if __name__ == "__main__":
    corpus = Path(tempfile.gettempdir()) / "closepair-fuzz-corpus"
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(seeds()):
        for choice in 0, 96, 116, 128:
            (corpus / f"seed-{number}-{choice}").write_bytes(bytes([choice]) + seed)
    atheris.Setup([*sys.argv, str(corpus)], test_one)
    atheris.Fuzz()
