"""Genotypes in the commands that are not made for them alone."""

import re

import numpy as np
import pytest

# A variant a row. The first two have r2 = 1, the third has 0.5 with each, and the last is constant.
COUNTS = [[0, 1, 2, 1], [2, 1, 0, 1], [0, 0, 2, 2], [0, 0, 0, 0]]


@pytest.fixture
def cohort(tmp_path):
    from bed_reader import to_bed

    to_bed(tmp_path / "cohort.bed", np.array(COUNTS, np.int8).T)
    return tmp_path / "cohort.bed"


def test_inspect_shows_each_variants_highest_r2(run, cohort):
    result = run("inspect", cohort)
    assert result.status == 0
    assert "rows       3\nskipped    1 record without a score\nmetric     r2\n" in result.out
    bars = re.findall(r"^ *([\d.]+) +([\d.]+%) +(\d+)  #", result.out, re.MULTILINE)
    assert bars == [("1", "66.7%", "2"), ("0.50", "100.0%", "1")]


def test_inspect_advises_a_command_that_takes_genotypes(run, cohort):
    command, *flags = re.search(r"`closepair\s([^`]+)`", run("inspect", cohort).out)[1].split()
    result = run(command, cohort, *flags)
    assert (result.status, result.rows[0][:2]) == (0, (0, 1))


@pytest.mark.parametrize("command", ["dedupe", "clusters"])
@pytest.mark.parametrize("limit", [[], ["--min-similarity", 0.5]])
def test_a_page_is_refused_before_the_search(run, cohort, tmp_path, monkeypatch, command, limit):
    monkeypatch.setattr("closepair.api.search.Search.__init__", None)
    result = run(command, cohort, *limit, "--report", tmp_path / "page.html")
    assert result.status == 2
    assert "cannot show genotypes" in result.err
    assert not (tmp_path / "page.html").exists()
