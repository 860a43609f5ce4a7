"""Advice fits where it is read, and can be followed."""

import re
from pathlib import Path

import numpy as np
import pytest

import closepair as cp


def test_only_python_is_told_of_keywords(run, tmp_path):
    path = tmp_path / "two.csv"
    path.write_text("phash,dhash\n2778507cdbeef77a,91b7584a2265b1f5\n")
    with pytest.raises(cp.InputError, match=r"with `column`$"):
        cp.read(path)
    assert run("pairs", path, "-r", 1).err.strip().endswith("--column")
    twice = "pairs", path, path, "-r", 1, "--column", "phash"
    assert "give it once" in run(*twice).err
    assert "give it once" not in run(*twice, "--column", "dhash").err


def test_floats(run, tmp_path):
    np.save(path := tmp_path / "floats.npy", np.random.default_rng(0).normal(size=(4, 8)))
    message = run("pairs", path, "-r", 1).err
    assert "`closepair similar --metric cosine` and --min-similarity" in message
    assert "closepair correlated" in message
    assert "give it once" in run("correlated", path, path, "--top", 1).err


def test_kept_rows_of_a_workbook(run, tmp_path):
    result = run("dedupe", tmp_path / "h.xlsx", "-r", 1, "--kept", tmp_path / "u.csv")
    assert "save the workbook as CSV" in result.err


def test_one_field(run, tmp_path):
    (path := tmp_path / "series.csv").write_text("1,2,4\n3,1,2\n7\n5,5,1\n2,8,1\n")
    assert "has 1 field where" in run("correlated", path, "--top", 1).err


@pytest.mark.parametrize(
    ("line", "limit"), [("closest", "--top"), ("pairs -r 1", "--min-similarity")]
)
def test_a_search_by_distance_advises_a_command_that_works(run, tmp_path, line, limit):
    np.save(floats := tmp_path / "e.npy", np.array([[0.5, 1.5], [1.5, -0.5], [1.0, 3.0]]))
    (texts := tmp_path / "t.txt").write_text("we sail at dawn\nthe tide is high\nWe sail at dawn\n")
    value = 1 if limit == "--top" else 0.9
    message = run(*line.split(), floats).err
    advised = re.search(r"`closepair (similar [^`]*)` and (--[\w-]+)", message)
    assert advised[2] == limit
    assert [row[:2] for row in run(*advised[1].split(), floats, limit, value).rows] == [(0, 2)]
    message = run(*line.split(), texts).err
    assert f"--form text, and use `closepair similar` with {limit}" in message
    assert [row[:2] for row in run("similar", texts, "--form=text", limit, value).rows] == [(0, 2)]


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("dedupe a --threshold 0.8", "use --min-similarity, for the lowest similarity, or --rad"),
        ("dedupe a --min-r2=0.5", "use --min-similarity, which is r^2 for genotypes"),
        ("dedupe a --min-r 0.5", "use --min-similarity, but square the value"),
        ("correlated a --min-similarity 0.5", "use --min-r, for the lowest |r|, or --min-r2, for"),
        ("correlated a --window 500kb", "use --max-gap, in base pairs"),
        ("pairs a --min-similarity 0.7", "it is a flag of `closepair similar` ("),
        ("closest a --threshold 0.7", "--min-similarity is a flag of `closepair similar` ("),
        ("similar a -r 3", "it is a flag of `closepair pairs` ("),
        ("similar a --kept b", "it is a flag of `closepair dedupe`\n"),
        ("similar a --dropped b", "it is a flag of `closepair dedupe` (and of pairs)"),
        ("pairs a --if-new", "it is a flag of `closepair index add`"),
        ("pairs a --radios 3", "--radius"),
        ("correlated a --max-gap 500kb", "--max-gap takes a whole number of base pairs"),
        ("pairs a -r 2.5", "--radius takes a whole number, 0 or more, not '2.5'"),
        ("similar a --min-similarity 80", "--min-similarity takes a number from -1 to 1, not '80'"),
        ("dedupe a.csv b.csv -r 1", "pass their folder, or a pattern in quotes"),
        ("clusters a.csv b.csv -r 1", "`closepair pairs a.csv b.csv`"),
    ],
)
def test_a_guess_is_pointed_to_what_works(run, line, advice):
    result = run(*line.split())
    assert (result.status, advice in result.err) == (2, True), result.err


@pytest.fixture
def documents(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("docs/sub").mkdir(parents=True)
    for name in "docs/a.txt", "docs/sub/b.txt":
        Path(name).write_text("the tide is high and we sail at dawn")
    Path("docs/c.txt").write_text("nothing else is like this one")


@pytest.mark.usefixtures("documents")
def test_dropped_documents_can_be_moved_from_the_folder_that_a_note_names(run, monkeypatch):
    listing = run("dedupe", "docs", "--form", "text", "--min-similarity", 0.8, "--dropped", "list")
    assert Path("list").read_text() == "sub/b.txt\n"
    assert "are paths within docs, so run `closepair move`" in listing.err
    monkeypatch.chdir("docs")
    assert run("move", "../list", "--to", "../spare").status == 0
    assert {path.name for path in Path().rglob("*.txt")} == {"a.txt", "c.txt"}
    assert run("move", "--undo", "../spare").status == 0
    assert Path("sub/b.txt").exists()


@pytest.mark.usefixtures("documents")
def test_advice_on_texts(run):
    line = "dedupe", "docs", "--form", "text"
    assert "--min-similarity, such as 0.8; `closepair inspect`" in run(*line).err
    assert "only for pictures" in run(*line, "--min-similarity", 0.8, "--keep", "docs").err
