"""Allele tables, MinHashes, answers and words, in each container."""

import gzip

import numpy as np
import pandas as pd
import polars as pl
import pytest

import closepair as cp
from closepair.cli import main

CALLS = [
    ["1", "255", "300", "4", "12", "1"],
    ["1", "256", "INF-300", "LNF", "12", "1"],
    ["3", "255", "PLOT3", "5", "0", "2"],
    ["-", "", "300.0", "-1", "012", "1"],
]
DISTANCES = [(0, 1, 1), (0, 2, 3), (0, 3, 0), (1, 2, 3), (1, 3, 0), (2, 3, 1)]
LOCI, NAMES = [f"lmo{n}" for n in range(6)], ["a", "b", "c", "d"]
FRAME = pd.DataFrame(CALLS, columns=LOCI)


def everything(*inputs):
    return list(cp.pairs_within(*inputs, radius=inputs[0].width))


def text(delimiter="\t", corner="FILE", names=NAMES, end="\n", rows=slice(None)):
    lines = [[corner, *LOCI] if corner is not None else LOCI]
    lines += [[name, *calls] for name, calls in zip(names, CALLS, strict=True)][rows]
    return "".join(delimiter.join(line) + end for line in lines)


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (text(), NAMES),
        (text(",", end="\r\n"), NAMES),
        (text(";", "#Name"), NAMES),
        (text(corner=None), NAMES),
        (text(corner="ST", names="7591"), list("7591")),
        (text(names=["#1", "b", "#3", "d"]), ["#1", "b", "#3", "d"]),
        (text().partition("\n")[2], NAMES),
        (text(rows=slice(2)) + text(rows=slice(2, None)), NAMES),
        (gzip.compress(text().encode()), NAMES),
        (FRAME.assign(sample=NAMES)[["sample", *LOCI]].to_parquet(), NAMES),
    ],
)
def test_allele_tables(read, content, names):
    x = read(content, form="alleles")
    assert (everything(x), x.ids.tolist()) == (DISTANCES, names)


@pytest.mark.parametrize(
    "write",
    [
        lambda frame: frame.assign(ST=[1, 1, 2, 2], year=[1, 2, 1, 2]).to_csv(index_label="id"),
        lambda frame: frame.set_axis(range(580, 586), axis=1).to_csv(index_label="FILE"),
        lambda frame: frame.assign(sample=frame.index).to_csv(index=False),
        lambda frame: frame.to_csv().replace("300.0", "3e+02"),
        lambda frame: (
            "Run 7,,,,,,\nExported today\n" + frame.to_csv().replace(",255", ",2.550e+02")
        ),
        lambda frame: frame.to_parquet(),
    ],
)
def test_the_loci_are_told_from_what_stands_beside_them(read, write):
    x = read(write(FRAME.set_axis(NAMES)), form="alleles")
    assert (everything(x), x.ids.tolist()) == (DISTANCES, NAMES)


def test_python_records_keep_their_names():
    for source in FRAME.set_axis(NAMES), FRAME.assign(id=NAMES).to_dict("records"):
        x = cp.read(source, form="alleles")
        assert (everything(x), x.ids.tolist()) == (DISTANCES, NAMES)
    with pytest.raises(cp.InputError, match="a set has no positions"):
        cp.read([{1, 2}, {2, 3}], form="categories")


def test_shards_and_python_values(put):
    put(text(rows=slice(1)), "all/1.tsv")
    folder = put(text(rows=slice(1, None)), "all/2.tsv").parent
    numbers = [
        [1, 255, 300, 4, 12, 1],
        [1, 256, 300, 0, 12, 1],
        [3, 255, 0, 5, 0, 2],
        [0, 0, 300, 0, 12, 1],
    ]
    gappy = np.where(numbers, numbers, np.nan)
    sources = [
        folder,
        CALLS,
        np.array(CALLS),
        FRAME,
        pl.from_dicts(FRAME.to_dict("records")),
        numbers,
        gappy,
    ]
    sources += [
        np.array(numbers, ">u2"),
        np.ma.masked_equal(numbers, 0),
        pd.DataFrame(gappy),
        {"v": numbers},
    ]
    for source in sources:
        assert everything(cp.read(source, form="alleles")) == DISTANCES
        across = everything(cp.read(source, form="alleles"), cp.read(FRAME, form="alleles"))
        assert [pair for pair in across if pair[0] < pair[1]] == DISTANCES


def test_two_tables_match_their_loci_by_name():
    x, y = (cp.read(frame, form="alleles") for frame in (FRAME, FRAME[LOCI[::-1]]))
    assert everything(x, y) == everything(x, x)
    with pytest.raises(cp.InputError, match="6 positions but the second has 5"):
        everything(x, cp.read(FRAME[LOCI[1:]], form="alleles"))
    with pytest.raises(cp.InputError, match="only the first input was read as categories"):
        everything(x, ["0f"])


def test_answers_are_text_and_only_the_usual_words_are_missing(read):
    answers = (
        'name,pet,drink,age\nann,None,"tea, black",3\nbob,cat,"tea, black",3.0\ncy,None,NA,?\n'
    )
    assert everything(read(answers, form="categories")) == [(0, 1, 1), (0, 2, 1), (1, 2, 2)]
    x = read(answers, form="categories", missing_values=["?"])
    assert (everything(x), x.ids.tolist()) == (
        [(0, 1, 1), (0, 2, 0), (1, 2, 1)],
        ["ann", "bob", "cy"],
    )


def test_long_minhashes_are_not_rounded(read):
    rows = [[2**64 - 1, 2**63 + 1, 5], [2**64 - 2, 2**63 + 1, 5]]
    frame = pd.DataFrame({"id": ["a", "b"], "minhash": list(np.array(rows, np.uint64))})
    contents = [frame.to_parquet(), "".join(f'{{"id": "a", "minhash": {row}}}\n' for row in rows)]
    contents += [pd.DataFrame(rows).to_csv(header=header, index=header) for header in (False, True)]
    for x in cp.read(rows, form="categories"), *(read(c, form="categories") for c in contents):
        assert list(cp.similar_pairs(x, k=1)) == [(0, 1, 2 / 3)]


@pytest.mark.parametrize(
    "content", [">a\nMKV\nLé\n>b\nMRVLe\n", "MKVLé\nMRVLe\n", "id,peptide\na,MKVLé\nb,MRVLe\n"]
)
def test_words_are_read_letter_by_letter(read, content):
    assert everything(read(content, form="categories")) == [(0, 1, 2)]


@pytest.mark.parametrize("copies", [1, 20])
def test_the_refusal_of_proteins_names_the_form_that_reads_them(read, copies):
    content = f">a\n{'MKVLEEFPQ' * copies}\n>b\n{'MKVLDEFPQ' * copies}\n"
    with pytest.raises(cp.InputError, match=r'is not DNA.*proteins.*`form="categories"`$'):
        read(content)
    assert everything(read(content, form="categories")) == [(0, 1, copies)]


def test_an_empty_row_adds_nothing_to_the_count_of_missing_cells():
    x = cp.read([[1, 2, None], [None, None, None], [1, None, 3]], form="categories")
    assert "; 2 missing" in repr(x)


def test_loci_that_are_spelled_like_types_are_compared(read):
    loci = FRAME.set_axis(["ST_0001", "ST_RS00005", "HC0001", "RST_12", "stx2", "ccpA"], axis=1)
    types = dict.fromkeys(["ST", "ST (7 gene)", "cgST", "HC0", "HC10"], (1, 2, 2, 3))
    assert everything(read(loci.assign(**types).to_csv(), form="alleles")) == DISTANCES


def test_doubts_and_refusals(read):
    rows = "".join(f"{n % 2},{n % 3},{n * 7},1\n" for n in range(12))
    assert (
        "no two rows agree in column 't'" in read("a,b,t,c\n" + rows, form="categories")._notes[0]
    )
    with pytest.raises(cp.InputError, match="may be the header or a row"):
        read("ann,cat,tea\nbob,dog,milk\ncy,dog,milk\n", form="categories")
    with pytest.raises(cp.InputError, match="different lengths"):
        cp.read([[1, 2], [3]], form="categories")
    with pytest.raises(cp.InputError, match=r"every value is missing.*categories"):
        cp.read([["x", "y"], ["x", "z"]], form="alleles")
    with pytest.raises(cp.InputError, match="holds categories"):
        cp.Index().add(cp.read(CALLS, form="alleles"))


def test_the_refusal_of_a_wide_table_names_a_form(read):
    table = pd.DataFrame(np.random.default_rng(0).integers(1, 90, (20, 300))).add_prefix("lmo")
    with pytest.raises(cp.InputError, match=r'form="alleles".*form="categories"') as refusal:
        read(table.to_csv())
    assert "join" not in str(refusal.value)
    assert 'form="alleles"' in repr(cp.read(table.to_numpy() + 300))


def test_the_commands(put, capsys, tmp_path):
    flags = [str(put(text())), "--form", "alleles"]
    kept, page = tmp_path / "kept.tsv", tmp_path / "page.html"
    assert main(["dedupe", *flags, "-r", "1", "--kept", str(kept), "--report", str(page)]) == 0
    assert kept.read_text() == text(rows=slice(0, 3, 2))
    assert '"unit":"position"' in page.read_text()
    assert main(["inspect", *flags]) == main(["closest", *flags]) == 0
    assert "width      6 positions" in (said := capsys.readouterr()).out
    assert "The smallest distance is 0" in said.err
