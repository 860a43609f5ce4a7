"""`closepair collisions`, against the reads that each sample would be given."""

import random
from itertools import combinations, product

import pytest
from reading import as_xlsx, lines

V1 = "# run 7\n[Header],,,\nIEMFileVersion,4,,\n[Settings],,,\nAdapter,CTGTCTCT,,\n[Data],,,\n{}"
V1 += "\n,,,\n[Bioinformatics],,,\nProject,Id,Forward,Reverse\nP,1,ACGTACGT,TTGACCAG\n"
V2 = "[Header]\nFileFormatVersion,2\n[Cloud_Data]\nSample_ID,Index\nX,AAAA\nY,AAAA\n"
V2 += "[BCLConvert_Settings]\n{}\n[BCLConvert_Data]\n{}\n"
HEADER = "Lane,Sample_ID,Index,Index2"


@pytest.fixture
def check(run, tmp_path):
    def check(content, *flags):
        (path := tmp_path / "sheet").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return run("collisions", path, *flags)

    return check


def share_a_read(a, b, mismatches):
    """Whether some read is within reach of both, over the letters that both have."""
    size = min(len(a), len(b))
    return any(
        all(sum(map(str.__ne__, read, index)) <= mismatches for index in (a, b))
        for read in product(*({a[place], b[place]} for place in range(size)))
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("mismatches", [0, 1, 2])
@pytest.mark.parametrize("strict", [False, True])
def test_against_the_reads(check, seed, mismatches, strict):
    rng = random.Random(seed)

    def index(*lengths):
        return "".join(rng.choices("ACGT", [9, 2, 1, 1], k=rng.choice(lengths)))

    samples = [(rng.randint(1, 2), index(6, 6, 8), index(6, 6, 6, 5, 0)) for _ in range(30)]
    expected = []
    for (i, a), (j, b) in combinations(enumerate(samples), 2):
        both = [(x, y) for x, y in zip(a[1:], b[1:], strict=True) if x and y]
        if a[0] == b[0] and (any if strict else all)(share_a_read(*xy, mismatches) for xy in both):
            distances = [sum(map(str.__ne__, *xy)) for xy in both]
            expected.append((i, j, *[*distances, ""][:2], a[0], f"S{i}", f"S{j}"))
    table = "\n".join([HEADER, *(f"{lane},S{n},{x},{y}" for n, (lane, x, y) in enumerate(samples))])
    for sheet in V1.format(table), V2.format("", table).replace("\n", "\r\n"), table:
        result = check(sheet, "--mismatches", mismatches, *["--strict"] * strict)
        assert (result.rows, result.status) == (expected, int(bool(expected)))
    assert result.header == ["i", "j", "distance_1", "distance_2", "lane", "id_i", "id_j"]
    assert "bcl2fastq refuses" in result.err


TWO_AND_TWO = f"{HEADER}\n1,A,ACGTACGT,TTGACCAG\n1,B,ACGTACCA,TTGACCTC"
ONE_CLOSE = f"{HEADER}\n1,A,ACGTACGT,TTGACCAG\n1,B,GGCATTCA,TTGACCTC"


@pytest.mark.parametrize(
    ("settings", "table", "flags", "status"),
    [
        ("", TWO_AND_TWO, [], 1),
        ("BarcodeMismatchesIndex2,0", TWO_AND_TWO, [], 0),
        ("BarcodeMismatchesIndex2,0", TWO_AND_TWO, ["--mismatches", 1], 1),
        ("", f"{HEADER},BarcodeMismatchesIndex1\n1,A,AAAAAA,,2\n1,B,AAACCC,,1", [], 1),
        ("", f"{HEADER},BarcodeMismatchesIndex1\n1,A,AAAAAA,,1\n1,B,AAACCC,,", [], 0),
        ("", ONE_CLOSE, [], 0),
        ("OverrideCycles,Y151;I8;I8;Y151", ONE_CLOSE, [], 0),
        ("OverrideCycles,Y151;N8;I8;Y151", ONE_CLOSE, [], 1),
        ("OverrideCycles,R1:Y151;I1:I8N2;I2:N2I8;R2:Y151", ONE_CLOSE, [], 0),
        ("OverrideCycles,Y151;I6N2;Y151", f"{HEADER}\n1,A,AAAAAACC,\n1,B,AAAACCGG,", [], 1),
        ("", f"{HEADER},OverrideCycles\n1,A,CCAAAA,,Y9;N2I4\n1,B,GGAACC,,Y9;N2I4", [], 1),
        ("OverrideCycles,all of them", ONE_CLOSE, [], 2),
        ("IndependentIndexCollisionCheck,1;3", ONE_CLOSE, [], 1),
        ("IndependentIndexCollisionCheck,2", ONE_CLOSE, [], 0),
    ],
)
def test_the_sheets_own_settings_count(check, settings, table, flags, status):
    sheet = V2.format(settings, table)
    assert check(sheet, *flags).status == status
    assert (
        check(as_xlsx(Run=[row.split(",") for row in sheet.split("\n")]), *flags).status == status
    )


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["1-2,A,ACGTACGT,", "2;3,B,acgtacga,", ",C,ACGTACGT,"], [2, 1, 2, 2, 3]),
        (["1,A,,", "2,B,ACGTACGT,"], []),
        (["1,A,,", "1,B,ACGTACGT,"], [1]),
        (["1,A,ACGTACNNNN,", "1,B,ACGTACGGCC,"], [1]),
        (["1,A,ACGTACGT-TTGACCAG,", "1,B,ACGTACGT-GGCATTCA,"], []),
    ],
)
def test_odd_lanes_and_indexes(check, rows, expected):
    result = check(V2.format("", lines([HEADER, *rows])))
    assert ([row[4] for row in result.rows], result.status) == (expected, int(bool(expected)))


@pytest.mark.parametrize(
    "content",
    [
        "ACGTACGT+TTGACCAG\nACGTACCA+TTGACCTC\n",
        "well,left,right\nA1,ACGTACGT,TTGACCAG\nA2,ACGTACCA,TTGACCTC\n",
        "well,index,other\nA1,ACGTACGT,TTGACCAG\nA2,ACGTACCA,TTGACCTC\n",
        "Sample_Name,left,right\nAAAA,ACGTACGT,TTGACCAG\nCCCC,ACGTACCA,TTGACCTC\n",
        "name\ti7\ti5\nA\tACGTACGT\tTTGACCAG\nB\tACGTACCA\tTTGACCTC\n",
        "FCID,Lane,SampleID,Index\nF,1,A,ACGTACGT-TTGACCAG\nF,1,B,ACGTACCA-TTGACCTC\n",
        as_xlsx(Sheet=[["[Data]"], *(row.split(",") for row in TWO_AND_TWO.split())]),
    ],
    ids=range(7),
)
def test_other_tables_of_indexes(check, content):
    assert [row[:4] for row in check(content).rows] == [(0, 1, 2, 2)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,C,SI-TT-A1,SI-TT-A1", "line 10: 'SI-TT-A1' is the name of a 10x Genomics index set"),
        ("1,C,ACGTACGT,TTGXCCAG", "line 10: 'TTGXCCAG' is not an index"),
        ("one,C,ACGTACGT,TTGACCAG", "line 10: 'one' is not a lane"),
    ],
)
def test_refusals(check, row, cause):
    result = check(V1.format(f"{TWO_AND_TWO}\n{row}"))
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


@pytest.mark.parametrize(
    ("text", "flags", "points"),
    [
        (TWO_AND_TWO, ["--column", "Index+Index2"], True),
        (TWO_AND_TWO, ["--column", "Index"], True),
        ("ACGTACGT+TTGACCAG\nACGTACCA+TTGACCTC\n", [], True),
        (f">a\n{'ACGT' * 30}\n>b\n{'ACGA' * 30}\n", [], False),
        ("ACGTNNNN\nACGTACGT\n", [], False),
    ],
)
def test_closest_promises_no_correction_where_there_is_none(run, tmp_path, text, flags, points):
    (path := tmp_path / "input").write_text(text)
    said = run("closest", path, *flags).err
    assert "can correct" not in said
    assert ("closepair collisions" in said) == points


@pytest.mark.parametrize("heading", ["lane_number", "Lane #", "LaneNo", "Flowcell Lane"])
def test_other_headings_of_lanes(check, heading):
    assert check(f"{heading},index\n1,ACGTACGT\n2,ACGTACGT\n").status == 0


def test_dna_that_a_demultiplexer_would_not_read_is_named(check):
    result = check(V1.format("Sample_ID,index,inline\nA,ACGTACGT,AAAAAA\nB,ACGTACGT,CCCCCC"))
    assert (result.status, "left out the DNA in 'inline'" in result.err) == (1, True)


def test_joined_sheets_are_refused(check):
    result = check(V1.format(ONE_CLOSE) + V1.format(TWO_AND_TWO))
    assert (result.status, "starts a second '[Data]' section" in result.err) == (2, True)


def test_the_rule_is_told_for_the_indexes_that_there_are(check):
    sheet = V2.format("BarcodeMismatchesIndex1,0", "Sample_ID,Index\nA,ACGTACGT\nB,ACGTACGA")
    assert "with 0 mismatches an index" in check(sheet).err


@pytest.mark.parametrize(
    ("above", "table", "status", "said"),
    [
        ("", "Index\nA,ACGTACGT\nB,ACGTAGTA", 0, "0 collisions"),
        ("[Reads]\nIndex1Cycles,6", "Index\nA,ACGTACGT\nB,ACGTAGTA", 1, "cycles read"),
        ("[Reads]\nIndex2Cycles,0", "Index,Index2\nA,ACGTAC,AAAAAA\nB,ACGTAC,CCCCCC", 1, "cycles"),
        ("[Settings]\nBarcodeMismatches,2", "Index\nA,ACGTAC", 0, "passed over the setting"),
        ("", "i7,i7_seq\nA,N701,ACGTAC\nB,N702,ACGTAA", 1, "indexes in 'i7_seq'"),
        ("", "i7,i5_a,i5_b\nA,ACGTAC,AAAAAA,TTTTTT", 2, "other index may be in 'i5_a', 'i5_b'"),
        ("", "Index,Index2\nA,ACGTAC,AAAAAA\nB,CCCCCC,\nC,GGGGGG,TTTTTT", 0, "sample 'B'"),
    ],
)
def test_what_a_sheet_says_beside_its_indexes(run, tmp_path, above, table, status, said):
    (sheet := tmp_path / "sheet.csv").write_text(f"[Header]\n{above}\n[Data]\nSample_ID,{table}\n")
    result = run("collisions", sheet)
    assert (result.status, said in result.err) == (status, True), result.err
