"""`closepair correlated` on every format, and `closepair lightbulb`."""

import gzip

import cyvcf2
import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed
from reading import series_at

from closepair.errors import InputError

RNG = np.random.default_rng(0)
# 60 variants of 41 people, in blocks of four that mostly agree.
HAPLOTYPES = np.repeat(RNG.random((15, 41, 2)) < RNG.random((15, 1, 1)) * 0.5 + 0.1, 4, axis=0)
HAPLOTYPES = (HAPLOTYPES ^ (RNG.random(HAPLOTYPES.shape) < 0.03)).astype(int)
COUNTS = HAPLOTYPES.sum(axis=2)
CHROMOSOMES, POSITIONS = np.repeat(["1", "X"], 30), np.tile(np.arange(1, 31) * 100, 2)
PEOPLE = [f"p{number}" for number in range(41)]


def write_bed(path, counts=COUNTS):
    names = [f"rs{number}" for number in range(60)]
    properties = {"sid": names, "chromosome": CHROMOSOMES, "bp_position": POSITIONS, "iid": PEOPLE}
    to_bed(path, counts.T.astype(float), properties)
    return path


def write_vcf(path, calls=None, people=PEOPLE, field="GT"):
    calls = calls or [[f"{a}|{b}" for a, b in row] for row in HAPLOTYPES]
    lines = [
        "##fileformat=VCFv4.2",
        "##contig=<ID=chr1>",
        "##contig=<ID=chrX>",
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="">',
        '##FORMAT=<ID=DS,Number=A,Type=Float,Description="">',
        "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *people]),
    ]
    for number, row in enumerate(calls):
        site = f"chr{CHROMOSOMES[number]}\t{POSITIONS[number]}\trs{number}"
        lines.append("\t".join([site, "A", "C,G", *"...", field, *row]))
    path.write_text("\n".join(lines) + "\n")
    return path


def assert_pairs(table, values, min_r2, allowed=True):
    r = np.corrcoef(values)
    i, j = np.nonzero(np.triu((r * r >= min_r2) & allowed, 1))
    assert len(i) > 5
    assert (table.i.tolist(), table.j.tolist()) == (i.tolist(), j.tolist())
    np.testing.assert_allclose(table.r, r[i, j], atol=1e-13)


def test_plink_with_names_places_and_missing_calls(run, tmp_path):
    counts = np.where(RNG.random(COUNTS.shape) < 0.02, np.nan, COUNTS)
    write_bed(tmp_path / "a.bed", counts)
    filled = np.where(np.isnan(counts), np.nanmean(counts, axis=1, keepdims=True), counts)
    for name in ("a.bed", "a.bim", "a"):
        table, said = run("correlated", tmp_path / name, "--min-r2", 0.5)
        assert_pairs(table, filled, 0.5)
    assert f"{np.isnan(counts).sum()} missing values took the row's mean" in said
    assert table.id_j.tolist() == [f"rs{j}" for j in table.j]
    assert table.chrom_i.tolist() == CHROMOSOMES[table.i].tolist()
    assert table.pos_j.tolist() == POSITIONS[table.j].tolist()


@pytest.mark.parametrize("write", [write_bed, write_vcf])
def test_rare_variants_and_near_pairs_are_left_out(run, tmp_path, write):
    path = write(tmp_path / "a.bed")  # The format is told from the content, not the name.
    frequency = COUNTS.mean(axis=1) / 2
    common = np.minimum(frequency, 1 - frequency) >= 0.25
    far = (CHROMOSOMES[:, None] != CHROMOSOMES) | (abs(POSITIONS[:, None] - POSITIONS) >= 200)
    table, said = run("correlated", path, "--min-r2", 0.05, "--min-maf", 0.25, "--min-gap", 200)
    assert_pairs(table, COUNTS, 0.05, far & common & common[:, None])
    assert f"left out {(~common).sum()} variants" in said


def test_vcf_and_bcf_as_counts_or_haplotypes(run, tmp_path):
    plain = write_vcf(tmp_path / "a.vcf")
    (tmp_path / "a.vcf.gz").write_bytes(gzip.compress(plain.read_bytes()))
    source = cyvcf2.VCF(plain)
    writer = cyvcf2.Writer(str(tmp_path / "a.bcf"), source, mode="wb")
    for variant in source:
        writer.write_record(variant)
    writer.close()
    for name in ("a.vcf", "a.vcf.gz", "a.bcf"):
        assert_pairs(run("correlated", tmp_path / name, "--min-r2", 0.5)[0], COUNTS, 0.5)
        table, _ = run("correlated", tmp_path / name, "--min-r2", 0.5, "--haplotypes")
        assert_pairs(table, HAPLOTYPES.reshape(60, -1), 0.5)


def test_odd_calls_in_a_vcf(tmp_path):
    path = write_vcf(tmp_path / "a.vcf", [["1|2", "./.", "1", "0|."], ["0", "1", ".", "1"]], "abcd")
    series = series_at(str(path))
    assert series._content.values[:].tolist() == [[2, -127, 2, -127], [0, 1, -127, 1]]
    assert series._content.frequencies().tolist() == [3 / 4, 2 / 3]
    copies = series_at(str(path), haplotypes=True)._content.values[0]
    assert copies.tolist() == [1, 1, -127, -127, 1, -127, 0, -127]
    write_vcf(path, [["0.5", ".", "1,0.25"]], "abc", "DS")
    np.testing.assert_array_equal(series_at(str(path))._content.values, [[0.5, np.nan, 1.25]])


def test_two_files_are_matched_by_person_and_chromosome(run, tmp_path):
    calls = [[f"{a}/{b}" for a, b in row[::-1]] for row in HAPLOTYPES]
    paths = write_bed(tmp_path / "a.bed"), write_vcf(tmp_path / "b.vcf", calls, PEOPLE[::-1])
    table, _ = run("correlated", *paths, "--min-r", 1)
    assert table.i[table.i == table.j].tolist() == list(range(60))
    table, _ = run("correlated", *paths, "--top", 50, "--min-gap", 1)
    assert len(table) == 50
    assert (table.i != table.j).all()


def test_damaged_genotypes(run, tmp_path):
    def refusal(*arguments):
        return run("correlated", *arguments, "--top", 1, status=2)[1]

    bed, vcf = write_bed(tmp_path / "a.bed"), write_vcf(tmp_path / "a.vcf")
    bed.write_bytes(bed.read_bytes()[:-5])
    assert "60 variants of its .bim" in refusal(bed)
    bed.with_suffix(".fam").unlink()
    assert "a.fam must be beside it" in refusal(bed)
    vcf.write_bytes(vcf.read_bytes()[:-50])
    assert "after variant rs58" in refusal(vcf)
    write_vcf(vcf, [["0/1", "1|0"]], "ab")
    assert "rs0 is not phased" in refusal(vcf, "--haplotypes")
    assert "no such file" in refusal(tmp_path / "b.bed")


VALUES = [[1.5, 2, -3], [4, np.nan, 1234.5]]
NAMED = {"names": ["a", "b"], "values": VALUES}
NAMELESS = {"names": None, "values": VALUES}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.5,2,-3\n4,,1234.5\n", NAMELESS),
        ("1.5 2  -3\n4 nan 1234.5", NAMELESS),
        ("0,1,2\n1.5,2,-3\n4,,1234.5\n", NAMELESS),
        ("1.5,2,-3,\n4,NA,1234.5,\n", NAMELESS),
        ("a,1.5,2,-3\nb,4,NA,1234.5\n", NAMED),
        ("gene,1,5,9\r\na, 1.5, 2, \u22123\r\n\r\nb,4,,1.2345e3\r\n", NAMED),
        ("country,2001,2002,2003\na,1.5,2,-3\nb,4,,1234.5\n", NAMED),
        ('"x"\t"y"\t"z"\n"a"\t1.5\t2\t-3\n"b"\t4\tNA\t1234.5\n', NAMED),
        ("Prices;;;\n;;;\nname;x;y;z\na;1,5;2;-3\nb;4;;1.234,5\n", NAMED),
        ('Prices in May\n# By hand\nname,x,y,z\na,1.5,2,-3\nb,4,,"1,234.5"\n', NAMED),
        ("name,kind,x,y,z\na,u,1.5,2,-3\nb,v,4,,1234.5\n", NAMED),
        ("date,a,b\n2024-01-01,1.5,4\n2024-01-02,2,\n2024-01-03,-3,1234.5\n", NAMED),
        ("day,a,b\nMo,1.5,4\nTu,2,\nWe,-3,1234.5\nTotal,0.5,1238.5\n", NAMED),
        ("name,x,y,z\n,-,-,-\na,1.5,2,-3\nb,4,,1234.5\n", NAMED),
        ("Report,,\n,,\n1.5,2,-3\n4,,1234.5\n", NAMELESS),
        ('n,x,y,z\n"a\nA",1.5,2,-3\nb,4,,1234.5\n', {**NAMED, "names": ["a\nA", "b"]}),
        (" n | x | y | z\n---+---+---+---\n a | 1.5 | 2 | -3\n b | 4 | | 1234.5\n(2 rows)", NAMED),
        ("n,x,y,z\na,1.5,2,-3\nn,x,y,z\nb,4,,1234.5\n", NAMED),
        ("year,a,b\n2001,1.5,4\n2002,2,\n2003,-3,1234.5\n", NAMED),
        ("id,x,y,z\n7,1.5,2,-3\n9,4,,1234.5\n", {**NAMED, "names": ["7", "9"]}),
        ('n,x,y,z\n"a, ""A""",1.5,2,-3\n#2,4,,1234.5\n', {**NAMED, "names": ['a, "A"', "#2"]}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_text_tables(tmp_path, text, expected, encoding):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    series = series_at(str(tmp_path / "a.csv"))
    np.testing.assert_array_equal(series._content.values, expected["values"])
    assert (series.ids.tolist() if series.ids is not None else None) == expected["names"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n4,x,6\n7,8,9\n1,1,2\n", "line 2, field 2: 'x'"),
        ("1,2x,3\n4,5,6\n7,8,9\n", "line 1, field 2: '2x'"),
        ("1,2,3\n4,inf,6\n", "line 2, field 2"),
        ("1,2,3\n4,5\n7,8,9\n", "line 2: '4,5' has 2 fields"),
        ("1,2\n4,5,6\n7,8,9\n", "line 1: '1,2' has 2 fields"),
        ("a,1\nb,4,5,6\nc,7,8,9\n", "line 1: 'a,1' has 2 fields"),
        ("1\t1,234\n2\t5,678\n", "decimals or thousands"),
        ("a,b,c\n1,2,3\n4,5,7\n", "--series columns or --series rows"),
        ("a,b,c\n", "no numbers"),
        ("", "no numbers"),
        ('a,1,2\n"b,3,4\n', "line 2: a quote"),
    ],
)
def test_text_that_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        series_at(str(tmp_path / "a.csv"))


@pytest.mark.parametrize("index_name", ["Date", None])
@pytest.mark.parametrize("tickers", [["ACME", "BOLT"], ["7203", "6758"]])
def test_several_lines_of_header(tmp_path, index_name, tickers):
    columns = pd.MultiIndex.from_product([["Close", "Open"], tickers], names=["Price", "Ticker"])
    days = pd.date_range("2024-01-01", periods=9, name=index_name)
    frame = pd.DataFrame(RNG.random((9, 4)).round(3), days, columns)
    frame.iloc[0, 1:] = np.nan
    frame.to_csv(tmp_path / "a.csv")
    frame.to_excel(tmp_path / "a.xlsx")
    for path in tmp_path.iterdir():
        series = series_at(str(path))
        np.testing.assert_array_equal(series._content.values, frame.T)
        assert series.ids.tolist() == list(map(" ".join, columns))


def test_a_table_wider_than_the_limit_for_vectors(tmp_path):
    values = RNG.integers(100, size=(3, 21_000))
    np.savetxt(tmp_path / "a.csv", values + 2, "%d", ",")
    np.testing.assert_array_equal(series_at(str(tmp_path / "a.csv"))._content.values, values + 2)


def test_a_folder_of_genotypes(run, tmp_path):
    write_bed(tmp_path / "1.bed")
    calls = [[f"{a}/{b}" for a, b in row[::-1]] for row in HAPLOTYPES[::-1]]
    write_vcf(tmp_path / "2.vcf", calls, PEOPLE[::-1])
    table, _ = run("correlated", tmp_path, "--min-r2", 0.5)
    assert_pairs(table, np.concatenate([COUNTS, COUNTS[::-1]]), 0.5)
    write_vcf(tmp_path / "3.vcf", [["0/1", "1|0"]], "ab")
    assert "different people" in run("correlated", tmp_path, "--top", 1, status=2)[1]


def test_arrays_and_frames_either_way(run, tmp_path):
    names = [f"s{number}" for number in range(60)]
    by_row = pd.DataFrame(COUNTS, names, PEOPLE)
    by_day = pd.DataFrame(COUNTS.T, pd.date_range("2024-01-01", periods=41), names)
    by_row.to_parquet(tmp_path / "rows.parquet")
    by_row.to_csv(tmp_path / "rows.csv.gz")
    by_day.to_parquet(tmp_path / "days.parquet")
    by_day.to_csv(tmp_path / "days.csv")
    pd.DataFrame({"name": names, "x": list(COUNTS)}).to_parquet(tmp_path / "lists.parquet")
    for path in list(tmp_path.iterdir()):
        table, _ = run("correlated", path, "--min-r2", 0.5)
        assert_pairs(table, COUNTS, 0.5)
        assert table.id_i.tolist() == [names[i] for i in table.i]
    np.save(tmp_path / "a.npy", COUNTS.T)
    by_day.to_csv(tmp_path / "a.csv", index=False)
    for name in ("a.npy", "a.csv"):
        table, _ = run("correlated", tmp_path / name, "--min-r2", 0.5, "--series", "columns")
        assert_pairs(table, COUNTS, 0.5)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "give one of"),
        (["--top", 1, "--min-r", 0.5], "give one of"),
        (["--min-r2", 2], "from 0 to 1"),
        (["--top", 1, "--min-gap", 9], "needs positions"),
        (["--top", 1, "--haplotypes"], "only a phased VCF"),
        (["--top", 1, "--series", "down"], "rows or columns"),
    ],
)
def test_flags_that_are_refused(run, tmp_path, flags, message):
    np.save(tmp_path / "a.npy", COUNTS)
    assert message in run("correlated", tmp_path / "a.npy", *flags, status=2)[1]


def test_only_allele_counts_have_a_frequency(run, tmp_path):
    np.save(tmp_path / "a.npy", COUNTS + 1.5)
    said = run("correlated", tmp_path / "a.npy", "--top", 1, "--min-maf", 0.1, status=2)[1]
    assert "--min-maf needs genotypes" in said


def test_lightbulb(run, tmp_path):
    x = np.random.default_rng(1).integers(256, size=(300, 32), dtype=np.uint8)
    x[200] = ~x[10]
    x[200, :2] = x[10, :2]
    lines = [f"bulb{number},{row.tobytes().hex()}" for number, row in enumerate(x)]
    (path := tmp_path / "a.csv").write_text("\n".join(["name,hash", "blank,", *lines]))
    for flags in ([], ["--rho", "-0.9"], ["--rho", "-0.9", "--shifts", "cosets"]):
        table, said = run("lightbulb", path, *flags)
        assert table.values.tolist() == [[11, 201, -0.875, "bulb10", "bulb200"]]
    table, said = run("lightbulb", path, "--rho", 0.9)
    assert (len(table), list(table)[:3]) == (0, ["i", "j", "r"])
    assert "no pair stands out from chance, which takes r >= 0.4" in said
    assert "256 bits are too few" in run("lightbulb", path, "--rho", 0.1, status=2)[1]


def test_plinks_tables_give_the_pairs_of_its_bed_file(run, tmp_path):
    counts, names = np.where(RNG.random(COUNTS.shape) < 0.03, np.nan, COUNTS), np.arange(60)
    names = [f"rs{number}" for number in names]
    about = {"CHR": CHROMOSOMES, "SNP": names, "(C)M": 0, "POS": POSITIONS}
    about |= {"COUNTED": "A", "ALT": "G"}
    by_variant = pd.DataFrame(about).join(pd.DataFrame(counts, columns=PEOPLE))
    by_variant.to_csv(traw := tmp_path / "a.traw", sep="\t", index=False, na_rep="NA")
    about = {"FID": range(41), "IID": PEOPLE, "PAT": 0, "MAT": 0, "SEX": 1, "PHENOTYPE": -9}
    by_person = pd.DataFrame(about).join(pd.DataFrame(counts.T, columns=names))
    by_person.to_csv(raw := tmp_path / "a.raw", sep=" ", index=False, na_rep="NA")
    bed, flags = write_bed(tmp_path / "a.bed", counts), ("--min-r", 0.4, "--missing", "skip")
    for table, more in (traw, ("--min-gap", 200)), (raw, ("--min-maf", 0.2)):
        found, wanted = (run("correlated", path, *flags, *more)[0] for path in (table, bed))
        assert len(wanted) > 10
        pd.testing.assert_frame_equal(found, wanted[found.columns])
    by_variant.columns = ["chr", "snp", "X.C.M", "pos", *by_variant.columns[4:]]
    reworked = by_variant.drop(columns="ALT").astype({"pos": float}).iloc[:, ::-1]
    reworked.to_csv(table := tmp_path / "b.csv", index=False)
    found, wanted = (run("correlated", path, *flags, "--min-gap", 200)[0] for path in (table, traw))
    pd.testing.assert_frame_equal(found, wanted)
    reworked.drop(columns="snp").to_csv(table, index=False)
    assert run("correlated", table, *flags, "--min-gap", 200)[0].r.equals(wanted.r)
    families = run("correlated", raw, "--top", 9, "--series", "rows", "--id-column", "FID")[0]
    assert families.id_i.astype(int).equals(families.i)
    by_person.assign(age=50).to_csv(table, index=False)
    assert "'age' holds no allele counts" in run("correlated", table, *flags, status=2)[1]
    assert set(run("correlated", raw, "--top", 9, "--series", "rows")[0].id_i) <= set(PEOPLE)
    (ped := tmp_path / "a.ped").write_text("1 1 0 0 1 -9 1 2\n2 2 0 0 1 -9 2 2\n")
    assert "--make-bed" in run("correlated", ped, *flags, status=2)[1]


def test_people_match_under_their_families_names(run, tmp_path):
    calls = [[f"{a}|{b}" for a, b in row[::-1]] for row in HAPLOTYPES]
    write_vcf(vcf := tmp_path / "a.vcf", calls, [f"f_1_{person}" for person in PEOPLE[::-1]])
    bed = write_bed(tmp_path / "a.bed")
    for files in (bed, vcf), (vcf, bed):
        found, _ = run("correlated", *files, "--min-r", 1)
        assert (found.i == found.j).sum() == 60
