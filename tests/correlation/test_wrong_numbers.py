"""`closepair correlated` never mistakes a code, counter, flag or position for data."""

import io
import struct

import numpy as np
import pandas as pd
import pytest

from closepair.cli import main

RNG = np.random.default_rng(0)
COUNTS = RNG.binomial(2, 0.4, (30, 6))  # People by variants.
GAPS = RNG.random(COUNTS.shape) < 0.1
GAPS[0, :4] = GAPS[1] = True  # These rows must not pass for a header.
WITH_GAPS = np.where(GAPS, np.nan, COUNTS)
BY_COLUMN = ("--series", "columns", "--missing", "skip")
PERSON = {"FID": range(1, 31), "IID": range(30), "PAT": 0, "MAT": 0, "SEX": 1, "PHENOTYPE": -9}


@pytest.fixture
def run(capsys):
    def run(path, *flags, status=0):
        """Search for every pair, and return the pairs and the messages."""
        ended = main(["correlated", str(path), "--min-r", "0", *map(str, flags)])
        out, err = capsys.readouterr()
        assert ended == status, err
        return out and pd.read_csv(io.StringIO(out), sep="\t"), err

    return run


@pytest.fixture
def saved(tmp_path):
    def saved(values, name="table.tsv", header=False):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        if name.endswith(".npy"):
            np.save(path, values)
        elif name.endswith(".parquet"):
            pd.DataFrame(values).rename(columns="v{}".format).to_parquet(path)
        else:
            pd.DataFrame(values).to_csv(path, sep="\t", index=False, header=header)
        return path

    return saved


def assert_columns(pairs, values):
    r = pd.DataFrame(values).corr().to_numpy()
    i, j = np.nonzero(np.triu(~np.isnan(r), 1))
    assert (pairs.i.tolist(), pairs.j.tolist()) == (i.tolist(), j.tolist())
    np.testing.assert_allclose(pairs.r, r[i, j], atol=1e-6)


@pytest.mark.parametrize("name", ["a.tsv", "a.npy", "a.parquet"])
@pytest.mark.parametrize(
    ("code", "kind"), [(-1, "i1"), (9, "u1"), (-9, "i8"), (-999.9, "f4"), (np.inf, "f8")]
)
def test_a_named_number_is_missing(run, saved, name, code, kind):
    path = saved(np.where(GAPS, code, COUNTS).astype(kind), name)
    assert_columns(run(path, *BY_COLUMN, "--missing-value", code)[0], WITH_GAPS)


@pytest.mark.parametrize("name", ["a.tsv", "a.parquet"])
def test_several_codes_and_words(run, saved, name):
    cells = np.where(GAPS, "NC", COUNTS.astype(str))
    cells[1, 5] = "-9.0"
    cells = np.c_[[f"p{number}" for number in range(30)], cells]
    flags = "--missing-value", "NC", "--missing-value", -9
    assert_columns(run(saved(cells, name), *BY_COLUMN, *flags)[0], WITH_GAPS)


def test_a_heading_may_be_the_word_for_missing(run, saved):
    path = saved(np.where(GAPS, "NC", COUNTS.astype(str)), header=["NC", *"bcdef"])
    pairs, _ = run(path, *BY_COLUMN, "--missing-value", "NC")
    assert_columns(pairs, WITH_GAPS)
    assert pairs.id_i[0] == "NC"


@pytest.mark.parametrize("name", ["a.tsv", "a.npy"])
@pytest.mark.parametrize(
    ("values", "code"), [(COUNTS, -1), (COUNTS, 9), (COUNTS * 2, -1), (COUNTS * 0.97, -9)]
)
def test_a_code_that_is_not_named_is_refused(run, saved, name, values, code):
    path = saved(coded := np.where(GAPS, code, values), name)
    assert f"--missing-value {code};" in run(path, *BY_COLUMN, status=2)[1]
    assert_columns(run(path, *BY_COLUMN, "--missing-value", "NA")[0], coded)


@pytest.mark.parametrize("code", [-1, 5])
def test_a_stray_that_may_be_a_number_is_named_once(run, saved, code):
    values = np.tile(np.where(GAPS, code, COUNTS), 2)
    pairs, said = run(saved(values), "--series", "columns")
    assert_columns(pairs, values)
    assert (f"--missing-value {code}" in said, "np.ma" in said) == (True, False)


@pytest.mark.parametrize(
    "values", [COUNTS - 1, COUNTS, RNG.normal(size=(30, 6)), RNG.integers(-2, 3, (30, 6))]
)
def test_other_numbers_draw_no_remark(run, saved, values):
    pairs, said = run(saved(values), *BY_COLUMN)
    assert_columns(pairs, values)
    assert len(said.splitlines()) == 2


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(
    ("name", "header"), [("a", False), ("a", True), ("a", list("nabcdef")), ("a.npy", False)]
)
def test_a_counter_is_neither_a_series_nor_a_value(run, saved, first, name, header):
    path = saved(np.c_[np.arange(30) + first, COUNTS], name, header)
    for way, values in ("columns", COUNTS), ("rows", COUNTS.T):
        pairs, said = run(path, "--series", way)
        assert_columns(pairs, values)
        assert "only counts the rows" in said


def test_a_counter_may_restart_in_each_file_only(run, saved):
    numbered = np.c_[np.r_[:12, :18], np.where(GAPS, -1, COUNTS)]
    saved(numbered[:12], "parts/1.012")
    folder = saved(numbered[12:], "parts/2.012").parent
    assert "--missing-value -1" in run(folder, status=2)[1]
    assert_columns(run(folder, *BY_COLUMN, "--missing-value", -1)[0], WITH_GAPS)
    assert_columns(run(saved(numbered), *BY_COLUMN)[0], numbered)


def test_a_code_or_an_empty_cell_does_not_hide_the_counter(run, saved):
    path = saved(np.c_[np.r_[:29, np.nan], np.where(GAPS, 9, COUNTS)])
    assert_columns(run(path, *BY_COLUMN, "--missing-value", 9)[0], WITH_GAPS)


@pytest.mark.parametrize("allele", ["A", "A(/G)"])
@pytest.mark.parametrize("about", [PERSON, {"IID": [f"p{n}" for n in range(30)]}])
def test_plinks_flags_for_heterozygotes_are_left_out(run, saved, allele, about):
    table = pd.DataFrame(about)
    for number, counts in enumerate(COUNTS.T):
        table[f"rs_{number}_{allele}"], table[f"rs_{number}_HET"] = counts, counts % 2
    pairs, said = run(saved(table, header=True), *BY_COLUMN)
    assert_columns(pairs, COUNTS)
    assert "left out 6 _HET columns" in said


def test_other_columns_named_het_stay(run, saved):
    path = saved(COUNTS[:, :3], header=["mouse_WT", "mouse_HET", "mouse_KO"])
    assert_columns(run(path, *BY_COLUMN)[0], COUNTS[:, :3])


def test_a_code_in_plinks_table(run, saved):
    table = pd.DataFrame(PERSON).join(pd.DataFrame(np.where(GAPS, -9, COUNTS)).add_prefix("rs"))
    path = saved(table, header=True)
    assert "--missing-value -9" in run(path, status=2)[1]
    assert_columns(run(path, "--missing", "skip", "--missing-value", -9)[0], WITH_GAPS)


def write_vcf(path, rows, field="GT"):
    people = "\t".join(f"p{number}" for number in range(len(rows[0])))
    path.write_text(
        "##fileformat=VCFv4.2\n##contig=<ID=1>\n"
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'
        '##FORMAT=<ID=DS,Number=A,Type=Float,Description="">\n'
        f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{people}\n"
        + "".join(
            "\t".join(["1", str(number + 1), ".", "A", "G", ".", ".", ".", field, *row]) + "\n"
            for number, row in enumerate(rows)
        )
    )
    return path


@pytest.mark.parametrize("ploidies", [(2, 4), (1, 2, 4), (2, 3), (4, 6), (4,)])
@pytest.mark.parametrize("field", ["GT", "GT:DS"])
def test_calls_of_different_ploidy_are_shares(run, tmp_path, ploidies, field):
    rng = np.random.default_rng(1)
    copies = rng.choice([p for p in ploidies if p > 1 or field == "GT"], 30)
    counts = rng.binomial(copies[:, None], np.linspace(0.1, 0.9, 6))

    def call(count, ploidy, is_missing):
        if is_missing:
            return "." if field == "GT" else ".:."
        if field == "GT":
            return "/".join(["1"] * count + ["0"] * (ploidy - count))
        return f"{'/'.join(['.'] * ploidy)}:{count}"

    rows = [list(map(call, counts[:, v], copies, GAPS[:, v])) for v in range(6)]
    path = write_vcf(tmp_path / "a.vcf", rows, field)
    shares = np.where(GAPS, np.nan, counts / copies[:, None])
    assert_columns(run(path, "--missing", "skip")[0], shares)
    frequencies = (counts * ~GAPS).sum(axis=0) / (copies[:, None] * ~GAPS).sum(axis=0)
    shares[:, np.minimum(frequencies, 1 - frequencies) < 0.2] = np.nan
    assert_columns(run(path, "--missing", "skip", "--min-maf", 0.2)[0], shares)


def test_dosages_of_unknown_ploidy_have_no_frequency(run, tmp_path):
    path = write_vcf(tmp_path / "a.vcf", (COUNTS.T * 2).astype(str), "DS")
    pairs, said = run(path)
    assert_columns(pairs, COUNTS)
    assert "ploidy" in said
    assert "needs the ploidy" in run(path, "--min-maf", 0.1, status=2)[1]
    assert "mark their own" in run(path, "--missing-value", -1, status=2)[1]


@pytest.mark.parametrize(
    "calls", ["AA AG GG NN", "A/A A/G G/G ./.", "AAAA AACC CCCC NA", "A R G N", "AA AB BB NC"]
)
@pytest.mark.parametrize("people", [1, 6])
@pytest.mark.parametrize("header", [True, False])
def test_genotypes_in_letters_are_refused(run, saved, calls, people, header):
    about = {"rs#": [f"rs{n}" for n in range(30)], "chrom": [1] * 28 + [2, "X"]}
    cells = np.array(calls.split())[np.where(GAPS, 3, COUNTS)][::-1, :people]
    table = pd.DataFrame({**about, "pos": np.arange(30) * 77 + 5}).join(
        pd.DataFrame(cells).add_prefix("p")
    )
    assert "as letters" in run(saved(table, header=header), status=2)[1]


def test_alleles_beside_counts_are_no_calls(run, saved):
    about = pd.DataFrame({"snp": [f"rs{n}" for n in range(30)], "ref": "A", "alt": "G"})
    path = saved(about.join(pd.DataFrame(COUNTS[:, :2]).add_prefix("p")), header=True)
    assert_columns(run(path, *BY_COLUMN)[0], COUNTS[:, :2])


def test_an_answer_from_a_few_columns_among_text_says_so(run, saved):
    text = pd.DataFrame(np.array(["0/0", "0/1", "1/1"])[COUNTS]).add_prefix("p")
    path = saved(text.assign(depth=COUNTS[:, 0], quality=COUNTS[:, 1]), header=True)
    assert "the only numbers are in 'depth', 'quality'" in run(path, *BY_COLUMN)[1]
    path = saved(text.assign(CHROM=COUNTS[:, 0], POS=COUNTS[:, 1]), header=True)
    assert "where a variant is" in run(path, *BY_COLUMN, status=2)[1]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (struct.pack("<4I4sI", 20, 20, 3, 5, b"bgen", 9), ["BGEN", "plink2"]),
        (struct.pack("<4I4sI", 20, 20, 3, 5, b"", 5), ["BGEN", "plink2"]),
        (b">one   2 bits set \n00000000 00000011 \n", ["Open Babel", "-ofps"]),
        (b">one\n>two   Tanimoto from one = 0.5\n", ["Open Babel", "-ofps"]),
    ],
)
@pytest.mark.parametrize("command", ["correlated --top 1", "closest", "collisions", "inspect"])
def test_formats_that_are_refused_by_name(capsys, tmp_path, content, words, command):
    (path := tmp_path / "input").write_bytes(content)
    assert main([*command.split(), str(path)]) == 2
    said = capsys.readouterr().err
    assert all(word in said for word in words), said


def test_a_short_named_series_may_count_up(run, saved):
    frame = pd.DataFrame({"a": range(1, 11), "b": np.arange(10) ** 2})
    assert_columns(run(saved(frame, header=True), "--series", "columns")[0], frame)
