"""The commands, on folders of pictures."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from drawn import picture, save
from PIL import Image

from closepair.pictures import hashing


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Three pictures. The first has two smaller copies, and one as large in a larger file."""
    monkeypatch.chdir(tmp_path)
    save(picture(1, (80, 60)), Path("photos/-small.png"))
    save(picture(1), Path("photos/a.jpg"), quality=50)
    save(picture(1), Path("photos/b/best.jpg"), quality=95)
    save(picture(1, (120, 90)), Path("photos/b/middling.png"))
    save(picture(2), Path("photos/c.jpg"))
    save(picture(3), Path("photos/d.jpg"))
    save(Image.new("L", (9, 9)), Path("photos/flat.png"))


DROPPED = "photos/-small.png\nphotos/a.jpg\nphotos/b/middling.png\n"


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_dedupe_keeps_the_most_pixels_and_then_the_largest_file(run):
    before = contents("photos")
    result = run("dedupe", "photos")
    assert [row[1] for row in result.rows] == [2, 2, 2, 2, 4, 5, 6]
    assert "copies by their pixels" in result.err
    assert "Using --radius 8" in run("dedupe", "photos", "--match", "hash").err
    assert "flat or having several frames: flat.png" in result.err
    for _ in range(2):  # The page of the first run is no input of the second.
        outputs = "--dropped", "-", "--kept", "unique", "--report", "photos/page.html"
        assert run("dedupe", "photos", *outputs).out == DROPPED
    assert contents("unique").keys() == {
        Path("unique", name) for name in ("b/best.jpg", "c.jpg", "d.jpg", "flat.png")
    }
    Path("photos/page.html").unlink()
    assert contents("photos") == before
    assert run("dedupe", "photos", "--prefer", "bytes").rows[0][1] == 3


def test_a_list_to_drop_is_safe_to_hand_to_rm(run, monkeypatch):
    save(picture(2, (40, 30)), Path("photos/d.jpg\nc.jpg"))
    odd = save(picture(3, (40, 30)), Path("photos", os.fsdecode(b"caf\xe9.png")))
    monkeypatch.chdir("photos")
    result = run("dedupe", ".", "--dropped", "../dropped.txt")
    assert "left 1 name out" in result.err
    lines = Path("../dropped.txt").read_bytes().splitlines()
    assert lines == [b"./-small.png", b"a.jpg", b"b/middling.png", os.fsencode(odd.name)]


@pytest.mark.parametrize(
    ("names", "listed"),
    [
        ("a a b c", "c"),
        ("a b b c", "c"),
        ("a b c b", "b"),
        ("a b c a", "b"),
        ("1 - c d", "d"),
        ("photos/a.jpg ./photos/a.jpg photos/c.jpg photos/d.jpg", "photos/d.jpg"),
        ("link.jpg photos/a.jpg photos/c.jpg photos/d.jpg", "photos/d.jpg"),
    ],
)
def test_a_name_is_listed_once_and_only_if_none_of_its_rows_is_kept(run, names, listed):
    """The second and the fourth row are dropped."""
    Path("link.jpg").symlink_to("photos/a.jpg")
    rows = zip(names.replace("-", "").split(" "), ["ab" * 8] * 2 + ["cd" * 8] * 2, strict=True)
    Path("t.csv").write_text("\n".join(map(",".join, [("name", "hash"), *rows])))
    result = run("dedupe", "t.csv", "-r", 0, "--dropped", "-")
    assert result.out == f"{listed}\n"
    assert ("left 1 name out" in result.err) == (names != "a b c b")


def test_a_table_of_hashes_that_was_edited(run):
    Path("photos/broken.jpg").write_text("")
    run("hash", "photos", "-o", "t.csv")
    frame = pd.read_csv("t.csv", dtype={"hash": str})
    frame.to_csv("t.csv", index=False)  # The empty width makes the others 160.0 and the like.
    result = run("dedupe", "t.csv", "--dropped", "-")
    assert result.out == DROPPED
    assert "Kept 5 of 8 pictures, counting 2 without a hash" in result.err
    frame.assign(bytes="12 kB").to_csv("t.csv", index=False)
    assert "column 'bytes' is not as `closepair hash` writes" in run("dedupe", "t.csv", "-r", 8).err


@pytest.mark.parametrize("options", [[], ["--column", "dhash"], ["--bits", "256"]], ids=str)
def test_mirrors(run, options):
    for pose in Image.Transpose:
        save(picture(2).transpose(pose), Path(f"photos/turned/{pose.name}.png"))
    assert max(row[2] for row in run("clusters", "photos", *options).rows) == 4
    clusters = [row[1] for row in run("clusters", "photos", "--mirrors", *options).rows]
    assert clusters == [0, 0, 0, 0, 4, 5, 6] + [4] * 7
    found = run("nearest", "photos/turned", "photos/c.jpg", "--mirrors", "-r", 16, *options)
    assert len(found.rows) == 7


@pytest.mark.parametrize("table", ["t.csv", "t.tsv.gz", "t.jsonl", "t.parquet", "photos/t.csv"])
def test_hash_opens_only_what_is_new_or_changed(run, monkeypatch, table):
    opened, real = [], hashing.opened
    monkeypatch.setattr(
        hashing, "opened", lambda path, *how: opened.append(path.name) or real(path, *how)
    )
    Path("photos/broken.jpg").write_text("no")
    assert "skipped broken.jpg" in run("hash", "photos", "-o", table).err
    first = Path(table).read_bytes()
    opened.clear()
    assert "7 were unchanged" in run("hash", "photos", "-o", table).err
    assert (opened, Path(table).read_bytes()) == (["broken.jpg"], first)
    assert run("dedupe", table, "--dropped", "-").out == DROPPED

    Path("photos/broken.jpg").unlink()
    save(picture(3), Path("photos/c.jpg"))
    save(picture(4), Path("photos/new.jpg"))
    opened.clear()
    run("hash", "photos", "-o", table)
    assert sorted(opened) == ["c.jpg", "new.jpg"]
    assert run("pairs", table).rows[-1] == (4, 5, 0, "c.jpg", "d.jpg")
    for options in ["--hash", "dhash"], ["--hash", "dhash", "--bits", "256"]:
        assert "Hashed 8 pictures\n" in run("hash", "photos", "-o", table, *options).err


def test_a_table_never_names_the_files_of_a_backup(run):
    run("hash", "photos", "-o", "t.csv")
    shutil.copytree("photos", "a plain copy", copy_function=shutil.copy)
    assert run("dedupe", "t.csv", "--dropped", "-").out == DROPPED
    shutil.copytree("photos", "backup")
    result = run("dedupe", "t.csv", "--dropped", "-")
    assert result.out.splitlines()[1:] == ["a.jpg", "b/middling.png"]
    assert "in each of backup, photos" in result.err
    Path("photos/a.jpg").unlink()
    result = run("dedupe", "t.csv", "--dropped", "-")
    assert "backup" not in result.out
    assert "no check that the kept ones are still there" in result.err


def test_a_table_is_stale_once_its_list_was_moved_aside(run):
    run("hash", "photos", "-o", "t.csv")
    os.renames("photos/a.jpg", "spare/a.jpg")
    error = run("dedupe", "t.csv", "--dropped", "-").err
    assert "photos/a.jpg has changed or gone" in error
    assert "or run this from the pictures' folder" in error


def test_names_without_a_folder_are_no_options(run):
    run("hash", "photos", "-o", "t.tsv")
    shutil.rmtree("photos")
    assert run("dedupe", "t.tsv", "--dropped", "-").out == "./-small.png\na.jpg\nb/middling.png\n"


@pytest.mark.parametrize("table", ["t.csv", "t.tsv", "t.jsonl", "t.parquet"])
@pytest.mark.parametrize(
    "start", [" ", " =", "#", 'a"', "'", "'=", "a\t", "\t", "a\\t", "-\udce9", "a, "]
)
def test_a_table_leads_back_to_any_name(run, table, start):
    odd = save(picture(2, (40, 30)), Path("photos", f"{start}d.jpg"))
    run("hash", "photos", "-o", table)
    assert "8 were unchanged" in run("hash", "photos", "-o", table).err
    assert run("dedupe", table, "--dropped", "dropped.txt").status == 0
    lines = Path("dropped.txt").read_bytes().splitlines()
    assert sorted(lines) == sorted([*DROPPED.encode().splitlines(), os.fsencode(odd)])


@pytest.mark.parametrize("between", [" | ", ", ", " , "])
def test_a_table_that_was_lined_up_keeps_its_names(run, between):
    rows = [line.split("\t") for line in run("hash", "photos").out.splitlines()]
    Path("t.txt").write_text("".join(between.join([f"{r[0]:20}", *r[1:]]) + "\n" for r in rows))
    assert run("dedupe", "t.txt", "--dropped", "-").out == DROPPED


@pytest.mark.parametrize("output", [["--dropped", "-"], ["--report", "page.html"]], ids=str)
@pytest.mark.parametrize("name", ["a.jpg", "b/best.jpg"])
def test_a_stale_table_makes_no_list(run, output, name):
    run("hash", "photos", "-o", "t.csv")
    save(picture(9), Path("photos", name))
    result = run("dedupe", "t.csv", *output)
    assert (result.status, result.out) == (2, "")
    assert f"photos/{name} has changed or gone" in result.err


@pytest.mark.parametrize("argument", ["photos", "photos/**/*.{jpg,png}"])
def test_a_copy_in_a_bin_or_a_cache_replaces_nothing(run, argument):
    for name in "#recycle/c.jpg", "$RECYCLE.BIN/S-1/c.jpg", "@eaDir/c.jpg/large.jpg":
        save(picture(2, (320, 240)), Path("photos", name))
    shutil.copy("photos/d.jpg", "photos/d (1).jpg")
    assert run("dedupe", argument, "--dropped", "-").out == DROPPED + "photos/d (1).jpg\n"


def test_the_table_of_hashes(run):
    os.utime("photos/c.jpg", ns=(0, 1_700_000_000_123_456_000))
    result = run("hash", "photos")
    assert result.header == ["path", "hash", "width", "height", "bytes", "time"]
    size = Path("photos/c.jpg").stat().st_size
    assert result.rows[4][2:] == (160, 120, size, "2023-11-14T22:13:20.123456000Z")
    assert result.rows[6][:4] == ("flat.png", "", 9, 9)


def test_an_index_of_pictures(run):
    assert "Added 3 of 7" in run("index", "add", "seen", "photos", "--if-new").err
    assert run("pairs", "photos/d.jpg", "seen").rows == [(0, 2, 0, "photos/d.jpg", "photos/d.jpg")]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("dedupe photos --report photos/a.jpg", "is also the input"),
        ("dedupe photos --dropped photos/a.jpg", "is also the input"),
        ("dedupe 'photos/*.png' --dropped photos/a.jpg", "is a picture"),
        ("dedupe photos/b --kept others", "is another picture"),
        ("dedupe photos --dropped --mirrors", "needs a file"),
        ("dedupe photos --report page.csv", "end the name page.csv in .html"),
        ("dedupe photos --report x.html --dropped x.html", "two outputs"),
        ("dedupe photos --mirrors --min-similarity 0.9", "--mirrors does not go with Tanimoto"),
        ("dedupe t.csv --mirrors", "pass their folder"),
        ("dedupe photos --bits 100", "64 or 256"),
        ("dedupe photos --threads 0", "threads must be"),
        ("clusters photos/flat.png", "no picture has a hash"),
        ("pairs t.csv photos", "a dhash cannot be compared with a phash"),
        ("hash photos --hash md5", "phash, dhash or ahash"),
        ("hash t.csv", "neither a picture nor a folder"),
        ("hash photos -o photos/a.jpg", "is a picture"),
        ("correlated photos --top 1", "these are pictures"),
    ],
)
def test_refusals(run, command, cause):
    run("hash", "photos", "--hash", "dhash", "-o", "t.csv")
    save(picture(7), Path("others/best.jpg"))
    before = contents(".")
    result = run(*[word.strip("'") for word in command.split()])
    assert (result.status, contents(".")) == (2, before)
    assert cause in result.err
