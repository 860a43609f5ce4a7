"""Kept rows are written in the input's layout, as if its own writer had been given only them."""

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
from reading import as_csv, as_xlsx, kept_bytes, lines, numbers_of, saved

import closepair as cp
from closepair.inputs.files import read_files
from closepair.reading.hints import Hints
from closepair.reading.source.compression import zstd_module
from closepair.reading.source.files import Files
from closepair.writing.kept import KeptFiles

zstd = zstd_module()
KEEP = np.array([True, False, True, False, True, False])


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
def test_byte_for_byte(put, table, layout):
    expected = WRITERS[layout](table.rows[::2])
    expected = expected.encode() if isinstance(expected, str) else expected
    assert kept_bytes(put(WRITERS[layout](table.rows)), KEEP) == expected


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress, zstd.compress])
def test_compressed_standard_input(monkeypatch, table, compress):
    piped = io.BytesIO(compress(titled(table.rows).encode()))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(piped))
    assert kept_bytes("-", KEEP) == titled(table.rows[::2]).encode()


def test_records_without_a_vector_have_their_own_entry(put):
    path = put("a,9f3c00001234abcd\nb,\n\nc,9f3c00001234abce")
    assert kept_bytes(path, np.array([False, True, True])) == b"b,\n\nc,9f3c00001234abce"


@pytest.mark.parametrize("compression", ["zstd", "snappy", "lz4", "none"])
def test_parquet_keeps_its_other_columns_and_compression(put, table, compression):
    data = pa.table({"hash": table.hexes, "tags": [[name] for name in table.names]})
    content = saved(lambda out: pq.write_table(data, out, compression=compression))
    before, after = (
        pq.ParquetFile(io.BytesIO(c)) for c in (content, kept_bytes(put(content), KEEP))
    )
    assert after.read().to_pylist() == data.to_pylist()[::2]
    assert len({file.metadata.row_group(0).column(0).compression for file in (before, after)}) == 1


def test_arrow_from_polars(put, table):
    frame = pl.DataFrame({"hash": table.hexes, "tags": [[name] for name in table.names]})
    for save, load in (frame.write_ipc, pl.read_ipc), (frame.write_ipc_stream, pl.read_ipc_stream):
        assert load(kept_bytes(put(saved(save)), KEEP)).equals(frame[::2])


def test_npz(read, put, table):
    words = np.array(table.numbers, np.uint64)
    content = kept_bytes(put(saved(np.savez, hashes=words, names=table.names, size=8)), KEEP)
    assert numbers_of(read(content)) == table.numbers[::2]
    arrays = np.load(io.BytesIO(content))
    assert (list(arrays["names"]), arrays["size"]) == (table.names[::2], 8)


def test_json_in_a_code_page_with_an_escape_from_outside_it(put, table):
    text = f'{{"café \\u732b": "{table.hexes[0]}", "b": "{table.hexes[1]}"}}'
    kept = kept_bytes(put(text.encode("cp1252")), [True, False])
    assert json.loads(kept) == {"café 猫": table.hexes[0]}


def test_a_workbook_is_not_rewritten(put, table):
    with pytest.raises(cp.InputError, match=r"xlsx file cannot be written again.*CSV"):
        kept_bytes(put(as_xlsx(Data=table.rows)), KEEP)


def test_a_file_that_changed_meanwhile_is_not_copied(put, table, tmp_path):
    files = Files.of(path := put(lines(table.hexes)))
    parts = read_files(files, Hints(), with_parts=True)[1]
    put(lines(table.hexes[:5]))
    with pytest.raises(cp.InputError, match="changed"):
        KeptFiles(str(tmp_path / "kept"), str(path)).write(files, parts, KEEP)
    assert not (tmp_path / "kept").exists()
