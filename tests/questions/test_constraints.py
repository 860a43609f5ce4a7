"""Labels in each of their forms, and the combinations that have no meaning."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from reading import placed

import closepair as cp
from closepair.engine.run import Run
from closepair.inputs import labels

SAME = np.zeros(6, np.uint64)
WORDS = ["b", "a", "b", "NA", "a", "b"]
NUMBERS = [7, -(2**60), 7, 0, -(2**60), 7]
SERIES = np.random.default_rng(0).standard_normal((6, 9))
FORMS = {
    "strings": WORDS,
    "a tuple": tuple(WORDS),
    "an array of strings": np.array(WORDS),
    "bytes": np.array(WORDS, "S"),
    "wide integers": NUMBERS,
    "small integers": np.array([3, 1, 3, 2, 1, 3], np.int8),
    "huge integers": [2**70 + number for number in NUMBERS],
    "floats": np.array([0.0, 1.5, -0.0, 2, 1.5, 0]),
    "dates": np.array([0, 1, 0, 2, 1, 0], "datetime64[D]"),
    "mixed": [1, "1", 1, (1,), "1", 1],
    "pandas": pd.Series(WORDS, index=range(6, 0, -1)),
    "categories": pd.Series(WORDS, dtype="category"),
    "nullable": pd.Series(NUMBERS, dtype="Int64"),
    "polars": pl.Series(WORDS),
    "arrow": pa.chunked_array([WORDS[:2], WORDS[2:]]),
    "tuples": list(zip("aaabab", [1, 2, 1, 1, 2, 1], strict=True))[:5] + [("a", 1)],  # noqa: RUF005
    "a frame": pd.DataFrame({"cell": list("aaabaa"), "gene": [1, 2, 1, 1, 2, 1]}),
    "a polars frame": pl.DataFrame({"cell": list("aaabaa"), "gene": [1, 2, 1, 1, 2, 1]}),
    "a table that joins badly": pa.table(
        {"a": ["x", "xy"] * 2 + ["xy", "x"], "b": ["yz", "z", "yz", "", "z", "yz"]}
    ),
    "rows of a matrix": list(np.array([[0, 1], [1, 0], [0, 1], [1, 1], [1, 0], [0, 1]])),
    "a matrix": np.array([[0, 1], [1, 0], [0, 1], [1, 1], [1, 0], [0, 1]]),
}


@pytest.mark.filterwarnings("ignore:the label is missing")
@pytest.mark.parametrize("by", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("rows_worth_arrow", [0, 100])
def test_labels_in_any_form(monkeypatch, by, rows_worth_arrow):
    monkeypatch.setattr(labels, "_ROWS_WORTH_ARROW", rows_worth_arrow)
    assert cp.clusters(SAME, radius=0, by=by).tolist() == [0, 1, 0, 3, 1, 0]
    found = cp.nearest(SAME[:2], SAME, k=2, by=(by[:2], by))
    assert [pair[:2] for pair in found] == [(0, 0), (0, 2), (1, 1), (1, 4)]


@pytest.mark.parametrize(
    "by",
    [
        ["a", None, "", "a", np.nan, pd.NA],
        np.array([1, np.nan, np.nan, 1, np.nan, np.nan]),
        pd.Series([1, None, None, 1, None, None], dtype="Int64"),
        pa.array(["a", None, "", "a", None, None]),
        pa.array([1, None, None, 1, None, None]),
        np.ma.masked_array([1, 1, 2, 1, 3, 4], [0, 1, 1, 0, 1, 1]),
    ],
)
def test_rows_without_a_label_are_one_group(by):
    with pytest.warns(UserWarning, match="missing in 4 rows"):
        assert cp.clusters(SAME, radius=0, by=by).tolist() == [0, 1, 1, 0, 1, 1]


@pytest.mark.parametrize("keyword", ["by", "prefer"])
def test_a_column_in_another_order_than_the_rows(keyword):
    frame = pd.DataFrame({"umi": ["ACGTAC", "ACGTAA", "TTTTGC"], "n": [3, 1, 2]})
    with pytest.warns(UserWarning, match=f"`{keyword}` has the index of the rows in another order"):
        cp.deduplicate(frame.umi, radius=1, **{keyword: frame.n.sort_values()})


def test_a_row_with_few_values_draws_a_warning():
    x = np.random.default_rng(0).standard_normal((5, 40))
    x[0, 12:] = np.nan
    assert len(cp.nearest(x, metric="r2", missing="skip")) == 5
    x[0, 2:] = np.nan
    for inputs in [x], [x[:2], x[2:]]:
        with pytest.warns(UserWarning, match="only 2 of 40 values"):
            cp.nearest(*inputs, metric="r2", missing="skip")
    assert cp.correlated_pairs(x, k=1, missing="skip").n.tolist() == [2]


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_columns_of_labels_are_matched_by_name(kind):
    a, b = [1, 1, 2], [1, 2, 1]
    by = kind({"a": a, "b": b}), kind({"b": b, "a": a})
    assert cp.nearest(SAME[:3], SAME[:3], by=by).j.tolist() == [0, 1, 2]


@pytest.mark.parametrize("unit", ["D", "s", "ns"])
def test_dates_are_equal_in_any_unit(unit):
    days = np.array([5, 9, 7], "M8[D]")
    by = days.astype("M8[ms]"), days[::-1].astype(f"M8[{unit}]")
    assert cp.nearest(SAME[:3], SAME[:3], by=by).j.tolist() == [2, 1, 0]
    assert cp.clusters(SAME[:3], radius=0, by=np.array([1, 2, 1], "M8[ns]")).tolist() == [0, 1, 0]


def test_labels_that_never_meet():
    with pytest.warns(UserWarning, match="no label of `by` is in both"):
        assert not cp.pairs_within(SAME, SAME, radius=0, by=(range(6), range(6, 12)))
    with pytest.raises(cp.InputError, match="two vectors with the same label"):
        cp.closest_pair(SAME, by=range(6))
    with pytest.warns(UserWarning, match="no label"):  # Equal bits, but different numbers.
        assert not cp.pairs_within(
            SAME[:1], SAME[:1], radius=0, by=(np.array([-1]), np.array([2**64 - 1], np.uint64))
        )


def test_many_tiny_groups_are_one_pass(monkeypatch):
    schemes, run = [], Run._events
    monkeypatch.setattr(Run, "_events", lambda *given: schemes.append(1) or run(*given))
    rng = np.random.default_rng(0)
    x, by = rng.integers(4, size=200_000), rng.integers(50_000, size=200_000)
    kept, report = cp.deduplicate(x, radius=0, by=by, return_report=True)
    _, firsts, which = np.unique(4 * by + x, return_index=True, return_inverse=True)
    assert kept.tolist() == firsts[which].tolist()
    sizes = np.bincount(by)
    assert (len(schemes), report.candidates) == (1, (sizes * (sizes - 1) // 2).sum())


def test_a_window_costs_in_proportion_to_its_width():
    x = np.random.default_rng(0).integers(3, size=(20_000, 50))
    variants = placed(cp.read(x, form="floats"), np.arange(20_000))
    for gap in 10, 500:
        found = cp.similar_pairs(variants, min_similarity=0.9, metric="r2", max_gap=gap)
        assert 0.9 * gap <= found.report.candidates / 20_000 <= 1.6 * gap


def test_a_plan_counts_only_the_pairs_within_groups():
    x = np.zeros(100, np.uint64)
    assert [cp.plan(x, radius=0, by=by).pairs for by in (None, np.arange(100) // 2)] == [4950, 50]


def test_the_report_names_the_metric():
    reports = [
        cp.count_within(SAME, radius=0, return_report=True)[1],
        cp.clusters(SAME, min_similarity=0.5, metric="jaccard", return_report=True)[1],
        cp.nearest(SERIES, metric="pearson").report,
        cp.deduplicate(SERIES, min_similarity=0.5, metric="r2", return_report=True)[1],
    ]
    for report, name in zip(reports, ["hamming", "tanimoto", "pearson", "r2"], strict=True):
        assert report.metric == name
        assert f"{name} by " in str(report)


def test_a_negative_least_correlation():
    found = cp.similar_pairs(SERIES, min_similarity=-0.2, metric="pearson")
    assert len(found) == (np.corrcoef(SERIES)[np.triu_indices(6, 1)] >= -0.2).sum() < 15


NUMBERS_READ = cp.read(SERIES, form="floats")


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: cp.pairs_within(SAME, radius=1, metric="tanimoto"), "`similar_pairs` with `min_s"),
        (lambda: cp.closest_pair(SERIES, metric="pearson"), "`similar_pairs` with `k`"),
        (lambda: cp.similar_pairs(SAME, k=1, metric="hamming"), "`pairs_within`"),
        (lambda: cp.nearest(SERIES, radius=1, metric="r2"), "give `min_similarity`"),
        (lambda: cp.nearest(SAME, min_similarity=0.5, metric="hamming"), "give `radius`"),
        (lambda: cp.nearest(SAME, radius=1, min_similarity=0.5), "either `radius`"),
        (lambda: cp.clusters(SERIES, metric="r2"), "give `min_similarity`"),
        (lambda: cp.iter_similar_pairs(SAME, min_similarity=None), "give `min_similarity`"),
        (lambda: cp.clusters(SERIES, min_similarity=-0.5, metric="r2"), "from 0 to 1"),
        (lambda: cp.nearest(SAME, metric="euclidean"), "hamming, tanimoto"),
        (lambda: cp.nearest(NUMBERS_READ, radius=1), "cosine is a similarity"),
        (lambda: cp.nearest(NUMBERS_READ, metric="tanimoto"), 'metric="pearson"'),
        (lambda: cp.nearest(cp.read(SAME), metric="pearson"), 'form="floats"'),
        (lambda: cp.nearest(cp.read(SAME), NUMBERS_READ), "only the second input"),
        (lambda: cp.nearest(["ACGT", "ACGA"], min_similarity=0.5), "`radius`"),
        (lambda: cp.Index().add(NUMBERS_READ), "bits or DNA"),
        (lambda: cp.nearest(SAME, max_gap=5), r"needs positions.*`by`"),
        (lambda: cp.nearest(SERIES, metric="r2", min_gap=9, max_gap=5), "leaves no pair"),
        (lambda: cp.light_bulb(SAME, by=WORDS), "`closest_pairs`"),
        (lambda: cp.deduplicate(SAME, radius=0, prefer="largest"), "a score for each row"),
        (lambda: cp.nearest(SAME, by="cell"), r"by=frame\['cell'\]"),
        (lambda: cp.nearest(SAME, by=WORDS[1:]), "each of 6 rows, but has 5"),
        (lambda: cp.nearest(SAME, SAME, by=WORDS), "is a pair"),
        (lambda: cp.nearest(SAME, SAME, by=(WORDS, NUMBERS)), "one type"),
        (lambda: cp.read(SERIES, min_maf=0.1), "allele counts from 0 to 2"),
        (lambda: cp.read(SAME, mirrors=True), "the pictures themselves"),
        (lambda: cp.read(SERIES, form="floats", bits=8), "leave out `bits`"),
    ],
)
def test_what_has_no_meaning_is_refused_with_what_has(call, remedy):
    with pytest.raises(cp.InputError, match=remedy):
        call()


def test_no_missing_values_may_be_none():
    assert cp.read([5, 6, 7], missing_values=None).width == 64
