"""Inputs that are easy to get wrong, and what the reader says about them."""

import io

import numpy as np
import pandas as pd
import pytest
from reading import numbers_of, saved

import closepair as cp


@pytest.mark.parametrize("spread", [4, 20, 45])
def test_quantised_embeddings_get_a_note(read, spread):
    values = np.random.default_rng(0).normal(0, spread, (200, 96)).clip(-128, 127).astype(np.int8)
    for vectors in (
        read(saved(np.save, values)),
        cp.read(values.tolist()),
        cp.read(values, bits=768),
    ):
        assert "`x > 0`" in vectors._notes[0]


@pytest.mark.parametrize("density", [0.01, 0.1, 0.3, 0.5, 0.7, 0.95])
@pytest.mark.parametrize("run", [1, 3])
def test_packed_int8_gets_no_note(density, run):
    bits = (np.random.default_rng(0).random((200, 256)) < density).repeat(run, axis=1)
    packed = np.packbits(bits, axis=1)
    for values in packed, packed ^ 128, bits:
        assert cp.read(values.view(np.int8))._notes == ()


@pytest.mark.parametrize(("number", "dtype"), [(-(2**62) - 1, "Int64"), (2**62 + 1, "UInt64")])
def test_the_advised_dtypes_keep_hashes_whole(number, dtype):
    text = f"file,hash\na,{number}\nb,\n"
    with pytest.raises(cp.InputError, match=f"'{dtype}'"):
        cp.read(pd.read_csv(io.StringIO(text)))
    frame = pd.read_csv(io.StringIO(text), dtype={"hash": dtype})
    assert numbers_of(cp.read(frame)) == [number % 2**64, None]


HEXES = [f"{0x9F3C00001234ABCD + 7919**4 * row:016x}" for row in range(9)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n".join(HEXES[:4]) + "\n".join(HEXES[4:]), "line 4.*`cat` ran two lines together$"),
        ("\n".join([*HEXES[:5], "...", *HEXES[5:]]), "line 6: '...' was shortened"),
        ("\n".join([HEXES[0], "no such", "bad file", "too big"]), "line 2: 'no such' is not"),
        (
            "name,phash\n"
            + "".join(f"a,{cell}\n" for cell in HEXES)
            + f"phash,name\n{HEXES[0]},b\n",
            "line 11 is a second header, with other columns",
        ),
    ],
    ids=["run together", "shortened", "mostly bad", "swapped"],
)
def test_a_refusal_names_the_true_cause(read, text, message):
    with pytest.raises(cp.InputError, match=message):
        read(text)


def test_bits_pads_lists_of_bytes(read):
    vectors = read("[[1, 200], [3, 4]]", bits=32)
    assert (numbers_of(vectors), vectors.width) == ([456, 772], 32)
