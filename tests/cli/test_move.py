"""`closepair move` loses no file, wherever it is killed."""

import errno
import json
import os
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest

from closepair.cli import main
from closepair.pictures import moving

GOING = ["lib/a/1.JPG", "lib/a/1.CR2", "lib/a/1.CR2.xmp", "lib/a/1.mov", "lib/a/1.JPG.json"]
GOING += ["lib/b/2(1).jpg", "lib/b/2.jpg.supplemental-metadata(1).json", "lib/b/3.jpg"]
GOING += ["lib/images/4.png", "lib/labels/4.txt", os.fsdecode(b"lib/caf\xe9.png")]
STAYING = ["lib/a/10.mov", "lib/b/2.jpg", "lib/b/2.jpg.json", "lib/b/3.heic", "lib/b/3.mov"]
LISTED = [name for name in GOING if name.lower().endswith((".jpg", ".png"))]


@pytest.fixture(autouse=True)
def library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number, name in enumerate(GOING + STAYING):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(np.random.default_rng(number).bytes(150_000))
        os.utime(name, ns=(0, 10**18 + number * 10**9))
    Path("lib/link.jpg").symlink_to("b/2.jpg")
    Path("list.txt").write_bytes(b"\n".join(map(os.fsencode, [*LISTED, "lib/link.jpg"])))


@pytest.fixture(params=["same disk", "other disk", "no hard links"])
def spare(request, tmp_path, monkeypatch):
    if request.param == "no hard links":

        def refuse(*_, **__):
            raise OSError(errno.EPERM, "not on FAT")

        monkeypatch.setattr(os, "link", refuse)
    if request.param != "other disk":
        yield Path("spare")
        return
    if not Path("/dev/shm").is_dir() or Path("/dev/shm").stat().st_dev == tmp_path.stat().st_dev:
        pytest.skip("there is no second file system")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        yield Path(folder, "spare")


def tree(folder):
    """What each entry holds, and for a file its time and mode."""

    def content(path):
        if path.is_symlink():
            return path.readlink()
        return path.is_file() and (path.read_bytes(), path.stat().st_mtime_ns, path.stat().st_mode)

    return {path.relative_to(folder).as_posix(): content(path) for path in Path(folder).rglob("*")}


def files(folder):
    return {f"lib/{name}" for name, content in tree(folder).items() if content}


def test_files_go_with_their_companions_and_come_back(run, spare):
    before = tree("lib")
    result = run("move", "list.txt", "--to", spare)
    assert "Moved 6 files and 6 companions" in result.err
    assert "1 file left for pictures that stay: lib/b/3.mov" in result.err
    assert (files("lib"), files(spare / "lib")) == (set(STAYING), {*GOING, "lib/link.jpg"})
    assert "Moved 0 files" in run("move", "list.txt", "--to", spare).err
    assert "Put back 12 files" in run("move", "--undo", spare).err
    assert (tree("lib"), tree(spare)) == (before, {})


def killed_at(step, *arguments):
    """Run the command in a child, which dies at that line of `moving`. Returns whether it did."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Of a fork beside pytest's threads.
        child = os.fork()
    if child:
        return os.waitpid(child, 0)[1] != 0
    steps = iter(range(step))
    acting = {moving._transfer, moving._copy, moving._rename, moving.carry_out, moving.undo}
    codes = {function.__code__ for function in acting} | {shutil.copyfileobj.__code__}

    def trace(frame, *_):
        if frame.f_code not in codes:
            return None
        if next(steps, None) is None:
            os.kill(os.getpid(), 9)
        return trace

    sys.settrace(trace)
    try:
        main([*map(str, arguments), "--quiet"])
    finally:
        os._exit(0)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
def test_a_kill_at_any_moment_loses_nothing(run, spare):
    before, rng, kills = tree("lib"), np.random.default_rng(0), 0
    run("move", "--help")  # So that no child has to import it.

    def nothing_is_lost():
        places = tree("lib"), tree(spare / "lib")
        return all(any(p.get(name) == held for p in places) for name, held in before.items())

    while kills < (100 if spare.is_absolute() else 30):
        most = 800 if spare.is_absolute() else 280
        kills += killed_at(rng.integers(most), "move", "list.txt", "--to", spare)
        assert nothing_is_lost()
        if kills % 3 == 0:
            assert run("move", "list.txt", "--to", spare).status == 0
            assert files("lib") == set(STAYING)
        if kills % 2 == 0:
            killed_at(rng.integers(most), "move", "--undo", spare)
            assert nothing_is_lost()
        if (spare / ".closepair-moves").exists():
            assert run("move", "--undo", spare).status == 0
        assert (tree("lib"), tree(spare)) == (before, {})


def test_undo_writes_over_nothing(run):
    before = tree("lib")
    run("move", "list.txt", "--to", "spare")
    Path("lib/b/3.jpg").write_text("new")
    assert "is taken" in run("move", "list.txt", "--to", "spare").err
    result = run("move", "--undo", "spare")
    assert (result.status, Path("lib/b/3.jpg").read_text()) == (2, "new")
    assert "left 1 file in spare" in result.err
    Path("lib/b/3.jpg").unlink()
    assert run("move", "--undo", "spare").status == 0
    assert tree("lib") == before


def test_paths_from_elsewhere_stay_inside_the_folder(run, monkeypatch, tmp_path):
    before = tree("lib")
    monkeypatch.chdir("lib/a")
    Path("../../list.txt").write_bytes(
        f"\ufeff../b/2.jpg\r\n{Path('1.JPG').absolute()}\r\ngone.jpg\r\n".encode()
    )
    assert "1 file not there: gone.jpg" in run("move", "../../list.txt", "--to", "../../spare").err
    assert {"1.JPG", f"{tmp_path.resolve().as_posix()[1:]}/lib/b/2.jpg"} <= set(tree("../../spare"))
    monkeypatch.chdir(tmp_path)
    run("move", "--undo", "spare")
    assert tree("lib") == before


def test_a_journal_of_format_1_is_undone(run, tmp_path):
    """The sample stands for a folder that a release filled."""
    shutil.copytree(Path(__file__).parents[1] / "released" / "moves" / "format-1", "spare")
    journal = Path("spare/.closepair-moves/1.json")
    journal.write_text(journal.read_text().replace("/home/someone", tmp_path.as_posix()))
    assert run("move", "--undo", "spare").status == 0
    assert sorted(tree("photos")) == ["trip", "trip/café.pgm", "trip/café.xmp"]


@pytest.mark.parametrize(
    ("lines", "arguments", "cause"),
    [
        ("lib/b/2.jpg", "list.txt", "give either"),
        ("lib/b/2.jpg", "list.txt --undo spare", "give either"),
        ("lib/b/2.jpg", "list.txt --to list.txt", "is not a folder"),
        ("lib/b/2.jpg", "list.txt --to .", "already"),
        ("lib/b/2.jpg", "list.txt --to taken", "is taken"),
        ("lib/b/2.jpg\nlib/a", "list.txt --to spare", "is a folder"),
        ("b/2.jpg", "list.txt --to spare", "none of the listed files is there"),
        ("My.photoslibrary/a.jpg", "list.txt --to spare", "an application manages"),
        ("", "lib/b/2.jpg --to spare", "not a list of files"),
        ("lib/b/2.jpg", "list.txt --to lib/link.jpg/x", "Not a directory"),
        ("", "--undo lib", "has put nothing in lib"),
        ("", "--undo later", "a later closepair"),
        ("", "--undo damaged", "is damaged"),
    ],
)
def test_refusals(run, lines, arguments, cause):
    contents = {
        "list.txt": lines,
        "taken/lib/b/2.jpg.json": "",
        "My.photoslibrary/a.jpg": "",
        "later/.closepair-moves/1.json": '{"format": 2}',
        "damaged/.closepair-moves/1.json": json.dumps(
            {"format": 1, "moves": [[str(Path("stolen").absolute()), "../list.txt"]]}
        ),
    }
    for name, content in contents.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(content)
    before = tree(".")
    result = run("move", *arguments.split())
    assert (result.status, tree(".")) == (2, before)
    assert cause in result.err
