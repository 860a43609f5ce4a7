"""A folder, a pattern or a list of paths is one table."""

import gzip
import shlex
from pathlib import Path

import numpy as np
import pytest
from reading import lines, numbers_of, saved
from writers import CONTAINERS, as_parquet, bits, packed

import closepair as cp

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def _in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make(files):
    for name, content in files.items():
        (path := Path("in", name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)


def shard(photos, start, stop):
    hexes = [None if n is None else f"{n:016x}" for n in photos.hashes[start:stop]]
    return {"name": photos.names[start:stop], "phash": [cell or "" for cell in hexes]}


@pytest.mark.parametrize("container", CONTAINERS)
def test_shards_give_the_answer_of_the_whole(run, photos, container):
    write = CONTAINERS[container][0]
    make({"b/part": write(shard(photos, 90, 150)), "a=2": write(shard(photos, 50, 90))})
    make({"a=1": write(shard(photos, 0, 50)), "a=3": "", "_SUCCESS": "", ".a.crc": b"crc\0"})
    for argument in "in", "in/", "in/**/*", "in/[ab]*":
        assert run("pairs", argument, "-r", 4).rows == photos.pairs(4)
    assert "passed over .a.crc, _SUCCESS" in run("closest", "in").err
    paths = [Path("in/b/part"), Path("in/a=2"), Path("in/a=1"), Path("in/a=1")]
    for listed in paths, Path("in").glob("*"):
        assert numbers_of(cp.read(listed)) == photos.hashes


def test_the_form_and_the_column_are_decided_once():
    make({"1": "b,a\n8181818181818181,x\n", "2": "a,b\ny,91b7584a2265b1f5\n"})
    assert numbers_of(cp.read("in")) == [0x8181818181818181, 0x91B7584A2265B1F5]
    make({"1": as_parquet({"b": [-2]}), "2": as_parquet({"b": np.array([2**63], np.uint64)})})
    assert numbers_of(cp.read("in")) == [2**64 - 2, 2**63]


def test_pieces_made_by_split(run, photos):
    rows = photos.path.read_text().splitlines()
    make({"xaa": lines(rows[:60]), "xab": lines(rows[60:])})
    assert run("pairs", "in", "-r", 4).rows == photos.pairs(4)


def test_arrays():
    Path("in").mkdir()
    x = np.random.default_rng(0).integers(256, size=(9, 8), dtype=np.uint8)
    np.save("in/0.npy", x[:4])
    np.save("in/1.npy", x[4:])
    assert numbers_of(cp.read("in")) == numbers_of(cp.read(x))
    np.save("in/2.npy", x[:, :4])
    with pytest.raises(cp.InputError, match=r"shape \(8,\) and .* shape \(4,\)"):
        cp.read("in")


def test_files_of_one_vector_each_give_their_names(run):
    make({"a.hash": "91b7584a2265b1f5\n", "b.hash": "91b7584a2265b1f4\n"})
    assert run("closest", "in").rows == [(0, 1, 1, "a.hash", "b.hash")]


@pytest.mark.parametrize(
    "stranger", ['{"count": 5, "seconds": 2}', b"\x89PNG", "dhash\n91b7584a2265b1f5\n"]
)
def test_a_stranger_is_named_and_the_advised_pattern_leaves_it_out(run, photos, stranger):
    make({"0.parquet": as_parquet(shard(photos, 0, 70)), "0_stats.json": stranger})
    make({"1.parquet": as_parquet(shard(photos, 70, 150))})
    refused = run("pairs", "in", "-r", 4)
    assert (refused.status, "0_stats.json" in refused.err) == (2, True)
    pattern = shlex.split(refused.err.partition("a pattern such as ")[2])[0]
    assert run("pairs", pattern, "-r", 4).rows == photos.pairs(4)


def test_a_fault_names_its_file_and_line(run):
    make({"a.txt": "91b7584a2265b1f5\n" * 3, "b.txt": "91b7584a2265b1f5\n91b7584a2265b1fX\n"})
    assert "line 2 of b.txt" in run("closest", "in").err


def test_links_give_each_file_once():
    make({"a.txt": "91b7584a2265b1f5\n" * 2})
    Path("in/loop").symlink_to("../in")
    Path("in/b.txt").symlink_to("a.txt")
    assert len(cp.read("in")) == 2


def test_a_file_named_like_a_pattern_is_that_file():
    make({"[a].txt": "91b7584a2265b1f5\n", "a.txt": "91b7584a2265b1f5\n" * 2})
    assert len(cp.read("in/[a].txt")) == 1


def test_kept_writes_one_file_for_each(run, photos):
    header, *rows = photos.path.read_text().splitlines()
    second = gzip.compress(lines([header, *rows[80:]]).encode())
    make({"a.csv": lines([header, *rows[:80]]), "sub/b.csv.gz": second, "c.csv": f"{header}\n"})
    assert run("dedupe", "in", "-r", 3, "--kept", "out").status == 0
    kept = [i for i, keeper, *_ in run("dedupe", photos.path, "-r", 3).rows if i == keeper]
    assert Path("out/a.csv").read_text() == lines([header, *(rows[i] for i in kept if i < 80)])
    later = gzip.decompress(Path("out/sub/b.csv.gz").read_bytes()).decode()
    assert later == lines([header, *(rows[i] for i in kept if i >= 80)])
    assert Path("out/c.csv").read_text() == f"{header}\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("dedupe in -r 3 --kept in", "inside the input"),
        ("dedupe 'in/*.txt' -r 3 --kept in", "also the input"),
        ("dedupe in -r 3 --kept out.csv", "name a folder"),
        ("dedupe in -r 3 --kept -", "name a folder"),
        ("pairs in -r 3 -o in/b.txt", "also the input"),
        ("pairs in/a.txt in/b.txt in/a.txt -r 3", "pass their folder"),
        ("dedupe in/a.txt in/b.txt -r 3", "pass their folder"),
        ("closest 'in/*.csv'", "none matches"),
    ],
)
def test_refusals_change_nothing(run, line, cause):
    make(files := {"a.txt": "91b7584a2265b1f5\n" * 2, "b.txt": "91b7584a2265b1f5\n"})
    result = run(*shlex.split(line))
    assert (result.status, cause in result.err) == (2, True)
    assert {p.name: p.read_text() for p in Path().rglob("*") if p.is_file()} == files


def test_two_arguments_say_what_they_mean(run, photos, make_table):
    said = run("closest", photos.path, make_table("new", 9, seed=2).path).err
    assert "photos.csv (i) against" in said


def test_a_versioned_table_is_refused():
    make({"a.txt": "91b7584a2265b1f5\n", "_delta_log/0.json": "{}"})
    with pytest.raises(cp.InputError, match="deleted rows"):
        cp.read("in")


ONE_VECTOR = {
    "bytes": lambda n: saved(np.save, packed(n)),
    "bits": lambda n: saved(np.save, bits(n).astype(bool)),
    "square": lambda n: saved(np.save, bits(n).astype(bool).reshape(8, 8)),
    "json": lambda n: str(packed(n).tolist()),
}


@pytest.mark.parametrize("write", ONE_VECTOR.values(), ids=ONE_VECTOR)
def test_a_file_for_each_vector(run, photos, write):
    numbers = [*photos.hashes[:3], photos.hashes[0] ^ 1]
    make({f"{row}.x": write(number) for row, number in enumerate(numbers)})
    assert numbers_of(cp.read("in")) == numbers
    result = run("dedupe", "in", "-r", 1, "--kept", "out")
    assert "one vector" in result.err
    assert sorted(path.name for path in Path("out").iterdir()) == ["0.x", "1.x", "2.x"]


def test_kept_names_the_files_that_it_did_not_write(run, photos):
    make({"a.csv": photos.path.read_text()})
    assert "also holds" not in run("dedupe", "in", "-r", 1, "--kept", "out").err
    Path("out/old.csv").touch()
    assert "also holds old.csv" in run("dedupe", "in", "-r", 1, "--kept", "out").err


def test_a_log_may_be_the_data():
    make({"a.txt": "9f3c00001234abcd\n1f3c00001234abcd\n", "b.log": "9f3c00001234abce\n"})
    assert len(cp.read("in")) == 3
