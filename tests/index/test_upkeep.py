"""Finding an id, compacting, and the checks that an index shares with two files."""

import base64

import numpy as np
import pytest

import closepair as cp
from closepair.cli import main
from closepair.index import stream


def hashes(count, seed=0):
    return np.random.default_rng(seed).integers(2**64, size=count, dtype=np.uint64)


def test_find_takes_an_id_in_any_of_its_forms(tmp_path):
    index = cp.Index()
    assert index.find("a") is None
    index.add(hashes(4), ["a", 17, None, tmp_path])
    index.remove(ids=["a"])
    wanted = ["a", 17, "17", None, "", tmp_path, str(tmp_path), "b"]
    assert list(map(index.find, wanted)) == [None, 1, 1, None, None, 3, 3, None]
    with pytest.raises(cp.InputError, match="an id is a string"):
        index.find(["a"])


@pytest.mark.parametrize("by_command", [False, True])
def test_after_compacting_no_file_holds_a_removed_row_or_id(tmp_path, by_command):
    x, names = hashes(9040), [f"name-{row}-end" for row in range(9040)]
    index = cp.Index(tmp_path)
    for start, stop in (0, 7500), (7500, 9000), *((row, row + 2) for row in range(9000, 9040, 2)):
        index.add(x[start:stop], names[start:stop])
    gone = [3, 7400, 8000, *range(9001, 9040, 3)]
    index.remove(gone)
    (tmp_path / "left.segment").write_bytes(x[3].tobytes())  # As a writer that was killed would.

    def traces():
        stored = b"".join(path.read_bytes() for path in tmp_path.iterdir())
        return sum((x[row].tobytes() in stored) + (names[row].encode() in stored) for row in gone)

    assert traces() > len(gone)
    if by_command:
        assert main(["index", "compact", str(tmp_path)]) == 0
    else:
        index.compact()
    assert traces() == 0
    index = cp.Index(tmp_path)
    assert index.ids.tolist() == [None if row in gone else names[row] for row in range(9040)]
    assert [index.query(x[row], radius=0) for row in (3, 4, 9039)] == [[], [(4, 0)], [(9039, 0)]]
    assert index.add([1]).tolist() == [9040]


def test_the_backup_command(tmp_path, capsys):
    cp.Index(tmp_path / "a").add([1, 2], ["x", "y"])
    for store, status in ("typo", 2), ("a", 0), ("a", 2):
        assert main(["index", "backup", str(tmp_path / store), str(tmp_path / "b")]) == status
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]
    assert cp.Index(tmp_path / "b").find("y") == 1


def test_dual_indexes_that_are_cut_elsewhere_are_refused(tmp_path):
    cp.Index(tmp_path).add(["AAAAAA+CCCC"])
    index, other = cp.Index(tmp_path), ["AAAA+AACCCC"]
    for call in (
        lambda: index.add(other),
        lambda: index.add_new(other, radius=0),
        lambda: index.query(other[0], radius=0),
        lambda: cp.pairs_within(other, index, radius=0),
    ):
        with pytest.raises(cp.InputError, match=r"first index has [46] letters"):
            call()
    assert index.query("AAAAAA+CCCG", radius=1) == [(0, 1)]


def test_fingerprints_of_another_type_draw_a_warning(tmp_path):
    def fps(kind):
        (path := tmp_path / f"{kind}.fps").write_text(f"#FPS1\n#type={kind}\n0f1e2d3c\tm{kind}\n")
        return cp.read(path)

    cp.Index(tmp_path / "x").add(fps("A"))
    index = cp.Index(tmp_path / "x")
    for call in index.add, lambda x: cp.nearest(x, index):
        with pytest.warns(UserWarning, match="two types"):
            call(fps("B"))


def test_bytes_in_the_opposite_order_draw_a_warning():
    rng = np.random.default_rng(0)
    cells = rng.random((400, 1024)) < rng.beta(0.2, 2, 1024)
    index = cp.Index()
    index.add(np.packbits(cells[:200], axis=1))
    with pytest.warns(UserWarning, match="reversed"):
        index.add(np.packbits(cells[200:], axis=1, bitorder="little"))


@pytest.mark.parametrize("by_path", [False, True])
def test_reading_an_index_heeds_the_other_arguments(tmp_path, by_path):
    index = cp.Index(tmp_path, bits=16)
    index.add([0x0103, 0x0100])
    source = tmp_path if by_path else index
    assert [cp.read(source, bits=bits).width for bits in (9, 16, 70)] == [9, 16, 70]
    assert cp.closest_pair(cp.read(source, bits=70), cp.read([0x0101], bits=70))[:3] == (0, 0, 1)
    unfit = {"bits": 8, "column": "x", "id_column": 1, "form": "dna", "query": "SELECT 1"}
    for name, value in unfit.items():
        with pytest.raises(cp.InputError, match=name):
            cp.read(source, **{name: value})


def test_flags_for_a_file_are_not_held_against_the_index_beside_it(tmp_path, capsys):
    cp.Index(tmp_path / "x").add([0xAB], ["old"])
    (tmp_path / "new.csv").write_text(f"a,b\n{0xAB:016x},{0xCD:016x}\n")
    flags = ["--column", "a", "--radius", "0"]
    assert main(["pairs", str(tmp_path / "new.csv"), str(tmp_path / "x"), *flags]) == 0
    assert "0\t0\t0" in capsys.readouterr().out
    assert main(["pairs", str(tmp_path / "x"), *flags]) == 2


def test_an_index_that_stored_pubchems_prefix_goes_on_working():
    cells = np.zeros((3, 881), bool)
    cells[[0, 1, 2, 2], [0, 880, 0, 5]] = True
    wrapped = [b"\0\0\3\x71" + np.packbits(row).tobytes() for row in cells]
    texts = [base64.b64encode(data).decode() for data in wrapped]
    index = cp.Index(bits=920)
    index.add(wrapped[:2])
    index.add(texts[2:])
    assert index.query(texts[0], radius=1) == [(0, 0), (2, 1)]
    assert list(cp.similar_pairs(index, min_similarity=0.1)) == [(0, 2, 0.5)]
    assert [pair[:2] for pair in cp.pairs_within(texts, index, radius=0)] == [
        (0, 0),
        (1, 1),
        (2, 2),
    ]


@pytest.mark.parametrize("question", ["closest_pair", "add_new"])
def test_copies_of_a_large_group_late_in_a_batch_are_not_probed_one_by_one(monkeypatch, question):
    probings, start = [], stream._Probing.__init__
    monkeypatch.setattr(
        stream._Probing,
        "__init__",
        lambda self, *given: (start(self, *given), probings.append(self))[0],
    )
    stored = np.concatenate([hashes(40_000), np.full(40_000, 0x1234_5678_9ABC_DEF0, np.uint64)])
    batch = np.concatenate([hashes(500, 1), stored[-20_000:]])
    index = cp.Index()
    index.add(stored)
    if question == "add_new":
        assert index.add_new(batch, radius=4).tolist() == [
            *range(80_000, 80_500),
            *[40_000] * 20_000,
        ]
    else:
        index.closest_pair()
        index.add(batch)
        assert index.closest_pair()[:3] == (40_000, 40_001, 0)
    assert 0 < sum(probing.compared for probing in probings) < 20_000 * 40_000 / 20
