import bz2
import csv
import gzip
import io
import json
import lzma

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from closepair.writing import text, writer
from closepair.writing.terminal import write_aligned
from closepair.writing.writer import TableTarget

NAMES = st.lists(st.text(st.sampled_from('ab \t\n\r"\\,;=é猫\x1b\x7f'), max_size=5), max_size=6)


def formatted(lines_of, names, **options):
    """The names are a slice, so that they start in the middle of their buffers."""
    cells = pa.array(['"\t', *names], pa.large_string())[1:]
    piece = pa.record_batch({"i": np.arange(len(names)), "id": cells})
    return bytes(lines_of(piece, **options)).decode()


@given(NAMES)
@settings(derandomize=True, deadline=None)
def test_names_survive_each_text_format(names):
    rows = csv.reader(io.StringIO(formatted(text.csv_lines, names, raw_ids=True), newline=""))
    assert [name for _, name in rows] == names

    lines = formatted(text.json_lines, names).split("\n")[:-1]
    assert [json.loads(line) for line in lines] == [{"i": i, "id": n} for i, n in enumerate(names)]

    escaped = [name.translate({9: r"\t", 10: r"\n", 13: r"\r"}) for name in names]
    expected = "".join(f"{i}\t{name}\n" for i, name in enumerate(escaped))
    assert formatted(text.tsv_lines, names) == expected


@pytest.mark.parametrize("raw", [False, True])
def test_csv_guards_formulas_and_nothing_else(tmp_path, raw):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1,A2)", "\tx", "\rx", " =A1", "-1\n=A1"]
    harmless = ["a=b", "-17", "+4.5", "it's", ""]
    path = tmp_path / "out.csv"
    TableTarget(str(path), raw_ids=raw).write([{"r": [-0.5] * 13, "id": formulas + harmless}])
    with path.open(newline="") as file:
        rows = list(csv.reader(file))[1:]
    expected = [name if raw else f"'{name}" for name in formulas] + harmless
    assert rows == [["-0.5", name] for name in expected]
    for name in formulas:  # Alone too, since a column with no likely formula takes a short cut.
        assert ("'" in formatted(text.csv_lines, ["", name, ""], raw_ids=raw)) != raw


def test_missing_names_and_numbers(tmp_path):
    batch = {"r": np.array([0.1, np.nan]), "id": [None, "a"]}
    expected = {
        "tsv": "r\tid\n0.1\t\nnan\ta\n",
        "csv": "r,id\n0.1,\nnan,a\n",
        "jsonl": '{"r":0.1,"id":null}\n{"r":null,"id":"a"}\n',
    }
    for suffix, content in expected.items():
        TableTarget(str(tmp_path / f"out.{suffix}")).write([batch])
        assert (tmp_path / f"out.{suffix}").read_text() == content


@pytest.mark.parametrize("sizes", [[0], [0, 25, 0, 3]])
@pytest.mark.parametrize("threads", [1, 3])
def test_batches_make_one_table(tmp_path, monkeypatch, sizes, threads):
    monkeypatch.setattr(writer, "BATCH_ROWS", 4)
    monkeypatch.setattr(writer, "_ROW_GROUP_BYTES", 80)
    expected = [2**40 + row for size in sizes for row in range(size)]
    for name in ("out.tsv", "out.PARQUET"):
        batches = ({"i": 2**40 + np.arange(size)} for size in sizes)
        TableTarget(str(tmp_path / name)).write(batches, threads)
    assert (tmp_path / "out.tsv").read_text().split() == ["i", *map(str, expected)]
    assert pq.read_table(tmp_path / "out.PARQUET").to_pydict() == {"i": expected}


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compression_by_name(tmp_path, suffix, module):
    path = tmp_path / f"out.csv.{suffix}"
    TableTarget(str(path)).write([{"i": [1], "j": [2]}])
    assert module.decompress(path.read_bytes()) == b"i,j\n1,2\n"


def test_a_terminal_gets_aligned_columns_and_no_control_codes(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    names = ["\x1b[2J", "猫", "[red]a", "\x9b\n", "\u202e", None]
    stream = io.BytesIO()
    write_aligned(stream, [pa.record_batch({"id": names, "r": [1 / 3, 1, 1, 1, 1, -1]})])
    assert stream.getvalue().decode().splitlines() == [
        r"id              r",
        r"\x1b[2J  0.333333",
        r"猫              1",
        r"[red]a          1",
        r"\x9b\n          1",
        r"\u202e          1",
        r"               -1",
    ]
