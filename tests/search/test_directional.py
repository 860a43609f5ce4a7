"""`deduplicate(directional=True)`, against a plain loop over UMI-tools' rule."""

from collections import Counter

import brute
import numpy as np
import pytest

import closepair as cp


def leaders(umis, counts, labels, radius):
    totals, firsts = Counter(), {}
    for row, key in enumerate(zip(labels, umis, strict=True)):
        totals[key] += counts[row]
        firsts.setdefault(key, row)
    taken = {}
    for root, _ in totals.most_common():
        waiting = [] if root in taken else [root]
        taken.setdefault(root, root)
        while waiting:
            one = waiting.pop()
            for other, count in totals.items():
                is_close = sum(map(str.__ne__, one[1], other[1])) <= radius and one[0] == other[0]
                if is_close and other not in taken and totals[one] >= 2 * count - 1:
                    taken[other] = root
                    waiting.append(other)
    return [firsts[taken[key]] for key in zip(labels, umis, strict=True)]


@pytest.mark.parametrize("radius", [0, 1, 2])
@pytest.mark.parametrize("groups", [1, 7])
@pytest.mark.parametrize("are_counted", [False, True])
@pytest.mark.kernels
def test_groups_follow_the_rule(radius, groups, are_counted):
    rng = np.random.default_rng(radius)
    umis = brute.dna(brute.rows(rng, 300, 5, reach=1, symbols=4))
    counts = rng.zipf(1.6, 300) if are_counted else np.ones(300, int)
    labels = rng.integers(groups, size=300)
    options = {"prefer": counts if are_counted else None, "by": labels if groups > 1 else None}
    found = cp.deduplicate(umis, radius=radius, directional=True, **options)
    assert found.tolist() == leaders(umis, counts.tolist(), labels.tolist(), radius)


def test_distinct_rows_without_counts_draw_a_warning():
    with pytest.warns(UserWarning, match="each counts 1"):
        assert cp.deduplicate(["AA", "AC", "CC"], radius=1, directional=True).tolist() == [0, 0, 0]


def test_a_chain_goes_down_but_a_rival_stays():
    umis = ["AACC", None, "AAAA", "AAAT", "AAAC"]
    found = cp.deduplicate(umis, radius=1, directional=True, prefer=[2, None, 100, 90, 10])
    assert found.tolist() == [2, 1, 2, 3, 2]


def test_what_is_no_count_is_refused():
    import pandas as pd  # The kernel tests load this file under qemu, which has no pandas.

    dates, gappy = pd.to_datetime(["2020", "2021"]), pd.Series([1, None], dtype="Int64")
    for counts in "butina", [3, None], [3, -1], [3, np.inf], dates, gappy:
        with pytest.raises(cp.InputError, match="a count for each row"):
            cp.deduplicate(["AAAA", "AAAC"], radius=1, directional=True, prefer=counts)
