"""Illumina sample sheets, and dual indexes in two columns."""

import pytest
from reading import kept_bytes, letters_of

import closepair as cp

SAMPLES = "Sample_ID,index,index2\nS0,ATTACTCG,TATAGCCT\nS1,,\nS2,ATTACTCG,ATAGAGGC\n"
JOINED = ["ATTACTCGTATAGCCT", None, "ATTACTCGATAGAGGC"]
V1 = f"[Header],,\nDate,1/2/2024,\n,,\n[Settings],,\nAdapter,AGATCGGAAGAGC,\n[Data],,\n{SAMPLES}"
V2 = (
    "[Header]\nFileFormatVersion,2\n\n[BCLConvert_Settings]\nAdapterRead1,CTGTCTCTTATACACATCT\n\n"
    f"[BCLConvert_Data]\n{SAMPLES}\n[Cloud_Data]\nSample_ID,LibraryName\nS0,ATTACTCG\n"
)


@pytest.mark.parametrize("sheet", [SAMPLES, V1, V2, V2.replace("\n", "\r\n")])
def test_dual_indexes_are_joined(read, put, sheet):
    with pytest.raises(cp.InputError, match=r'column="index\+index2"'):
        read(sheet)
    vectors = read(sheet, column="index+index2")
    assert letters_of(vectors) == JOINED
    assert list(vectors.ids) == ["S0", "S1", "S2"]
    copy = kept_bytes(put(sheet), [True, True, False], column="index+index2")
    kept = [line for line in sheet.splitlines() if not line.startswith("S2")]
    assert copy.decode().splitlines() == kept


def test_a_heading_with_a_plus_comes_first():
    table = {"a": ["ACGT"], "b": ["TTGA"], "a+b": ["GGGG"]}
    assert letters_of(cp.read(table, column="a+b")) == ["GGGG"]


@pytest.mark.parametrize(
    ("row", "column", "message"),
    [
        ("S3,ATTACTCG,", "index+index2", "line 5: column 'index2' is empty.*closepair collisions"),
        ("S3,ATTACTC,GTATAGCCT", "index+index2", "different lengths"),
        ("", "index+Sample_ID", "only with DNA"),
        ("", "index+i5", "no column 'i5'"),
    ],
)
def test_bad_joins_are_refused(read, row, column, message):
    with pytest.raises(cp.InputError, match=message):
        read(SAMPLES + row, column=column)


def test_a_second_section_of_indexes_is_named(read):
    vectors = read(f"{V2}[Other_Data]\n{SAMPLES}", column="index2")
    assert len(vectors) == 3
    assert "[Other_Data]" in vectors._notes[0]
