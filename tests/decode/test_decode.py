"""Every variant of the decode method against brute force."""

import itertools
import math
import pickle

import brute
import numpy as np
import pytest

import closepair as cp
from closepair import codes
from closepair.engine.control import Control
from closepair.engine.join import ANY_ROW, Batch, Join
from closepair.engine.run import Run
from closepair.engine.worker import Worker
from closepair.options import Options
from closepair.rows import Rows

KINDS = ["random", "ball", "cosets"]
SURE = 1e-12


def clumps(count, bits, seed, spread=3):
    """Rows a few bits from a few centres: duplicates, ties and every small distance."""
    rng = np.random.default_rng(seed)
    centres = np.random.default_rng(bits).integers(2, size=(4, bits), dtype=bool)
    noise = rng.permuted(np.arange(bits) < rng.integers(spread + 1, size=(count, 1)), axis=1)
    return centres[rng.integers(4, size=count)] ^ noise


def options(**settings):
    return {"method": cp.Decode(**settings), "failure": SURE * (settings["shifts"] == "random")}


class Repetition:
    """A black box that is not linear: each of `blocks` bits five times, with the first flipped."""

    distance = np.int64(5)
    __hash__ = None

    def __init__(self, blocks):
        self.length, self.size, self.covering_radius = 5 * blocks, 2**blocks, 2 * blocks
        self.calls = 0

    def decode(self, words):
        self.calls += 1
        first = np.arange(self.length) == 0
        votes = (words ^ first).reshape(len(words), -1, 5).sum(axis=2)
        return np.repeat(votes > 2, 5, axis=1) ^ first, np.ones(len(words), bool)


@pytest.mark.parametrize("shifts", KINDS)
@pytest.mark.parametrize(
    ("code", "bits", "radii"),
    [
        (None, 17, (0, 1, 2, 3, 4)),
        ("gilbert", 13, (1, 2, 3, 4, 5)),
        ("varshamov", 14, (1, 2, 3, 4, 5)),
        ("concatenated", 18, (1, 2)),
        ("concatenated", 12, (3, 4)),
        ("hamming", 70, (1, 2)),
        ("golay", 23, (2, 5, 6)),
        ("bch", 15, (2, 3, 6)),
    ],
)
def test_every_family_finds_each_pair_once(code, bits, radii, shifts):
    x, y = clumps(60, bits, seed=1), clumps(40, bits, seed=2)
    for radius in radii:
        for other in None, y:
            found = cp.pairs_within(x, other, radius=radius, **options(code=code, shifts=shifts))
            assert list(found) == brute.within(x, other, radius)
            assert found.report.method == "decode"
            assert found.report.exact or shifts == "random"


@pytest.mark.parametrize("shifts", KINDS)
@pytest.mark.parametrize("code", [None, "gilbert", "varshamov", "concatenated", "golay", "bch"])
@pytest.mark.parametrize("distance", range(5))
def test_the_closest_pair_known_gapped_or_searched_for(distance, code, shifts):
    x, i, j, _ = cp.datasets.gapped_pair(4, 14, distance=distance, d2=distance + 1, seed=distance)
    for settings in {"dmin": distance}, {"dmin": distance, "d2": distance + 3}, {"epsilon": 1}:
        keywords = options(code=code, shifts=shifts, **settings)
        assert cp.closest_pair(x, **keywords)[:3] == (i, j, distance)
        assert cp.closest_pair(x[:j], x[j:], **keywords)[:3] == (i, 0, distance)


@pytest.mark.parametrize("bits", [1, 2, 3, 8, 63, 64, 65, 128, 256, 1021])
@pytest.mark.kernels
def test_widths(bits):
    x = clumps(50, bits, seed=bits, spread=2)
    for radius in range(5 if bits <= 65 else 3):
        assert list(cp.pairs_within(x, radius=radius, method="decode")) == brute.within(
            x, None, radius
        )


def test_every_search_takes_the_method():
    x, y = clumps(80, 16, seed=3), clumps(30, 16, seed=4)
    for search in cp.count_within, cp.clusters, cp.deduplicate:
        assert (search(x, radius=3, method="decode") == search(x, radius=3, method="scan")).all()
    assert list(cp.closest_pairs(x, k=300, method="decode")) == brute.closest(x, None, 300)
    assert list(cp.closest_pairs(x, y, k=200, method="decode")) == brute.closest(x, y, 200)
    assert list(cp.closest_pairs(x[:6, :9], k=99, method="decode")) == brute.closest(
        x[:6, :9], None, 99
    )
    assert len(cp.pairs_within(x[:1], radius=2, method="decode")) == 0


def test_letters():
    rng = np.random.default_rng(0)
    letters = np.array(list("ACGT"))[rng.integers(4, size=(150, 5))]
    barcodes = ["".join(row) for row in letters]
    for radius in 1, 2:
        found = cp.pairs_within(barcodes, radius=radius, method="decode")
        assert list(found) == brute.within(letters, None, radius)


@pytest.mark.parametrize("keywords", [{"threads": 2}, {"threads": 1, "memory": "16MB"}])
def test_many_rows_one_shift_a_task_and_in_pieces(keywords):
    x = np.random.default_rng(0).integers(2**32, size=300_000, dtype=np.uint32)
    expected = list(cp.pairs_within(x, radius=2, method="cover"))
    assert list(cp.pairs_within(x, radius=2, method="decode", **keywords)) == expected


@pytest.mark.parametrize("shifts", ["cosets", "ball"])
@pytest.mark.kernels
def test_a_task_with_many_batches_of_pairs(shifts):
    x = np.arange(512)[:, None] >> np.arange(9) & 1 > 0
    counts = cp.count_within(x, radius=4, method=cp.Decode(shifts=shifts))
    assert counts.tolist() == [0, *(256 * math.comb(9, d) for d in range(1, 5))]


@pytest.mark.parametrize("code", [codes.bch(31, 13), codes.concatenated(32, 14)], ids=repr)
@pytest.mark.kernels
def test_a_code_too_large_for_a_table_runs_its_own_decoder(code):
    x, y = clumps(16, code.length, seed=5, spread=1), clumps(8, code.length, seed=6, spread=1)
    assert code.redundancy > 24
    with pytest.raises(cp.LimitError, match="rounds"):
        cp.pairs_within(x, radius=2, method=cp.Decode(code))
    for other in None, y:
        found = cp.pairs_within(x, other, radius=2, method=cp.Decode(code), failure=1e-6)
        assert list(found) == brute.within(x, other, 2)


@pytest.mark.parametrize("shifts", ["random", "ball", None])
def test_a_black_box_is_called_on_batches(shifts):
    x, y, code = clumps(60, 10, seed=1), clumps(40, 10, seed=2), Repetition(2)
    for radius, other in (3, None), (4, y):
        found = cp.pairs_within(x, other, radius=radius, **options(code=code, shifts=shifts))
        assert list(found) == brute.within(x, other, radius)
    assert code.calls < 200


def test_rounds_are_those_of_each_theorem():
    x = cp.datasets.planted_pair(30, 23, distance=5).x

    def rounds(shifts, failure=0, code="golay"):
        method = cp.Decode(code=code, shifts=shifts)
        return cp.pairs_within(x, radius=5, method=method, failure=failure).report.rounds

    chance = 81_920 / 2**23
    assert rounds("random", 0.01) == math.ceil(math.log(0.01) / math.log(1 - chance))
    assert rounds("random") == math.ceil(math.log(30**-2) / math.log(1 - chance))
    assert rounds(None, 0.01) == rounds("random", 0.01)
    assert rounds(None) == rounds("cosets") == rounds("ball") == rounds("random", SURE) == 2**11
    assert rounds("ball", code=codes.bch(23, 7)) > 2 * rounds("cosets", code=codes.bch(23, 7))


def test_a_gap_lets_a_larger_radius_save_rounds():
    x, i, j, _ = cp.datasets.gapped_pair(40, 23, distance=2, d2=6)
    plain = cp.closest_pair(x, method=cp.Decode(dmin=2), failure=0.05)
    gapped = cp.closest_pair(x, method=cp.Decode(dmin=2, d2=6), failure=0.05)
    assert plain[:3] == gapped[:3] == (i, j, 2)
    assert gapped.report.rounds < plain.report.rounds


def binomial_limit(trials, chance):
    """Return a count four standard deviations above the expected one."""
    return trials * chance + 4 * math.sqrt(trials * chance * (1 - chance))


@pytest.mark.parametrize(
    ("code", "bits", "distance"),
    [("golay", 23, 5), ("gilbert", 15, 4), ("concatenated", 24, 2), (Repetition(2), 10, 3)],
)
def test_random_shifts_miss_as_often_as_stated_and_no_more(code, bits, distance):
    x = np.array([np.zeros(bits, bool), np.arange(bits) < distance])
    method, trials, failure = cp.Decode(code=code, shifts="random"), 150, 0.4
    runs = [
        cp.pairs_within(x, radius=distance, method=method, failure=failure, seed=seed)
        for seed in range(trials)
    ]
    assert {(run.report.exact, run.report.failure) for run in runs} == {(False, failure)}
    found = sum(map(len, runs))
    assert trials - found <= binomial_limit(trials, failure)
    assert found <= binomial_limit(trials, 1 - 0.9 * failure)


@pytest.mark.parametrize("settings", [{"dmin": 3}, {"dmin": 3, "d2": 6}, {"epsilon": 0.5}])
def test_the_closest_pair_keeps_its_failure_bound(settings):
    x, i, j, _ = cp.datasets.planted_pair(20, 16, distance=3)
    method = cp.Decode(shifts="random", **settings)
    pairs = [cp.closest_pair(x, method=method, failure=0.5, seed=seed) for seed in range(100)]
    assert sum(pair[:2] != (i, j) for pair in pairs) <= binomial_limit(100, 0.5)
    assert all(pair[:2] == (i, j) for pair in pairs if pair.report.exact)
    assert max(pair.report.failure for pair in pairs) == 0.5


# Where the paper's text, followed to the letter, goes wrong.


def test_an_odd_distance_rounds_the_radius_up():
    x = np.array([np.zeros(23, bool), np.arange(23) < 5])
    assert cp.theory.good_shifts(23, 4096, distance=5, radius=5 // 2) == 0
    assert list(cp.pairs_within(x, radius=5, method="decode")) == [(0, 1, 5)]


def neighbours_after_sorting(x, code):
    """The pairs that the paper's loop compares, under every shift there is."""
    pairs = set()
    for shift in itertools.product([False, True], repeat=code.length):
        keys = code.decode(x ^ np.array(shift))[0].tolist()
        order = sorted(range(len(x)), key=keys.__getitem__)
        pairs |= {(i, j) for i, j in itertools.pairwise(order) if keys[i] == keys[j]}
    return pairs


def test_the_whole_group_is_compared_and_not_just_neighbours():
    # Two words lie halfway between rows 0 and 3. Row 1 is next to one, and row 2 to the other.
    x = np.array(
        [[bit == "1" for bit in row] for row in ("1000000", "0100000", "1011000", "0010000")]
    )
    method = cp.Decode(code="hamming")
    assert (0, 3) not in neighbours_after_sorting(x, codes.hamming(7))
    assert (0, 3, 2) in list(cp.pairs_within(x, radius=2, method=method))
    assert (0, 0, 2) in list(cp.pairs_within(x[:3], x[3:], radius=2, method=method))


def steps(method, bits, count, **keywords):
    join = Join(Rows.from_cells(clumps(10, bits, seed=0)))
    strategy, schemes = method.strategy(join, Options(**keywords)), []
    for _ in range(count):
        schemes.append(strategy.next_step(schemes[-1].radius if schemes else -1, bits))
    return schemes


def test_the_search_starts_at_zero_and_never_stalls():
    assert math.floor((1 + 0.1) * 1) == 1
    assert [step.radius for step in steps(cp.Decode(epsilon=0.1), 14, 5)] == [0, 2, 4, 6, 8]
    assert [step.radius for step in steps(cp.Decode(epsilon=1), 14, 5)] == [0, 2, 4, 8, 14]
    assert [step.radius for step in steps(cp.Decode(code="golay"), 23, 2)] == [0, 6]
    x = np.array([5, 2**63, 5], np.uint64)
    assert cp.closest_pair(x, method="decode").report.rounds == 1


def test_the_search_shares_its_failure_among_the_radii():
    last = steps(cp.Decode(code="golay"), 23, 4, failure=0.1)[-1]
    radii = len(range(0, 23 + 2, 2))
    assert (last.radius, last.failure) == (6, 0.1)
    assert last.rounds == math.ceil(math.log(0.1 / radii) / math.log(1 - 81_920 / 2**23))


@pytest.mark.parametrize("shifts", ["ball", "cosets"])
@pytest.mark.parametrize(("dmin", "d2"), [(0, None), (1, 2), (2, 9), (3, 14), (5, 6), (99, 100)])
def test_a_wrong_dmin_or_d2_still_gives_the_right_answer(dmin, d2, shifts):
    x, i, j, _ = cp.datasets.gapped_pair(8, 14, distance=3, d2=4)
    pair = cp.closest_pair(x, method=cp.Decode(dmin=dmin, d2=d2, shifts=shifts))
    assert (*pair[:3], pair.report.exact) == (i, j, 3, True)


@pytest.mark.parametrize("code", ["gilbert", "bch", "concatenated", Repetition(2)])
def test_tasks_run_after_pickling(code):
    x, found = clumps(40, 10, seed=0), []
    join = Join(Rows.from_cells(x))
    scheme = cp.Decode(code).strategy(join, Options(failure=SURE)).scheme(3)
    control = Control()
    control.want(3, ANY_ROW)
    for task in scheme.tasks:
        for piece in pickle.loads(pickle.dumps(task)).split():
            Worker(join, control, 10**7, found.append).run(piece)
    assert sorted(zip(*Batch.concatenate(found), strict=True)) == brute.within(x, None, 3)


@pytest.mark.kernels
def test_a_mirrored_join_finds_complements():
    x = clumps(40, 12, seed=0)
    x[::2] ^= True
    rows = Rows.from_cells(x)
    join, options = Join(rows, rows.complement(), mirrored=True), Options()
    batches = Run(options).batches(join, cp.Decode().strategy(join, options).scheme(3))
    expected = [pair for pair in brute.within(x, ~x, 3) if pair[0] < pair[1]]
    assert sorted(zip(*Batch.concatenate(list(batches)), strict=True)) == expected


def test_the_method_pickles():
    method = pickle.loads(pickle.dumps(cp.Decode(code=codes.golay(), dmin=3)))
    x = clumps(30, 23, seed=0)
    assert [cp.closest_pair(x, method=method)[:3]] == brute.closest(x, None, 1)


class Boaster(Repetition):
    """A repetition code with some attributes replaced by false ones."""

    def __init__(self, **claims):
        super().__init__(2)
        vars(self).update(claims)


@pytest.mark.parametrize(
    ("bits", "radius", "settings", "error", "message"),
    [
        (256, 31, {}, cp.LimitError, r"at least 10\^25 rounds.*cover"),
        (256, 31, {"shifts": "random"}, cp.LimitError, r"at least 10\^1\d rounds.*cover"),
        (64, 6, {"shifts": "ball"}, cp.LimitError, "rounds.*cover"),
        (70_000, 2, {}, cp.LimitError, "65,535 bits.*cover"),
        (64, 2, {"code": "gilbert"}, cp.LimitError, r"2\^64 entries"),
        (16, 3, {"code": "hamming"}, cp.InputError, "up to 2 bits apart"),
        (32, 2, {"code": "golay"}, cp.InputError, "from 12 to 24"),
        (32, 2, {"code": codes.golay()}, cp.InputError, "23 bits but the rows have 32"),
        (10, 2, {"code": Repetition(2), "shifts": "cosets"}, cp.InputError, "linear"),
        (10, 2, {"code": Boaster(size=16)}, cp.InputError, "does not fit a size of 16"),
        (10, 2, {"code": Boaster(covering_radius=1)}, cp.InputError, "covering_radius"),
        (10, 2, {"code": Boaster(decode=lambda words: words)}, cp.InputError, "tuple"),
        (
            10,
            2,
            {"code": Boaster(size=18, decode=lambda w: (w, w[:, 0] | True))},
            cp.InputError,
            "does not correct",
        ),
        (8, 2, {"code": "turbo"}, cp.InputError, "bch, concatenated"),
        (8, 2, {"code": codes.reed_solomon(8, 8, 2)}, cp.InputError, "code must be"),
        (8, 2, {"shifts": "all"}, cp.InputError, "shifts must be"),
        (8, 2, {"dmin": -1}, cp.InputError, "dmin"),
        (8, 2, {"d2": 4}, cp.InputError, "needs dmin"),
        (8, 2, {"dmin": 4, "d2": 3}, cp.InputError, "d2"),
        (8, 2, {"epsilon": 2}, cp.InputError, "epsilon"),
    ],
)
def test_refusals(bits, radius, settings, error, message):
    with pytest.raises(error, match=message):
        cp.pairs_within(clumps(20, bits, 0), radius=radius, method=cp.Decode(**settings))


def test_a_run_of_hours_is_refused():
    x = np.random.default_rng(0).integers(2**64, size=100_000, dtype=np.uint64)
    with pytest.raises(cp.LimitError, match=r"rounds and about [\d.]+ hours"):
        cp.plan(x, radius=2, method=cp.Decode(codes.bch(64, 11)), failure=1e-6, threads=1)
