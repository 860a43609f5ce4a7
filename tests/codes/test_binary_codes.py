"""Every word of each small code is checked against a search through all its codewords."""

import itertools
import pickle

import numpy as np
import pytest

from closepair import InputError, LimitError, codes
from closepair.codes.concatenation import ConcatenatedCode
from closepair.codes.greedy import GilbertCode
from closepair.theory.counts import ball_volume

pytestmark = pytest.mark.kernels


def all_words(length):
    return (np.arange(1 << length)[:, None] >> np.arange(length)[::-1] & 1).astype(bool)


def numbers(words):
    return (words @ (1 << np.arange(words.shape[1])[::-1])).astype(np.uint32)


def codewords_of(code):
    return numbers(code.encode(all_words(code.dimension)))


def spelt(outer, inner, length):
    return ConcatenatedCode(codes.reed_solomon(*outer), GilbertCode(*inner), length)


FAMILIES = [codes.gilbert, codes.varshamov, codes.bch, codes.concatenated]
SHAPES = [(1, 1), (2, 2), (3, 3), (6, 1), (7, 3), (8, 4), (9, 2), (10, 10), (12, 5), (15, 7)]
SMALL_CODES = [
    *((family, shape) for family in FAMILIES for shape in SHAPES),
    *((codes.hamming, (length,)) for length in (3, 7, 8, 12)),
    *((codes.golay, (length,)) for length in (12, 17)),
    (spelt, ((4, 4, 2), (3, 2), 13)),
    (spelt, ((4, 3, 1), (5, 3), 16)),
    (spelt, ((8, 5, 3), (3, 1), 15)),
]


@pytest.mark.parametrize(("family", "shape"), SMALL_CODES)
def test_distance_decoding_and_covering_radius_exhaustively(family, shape):
    code = family(*shape)
    words, codewords = all_words(code.length), codewords_of(code)
    distances = np.bitwise_count(numbers(words)[:, None] ^ codewords)
    assert len(set(codewords.tolist())) == code.size
    assert (distances[codewords] + 99 * np.eye(code.size)).min() >= code.distance
    assert family not in FAMILIES or code.distance >= shape[1]
    assert code.covering_radius == distances.min(axis=1).max()

    found, decoded = code.decode(words)
    near = distances.min(axis=1) <= (code.distance - 1) // 2
    assert (decoded == near).all()
    assert (numbers(found) == np.where(near, codewords[distances.argmin(1)], numbers(words))).all()


def test_golay_has_its_weights_and_is_perfect():
    weights = np.bincount(np.bitwise_count(codewords_of(codes.golay())))
    assert weights[weights > 0].tolist() == [1, 253, 506, 1288, 1288, 506, 253, 1]
    weights = np.bincount(np.bitwise_count(codewords_of(codes.golay(24))))
    assert weights[::4].tolist() == [1, 0, 759, 2576, 759, 0, 1]
    assert (codes.golay().covering_radius, codes.golay(24).covering_radius) == (3, 4)

    errors = np.zeros((2048, 23), bool)
    places = (c for weight in range(4) for c in itertools.combinations(range(23), weight))
    for error, chosen in zip(errors, places, strict=True):
        error[list(chosen)] = True
    sent = codes.golay().encode(np.random.default_rng(0).integers(2, size=(2048, 12)))
    assert (codes.golay().decode(sent ^ errors)[0] == sent).all()


def greedy(length, removed_radius):
    left, chosen = np.arange(1 << length), []
    while len(left):
        chosen.append(int(left[0]))
        left = left[np.bitwise_count(left ^ left[0]) > removed_radius]
    return chosen


@pytest.mark.parametrize("distance", range(1, 9))
def test_gilbert_removes_balls_of_one_less_than_the_distance(distance):
    code = codes.gilbert(12, distance)
    assert sorted(codewords_of(code).tolist()) == greedy(12, distance - 1)
    assert greedy(12, distance) != greedy(12, distance - 1)
    assert code.size * ball_volume(12, distance - 1) >= 1 << 12
    assert code.covering_radius < distance
    assert sorted(codewords_of(codes.varshamov(12, distance)).tolist()) == greedy(12, distance - 1)


def test_the_greedy_codes_find_the_perfect_ones():
    assert codes.gilbert(23, 7).size == codes.varshamov(23, 7).size == 4096
    assert codes.varshamov(255, 3).dimension == codes.hamming(255).dimension == 247


@pytest.mark.parametrize("length", [63, 64, 65, 128, 200])
@pytest.mark.parametrize("family", FAMILIES[1:])
def test_errors_are_corrected_across_word_boundaries(family, length):
    code, rng = family(length, 5), np.random.default_rng(length)
    sent = code.encode(rng.integers(2, size=(500, code.dimension)))
    errors = rng.permuted(np.tile(np.arange(length) < code.radius, (500, 1)), axis=1)
    found, decoded = pickle.loads(pickle.dumps(code)).decode(sent ^ errors)
    assert decoded.all()
    assert (found == sent).all()


def test_a_parity_check_matrix_gets_its_true_distance():
    rng = np.random.default_rng(0)
    for _ in range(30):
        checks = rng.integers(2, size=(rng.integers(0, 9), 11))
        members = all_words(11)[~(all_words(11) @ checks.T % 2).any(axis=1)]
        code = codes.linear(checks)
        assert sorted(codewords_of(code).tolist()) == numbers(members).tolist()
        assert code.distance == members[1:].sum(axis=1).min()


def test_a_used_code_pickles_and_fits_the_protocol():
    for family in FAMILIES:
        code = family(10, 3)
        found, _ = code.decode(all_words(10))
        assert (pickle.loads(pickle.dumps(code)).decode(all_words(10))[0] == found).all()
        assert isinstance(code, codes.Code)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: codes.gilbert(40, 5), LimitError, r"2\^40 entries.*bch"),
        (lambda: codes.varshamov(256, 31), LimitError, r"2\^12\d entries.*bch"),
        (lambda: codes.bch(255, 31).covering_radius, LimitError, r"2\^116 entries"),
        (lambda: codes.bch(60_000, 9_000), LimitError, "shorter code"),
        (lambda: codes.concatenated(5000, 3), LimitError, "4,096"),
        (lambda: codes.concatenated(101, 101), InputError, "use bch"),
        (lambda: codes.varshamov(8, 9), InputError, "distance must be an integer from 1 to 8"),
        (lambda: codes.hamming(7.0), InputError, "length must be an integer"),
        (lambda: codes.golay(25), InputError, "from 12 to 24"),
        (lambda: codes.linear([1, 0]), InputError, "shape"),
        (lambda: codes.golay().decode(np.zeros(23, bool)), InputError, r"\(words, 23\)"),
        (lambda: codes.golay().encode(np.full((1, 12), 2)), InputError, "from 0 to 1"),
        (lambda: codes.reed_solomon(12, 5, 3), InputError, "prime power"),
        (lambda: codes.reed_solomon(8, 9, 3), InputError, "length must be"),
        (lambda: codes.reed_solomon(4, 3, 1).decode([[0, 0, 0]], [1]), InputError, "erasures"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
