"""What an index takes as vectors and ids, and what it refuses."""

import base64
from pathlib import Path

import imagehash
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from bitarray import bitarray
from rdkit import DataStructs

import closepair as cp

pytestmark = pytest.mark.filterwarnings("error")

# Some look like bits, decimal, DNA or text; some have leading zeros or a sign.
NUMBERS = [0, 1, 0x0101010101010101, 0x8181818181818181, 0xACCAACCAACCAACCA, 0x6163616361636163]
NUMBERS += [0x00F3A9D1C0FFEE42, 2**64 - 1]


def cells_of(number, bits=64):
    return np.array([*f"{number:0{bits}b}"]) == "1"


FORMS = {
    "int": lambda n: n,
    "signed int": lambda n: n - (n >> 63 << 64),
    "uint64": np.uint64,
    "int64": lambda n: np.uint64(n).view(np.int64),
    "bytes": lambda n: n.to_bytes(8, "big"),
    "hex": "{:016x}".format,
    "capitals": "{:016X}".format,
    "numpy string": lambda n: np.str_(f"{n:016x}"),
    "0x": hex,
    "bits": "{:064b}".format,
    "base64": lambda n: base64.b64encode(n.to_bytes(8, "big")).decode(),
    "imagehash": lambda n: imagehash.ImageHash(cells_of(n).reshape(8, 8)),
    "bitarray": lambda n: bitarray(f"{n:064b}"),
    "bools": cells_of,
    "zeros and ones": lambda n: cells_of(n).astype(np.int64),
    "signs": lambda n: cells_of(n) * 2.0 - 1,
    "list of bits": lambda n: cells_of(n).astype(int).tolist(),
    "packed": lambda n: np.packbits(cells_of(n)),
    "list of bytes": lambda n: list(n.to_bytes(8, "big")),
    "one word": lambda n: np.array([n], np.uint64),
}


@pytest.mark.parametrize("form", FORMS)
def test_one_vector_in_any_form(form):
    stored, other = cp.Index(), cp.Index(bits=64)
    stored.add(NUMBERS)
    for row, number in enumerate(NUMBERS):
        assert stored.query(FORMS[form](number), radius=0) == [(row, 0)]
        other.add([FORMS[form](number)])
        assert other.query(number, radius=0) == [(row, 0)]


@pytest.mark.parametrize("bits", [10, 32, 48, 100, 256])
def test_other_widths(bits):
    index = cp.Index(bits=bits)
    numbers = [5, 2**bits - 3]
    index.add(numbers)
    for row, n in enumerate(numbers):
        forms = [n, f"{n:0{-(-bits // 4)}x}", n.to_bytes(-(-bits // 8), "big"), cells_of(n, bits)]
        assert [index.query(form, radius=0) for form in forms] == [[(row, 0)]] * 4


def test_decimal_text_comes_with_a_warning():
    index = cp.Index()
    index.add([12345678901234567890])
    with pytest.warns(UserWarning, match="read as decimal"):
        assert index.query("12345678901234567890", k=1) == [(0, 0)]


@pytest.mark.parametrize(
    "vector",
    [
        "c0ffee42" * 2,
        "0x" + "c0ffee42" * 2,
        b"\xfe" * 8,
        b"\xfe" * 33,
        2**256,
        np.ones(64, bool),
        imagehash.ImageHash(np.ones((8, 8), bool)),
        "ACGT" * 64,
        1.5,
        None,
        "",
    ],
    ids=lambda vector: ascii(vector)[:20],
)
def test_a_wrong_width(vector):
    index = cp.Index(bits=256)
    with pytest.raises(cp.InputError):
        index.query(vector, k=1)


def test_a_wrong_width_adds_nothing(tmp_path):
    index = cp.Index(tmp_path, bits=256)
    with pytest.raises(cp.InputError, match="index has 256 bits but this input has 64"):
        index.add(np.array(NUMBERS, np.uint64))
    with pytest.raises(cp.InputError, match="different lengths"):
        index.add(["c0ffee42" * 8, "c0ffee42" * 2])
    with pytest.raises(cp.InputError, match="256 bits, not 64"):
        cp.Index(tmp_path, bits=64)
    with pytest.raises(cp.InputError, match="one vector"):
        index.add(np.arange(32, dtype=np.uint8))
    with pytest.warns(UserWarning, match="about 64 bits"):
        assert index.query(NUMBERS[3], k=1) == []


def test_signed_bytes_never_mix_with_others(tmp_path):
    x = np.random.default_rng(0).integers(-128, 128, (50, 16), np.int8)
    cp.Index(tmp_path).add(x)
    index = cp.Index(tmp_path)
    assert index.query(x[7], k=1) == [(7, 0)]
    assert cp.closest_pair(x[9:10], index)[:3] == (0, 9, 0)
    for call in index.add, lambda y: cp.nearest(y, index), lambda y: index.query(y[0], k=1):
        with pytest.raises(cp.InputError, match="packed int8"):
            call(x.view(np.uint8))


def test_columns_and_bit_orders_are_matched(tmp_path):
    cells = np.random.default_rng(0).integers(2, size=(20, 16))
    frame = pd.DataFrame(cells, columns=[f"bit{n}" for n in range(16)])
    cp.Index(tmp_path / "frame").add(frame)
    assert cp.Index(tmp_path / "frame").add_new(frame.iloc[:, ::-1], radius=0).max() == 19
    for row in frame.iloc[[4], ::-1], frame.iloc[4, ::-1], frame.iloc[4]:
        assert cp.Index(tmp_path / "frame").query(row, k=1) == [(4, 0)]

    prints = [DataStructs.CreateFromBitString("".join(map(str, row))) for row in cells]
    lines = [f"{DataStructs.BitVectToFPSText(one)}\tm{n}\n" for n, one in enumerate(prints)]
    (tmp_path / "a.fps").write_text("".join(["#FPS1\n", *lines]))
    sources = [prints, cp.read(tmp_path / "a.fps")]
    for first, second in sources, sources[::-1]:
        index = cp.Index()
        index.add(first)
        assert index.add_new(second, radius=0).tolist() == list(range(20))
        assert index.query(prints[3], k=1) == [(3, 0)]
    for unpacked in cells[3], cells[3] > 0, prints[3].ToBitString():
        with pytest.warns(UserWarning, match="numbered as in RDKit"):
            index.query(unpacked, k=1)
    with pytest.warns(UserWarning, match="numbered as in RDKit"):
        cp.nearest(cells, sources[1])


@pytest.mark.parametrize("column", [pd.Series, pl.Series, pa.array])
def test_the_width_settles_columns_too(column):
    index = cp.Index(bits=32)
    assert index.add(column([5, 2**31])).tolist() == [0, 1]
    assert index.add_new(column(["80000000", None, "00000005"]), radius=0).tolist() == [1, 2, 0]


def test_dna():
    index = cp.Index()
    index.add(["ACGTAC", "TTGGCC"])
    assert index.add(["accaca"]).tolist() == [2]
    assert index.query("ACCACA", k=1) == index.query(b"ACCACA", k=1) == [(2, 0)]
    assert cp.closest_pair(index, ["TTGGCA"])[:3] == (1, 0, 1)  # With no word about N.
    for wrong, cause in (
        ("ACGTA", "6 letters but .* 5"),
        ("ACRTAC", "ambiguous"),
        (5, "64 bits"),
    ):
        with pytest.raises(cp.InputError, match=cause):
            index.query(wrong, k=1)


def test_the_callers_array_may_change():
    x, index = np.array(NUMBERS, np.uint64), cp.Index()
    index.add(x)
    x[:] = 7
    assert index.query(1, radius=0) == [(1, 0)]


def test_an_empty_record_takes_a_number_and_no_room():
    index = cp.Index()
    assert index.add([]).tolist() == []
    assert index.query(5, k=1) == []
    with pytest.warns(UserWarning, match="1 record had no vector"):
        assert index.add([1, None, 3], ["a", "b", None]).tolist() == [0, 1, 2]
    assert index.add_new([None, 3], radius=0).tolist() == [3, 2]
    assert index.add([None]).tolist() == [4]
    assert (len(index), index.ids.tolist()) == (2, ["a", None, None, None, None])
    assert cp.clusters(index, radius=1).tolist() == [0, 1, 0, 3, 4]


def test_ids():
    index = cp.Index()
    assert index.ids is None
    index.add([1, 2, 3], [17, Path("a/b.jpg"), "plumless"])
    index.add([4], "buckeroo")  # Its CRC-32 is that of "plumless".
    ids = index.ids
    assert (ids[0], ids[-1], len(ids)) == ("17", "buckeroo", 4)
    assert ids[cp.pairs_within(index, radius=1).j].tolist() == ["plumless", "plumless"]
    with pytest.raises(IndexError):
        ids[4]
    index.remove(ids="plumless")
    assert index.ids[1:].tolist() == [str(Path("a/b.jpg")), None, "buckeroo"]
    assert index.add([5], ["plumless"]).tolist() == [4]
    assert index.add_new([1], [17], radius=0).tolist() == [0]  # Nothing is added, so no clash.


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda index: index.add([8, 9], ["c", "a"]), "'a' is already that of row 0"),
        (lambda index: index.add_new([8, 9], ["c", "c"], radius=0), "'c' is given twice"),
        (lambda index: index.add([8, 9], "cd"), "2 vectors came with 1 id"),
        (lambda index: index.add([8], [1.0]), "an id is a string"),
        (lambda index: index.add([8], ["\udcff"]), "not valid Unicode"),
        (lambda index: index.add([8], pd.DataFrame({"name": ["c"]})), "one column"),
        (lambda index: index.add([8, 9], {"c", "d"}), "a set has no order"),
        (lambda index: index.add(8), "a list of one"),
        (lambda index: index.add_new([8], radius=-1), "radius must be"),
        (lambda index: index.remove([0, 2]), "row 2 is not stored"),
        (lambda index: index.remove(-1), "row -1 is not stored"),
        (lambda index: index.remove(ids=["a", "z"]), "no row has the id 'z'"),
        (lambda index: index.remove(["a"]), "pass `ids=`"),
        (lambda index: index.remove([True, False]), "flatnonzero"),
        (lambda index: index.remove(), "either rows or ids"),
        (lambda index: index.query(1), "give radius"),
        (lambda index: index.query(1, k=1.5), "k must be"),
        (lambda index: index.query(np.array([[1], [999]], np.uint64), k=1), "one vector"),
    ],
)
def test_a_refusal_changes_nothing(call, cause):
    index = cp.Index()
    index.add([1, 2], ["a", "b"])
    with pytest.raises(cp.InputError, match=cause):
        call(index)
    assert (len(index), index.ids.tolist()) == (2, ["a", "b"])


def test_closed():
    with cp.Index() as index:
        index.add([1])
    with pytest.raises(cp.InputError, match="closed"):
        index.query(1, k=1)


def test_one_round_number_is_no_sign_of_a_spreadsheet():
    assert cp.Index(bits=64).add([12345678901234567800]).tolist() == [0]
