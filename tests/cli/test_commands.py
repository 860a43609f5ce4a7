import gzip
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import closepair as cp
from closepair.cli import survey
from closepair.errors import Interrupted
from closepair.rows import Rows
from closepair.writing import ordering

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--method cover --threads 1 --seed 5",
        "--method cover --threads 3 --memory 1GB",
        "--method scan --column phash --id-column name --form hex --bits 64",
        "--method sample --failure 1e-9",
    ],
)
def test_pairs(run, photos, monkeypatch, flags):
    monkeypatch.setattr(ordering, "RUN_KEYS", 64)
    monkeypatch.setattr(ordering, "FENCE_STEP", 4)
    result = run("pairs", photos.path, "--radius", 5, *flags.split())
    assert result.status == 0
    assert result.header == ["i", "j", "distance", "id_i", "id_j"]
    assert result.rows == photos.pairs(5)
    assert f"{len(result.rows)} pairs within distance 5" in result.err
    assert ("(exact" in result.err) == ("sample" not in flags)


def test_scheduler(run, photos):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        result = run("pairs", photos.path, "-r", 5, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks
    assert result.rows == photos.pairs(5)


def test_decode_flags_configure_the_method(run, tmp_path, monkeypatch):
    methods = []
    closest_pair = cp.closest_pair

    def spy(x, y, **options):
        methods.append(options["method"])
        return closest_pair(x, y, **options)

    monkeypatch.setattr(cp, "closest_pair", spy)
    (tmp_path / "a.txt").write_text("0b0000000\n0b1111111\n0b0000011\n")
    for flags in ("--code hamming --dmin 2 --d2 5 --shifts cosets", "--epsilon 0.5"):
        result = run("closest", tmp_path / "a.txt", *flags.split())
        assert result.rows == [(0, 2, 2)]
        assert "decode" in result.err
    assert methods == [
        cp.Decode(code="hamming", dmin=2, d2=5, shifts="cosets"),
        cp.Decode(epsilon=0.5),
    ]


def test_two_files(run, photos, make_table):
    new = make_table("new", 20, seed=2)
    assert run("pairs", new.path, photos.path, "-r", 4).rows == new.pairs(4, photos)
    assert run("pairs", photos.path, new.path, "-r", 4).rows == photos.pairs(4, new)


def test_each_file_can_have_its_own_reader_flags(run, tmp_path):
    (tmp_path / "a.csv").write_text("ahash,phash\n00ff00ff,abcdef01\n")
    (tmp_path / "b.txt").write_text(f"{0xABCDEF02}\n")
    flags = ["--column", "phash", "--column", "", "--form", "hex", "--form", "decimal"]
    result = run("closest", tmp_path / "a.csv", tmp_path / "b.txt", "--bits", 32, *flags)
    assert result.rows[0][:3] == (0, 0, 2)


def test_files_hold_the_same_pairs(run, photos, tmp_path):
    for name in ("out.jsonl", "out.parquet"):
        result = run("pairs", photos.path, "-r", 3, "-o", tmp_path / name, "--quiet")
        assert (result.status, result.out, result.err) == (0, "", "")
    records = [json.loads(line) for line in (tmp_path / "out.jsonl").read_text().splitlines()]
    assert records == pq.read_table(tmp_path / "out.parquet").to_pylist()
    assert [tuple(record.values()) for record in records] == photos.pairs(3)


@pytest.mark.parametrize("radius", [0, 6, 10**30])
def test_count(run, photos, radius):
    distances = [pair[2] for pair in photos.pairs(radius)]
    assert run("pairs", photos.path, "-r", radius, "--count").rows == [
        (d, distances.count(d), sum(other <= d for other in distances))
        for d in range(min(radius, 64) + 1)
    ]


@pytest.mark.parametrize("count", [[], ["--count"]])
@pytest.mark.parametrize(("radius", "status"), [(1, 0), (2, 1)])
def test_fail_if_found(run, tmp_path, count, radius, status):
    (tmp_path / "codes.txt").write_text("ACGTACGT\nACGTACTG\nTTTTTTTT\n")
    flags = ["-r", radius, "--fail-if-found", "-o", tmp_path / "out.tsv", *count]
    assert run("pairs", tmp_path / "codes.txt", *flags).status == status
    assert (tmp_path / "out.tsv").exists()


def test_closest(run, photos):
    nearest = sorted(photos.pairs(64), key=lambda pair: (pair[2], pair[:2]))
    assert run("closest", photos.path).rows == nearest[:1]
    assert run("closest", photos.path, "--top", 70).rows == nearest[:70]


@pytest.mark.parametrize(
    ("distance", "verdict"),
    [
        (0, "identical"),
        (2, "correct 0 mismatches, or detect 1"),
        (3, "correct 1 mismatch, or detect 2"),
        (6, "correct 2 mismatches, or detect 5"),
    ],
)
def test_closest_says_what_barcodes_can_correct(run, tmp_path, distance, verdict):
    (tmp_path / "codes.txt").write_text(f"TTTTTTTT\nGGGGGGGG\n{'C' * distance:G<8}\n")
    result = run("closest", tmp_path / "codes.txt")
    assert result.rows == [(1, 2, distance)]
    assert verdict in result.err


def test_interrupted_closest_prints_what_it_knows(run, photos, tmp_path, monkeypatch):
    def interrupted(x, y, **_):
        raise Interrupted(cp.closest_pairs(x, k=1), proved_below=7)

    expected = run("closest", photos.path).rows
    monkeypatch.setattr(cp, "closest_pair", interrupted)
    result = run("closest", photos.path, "-o", tmp_path / "out.tsv")
    assert (result.status, result.rows) == (130, expected)
    assert "below distance 7" in result.err
    assert not (tmp_path / "out.tsv").exists()


def test_clusters(run, photos):
    labels = list(range(len(photos.names)))
    for i, j, *_ in photos.pairs(3):
        joined = {labels[i], labels[j]}
        labels = [min(joined) if label in joined else label for label in labels]
    result = run("clusters", photos.path, "-r", 3)
    assert result.header == ["i", "cluster", "size", "id_i"]
    assert result.rows == [(i, c, labels.count(c), photos.names[i]) for i, c in enumerate(labels)]


def test_dedupe(run, photos, tmp_path):
    keepers = list(range(len(photos.names)))
    for i, j, *_ in photos.pairs(3):
        if keepers[i] == i and keepers[j] == j:
            keepers[j] = i
    result = run("dedupe", photos.path, "-r", 3)
    assert result.header == ["i", "keeper", "id_i", "id_keeper"]
    assert result.rows == [(i, k, photos.names[i], photos.names[k]) for i, k in enumerate(keepers)]

    header, *lines = photos.path.read_text().splitlines(keepends=True)
    kept = header + "".join(line for i, line in enumerate(lines) if keepers[i] == i)
    assert run("dedupe", photos.path, "-r", 3, "--kept", "-").out == kept
    run("dedupe", photos.path, "-r", 3, "--kept", tmp_path / "k.csv.gz", "-o", tmp_path / "t.tsv")
    assert gzip.decompress((tmp_path / "k.csv.gz").read_bytes()).decode() == kept
    assert (tmp_path / "t.tsv").read_text() == result.out


def test_plan(run, photos):
    result = run("plan", photos.path, "-r", 3, "--method", "cover")
    plan = cp.plan(cp.read(photos.path), radius=3, method="cover")
    assert result.header == ["scheme", "rounds", "seconds", "memory", "candidates", "pairs"]
    assert result.rows[0][:2] == ("cover", plan.rounds)


def test_inspect_counts(run, tmp_path):
    codes = ["ACGTTGCA", "ACGTTGCC", "", "ACGTTGCC", "ACGTTGCA", "TGCTACGT", "ACGTTGCC"]
    lines = [f"well{row}\x1b,{code}\n" for row, code in enumerate(codes)]
    (tmp_path / "codes.csv").write_text("name,barcode\n" + "".join(lines))
    lines = [
        " ".join(line.split()) for line in run("inspect", tmp_path / "codes.csv").out.split("\n")
    ]
    assert lines[lines.index("rows 6") :][1:7] == [
        "skipped 1 empty record",
        "width 8 letters",
        "constant 1 letter, at 3 (0 is leftmost)",
        "identical 5 rows in 2 groups; the largest:",
        r"3 x ACGTTGCC, first at row 1, well1\x1b",
        r"2 x ACGTTGCA, first at row 0, well0\x1b",
    ]


def test_inspect_scales_a_sample_to_the_whole_table(monkeypatch):
    monkeypatch.setattr(survey, "_MOST_SAMPLED", 100)
    # Each of 1,000 rows has one twin, so every sample gives the true count of 500 pairs.
    words = np.random.default_rng(0).integers(2**64, size=(500, 1), dtype=np.uint64)
    rows = Rows(np.concatenate([words, words ^ np.uint64(0b101)]), 64)
    found = survey.sample_distances(rows, np.arange(1000), np.ones(1000, int))
    assert (found.nearest.tolist(), found.close_pairs.tolist()) == ([0, 0, 100], [0, 0, 500])


def test_inspect_histogram(run, photos):
    pairs = photos.pairs(64)
    nearest = {}
    for i, j, distance, *_ in sorted(pairs, key=lambda pair: -pair[2]):
        nearest[i] = nearest[j] = distance
    rows = Counter(nearest.values())
    shown = run("inspect", photos.path).out.partition("pairs within")[2].partition("\n\n")[0]
    start = 0
    for line in shown.replace(",", "").splitlines()[1:]:
        span, within, count = line.split()[:3]
        end = int(span.rpartition("-")[2])
        assert int(within) == sum(pair[2] <= end for pair in pairs)
        assert int(count) == sum(rows[distance] for distance in range(start, end + 1))
        start = end + 1
    assert start == max(rows) + 1


@pytest.mark.parametrize("command", ["pairs -r 0", "pairs -r 9 --count", "inspect"])
def test_plot(run, photos, tmp_path, command):
    pytest.importorskip("matplotlib")
    assert run(*command.split(), photos.path, "--plot", tmp_path / "plot.svg").status == 0
    assert "distance in bits" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize("rows", [0, 1])
@pytest.mark.parametrize(
    "command", ["pairs -r 3", "closest --top 2", "clusters -r 3", "dedupe -r 3", "inspect"]
)
def test_too_few_rows_for_a_pair(run, tmp_path, rows, command):
    np.save(tmp_path / "few.npy", np.full(rows, 0xABCDEF, np.uint64))
    result = run(*command.split(), tmp_path / "few.npy")
    assert result.status == 0
    assert result.out


def test_the_example_pairs_each_picture_with_its_copies_only(run):
    path = ROOT / "examples" / "photo_hashes.csv"
    pictures = [name[:-4].partition("-")[0] for name in cp.read(path).ids]
    same = [(i, j) for i, a in enumerate(pictures) for j, b in enumerate(pictures) if a == b]
    assert [row[:2] for row in run("pairs", path, "-r", 10).rows] == [
        p for p in same if p[0] < p[1]
    ]
