import pickle

import brute
import numpy as np
import pytest

import closepair as cp
from closepair.engine.join import Batch
from closepair.questions import ordering

BITS = brute.rows(np.random.default_rng(1), 60, 64)
PACKED = np.packbits(BITS, axis=1)
WORDS = PACKED.view(">u8")[:, 0].astype(np.uint64)
FORMS = {
    "bool": BITS,
    "0 and 1": BITS.astype(np.int64),
    "-1 and +1": 2 * BITS.astype(np.int16) - 1,
    "-1.0 and +1.0": 2.0 * BITS - 1,
    "packed": PACKED,
    "packed, by column": np.asfortranarray(PACKED),
    "uint64": WORDS,
    "int64": WORDS.view(np.int64),
    "big-endian": WORDS.astype(">u8"),
    "strided": np.repeat(WORDS, 2)[::2],
    "unaligned": np.frombuffer(b"\0" + WORDS.tobytes(), np.uint64, offset=1),
    "a column": WORDS[:, None],
    "uint16": PACKED.view(">u2").astype("<u2"),
    "int32": PACKED.view(">i4"),
    "ints": WORDS.tolist(),
    "hex": [f"{word:016x}" for word in WORDS.tolist()],
    "bytes": [row.tobytes() for row in PACKED],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_holds_the_same_bits(form):
    x = FORMS[form]
    before = pickle.dumps(x)
    assert list(cp.pairs_within(x, radius=5)) == brute.within(BITS, None, 5)
    for other in WORDS[:20], PACKED[:20], BITS[:20]:
        assert list(cp.pairs_within(x, other, radius=5)) == brute.within(BITS, BITS[:20], 5)
    assert pickle.dumps(x) == before


def test_narrow_signed_integers_are_not_sign_extended():
    assert cp.closest_pair(np.array([-1, 0], np.int8)).distance == 8


def test_two_inputs_decide_together_whether_cells_are_bits():
    looks_like_bits, packed = np.array([[0, 1]], np.uint8), np.array([[0, 255]], np.uint8)
    assert cp.closest_pair(looks_like_bits, packed).distance == 7
    assert cp.closest_pair([b"\0\xff"], looks_like_bits).distance == 7
    assert cp.closest_pair(np.zeros((1, 1), np.uint64), np.array([7])).distance == 3


def test_one_vector_of_bools_draws_a_warning():
    with pytest.warns(UserWarning, match=r"64 rows of one bit.*x\[None\]"):
        cp.closest_pair(BITS[0], BITS[1])


def test_quantised_numbers_draw_a_warning():
    x = (20 * np.random.default_rng(0).normal(size=(100, 384))).astype(np.int8)
    with pytest.warns(UserWarning, match="x > 0"):
        cp.closest_pair(x)


def test_an_empty_array_has_no_pairs():
    assert len(cp.pairs_within(np.array([]), radius=1)) == 0


def test_whole_floats_serve_as_numbers():
    x = np.arange(2000) * 1_000_003
    assert cp.count_within(x, radius=0.0, seed=3.0, threads=2.0, method="cover").tolist() == [0]


def test_empty_records_keep_their_numbers():
    x = [None, "ffff0000ffff0000", None, "ffff0000ffff0001", "00ab00cd00ef0012"]
    assert list(cp.pairs_within(x, radius=1)) == [(1, 3, 1)]
    assert cp.clusters(cp.read(x), radius=1).tolist() == [0, 1, 2, 1, 4]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([np.ones((3, 4)) / 2], {}, "cosine.*correlated_pairs"),
        ([np.array([1e18, 2e18])], {}, "lost their low bits"),
        ([np.zeros((2, 8, 8), bool)], {}, "reshape"),
        ([np.zeros((2, 0), bool)], {}, "no bits"),
        ([np.ones(2, complex)], {}, "complex"),
        ([np.ma.array([1, 2], mask=[0, 1])], {}, "masked"),
        ([PACKED, PACKED[:, :4]], {}, "64 bits.*32 bits"),
        ([PACKED, PACKED.view(np.int8)], {}, "128"),
        ([BITS, PACKED.view(np.int8)], {}, "128"),
        ([PACKED.view(np.int8), FORMS["hex"]], {}, "128"),
        ([WORDS], {"radius": -1}, "radius"),
        ([WORDS], {"radius": 0.5}, "radius"),
        ([WORDS], {"radius": float("nan")}, "radius"),
        ([WORDS], {"radius": True}, "radius"),
        ([WORDS], {"method": "fast"}, "cover"),
        ([WORDS], {"method": "sample"}, "failure"),
        ([WORDS], {"failure": 1}, "failure"),
        ([WORDS], {"seed": -1}, "seed"),
        ([WORDS], {"threads": 0}, "threads"),
        ([WORDS], {"memory": "lots"}, "500MB"),
        ([WORDS], {"memory": 2}, "unit"),
        ([WORDS], {"client": "localhost"}, "Client"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, message):
    with pytest.raises(cp.InputError, match=message):
        cp.pairs_within(*arguments, **{"radius": 1, **options})


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match=r"'thread'.*threads"):
        cp.pairs_within(WORDS, radius=1, thread=2)


@pytest.mark.parametrize(
    "name", [n for n in cp.__all__ if "options" in getattr(getattr(cp, n), "__annotations__", ())]
)
def test_an_unknown_option_is_named_before_any_other_fault(name):
    with pytest.raises(TypeError, match=f"unknown option 'nonsense' for {name};"):
        getattr(cp, name)(None, nonsense=1)


@pytest.mark.parametrize(
    ("search", "options", "advice"),
    [
        (cp.correlated_pairs, {"min_r2": 0.8}, "`min_r=0.8 ** 0.5`"),
        (cp.similar_pairs, {"threshold": 0.8}, "use `min_similarity`, for the lowest similarity"),
        (cp.closest_pairs, {"top": 3}, "use `k`"),
        (cp.pairs_within, {"radius": 7, "form": "alleles"}, '`closepair.read(x, form="alleles")`'),
    ],
)
def test_a_guessed_option_is_pointed_to_what_works(search, options, advice):
    with pytest.raises(TypeError) as error:
        search(["not", "readable"], **options)
    assert advice in str(error.value)


def test_a_limit_in_place_of_the_other_input():
    with pytest.raises(cp.InputError, match=r"the other input.*`min_similarity=0\.8`$"):
        cp.similar_pairs(WORDS, 0.8)
    with pytest.raises(cp.InputError, match=r"`radius=3`.*a list of one"):
        cp.pairs_within(WORDS, 3)


def test_floats_are_sent_to_the_search_that_takes_them():
    with pytest.raises(cp.InputError, match=r'`similar_pairs\(..., metric="cosine"\)` and `k`'):
        cp.closest_pair(np.array([[0.5, 1.5], [1.5, 2.5]]))


def test_a_stream_refuses_bad_input_before_it_is_read():
    with pytest.raises(cp.InputError):
        cp.iter_pairs_within(WORDS, radius=-1)


def test_one_row_has_no_closest_pair():
    with pytest.raises(cp.InputError, match="two vectors"):
        cp.closest_pair(WORDS[:1])


@pytest.mark.parametrize(
    "shape", [(4_000_000_001,), (2, 2**20 + 1)], ids=["too many rows", "too wide"]
)
def test_limits_refuse_before_allocating(shape):
    with pytest.raises(cp.LimitError, match="limit"):
        cp.closest_pair(np.broadcast_to(np.True_, shape))


def test_results_convert_and_pickle():
    pairs = cp.pairs_within(np.array([5, 5, 4, 255]), radius=1)
    expected = {"i": [0, 0, 1], "j": [1, 2, 2], "distance": [0, 1, 1]}
    assert pairs.to_pandas().to_dict("list") == pairs.to_arrow().to_pydict() == expected
    sparse = pairs.to_sparse()
    assert (sparse.shape, sparse.nnz, sparse[0, 2]) == ((4, 4), 3, 1)
    assert repr(pairs).startswith("3 pairs (exact; hamming by scan, 1 round, 6 distances")
    copy = pickle.loads(pickle.dumps(pairs))
    assert (list(copy), copy.report) == (list(pairs), pairs.report)
    pair = cp.closest_pair(WORDS)
    assert pickle.loads(pickle.dumps(pair)) == pair


@pytest.mark.parametrize("top", [2**10, 2**31 + 2**30], ids=["one word", "too wide for a word"])
def test_pairs_are_ordered_whatever_the_row_numbers(top):
    rng = np.random.default_rng(0)
    batch = Batch(*(rng.integers(high - 9, high, 300).astype(np.uint32) for high in (top, top, 9)))
    listed = list(zip(*batch, strict=True))
    assert list(zip(*ordering.by_rows([batch]), strict=True)) == sorted(listed)
    by_distance = sorted(listed, key=lambda pair: (pair[2], pair))
    assert list(zip(*ordering.by_distance(batch), strict=True)) == by_distance


@pytest.mark.parametrize("method", ["scan", "cover"])
def test_a_dense_answer_is_in_order(method):
    x = np.random.default_rng(0).random((1500, 14)) < 0.5
    for y in None, x[:700]:
        found = cp.pairs_within(x, y, radius=5, method=method)
        assert list(found) == brute.within(x, y, 5)
        assert len(found) > 200_000
        assert (found.i.dtype, found.j.dtype, found.distance.dtype) == ("int64", "int64", "int32")
