"""Two inputs mean the same by each position, and a wide dtype does not make bytes wide."""

import json
import warnings

import brute
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from reading import saved
from writers import as_parquet

import closepair as cp

BITS = brute.rows(np.random.default_rng(0), 40, 64, reach=6)
PACKED = np.packbits(BITS, axis=1)


@pytest.mark.parametrize("narrow", [PACKED, PACKED.view(np.int8)])
def test_bytes_are_read_alike_in_any_type(put, narrow):
    wide = narrow.astype(np.int64)
    inputs = [narrow, wide, narrow.astype(np.int16), wide.tolist(), list(wide)]
    contents = saved(np.save, wide), json.dumps(wide.tolist()), as_parquet({"v": list(wide)})
    inputs += [cp.read(put(content, str(number))) for number, content in enumerate(contents)]
    for x in inputs:
        assert list(cp.pairs_within(x, radius=9)) == brute.within(BITS, None, 9)
        assert (x if isinstance(x, cp.Vectors) else cp.read(x)).width == 64
        assert list(cp.pairs_within(narrow[:5], x, radius=9)) == brute.within(BITS[:5], BITS, 9)


def test_signed_and_unsigned_bytes_are_not_mixed_in_a_wide_type_either():
    signed = PACKED.view(np.int8).astype(np.int64)
    for other in PACKED, PACKED.astype(np.int64), [row.tobytes() for row in PACKED]:
        with pytest.raises(cp.InputError, match="128"):
            cp.closest_pair(signed, other)


def test_small_words_stay_words_beside_large_ones():
    small, large = np.array([[-1, 5]]), np.array([[2**40 - 1, 5]])
    assert cp.closest_pair(small, large).distance == 24
    assert cp.closest_pair(small, [f"{2**40 - 1:016x}{5:016x}"]).distance == 24


def test_lists_of_int16_are_read_with_the_advised_width(read):
    text = json.dumps(PACKED.view(">i2").tolist())
    with pytest.raises(cp.InputError, match="`bits=64`"):
        read(text)
    assert list(cp.pairs_within(read(text, bits=64), radius=9)) == brute.within(BITS, None, 9)


@pytest.mark.parametrize("flat", [PACKED[3], PACKED[3].view(np.int8), BITS[3].astype(int)])
def test_a_flat_list_with_the_shape_of_one_vector(flat):
    with pytest.warns(UserWarning, match=r"the first input .* shape of one vector"):
        cp.pairs_within(flat.tolist(), PACKED, radius=3)


@pytest.mark.parametrize("words", [PACKED[3], np.tile(PACKED[3], 2).view(np.uint64)])
def test_the_refusal_of_a_flat_array_says_the_same(words):
    with pytest.raises(cp.InputError, match=r"the second input .* shape of one vector"):
        cp.pairs_within(np.tile(PACKED, words.nbytes // 8), words, radius=3)


def test_eight_real_hashes_get_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(cp.pairs_within(PACKED[:8].view(">u8").ravel(), PACKED, radius=0)) >= 8


@pytest.mark.parametrize("cells", [BITS, PACKED])
def test_columns_of_bits_or_bytes_are_matched_by_name(read, cells):
    frame = pd.DataFrame(cells).add_prefix("b")
    shuffled = frame.sample(frac=1, axis=1, random_state=0)
    inputs = [(frame, shuffled)]
    if cells is BITS:
        inputs.append((read(frame.to_csv()), read(shuffled.to_csv())))
    for x, y in inputs:
        assert list(cp.pairs_within(x, y, radius=9)) == brute.within(BITS, BITS, 9)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_series_in_two_frames_are_matched_by_name(make):
    columns = dict(zip("abcdefgh", PACKED.T.astype(float), strict=True))
    expected = list(cp.correlated_pairs(PACKED, PACKED, min_r=0.9))
    backwards = dict(reversed(columns.items()))
    assert list(cp.correlated_pairs(make(columns), make(backwards), min_r=0.9)) == expected
    renamed = dict(zip("stuvwxyz", columns.values(), strict=True))
    with pytest.warns(UserWarning, match="'a' and 's'; they were matched by their order"):
        assert list(cp.correlated_pairs(make(columns), make(renamed), min_r=0.9)) == expected


def test_a_pandas_series_is_matched_by_its_index():
    frame = pd.DataFrame(PACKED)
    assert list(cp.correlated_pairs(frame.iloc[7][::-1], frame, k=1)) == [(0, 7, 1.0)]
