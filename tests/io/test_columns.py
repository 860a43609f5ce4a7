"""Lists, columns and data frames."""

import array
import pickle
from decimal import Decimal
from pathlib import Path

import imagehash
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from reading import lines, numbers_of

import closepair as cp
from closepair.inputs.values import as_vectors
from closepair.reading.arrays import rows_from_arrays

CELLS = {
    "int": int,
    "signed": lambda n: n - (n >> 63 << 64),
    "numpy int": np.uint64,
    "decimal": Decimal,
    "hex": "{:016x}".format,
    "hex in bytes": lambda n: b"%016x" % n,
    "bytes": lambda n: n.to_bytes(8, "big"),
    "bytearray": lambda n: bytearray(n.to_bytes(8, "big")),
    "imagehash": lambda n: imagehash.hex_to_hash(f"{n:016x}"),
    "bits": lambda n: [int(bit) for bit in f"{n:064b}"],
    "signs": lambda n: tuple(2 * int(bit) - 1 for bit in f"{n:064b}"),
    "bools": lambda n: np.array([bit == "1" for bit in f"{n:064b}"]),
    "list of bytes": lambda n: list(n.to_bytes(8, "big")),
    "array of bytes": lambda n: np.frombuffer(n.to_bytes(8, "big"), np.uint8),
}


def object_array(cells):
    return np.fromiter(cells, object)


def object_series(cells):
    return pd.Series(object_array(cells), dtype=object)


@pytest.mark.parametrize("form", CELLS)
@pytest.mark.parametrize("holder", [list, tuple, iter, object_array, object_series])
@pytest.mark.parametrize("gap", [[], [None], [float("nan")], [pd.NA]])
def test_one_value_gives_the_same_bits_in_every_form(table, form, holder, gap):
    vectors = as_vectors(holder(gap + [CELLS[form](number) for number in table.numbers]))
    assert (numbers_of(vectors), vectors.width) == ([None] * len(gap) + table.numbers, 64)


def test_typed_columns(table):
    numbers = [*table.numbers, None]
    hexes = [*table.hexes, None]
    columns = [
        pd.Series(numbers, dtype="UInt64"),
        pd.Series(numbers, dtype="uint64[pyarrow]"),
        pd.Series(hexes),
        pd.Series(hexes, dtype="category"),
        pd.Index(hexes),
        pl.Series(numbers, dtype=pl.UInt64),
        pl.Series(numbers, dtype=pl.Int128),
        pl.Series(hexes),
        pl.Series(hexes, dtype=pl.Categorical),
        pl.Series([n and list(n.to_bytes(8, "big")) for n in numbers], dtype=pl.Array(pl.UInt8, 8)),
        pa.array([0, *numbers], pa.uint64())[1:],
        pa.array(["x", *hexes])[1:],
        pa.chunked_array([hexes[:2], hexes[2:]]),
    ]
    for column in columns:
        assert numbers_of(as_vectors(column)) == numbers, column


@pytest.mark.parametrize("dtype", ["int8", "uint16", "int32", "int64"])
def test_a_typed_column_is_as_wide_as_its_array(dtype):
    values = np.array([-100, 3, 77]).astype(dtype)
    (rows,) = rows_from_arrays(values)
    for column in pd.Series(values), pl.Series(values), pa.array(values), list(values):
        assert (as_vectors(column)._rows.symbols() == rows.symbols()).all()


def test_numpy_strings_keep_their_last_zero_bytes():
    packed = [b"\x9f\x01\0\0", b"\0\0\0\0"]
    assert numbers_of(as_vectors(np.array(packed))) == [0x9F010000, 0]
    assert numbers_of(as_vectors(np.array(["9f01", "00a0"]))) == [0x9F01, 0xA0]
    assert numbers_of(as_vectors(array.array("Q", [5, 6]))) == [5, 6]


@pytest.mark.parametrize("gap", [[], [None]])
def test_integers_of_any_size(gap):
    vectors = as_vectors([1 << 200, -1, 5, *gap])
    assert (numbers_of(vectors), vectors.width) == ([1 << 200, 2**256 - 1, 5, *gap], 256)


def test_imagehashes_of_odd_size_match_their_hex():
    hashes = [
        imagehash.ImageHash(cells) for cells in np.random.default_rng(0).random((3, 5, 5)) > 0.5
    ]
    assert numbers_of(as_vectors(hashes)) == numbers_of(cp.read(map(str, hashes), bits=25))


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch, dict])
def test_data_frames(table, frame):
    data = {"id": list(range(10, 16)), "path": table.names, "phash": table.hexes}
    vectors = as_vectors(frame(data))
    assert (numbers_of(vectors), list(vectors.ids)) == (table.numbers, table.names)
    both = frame(data | {"dhash": table.hexes[::-1]})
    with pytest.raises(cp.InputError, match=r"'phash', 'dhash'.*`column`.*cp\.read"):
        as_vectors(both)
    assert numbers_of(cp.read(both, column="dhash")) == table.numbers[::-1]


def test_frames_of_bits_and_of_bytes(table):
    packed = np.array(table.numbers, ">u8").view(np.uint8).reshape(6, 8)
    bits = np.unpackbits(packed, axis=1)
    for cells in packed, bits, bits.astype(int), bits.astype(bool), 2.0 * bits - 1:
        for frame in pd.DataFrame, pl.DataFrame:
            assert numbers_of(as_vectors(frame(cells))) == table.numbers


def test_dicts_and_rows(table):
    hashes = {name: imagehash.hex_to_hash(hex) for name, hex in table.rows}
    for values in dict(table.rows), table.rows, hashes, hashes.items():
        vectors = as_vectors(values)
        assert (numbers_of(vectors), list(vectors.ids)) == (table.numbers, table.names)


def test_int8_lists_cannot_be_joined_with_uint8_lists():
    kinds = (pa.int8(), [[-128, 5]]), (pa.uint8(), [[0, 133]])
    inputs = [as_vectors(pa.array(rows, pa.list_(kind, 2))) for kind, rows in kinds]
    with pytest.raises(cp.InputError, match="128"):
        rows_from_arrays(*(vectors._content.array for vectors in inputs))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ("hashes.csv", r"cp\.read"),
        (Path("hashes.csv"), r"cp\.read"),
        (5, "not int"),
        (b"\x01\x02", "not bytes"),
        ([1.5e18, 2.5e18], "low bits"),
        (pd.Series([2**60, None]), "low bits"),
        (["8181818181818181"], 'form="hex"'),
        ([b"\x01\x02", b"\x03"], "8 bits .*row 1"),
        ([[0, 1, 1], [0, 1]], "different lengths"),
        ([[0, 1, 1], [0, None, 1]], "row 1 .* empty item"),
        ([object()], "is not hex"),
        ([None], "empty"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(cp.InputError, match=message):
        as_vectors(values)


def test_an_empty_list_has_no_rows():
    assert len(as_vectors([])) == 0


def test_vectors_pickle(read, table):
    vectors = pickle.loads(pickle.dumps(read(lines(map(",".join, table.rows)))))
    assert (numbers_of(vectors), list(vectors.ids)) == (table.numbers, table.names)
