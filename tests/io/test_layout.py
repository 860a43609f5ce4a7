"""Kept rows, written in the input's own layout: the file that the same writer makes of them."""

import bz2
import gzip
import io
import json
import lzma
import sys

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reading import as_csv, as_xlsx, lines, numbers_of, saved

import closepair as cp
from closepair.io.layout import write_kept

KEEP = np.array([True, False, True, False, True, False])


def kept_bytes(vectors, keep=KEEP, **options):
    return saved(lambda out: write_kept(vectors, keep, out, **options))


def titled(rows):
    return "# made by a script\nScans\n\n" + as_csv([("file", "hash"), *rows]) + "# end\n"


def letters(hex):
    return hex.translate(str.maketrans("0123456789abcdef", "ACGT" * 4))


def records(rows):
    return [{"name": name, "hash": int(hex, 16), "score": 0.25} for name, hex in rows]


WRITERS = {
    "lines": lambda rows: lines(hex for _, hex in rows),
    "titles": titled,
    "two-line names": lambda rows: as_csv((f"{name}\n\nx", hex) for name, hex in rows),
    "utf-16": lambda rows: as_csv(rows, delimiter=";", lineterminator="\r\n").encode("utf-16"),
    "cp1252": lambda rows: as_csv(rows).encode("cp1252"),
    "keyed": lambda rows: lines(f"hash={hex},filename={name}" for name, hex in rows),
    "bz2": lambda rows: bz2.compress(titled(rows).encode()),
    "xz": lambda rows: lzma.compress(titled(rows).encode()),
    "zstd": lambda rows: pa.compress(titled(rows).encode(), "zstd", asbytes=True),
    "json": lambda rows: json.dumps({"v": 1, "images": records(rows)}, indent=2) + "\n",
    "json mapping": lambda rows: json.dumps(dict(rows), ensure_ascii=False, separators=",:"),
    "json parallel": lambda rows: json.dumps(dict(zip("nx", zip(*rows, strict=True), strict=True))),
    "json rows": lambda rows: json.dumps([("file", "hash"), *rows]),
    "json lines": lambda rows: lines(map(json.dumps, records(rows))),
    "fps": lambda rows: "#FPS1\n#num_bits=64\n" + lines(f"{hex}\t{name}" for name, hex in rows),
    "fasta": lambda rows: lines(f">{name}\n{letters(hex)}\nAC" for name, hex in rows),
    "fastq": lambda rows: lines(f"@{name}\n{letters(hex)}\n+\n{hex}" for name, hex in rows),
    "npy": lambda rows: saved(np.save, np.array([int(hex, 16) for _, hex in rows], np.uint64)),
}


@pytest.mark.parametrize("layout", WRITERS)
def test_byte_for_byte(read, table, layout):
    expected = WRITERS[layout](table.rows[::2])
    expected = expected.encode() if isinstance(expected, str) else expected
    assert kept_bytes(read(WRITERS[layout](table.rows))) == expected


def test_gzip_on_standard_input(monkeypatch, table):
    piped = io.BytesIO(gzip.compress(titled(table.rows).encode()))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(piped))
    vectors, expected = cp.read("-"), titled(table.rows[::2]).encode()
    assert gzip.decompress(kept_bytes(vectors)) == expected
    assert kept_bytes(vectors, compressed=False) == expected


def test_records_without_a_vector_have_their_own_entry(read):
    vectors = read("a,9f3c00001234abcd\nb,\n\nc,9f3c00001234abce")
    assert kept_bytes(vectors, np.array([False, True, True])) == b"b,\n\nc,9f3c00001234abce"


@pytest.mark.parametrize("compression", ["zstd", "snappy", "lz4", "none"])
def test_parquet_keeps_its_other_columns_and_compression(read, table, compression):
    data = pa.table({"hash": table.hexes, "tags": [[name] for name in table.names]})
    content = saved(lambda out: pq.write_table(data, out, compression=compression))
    before, after = (pq.ParquetFile(io.BytesIO(c)) for c in (content, kept_bytes(read(content))))
    assert after.read().to_pylist() == data.to_pylist()[::2]
    assert len({file.metadata.row_group(0).column(0).compression for file in (before, after)}) == 1


def test_arrow_from_polars(read, table):
    frame = pl.DataFrame({"hash": table.hexes, "tags": [[name] for name in table.names]})
    for write, load in (frame.write_ipc, pl.read_ipc), (frame.write_ipc_stream, pl.read_ipc_stream):
        assert load(kept_bytes(read(saved(write)))).equals(frame[::2])


def test_npz(read, table):
    words = np.array(table.numbers, np.uint64)
    content = kept_bytes(read(saved(np.savez, hashes=words, names=table.names, size=8)))
    assert numbers_of(read(content)) == table.numbers[::2]
    arrays = np.load(io.BytesIO(content))
    assert (list(arrays["names"]), arrays["size"]) == (table.names[::2], 8)


def test_refusals(read, table):
    with pytest.raises(cp.InputError, match=r"xlsx file cannot be written again.*CSV"):
        kept_bytes(read(as_xlsx(Data=table.rows)))
    with pytest.raises(cp.InputError, match="did not come from a file"):
        kept_bytes(cp.read(table.hexes))
    vectors = read(lines(table.hexes))
    with pytest.raises(cp.InputError, match="6 bools"):
        kept_bytes(vectors, KEEP[:5])
    read(lines(table.hexes[:5]))
    with pytest.raises(cp.InputError, match="changed"):
        kept_bytes(vectors)
