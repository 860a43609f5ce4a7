"""Advice fits where it is read, and can be followed."""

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
    assert "--metric cosine and --min-similarity" in message
    assert "closepair correlated" in message
    assert "give it once" in run("correlated", path, path, "--top", 1).err


def test_kept_rows_of_a_workbook(run, tmp_path):
    result = run("dedupe", tmp_path / "h.xlsx", "-r", 1, "--kept", tmp_path / "u.csv")
    assert "save the workbook as CSV" in result.err


def test_one_field(run, tmp_path):
    (path := tmp_path / "series.csv").write_text("1,2,4\n3,1,2\n7\n5,5,1\n2,8,1\n")
    assert "has 1 field where" in run("correlated", path, "--top", 1).err
