"""`closepair index`, and an index as the input of the other commands."""

import pytest

import closepair as cp


@pytest.fixture
def store(run, photos, tmp_path):
    assert run("index", "add", tmp_path / "store", photos.path).status == 0
    return tmp_path / "store"


@pytest.mark.parametrize(
    "command",
    ["pairs -r 4", "closest -k 9", "nearest", "similar -k 5", "clusters -r 4", "lightbulb"],
)
def test_an_index_answers_as_its_file_does(run, photos, store, command):
    from_file = run(*command.split(), photos.path)
    from_index = run(*command.split(), store)
    assert (from_index.status, from_index.out) == (0, from_file.out.replace("photos/3.jpg", ""))
    assert "an index of 149 vectors of 64 bits" in from_index.err


def test_removed_rows_leave_their_numbers_unused(run, photos, store, make_table):
    assert run("index", "remove", store, *photos.names[4:40]).status == 0
    assert "Removed 1 row" in run("index", "remove", store, "--rows", 0).err
    photos.hashes[:40] = [None, *photos.hashes[1:4]] + [None] * 36
    other = make_table("other", 20, seed=2)
    assert run("pairs", other.path, store, "-r", 3).rows == other.pairs(3, photos)
    assert run("inspect", store).status == run("plan", store, "-r", 2).status == 0
    assert cp.read(store).ids[40] == photos.names[40]
    facts = run("index", "info", store, "--check").out
    assert "rows       112\nnext row   150\nwidth      64 bits\n" in facts


def test_if_new_keeps_what_dedupe_keeps(run, photos, tmp_path):
    adding = ("index", "add", tmp_path / "new", photos.path, "--if-new", "-r", 4)
    first, keepers = run(*adding), run("dedupe", photos.path, "-r", 4).rows
    assert first.header == ["i", "row", "new", "id_i", "id_row"]
    for (i, _, new, _, name), (_, keeper, _, its_name) in zip(first.rows, keepers, strict=True):
        assert (new, name) == (i == keeper, its_name) or i == 3
    assert "Added 0 of 150 rows" in run(*adding).err


def test_collisions(run, tmp_path):
    index = cp.Index(tmp_path / "codes")
    index.add(["ACGTACGT", "ACGTACGA", "TTTTGGGG", "ACGTACCC"], list("abcd"))
    index.remove(0)
    result = run("collisions", tmp_path / "codes")
    assert (result.status, [row[:3] + row[-2:] for row in result.rows]) == (
        1,
        [(1, 3, 2, "b", "d")],
    )


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("index add store photos.csv", "is already that of row 0"),
        ("index add store photos.csv --if-new", "give --radius"),
        ("index add . photos.csv", "neither an index nor empty"),
        ("index remove store nobody", "no row has the id 'nobody'"),
        ("index remove absent nobody", "there is no index at absent"),
        ("index info .", "is not an index"),
        ("pairs . -r 1", "is an index; pass that folder alone"),
        ("pairs store/closepair.sqlite -r 1", "part of an index"),
        ("pairs store -r 1 -o store/closepair.sqlite", "is also the input"),
        ("dedupe store -r 1 --kept kept", "list the rows with -o"),
        ("correlated store --top 1", "use `closepair lightbulb`"),
        ("collisions store", "not single barcodes"),
    ],
)
def test_refusals(run, store, monkeypatch, command, cause):
    monkeypatch.chdir(store.parent)
    result = run(*command.split())
    assert result.status == 2
    assert cause in result.err
    assert sorted(path.name for path in store.parent.iterdir()) == ["photos.csv", "store"]
    assert len(cp.Index(store)) == 149
