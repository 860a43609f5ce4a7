"""What `plan` predicts, against what the search then reports."""

import pytest

import closepair as cp


@pytest.mark.parametrize(("copies", "pairs"), [(1, 60), (2, 300)])
def test_a_plan_for_sets_predicts_one_distance_for_each_close_pair_of_distinct_sets(copies, pairs):
    """There are 20 families of 3 close sets, so few that the sample holds them all."""
    families = [{f"{family} {k}" for k in range(30)} for family in range(20)]
    sets = [shared | {f"own {own}"} for shared in families for own in range(3)] * copies
    plan = cp.plan(sets, min_similarity=0.8)
    found = cp.similar_pairs(sets, min_similarity=0.8)
    assert (plan.scheme, plan.candidates, plan.pairs) == ("prefix", 60, pairs)
    assert (found.report.candidates, len(found)) == (60, pairs)
