"""What a page shows when there is more than it has room for."""

import numpy as np
import pandas as pd

import closepair as cp
from closepair.api.page import page_of
from closepair.pictures.report import groups


def test_the_closest_groups_are_the_ones_shown(monkeypatch):
    monkeypatch.setattr(groups, "MOST_GROUPS", 2)
    firsts = np.random.default_rng(0).integers(2**64, size=4, dtype=np.uint64).tolist()
    copies = [
        first ^ flips for first, flips in zip(firsts, [0b111, 0b1, 0b1111, 0b11], strict=True)
    ]
    within = page_of(cp.read([None, *firsts, *copies]), None, 4, {}).groups
    across = page_of(cp.read(firsts), cp.read(copies), 4, {}).groups
    for found, items in (
        (within, [(0, 2), (0, 6), (0, 4), (0, 8)]),
        (across, [(0, 1), (1, 1), (0, 3), (1, 3)]),
    ):
        assert (found.found, found.shown) == (4, 2)
        assert [found.items[m.item] for group in found.by_radius[4] for m in group] == items
        assert [len(found.by_radius[radius]) for radius in range(5)] == [0, 1, 2, 2, 2]


def test_a_huge_group_is_cut_but_keeps_its_keeper(monkeypatch):
    monkeypatch.setattr(groups, "MOST_ITEMS", 12)
    x = cp.read([2**64 - 1] * 2 + [0] * 1000)
    found = page_of(x, None, 1, {}, prefer=np.arange(1002), chained=False).groups
    assert found.cut_to == 10
    kept = [found.items[m.item][1] for group in found.by_radius[1] for m in group if m.is_kept]
    assert sorted(kept) == [1, 1001]


def test_columns_in_another_order_are_matched_once():
    cells = np.random.default_rng(0).integers(2, size=(5, 24))
    frame = pd.DataFrame(cells, columns=[f"bit{n}" for n in range(24)])
    found = page_of(cp.read(frame), cp.read(frame.iloc[:, ::-1]), 0, {}).groups
    assert [[found.items[m.item][1] for m in group] for group in found.by_radius[0]] == [
        [n, n] for n in range(5)
    ]
