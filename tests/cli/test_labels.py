"""The labels and names that the command line takes from its files."""

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed

import closepair as cp


def test_variants_without_a_name_are_named_by_their_place(run, tmp_path):
    places = {"sid": ["rs1", ".", "."], "chromosome": ["7"] * 3, "bp_position": [5, 6, 8]}
    to_bed(tmp_path / "a.bed", np.array([[0, 1, 2, 0], [0, 1, 2, 0], [1, 0, 1, 1]]).T * 1.0, places)
    assert run("dedupe", tmp_path / "a", "--min-similarity", 1, "--dropped", "-").out == "7:6\n"


def test_labels_in_shards_name_no_row_and_may_be_written_as_floats(run, tmp_path):
    (tmp_path / "a.csv").write_text("cell,gene,umi\nx,1,ACGTACGT\nx,2,ACGTACGT\n")
    (tmp_path / "b.csv").write_text("cell,gene,umi\nx,1.0,ACGTACGT\nx,2.01,ACGTACGT\n")
    flags = "--column", "umi", "--by", "cell+gene", "--dropped", "-"
    assert run("dedupe", tmp_path, "-r", 0, *flags).out == "2\n"


def test_a_chromosome_is_one_label_however_it_is_spelled(run, tmp_path):
    calls = np.tile([0.0, 1, 2, 1], (3, 1))
    to_bed(tmp_path / "a.bed", calls.T, {"chromosome": ["1", "23", "26"]})
    lines = [f"{name}\trs\t0\t9\tA\tC\t0\t1\t2\t1\n" for name in ("chrM", "chrX", "Chr1")]
    (tmp_path / "b.traw").write_text(
        "CHR\tSNP\t(C)M\tPOS\tCOUNTED\tALT\ta\tb\tc\td\n" + "".join(lines)
    )
    result = run("nearest", tmp_path / "a", tmp_path / "b.traw", "--metric", "r2", "--by", "chrom")
    assert [row[1] for row in result.rows] == [2, 1, 0]


@pytest.mark.parametrize("heading", ["id", "number"])
def test_ids_and_counters_after_a_column_of_labels_are_no_data(run, tmp_path, heading):
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((14, 5))).add_prefix("t")
    expected = cp.nearest(frame, metric="pearson")
    frame.insert(0, heading, range(14))
    frame.insert(0, "part", "a")
    frame.to_csv(tmp_path / "a.csv", index=False)
    flags = "--metric", "pearson", "--by", "part", "--series", "rows"
    result = run("nearest", tmp_path / "a.csv", *flags)
    assert [float(row[2]) for row in result.rows] == pytest.approx(expected.similarity)
