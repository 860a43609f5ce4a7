"""`closepair nearest` and `similar`, and what `clusters` and `dedupe` share with them."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reading import as_csv

HEXES = ["ff0000000000000a", "fe0000000000000a", "fc0000000000000a", "00000000000000f0"]


@pytest.fixture
def table(tmp_path):
    def table(**columns):
        columns = {"name": list("abcd"), "fingerprint": HEXES, **columns}
        path = tmp_path / "table.csv"
        path.write_text(as_csv([list(columns), *zip(*columns.values(), strict=True)]))
        return path

    return table


def test_nearest_in_another_file(run, photos, make_table):
    other = make_table("other", 40, seed=2)
    ranked = sorted(photos.pairs(5, other), key=lambda pair: (pair[0], pair[2]))
    expected = [pair for n, pair in enumerate(ranked) if n < 2 or ranked[n - 2][0] != pair[0]]
    result = run("nearest", photos.path, other.path, "-k", 2, "-r", 5)
    assert (result.header, result.rows) == (["i", "j", "distance", "id_i", "id_j"], expected)
    assert f"for {len({pair[0] for pair in expected})} of 150 rows" in result.err


def test_similarity(run, table, tmp_path):
    pairs = [(0, 1, "0.9", "a", "b"), (0, 2, "0.8", "a", "c"), (1, 2, str(8 / 9), "b", "c")]
    assert run("similar", table(), "--min-similarity", 0.8).rows == pairs
    assert run("similar", table(), "--top", 2).rows == pairs[::2]
    run("nearest", table(), "--metric", "tanimoto", "-o", out := tmp_path / "out.parquet")
    assert pq.read_table(out)["similarity"].to_pylist() == [0.9, 0.9, 8 / 9, 0]
    assert [row[1] for row in run("clusters", table(), "--min-similarity", 0.85).rows] == [
        0,
        0,
        0,
        3,
    ]
    butina = run("dedupe", table(), "--min-similarity", 0.85, "--prefer", "butina")
    assert [row[1] for row in butina.rows] == [1, 1, 1, 3]


@pytest.mark.parametrize(
    "scores",
    [
        [9, 10, "", 1],
        ["0,5", "0,75", "NA", "1,0"],
        [2**60, 2**60 + 1, 2**60, 0],
        ["2024-03-01", "2024-03-01 08:00:00", "2023-12-31", ""],
        ["2024-03-01T09:00:00+02:00", "2024-03-01T08:00:00Z", "", ""],
        ["False", "True", "True", "False"],
    ],
    ids=range(6),
)
def test_prefer_keeps_the_best_copy(run, table, scores, tmp_path):
    path, kept = table(score=scores), tmp_path / "kept.csv"
    assert [row[1] for row in run("dedupe", path, "-r", 1, "--prefer", "score").rows] == [
        1,
        1,
        1,
        3,
    ]
    run("dedupe", path, "-r", 1, "--prefer", 3, "--kept", kept)
    assert kept.read_text().splitlines() == [path.read_text().splitlines()[n] for n in (0, 2, 4)]


@pytest.mark.parametrize("kind", [pa.float32(), pa.timestamp("ms"), pa.date32()], ids=str)
def test_prefer_a_typed_column(run, tmp_path, kind):
    columns = {"phash": HEXES, "when": pa.array([1, 3, None, 2], kind)}
    pq.write_table(pa.table(columns), path := tmp_path / "table.parquet")
    assert [row[1] for row in run("dedupe", path, "-r", 1, "--prefer", "when").rows] == [1, 1, 1, 3]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("dedupe -r 1 --prefer name", "'name' holds 'a', which is no number"),
        ("dedupe -r 1 --prefer size", "line 4, field 3: 'big' is not a finite number"),
        ("dedupe -r 1 --prefer area", "--prefer takes one of"),
        ("dedupe", "either --radius or --min-similarity"),
        ("clusters -r 1 --min-similarity 1", "either --radius, for a distance, or --min-s"),
        ("similar", "either --min-similarity, for all the pairs that reach it, or --top"),
    ],
)
def test_refusals(run, table, line, message):
    command, *flags = line.split()
    result = run(command, table(size=[1, 2, "big", 4]), *flags)
    assert (result.status, message in result.err) == (2, True), result.err
