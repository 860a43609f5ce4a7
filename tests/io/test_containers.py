"""JSON, Parquet, Arrow, NumPy, xlsx, FPS, FASTA and FASTQ."""

import gzip
import json
import pickle
import subprocess
import sys
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from reading import as_xlsx, kept_bytes, letters_of, lines, numbers_of, saved

import closepair as cp

SHAPES = {
    "mapping": dict,
    "records": lambda rows: [{"name": n, "size": 5, "hash": v} for n, v in rows],
    "nested records": lambda rows: [{"name": n, "hashes": {"p": v}} for n, v in rows],
    "named records": lambda rows: {n: {"phash": v, "size": [4, 3]} for n, v in rows},
    "rows": lambda rows: [[n, v] for n, v in rows],
    "rows with a header": lambda rows: [["file", "hash"], *([n, v] for n, v in rows)],
    "parallel": lambda rows: {"v": 2, "names": [n for n, _ in rows], "x": [v for _, v in rows]},
    "pandas columns": lambda rows: {
        "file": {str(row): n for row, (n, _) in enumerate(rows)},
        "hash": {str(row): v for row, (_, v) in enumerate(rows)},
    },
    "pandas split": lambda rows: {"columns": ["file", "hash"], "data": [[n, v] for n, v in rows]},
}
WRAPPERS = [
    lambda inner: inner,
    lambda inner: {"images": inner},
    lambda inner: {"hashes": inner},
    lambda inner: {"version": 1, "hash": "phash", "tags": ["a"], "data": {"images": inner}},
    lambda inner: {"meta": {"by": "script", "n": 6}, "result": inner},
]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("wrap", range(len(WRAPPERS)))
def test_json_shapes(read, table, shape, wrap):
    for values in table.hexes, table.numbers, [list(bytes.fromhex(hex)) for hex in table.hexes]:
        document = WRAPPERS[wrap](SHAPES[shape](list(zip(table.names, values, strict=True))))
        vectors = read(json.dumps(document, indent=wrap or None))
        assert (numbers_of(vectors), list(vectors.ids)) == (table.numbers, table.names)


def test_json_without_names(read, table):
    words = [[number] for number in table.numbers]
    for document in table.hexes, table.numbers, {"hashes": table.numbers}, words:
        assert numbers_of(read(json.dumps(document))) == table.numbers
    assert numbers_of(read("[5, null, 6]")) == [5, None, 6]
    assert numbers_of(read(json.dumps(list(enumerate(table.numbers))))) == table.numbers


def test_no_json_entry_is_left_out_in_silence(read, table):
    first, second = table.hexes[:2]
    vectors = read(json.dumps({"a.jpg": {"phash": first}, "b.jpg": {"error": "unreadable"}}))
    assert numbers_of(vectors) == [table.numbers[0], None]
    assert numbers_of(read(json.dumps(dict(table.rows) | {"meta": {"v": 1}}))) == table.numbers
    with pytest.raises(cp.InputError, match="2 of its parts"):
        read(json.dumps({"a.jpg": first, "b.jpg": [first, second]}))


def test_json_keyed_by_hash(read, table):
    assert numbers_of(read(json.dumps({hex: [name] for name, hex in table.rows}))) == table.numbers
    vectors = read(json.dumps({hex: name for name, hex in table.rows}))
    assert (numbers_of(vectors), list(vectors.ids)) == (table.numbers, table.names)


@pytest.mark.parametrize("count", [1, 6])
@pytest.mark.parametrize("indent", [None, 2])
def test_json_lines(read, table, count, indent):
    records = SHAPES["records"](zip(table.names, table.numbers, strict=True))[:count]
    vectors = read(lines(json.dumps(record, indent=indent) for record in records))
    assert (numbers_of(vectors), list(vectors.ids)) == (table.numbers[:count], table.names[:count])


@pytest.mark.parametrize("shape", ["records", "mapping", "list"])
def test_json_with_two_tables_names_them(read, table, shape):
    make = SHAPES.get(shape, lambda rows: [hex for _, hex in rows])
    text = json.dumps({"train": make(table.rows[:3]), "test": make(table.rows[3:])})
    with pytest.raises(cp.InputError, match=r"'train', 'test'.*`column`"):
        read(text)
    assert numbers_of(read(text, column="test")) == table.numbers[3:]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": "9f3c00001234abcd", "a": "9f3c00001234abce"}', "'a' comes twice"),
        ('{"a": 6.391326009969272e18}', "key 'a': .* low bits"),
        ('{"hash": "9f3c00001234abcd"}\n\n{"hash": "9f3c00001234abcX"}', "line 3: .* not hex"),
        ('[\n"9f3c00001234abcd",\n', "line 3, column 1: not valid JSON"),
        ("{'a': '9f3c00001234abcd'}", "not valid JSON"),
        ('[255, "9f3c00001234abcd"]', "row 1 .* not a decimal"),
        ("[]", "no vectors"),
    ],
)
def test_json_refusals(read, text, message):
    with pytest.raises(cp.InputError, match=message):
        read(text)


def arrow_file(out, data):
    with pa.ipc.new_file(out, data.schema) as writer:
        writer.write(data)


def arrow_stream(out, data):
    with pa.ipc.new_stream(out, data.schema) as writer:
        writer.write_table(data, max_chunksize=2)


def parquet(out, data):
    pq.write_table(data, out, row_group_size=4)


def to_bytes(number):
    return number.to_bytes(8, "big")


COLUMNS = {
    pa.uint64(): int,
    pa.int64(): lambda n: n - (n >> 63 << 64),
    pa.decimal128(20, 0): int,
    pa.binary(): to_bytes,
    pa.binary(8): to_bytes,
    pa.string(): "{:016x}".format,
    pa.dictionary(pa.int8(), pa.string()): "{:016x}".format,
    pa.list_(pa.uint8(), 8): lambda n: list(to_bytes(n)),
    pa.list_(pa.int64()): lambda n: list(to_bytes(n)),
    pa.large_list(pa.bool_()): lambda n: [bit == "1" for bit in f"{n:064b}"],
}


@pytest.mark.parametrize("write", [parquet, arrow_file, arrow_stream])
@pytest.mark.parametrize("kind", COLUMNS, ids=str)
def test_parquet_and_arrow(read, table, write, kind):
    numbers = [*table.numbers[:2], None, *table.numbers[3:]]
    if write is parquet and pa.types.is_fixed_size_list(kind):
        numbers = table.numbers  # Older versions of Arrow cannot write a null there.
    data = {
        "n": range(6),
        "taken": pa.array(range(6), pa.timestamp("ns")),
        "thumbnail": [b"x" * size for size in range(6)],
        "v": pa.array([None if n is None else COLUMNS[kind](n) for n in numbers], kind),
        "path": table.names,
    }
    vectors = read(saved(write, pa.table(data)))
    assert (numbers_of(vectors), list(vectors.ids), vectors.width) == (numbers, table.names, 64)


def test_files_from_pandas_and_polars(read, table):
    data = {"file": table.names, "hash": table.hexes}
    frames = pd.DataFrame(data), pl.DataFrame(data)
    for write in frames[0].to_parquet, frames[0].to_csv, frames[0].to_json, frames[1].write_ipc:
        vectors = read(saved(write))
        assert (numbers_of(vectors), list(vectors.ids)) == (table.numbers, table.names)


def test_parquet_refusals(read, table):
    content = saved(parquet, pa.table({"hash": np.array(table.numbers, float), "n": range(6)}))
    with pytest.raises(cp.InputError, match="low bits"):
        read(content)
    with pytest.raises(cp.InputError, match="Parquet data is damaged"):
        read(content[:-20])


def test_a_damaged_parquet_footer_never_aborts_the_process(read, table):
    data = pa.table({"hash": table.hexes})
    content = saved(lambda out: pq.write_table(data, out, store_schema=False))
    refused = 0
    for place in range(len(content) - 8 - int.from_bytes(content[-8:-4], "little"), len(content)):
        try:
            read(content[:place] + b"\0" + content[place + 1 :])
        except (cp.InputError, cp.LimitError):
            refused += 1
    assert refused > 10


def test_npy_is_memory_mapped_and_needs_no_arrow(tmp_path, table):
    path = tmp_path / "hashes.npy"
    for array in np.array(table.numbers, np.uint64), np.arange(64, dtype=np.uint8).reshape(2, 32):
        np.save(path, array)
        vectors = cp.read(path)
        assert isinstance(vectors._content.array, np.memmap)
        assert np.shares_memory(vectors._rows.words, vectors._content.array)
        del vectors
    script = (
        "import closepair as cp, sys; cp.read(sys.argv[1]); assert 'pyarrow' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)


def test_npy_of_every_kind(read, table):
    words = np.array(table.numbers, ">u8")
    packed = words.view(np.uint8).reshape(6, 8)
    records = np.array(table.rows, [("file", "U20"), ("hash", "S16")])
    texts = np.array(table.hexes), np.array(table.rows), records
    for array in words, packed, np.unpackbits(packed, axis=1), words.view("S8"), *texts:
        content = saved(np.save, array)
        assert numbers_of(read(content)) == table.numbers
        assert numbers_of(read(gzip.compress(content))) == table.numbers


class Bomb:
    def __reduce__(self):
        return pytest.fail, ("unpickled",)


def test_nothing_is_unpickled(read, table):
    objects = np.array([Bomb()] * 6)
    for content in saved(np.save, objects), saved(np.savez, objects), pickle.dumps(objects, 4):
        with pytest.raises(cp.InputError, match="never"):
            read(content)
    vectors = read(saved(np.savez, names=objects, x=np.array(table.numbers, np.uint64)))
    assert numbers_of(vectors) == table.numbers
    assert "'names' holds Python objects" in vectors._notes[0]


def test_npz(read, table):
    packed = np.array(table.numbers, ">u8").view(np.uint8).reshape(6, 8)
    vectors = read(saved(np.savez_compressed, codes=packed, paths=table.names, k=8, shape=[8, 8]))
    assert (numbers_of(vectors), list(vectors.ids)) == (table.numbers, table.names)
    content = saved(np.savez, train=packed[:4], test=packed[4:])
    with pytest.raises(cp.InputError, match="'train', 'test'"):
        read(content)
    assert numbers_of(read(content, column="test")) == table.numbers[4:]


def test_xlsx(read, table):
    rows = [["Scans"], [], ["File", "Hash"], *table.rows[:2], [], *table.rows[2:]]
    vectors = read(as_xlsx(Notes=[["see the next sheet"]], Empty=[], Data=rows))
    assert (numbers_of(vectors), list(vectors.ids)) == (table.numbers, table.names)
    content = as_xlsx(Old=rows, New=rows[:4])
    with pytest.raises(cp.InputError, match="'Old', 'New'"):
        read(content)
    assert numbers_of(read(content, column="New.Hash")) == table.numbers[:1]


def test_long_numbers_in_xlsx_are_refused(read, table):
    with pytest.raises(cp.InputError, match=r"row 2: .* low bits"):
        read(as_xlsx(Data=[["hash"], *([number] for number in table.numbers)]))


@pytest.mark.parametrize("bits", [166, 881])
def test_fps_of_odd_width_is_in_the_order_of_its_bits(read, bits):
    cells = np.random.default_rng(0).integers(0, 2, (3, bits), np.uint8)
    hexes = [row.tobytes().hex() for row in np.packbits(cells, axis=1, bitorder="little")]
    text = f"#FPS1\n#num_bits={bits}\n" + lines(f"{hex}\tmol {n}\t1" for n, hex in enumerate(hexes))
    vectors = read(text)
    assert (vectors._rows.symbols() == cells).all()
    assert list(vectors.ids) == ["mol 0", "mol 1", "mol 2"]


def test_fps_of_whole_bytes_matches_its_hex(read):
    assert numbers_of(read("#FPS1\n#num_bits=16\n0102\ta\n8000\tb\n")) == [0x0102, 0x8000]
    for stated, message in (9, "line 2: a bit past the stated 9"), (24, "line 2: 4 hex digits"):
        with pytest.raises(cp.InputError, match=message):
            read(f"#num_bits={stated}\n0102\ta\n")


def test_fasta(read):
    vectors = read(">one first\r\nACGT\r\nac\r\n\r\n>none\r\n>two\r\nTTGCAN")
    assert letters_of(vectors) == ["ACGTAC", None, "TTGCAN"]
    assert list(vectors.ids) == ["one", "none", "two"]
    with pytest.raises(cp.InputError, match=r"4 letters .*line 1.*5 letters .*line 3"):
        read(">a\nACGT\n>b\nACGTA\n")


def test_fastq(read):
    text = "@one 1:N\nACGT\n+\n@III\n@none\n\n+\n\n@two\nTTGN\n+two\n+#II\n"
    vectors = read(text)
    assert letters_of(vectors) == ["ACGT", None, "TTGN"]
    assert list(vectors.ids) == ["one", "none", "two"]
    with pytest.raises(cp.InputError, match="line 13: a FASTQ record"):
        read(text + "@three\nACGT\n")


def test_fastq_with_wrapped_lines(read):
    vectors = read("@one\nACG\nTA\n+\n@I\n+II\n@none\n+\n@two\nTTGNA\n+\n+\n@@@@\n")
    assert letters_of(vectors) == ["ACGTA", None, "TTGNA"]
    with pytest.raises(cp.InputError, match="line 1: a FASTQ record"):
        read("@one\nACG\nTA\n+\nIIII\n@two\nACG\nTA\n+\nIIIII\n")


@pytest.mark.parametrize("kind", [pa.decimal128(38, 9), pa.decimal256(60, 2)], ids=str)
def test_decimals_that_are_whole(read, table, kind):
    numbers = [*table.numbers, 0, 100]
    assert numbers_of(read(saved(parquet, pa.table({"v": pa.array(numbers, kind)})))) == numbers
    with pytest.raises(cp.InputError, match="row 1"):
        read(saved(parquet, pa.table({"v": pa.array([Decimal(1), Decimal("2.5")], kind)})))


@pytest.mark.parametrize("view", [pa.list_view, pa.large_list_view])
def test_list_views_and_run_ends(read, put, table, view):
    numbers = [*table.numbers[:3], None, table.numbers[2]]
    lists = pa.array([n and list(to_bytes(n)) for n in numbers], view(pa.uint8()))
    repeated = sorted(table.numbers * 2)[:5]
    runs = pc.run_end_encode(pa.array([f"{n:016x}" for n in repeated]))
    content = saved(arrow_file, pa.table({"lists": lists, "runs": runs}))
    assert numbers_of(read(content, column="lists")) == numbers
    assert numbers_of(read(content, column="runs")) == repeated
    kept = kept_bytes(put(content), [True, False, True, True, False], column="runs")
    assert numbers_of(read(kept, column="lists")) == [numbers[0], numbers[2], None]


@pytest.mark.parametrize("shape", ["yyyy-mm-dd", "[h]:mm:ss"])
@pytest.mark.parametrize("value", [3e6, 1e15, -1e9])
def test_xlsx_with_an_absurd_date_and_a_far_formatted_cell(read, table, shape, value):
    book = openpyxl.Workbook()
    for row in [("file", "hash", "taken"), *((*row, value) for row in table.rows)]:
        book.active.append(row)
    book.active["C3"].number_format = book.active["XFD1048576"].number_format = shape
    assert numbers_of(read(saved(book.save))) == table.numbers


@pytest.mark.parametrize(
    ("start", "advice"),
    [
        (b"IBxF@\0\0\0\x08\0\0\0", r"faiss index.*read_index_binary.*`index.reconstruct_n"),
        (b"IBMp@\0\0\0\x08\0\0\0", r"faiss index.*`index.index.reconstruct_n"),
        (b"IxF2@\0\0\0\0\0\0\0", r"faiss index.*read_index\(.*reconstruct_n"),
    ],
)
def test_other_programs_files_are_named_with_a_way_out(read, start, advice):
    with pytest.raises(cp.InputError, match=advice):
        read(start + bytes(range(256)))
