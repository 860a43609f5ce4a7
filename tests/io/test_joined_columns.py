"""One hash in several columns."""

import random

import numpy as np
import pandas as pd
import pytest
from reading import advised, as_csv, numbers_of
from writers import as_parquet, as_sqlite, rows_of

import closepair as cp

NUMBERS = [random.Random(seed).getrandbits(128) for seed in range(30)]


def parts(width, spell, names=None):
    shifts = range(128 - width, -1, -width)
    names = names or [f"h{number}" for number in range(len(shifts))]
    columns = ([spell(n >> shift & 2**width - 1, width) for n in NUMBERS] for shift in shifts)
    return dict(zip(names, columns, strict=True))


def signed(number, width):
    return number - (number >> width - 1 << width)


def unsigned(number, width):
    return number


def in_hex(number, width):
    return f"{number:0{width // 4}x}"


def as_text(table):
    return as_csv([list(table), *rows_of(table)])


@pytest.mark.parametrize("width", [8, 16, 32, 64])
@pytest.mark.parametrize("spell", [signed, unsigned, in_hex])
@pytest.mark.parametrize("write", [as_text, as_parquet, lambda table: as_sqlite(t=table)])
def test_the_join_that_a_refusal_suggests_gives_the_hash(read, width, spell, write):
    if (spell, width) == (unsigned, 64) and write is not as_text:
        spell = signed  # Only text holds unsigned 64-bit numbers as they are.
    content = write({"path": [f"{n % 99}.jpg" for n in NUMBERS], **parts(width, spell)})
    with pytest.raises(cp.InputError, match=r"h0\+h1") as refusal:
        read(content)
    vectors = read(content, **advised(refusal, "column", "bits"))
    assert (numbers_of(vectors), vectors.width) == (NUMBERS, 128)


def test_halves_by_name_by_number_and_in_different_forms(read):
    table = parts(64, in_hex, ["hash_hi", "hash_lo"])
    table = {"hash_lo": parts(64, signed)["h1"], "hash_hi": table["hash_hi"]}
    with pytest.raises(cp.InputError, match=r"hash_hi\+hash_lo"):
        read(as_text(table))
    for column in "hash_hi+hash_lo", "2+1":
        assert numbers_of(read(as_text(table), column=column)) == NUMBERS
    for column in "t.hash_hi+hash_lo", "t.hash_hi+t.hash_lo":
        assert numbers_of(read(as_sqlite(t=table, other=table), column=column)) == NUMBERS


def test_typed_parts_are_as_wide_as_their_type():
    table = {name: np.array(cells, np.int32) for name, cells in parts(32, signed).items()}
    assert numbers_of(cp.read(table, column="h0+h1+h2+h3", bits=128)) == NUMBERS
    assert numbers_of(cp.read(pd.DataFrame(table), column="h0+h1+h2+h3")) == NUMBERS


def test_parts_of_odd_widths_and_records_without_any():
    table = {"a": ["0b101", None, "0b001"], "b": ["fe1", None, "00a"]}
    vectors = cp.read(table, column="a+b")
    assert (numbers_of(vectors), vectors.width) == ([0x5FE1, None, 0x100A], 15)


@pytest.mark.parametrize(
    ("width", "options", "message"),
    [
        (16, {}, "small signed numbers.*`bits`"),
        (32, {}, "small signed numbers.*`bits`"),
        (16, {"bits": 33}, "evenly"),
        (16, {"bits": 16}, "'h0': line 2: the value does not fit in 8 bits"),
    ],
)
def test_a_sign_is_never_spread_over_bits_that_are_not_there(read, width, options, message):
    with pytest.raises(cp.InputError, match=message):
        read(as_text(parts(width, signed)), column="h0+h1", **options)


def test_a_record_with_only_some_parts(read):
    table = parts(64, in_hex)
    table["h1"][3] = ""
    with pytest.raises(cp.InputError, match="line 5: column 'h1' is empty"):
        read(as_text(table), column="h0+h1")
