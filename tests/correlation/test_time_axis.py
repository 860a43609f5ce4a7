"""Time runs along a series: it is neither a series itself nor what tells series apart."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reading import series_at

import closepair as cp

VALUES = np.random.default_rng(0).normal(size=(4, 3))


@pytest.mark.parametrize("make_index", [pd.date_range, pd.period_range])
def test_a_frame_with_times_for_rows_warns(make_index):
    frame = pd.DataFrame(VALUES, make_index("2024-01-01", periods=4))
    with pytest.warns(UserWarning, match=r"df\.T"):
        cp.correlated_pairs(frame, k=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(cp.correlated_pairs(frame.T, frame[0], min_r=0)) == 3


@pytest.mark.parametrize("path", ["prices.csv", Path("prices.csv")])
def test_a_path_is_not_a_matrix(path):
    with pytest.raises(cp.InputError, match=r"a path.*cp\.read"):
        cp.correlated_pairs(path, k=1)


def written(tmp_path, heading, label):
    frame = pd.DataFrame(VALUES, map(label.format, range(1, 5)), ["a", "b", "c"])
    frame.to_csv(tmp_path / "table.csv", index_label=heading)
    return str(tmp_path / "table.csv")


@pytest.mark.parametrize(
    "label", ["2010Q{}", "2010-q{}", "Q{} 2010", "2010M0{}", "2010-W0{}", "Jan-2{}", "May {}, 2020"]
)
def test_periods_are_dates(tmp_path, label):
    series = series_at(written(tmp_path, "label", label))
    assert np.allclose(series._content.values, VALUES.T)


@pytest.mark.parametrize("label", ["MARCH{}", "SEPT1{}", "Q{}"])
def test_names_like_periods_are_not_dates(tmp_path, label):
    assert np.allclose(series_at(written(tmp_path, "label", label))._content.values, VALUES)


@pytest.mark.parametrize("heading", ["time_s", "Time (ms)", "t [s]", "elapsed_seconds", "timestep"])
@pytest.mark.parametrize("way", [None, "columns"])
def test_a_time_with_a_unit_is_no_series(tmp_path, heading, way):
    series = series_at(written(tmp_path, heading, "0.{}"), series=way)
    assert series.ids.tolist() == ["a", "b", "c"]


DAYS = pd.date_range("2024-01-02", periods=4, name="Date")
LEVELS = pd.MultiIndex.from_product([["Close"], list("ABC")], names=["Price", "Ticker"])


def saved_and_read(path, write, way=None, **options):
    write(path, **options)
    return series_at(str(path), series=way)


def test_parquet_and_text_name_days_and_series_alike(tmp_path):
    frame = pd.DataFrame(VALUES, DAYS, LEVELS)
    for write in frame.to_csv, frame.to_parquet:
        series = saved_and_read(tmp_path / "prices", write)
        assert series.ids.tolist() == ["Close A", "Close B", "Close C"]
        assert series._content.observations == list(DAYS.strftime("%Y-%m-%d"))


@pytest.mark.parametrize("index", [DAYS.strftime("%d.%m.%Y").rename("Date"), None])
def test_the_labels_under_several_header_lines_are_no_series(tmp_path, index):
    series = saved_and_read(tmp_path / "a", pd.DataFrame(VALUES, index, LEVELS).to_csv, "columns")
    np.testing.assert_array_equal(series._content.values, VALUES.T)


def test_the_first_level_of_an_index_names_the_rows(tmp_path):
    index = pd.MultiIndex.from_arrays([list("wxyz"), ["chr1"] * 4], names=["gene", "chrom"])
    series = saved_and_read(tmp_path / "a", pd.DataFrame(VALUES, index, list("abc")).to_parquet)
    assert series.ids.tolist() == list("wxyz")


def test_a_date_that_comes_twice_gets_a_note(tmp_path):
    series = saved_and_read(tmp_path / "a", pd.DataFrame(VALUES, DAYS[[0, 1, 1, 2]]).to_csv)
    assert "'2024-01-03' comes more than once" in series._notes[0]


@pytest.mark.parametrize("way", ["rows", "columns"])
def test_long_integers_in_a_file_keep_their_differences(tmp_path, way):
    steps = np.array([[0, 1, 5], [2, 3, 9], [7, 4, 0]])
    frame = pd.DataFrame(2**60 + steps, columns=list("abc"))
    lists = pd.DataFrame({"values": frame.to_numpy().tolist()})
    for write in frame.to_csv, frame.to_parquet, lists.to_parquet:
        values = saved_and_read(tmp_path / "a", write, way, index=False)._content.values
        expected = steps if way == "rows" else steps.T
        np.testing.assert_array_equal(np.diff(values), np.diff(expected))


@pytest.mark.parametrize("kind", ["date32", "timestamp[ms]", "duration[ms]"])
def test_a_column_of_times_is_never_a_number(kind):
    import polars as pl
    import pyarrow as pa

    times = pa.array([1, 2, 3], pa.type_for_alias(kind))
    table = pa.table({"a": [1.0, 2, 4], "when": times, "b": [3.0, 1, 2]})
    for frame in table, pl.from_arrow(table):
        with pytest.raises(cp.InputError, match="column 'when' holds dates or times"):
            cp.correlated_pairs(frame, k=1)


def test_a_frame_that_is_read_keeps_its_names_and_its_warning():
    frame = pd.DataFrame(VALUES, DAYS[:4]).add_prefix("stock")
    with pytest.warns(UserWarning, match="rows are dates"):
        cp.read(frame, form="floats")
    assert cp.read(frame.T, form="floats").ids.tolist() == list(frame.columns)
    assert cp.read(pd.DataFrame(VALUES), form="floats").ids is None
