"""Reed-Solomon, BCH and concatenated codes, with galois as the oracle."""

import itertools

import numpy as np
import pytest

from closepair import codes
from closepair.codes.concatenation import ConcatenatedCode
from closepair.codes.greedy import GilbertCode

# The first primitive polynomial of each degree.
MODULI = {9: "x^2+2x+2", 16: "x^4+x+1", 64: "x^6+x+1", 256: "x^8+x^4+x^3+x^2+1"}


@pytest.fixture(scope="module")
def galois():
    import galois  # Late, so that the other tests run where Numba is not installed.

    galois.GF2.compile("python-calculate")
    return galois


def field(galois, q):
    return galois.GF(
        q,
        irreducible_poly=MODULI[q],
        primitive_element="x",
        verify=False,
        compile="python-calculate",
    )


def scattered(rng, count, length, weights):
    return rng.permuted(np.arange(length) < np.broadcast_to(weights, count)[:, None], axis=1)


@pytest.mark.parametrize(("q", "length", "dimension"), [(9, 9, 4), (16, 16, 7), (256, 40, 20)])
def test_reed_solomon_evaluates_polynomials_as_galois_does(galois, q, length, dimension):
    gf = field(galois, q)
    points = gf([*(int(gf.primitive_element**k) for k in range(q - 1)), 0][:length])
    messages = np.random.default_rng(0).integers(q, size=(5, dimension))
    expected = [galois.Poly(gf(message), order="asc")(points).tolist() for message in messages]
    assert codes.reed_solomon(q, length, dimension).encode(messages).tolist() == expected


def test_reed_solomon_decodes_as_galois_does(galois):
    # galois lists a cyclic code's coefficients from the highest, which reverses our order.
    theirs, ours = galois.ReedSolomon(15, 9, field=field(galois, 16)), codes.reed_solomon(16, 15, 9)
    rng = np.random.default_rng(0)
    sent = np.array(theirs.encode(rng.integers(16, size=(60, 9))))
    errors = scattered(rng, 60, 15, np.arange(60) % 6) * rng.integers(1, 16, size=(60, 15))
    expected, counts = theirs.decode(sent ^ errors, output="codeword", errors=True)
    found, decoded = ours.decode((sent ^ errors)[:, ::-1])
    assert (decoded == (counts >= 0)).all()
    assert 40 <= decoded.sum() < 60
    assert (found[decoded, ::-1] == np.array(expected)[decoded]).all()


@pytest.mark.parametrize(
    ("q", "length", "dimension"), [(2, 2, 1), (4, 4, 1), (4, 3, 3), (5, 5, 2), (8, 4, 1), (9, 4, 2)]
)
def test_reed_solomon_with_every_word_and_every_erasure(q, length, dimension):
    code = codes.reed_solomon(q, length, dimension)
    codewords = code.encode(list(itertools.product(range(q), repeat=dimension)))
    assert (codewords[1:] != 0).sum(axis=1).min() == code.distance
    words = np.array(list(itertools.product(range(q), repeat=length)))
    for erased in map(np.array, itertools.product([False, True], repeat=length)):
        errors = ((words[:, None] != codewords) & ~erased).sum(axis=2)
        near = 2 * errors.min(axis=1) + erased.sum() < code.distance
        found, decoded = code.decode(words, np.tile(erased, (len(words), 1)))
        assert (decoded == near).all()
        assert (found == np.where(near[:, None], codewords[errors.argmin(axis=1)], words)).all()


@pytest.mark.parametrize("erasures", [0, 1, 12, 31, 32])
@pytest.mark.kernels
def test_a_long_reed_solomon_code_at_its_limit(erasures):
    code, rng = codes.reed_solomon(256, 256, 224), np.random.default_rng(erasures)
    sent = code.encode(rng.integers(256, size=(50, 224)))
    order = rng.permuted(np.tile(np.arange(256), (50, 1)), axis=1)
    noise = (order < erasures + (32 - erasures) // 2) * rng.integers(1, 256, size=sent.shape)
    assert (code.decode(sent ^ noise, order < erasures)[0] == sent).all()


@pytest.mark.parametrize(("length", "distance"), [(15, 5), (63, 7), (63, 13), (50, 11)])
def test_bch_agrees_with_galois(galois, length, distance):
    q = 1 << length.bit_length()
    theirs = galois.BCH(q - 1, d=distance, extension_field=field(galois, q))
    ours, rng = codes.bch(length, distance), np.random.default_rng(0)
    assert ours.dimension == theirs.k - (q - 1 - length)
    messages = rng.integers(2, size=(24, ours.dimension))
    sent = ours.encode(messages)
    assert (sent == np.array(theirs.encode(messages))).all()

    received = sent ^ scattered(rng, 24, length, np.arange(24) % (ours.radius + 3))
    expected, counts = theirs.decode(received.astype(int), output="codeword", errors=True)
    found, decoded = ours.decode(received)
    assert (decoded == (counts >= 0)).all()
    assert (found[decoded] == np.array(expected)[decoded]).all()


def worst_errors(code, sent, rng):
    """Errors of the full radius that push whole blocks towards one rival codeword.

    A block gets enough errors to leave the inner decoder undecided, or just enough to mislead it,
    or the whole inner distance.
    """
    inner, outer = code.inner, code.outer
    lightest = code.encode(np.eye(code.dimension, dtype=bool))
    lightest = lightest[np.argsort(lightest.sum(axis=1))[:8]]
    doses = [inner.distance // 2, inner.distance - inner.radius, inner.distance]
    errors = np.zeros_like(sent)
    for error in errors:
        rival, mixed = lightest[rng.integers(len(lightest))], rng.random() < 0.5
        dose, places = rng.choice(doses), []
        for block in rng.permutation(outer.length) * inner.length:
            differing = block + np.flatnonzero(rival[block : block + inner.length])
            places += rng.permutation(differing)[: rng.choice(doses) if mixed else dose].tolist()
        error[places[: code.radius]] = True
    return errors


def inner_then_outer(code, received):
    """Decode as the paper describes, without regard to how many errors each block had."""
    blocks = received[:, : code.outer.length * code.inner.length].reshape(-1, code.inner.length)
    blocks = blocks @ (1 << np.arange(code.inner.length)[::-1])
    symbols = np.bitwise_count(blocks[:, None] ^ code._spellings).argmin(axis=1)
    return code.outer.decode(symbols.reshape(len(received), -1))[0]


@pytest.mark.parametrize(
    ("outer", "inner", "length"),
    [((8, 8, 4), (6, 3), 48), ((16, 12, 6), (8, 4), 101), ((16, 9, 3), (11, 5), 99)],
)
@pytest.mark.kernels
def test_concatenation_corrects_the_worst_errors_up_to_half_its_distance(outer, inner, length):
    code = ConcatenatedCode(codes.reed_solomon(*outer), GilbertCode(*inner), length)
    rng = np.random.default_rng(0)
    sent = code.encode(rng.integers(2, size=(1000, code.dimension)))
    errors = worst_errors(code, sent, rng)
    assert errors.sum(axis=1).max() == code.radius == (code.outer.distance * inner[1] - 1) // 2
    assert (code.decode(sent ^ errors)[0] == sent).all()
    assert (inner_then_outer(code, sent ^ errors) != inner_then_outer(code, sent)).any()


@pytest.mark.kernels
def test_errors_in_left_over_positions_are_corrected_and_counted():
    code = ConcatenatedCode(codes.reed_solomon(4, 4, 2), GilbertCode(3, 2), 15)
    words = np.arange(15) >= np.array([[14], [13], [12]])
    found, decoded = code.decode(words)
    assert decoded.tolist() == [True, True, False]
    assert not found[:2].any()


@pytest.mark.parametrize(("length", "distance"), [(24, 3), (40, 7), (64, 9)])
@pytest.mark.kernels
def test_the_search_finds_the_largest_concatenation(length, distance):
    best = 0
    for block in range(1, 17):
        for inner in (codes.varshamov(block, d) for d in range(1, block + 1)):
            for bits, blocks in itertools.product(range(1, inner.dimension + 1), range(1, length)):
                if blocks <= 2**bits and blocks * block <= length:
                    fit = [
                        k
                        for k in range(blocks + 1)
                        if (blocks - k + 1) * inner.distance >= distance
                    ]
                    best = max(best, bits * max(fit, default=0))
    code = codes.concatenated(length, distance)
    assert (code.length, code.dimension) == (length, best)
    assert code.distance == code.outer.distance * code.inner.distance >= distance
