"""The figures that the paper prints, and the formulas behind them."""

import math

import numpy as np
import pytest

from closepair import InputError, codes, theory
from closepair.theory.counts import ball_volume

PRINTED_TABLE = [
    (0.01, 1.0476, 1.0742, 1.0879, 1.0770),
    (0.025, 1.1074, 1.1591, 1.2029, 1.1728),
    (0.05, 1.2029, 1.2844, 1.4013, 1.3313),
    (0.075, 1.2999, 1.4021, 1.6242, 1.5024),
    (0.1, 1.4013, 1.5171, 1.8832, 1.6949),
    (0.125, 1.5090, 1.6316, 2.1909, 1.9170),
    (0.133, 1.5449, 1.6684, 2.3064, 1.9989),
]


def test_table_1_matches_but_for_two_cells_that_belong_to_another_delta():
    computed = [tuple(round(cell, 4) for cell in row) for row in theory.table()]
    assert computed[:-1] == PRINTED_TABLE[:-1]
    assert computed[-1] == (*PRINTED_TABLE[-1][:3], 2.3021, 1.9959)
    assert tuple(round(cell, 4) for cell in theory.table([0.1333])[0][3:]) == PRINTED_TABLE[-1][3:]


@pytest.mark.parametrize(
    ("shifts", "bound", "rho"),
    [
        ("random", "zyablov", "0.99666"),
        ("random", "gv", "0.93102"),
        ("ball", "zyablov", "0.999948"),
        ("ball", "gv", "0.99325"),
        ("cosets", "gv", "0.9431"),
    ],
)
def test_crossovers(shifts, bound, rho):
    assert f"{theory.crossover(shifts=shifts, bound=bound):.{len(rho) - 2}f}" == rho


def test_the_bounds():
    assert [round(theory.zyablov_bound(d), 5) for d in (0.01, 0.05, 0.1)] == [
        0.57197,
        0.27456,
        0.14219,
    ]
    assert [theory.entropy(p) for p in (0, 0.5, 1)] == [0, 1, 0]
    assert [theory.zyablov_bound(d) for d in (0, 0.5, 0.7)] == [1, 0, 0]
    for delta in np.linspace(0.001, 0.499, 20):
        assert (
            0 < theory.zyablov_bound(delta) < theory.gv_bound(delta) < theory.hamming_bound(delta)
        )


def test_the_best_second_distance_can_be_far_from_the_first_dip():
    assert round(theory.best_delta2(0.01), 5) == 0.01021
    dip = theory.best_delta2(0.05, 0.1)
    assert 0.05 < dip < 0.07
    assert theory.best_delta2(0.05) == 0.5
    assert (
        theory.exponent(0.05, delta2=0.5)
        < theory.exponent(0.05, delta2=dip)
        < theory.exponent(0.05)
    )
    assert theory.best_delta2(0.01, 0.0101) == 0.0101


def test_the_ball_exponent_is_1_once_the_radius_passes_one_half():
    m = 4000
    for delta in (0.05, 0.2, 0.4):
        counted = math.log2(ball_volume(m, round(theory.entropy(delta) * m))) / m
        assert theory.exponent(delta, shifts="ball") == pytest.approx(counted, abs=0.003)
    assert theory.entropy(theory.entropy(0.4)) < 0.2


@pytest.mark.parametrize(("options", "radius"), [({}, 200), ({"delta2": 0.15}, 600)])
def test_exponents_follow_the_exact_count_of_good_shifts(options, radius):
    m = 8000
    size = 2**m // ball_volume(m, 2 * radius)
    counted = 1 - math.log2(theory.good_shifts(m, size, 400, radius)) / m
    assert theory.exponent(0.05, **options) == pytest.approx(counted, abs=0.003)


def test_the_search_exponent():
    assert theory.exponent(0.05, epsilon=0) == pytest.approx(theory.exponent(0.05))
    assert theory.exponent(0.05, epsilon=1) == pytest.approx(theory.entropy(0.1))
    assert theory.exponent(0.05, epsilon=0.5) == pytest.approx(0.38431 - 0.05 * 0.81128, abs=1e-5)


def test_good_shifts_of_the_golay_code():
    assert theory.good_shifts(23, 4096, 6, 3) == 4096 * math.comb(6, 3) == 81_920
    assert theory.good_shifts(23, 4096, 5, 3) == 81_920
    assert theory.good_shifts(23, 4096, 5, 2) == 0


@pytest.mark.parametrize("distance", range(7))
def test_good_shifts_agree_with_trying_every_shift(distance):
    code = codes.varshamov(12, 5)
    shifts = (np.arange(4096)[:, None] >> np.arange(12) & 1).astype(bool)
    (a, a_decodes), (b, b_decodes) = (
        code.decode(shifts),
        code.decode(shifts ^ (np.arange(12) < distance)),
    )
    good = a_decodes & b_decodes & (a == b).all(axis=1)
    assert good.sum() == theory.good_shifts(12, code.size, distance, 2)


def test_the_light_bulb_figures():
    assert theory.light_bulb_bits(2**20, 0.5) == theory.light_bulb_bits(2**20, -0.5) == 222
    assert theory.light_bulb_exponent(1) == 1
    rivals = [round(power, 3) for power in theory.rival_exponents(0.5).values()]
    assert rivals == [1.5, 1.415, 1.333, 1.615, 1.582]


def test_the_plots_draw_the_exponents():
    pytest.importorskip("matplotlib")
    gaps, exponents = theory.plot_gap(0.01).axes[0].lines[0].get_data()
    assert gaps[np.argmin(exponents)] == pytest.approx(0.021, abs=0.001)
    assert exponents[-1] > exponents[0] == pytest.approx(theory.exponent(0.01))
    rhos, powers = theory.plot_correlation().axes[0].lines[0].get_data()
    assert np.interp(0.93102, rhos, powers) == pytest.approx(1.582, abs=0.001)


@pytest.mark.parametrize(
    "call",
    [
        lambda: theory.entropy(1.5),
        lambda: theory.gv_bound(float("nan")),
        lambda: theory.exponent(0.6),
        lambda: theory.exponent(0.1, delta2=0.05),
        lambda: theory.exponent(0.1, shifts="ball", epsilon=0.1),
        lambda: theory.exponent(0.1, shifts="all"),
        lambda: theory.exponent(0.1, bound="hamming"),
        lambda: theory.light_bulb_bits(100, 0),
        lambda: theory.light_bulb_bits(1, 0.5),
        lambda: theory.good_shifts(8, 2, 9, 1),
        lambda: theory.plot_gap(0),
    ],
)
def test_refusals(call):
    with pytest.raises(InputError):
        call()
