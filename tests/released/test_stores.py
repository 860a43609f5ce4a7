"""An index that any release wrote opens whole, and can be written to."""

import shutil

import pytest
from released_stores import STORES, contents

import closepair as cp


def distance(a, b):
    return (a ^ b).bit_count() if isinstance(a, int) else sum(map(str.__ne__, a, b))


@pytest.mark.filterwarnings("ignore:in an index N")
@pytest.mark.parametrize("version", ["format-1"])
@pytest.mark.parametrize("name", ["bits", "dna"])
def test_a_kept_index(tmp_path, monkeypatch, version, name):
    from closepair.index import tables

    # Samples this small would be scanned, and their tables never read.
    monkeypatch.setattr(tables, "prices", lambda rows: (0.0, 0.0, 0.0))
    vectors, ids, removed = contents(name)
    stored = [row for row in range(len(vectors)) if row not in removed]
    with cp.Index(shutil.copytree(STORES / version / name, tmp_path / name)) as index:
        assert len(index) == len(stored)
        for vector in vectors:
            nearest = sorted((distance(vector, vectors[row]), row) for row in stored)[:2]
            assert index.query(vector, k=2) == [(row, far) for far, row in nearest]
            assert index.query(vector, radius=1) == [(row, far) for far, row in nearest if far <= 1]
        if ids:
            assert list(index.ids) == [ids[row] if row in stored else None for row in range(340)]
            index.remove(ids=[ids[1], ids[339]])
        else:
            index.remove([1, 339])
        assert index.add_new(vectors[:3], radius=0).tolist() == [0, 340, 2]
        index.add(vectors * 4)  # Merges all of it.
    assert len(cp.Index(tmp_path / name)) == len(stored) - 1 + 4 * len(vectors)
