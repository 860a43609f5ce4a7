"""Each command that searches gives the answer of its Python call, on the same input."""

import io
import shlex
import shutil
import tracemalloc
from pathlib import Path

import brute
import numpy as np
import pandas as pd
import pytest

import closepair as cp
from closepair.cli.app import _closepair
from closepair.writing import ordering

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory, pytestconfig):
    from bed_reader import to_bed

    folder, rng = tmp_path_factory.mktemp("inputs"), np.random.default_rng(0)
    umis = brute.dna(brute.rows(rng, 90, 8, kind="twins", reach=1, symbols=4))
    table = pd.DataFrame({"cell": rng.choice(["AAAC", "NA", "GGTC"], 90), "umi": umis})
    table = table.assign(gene=rng.integers(2, size=90), count=rng.integers(9, size=90))
    table.to_csv(folder / "umis.tsv", sep="\t", index=False)
    table[::3].to_parquet(folder / "umis.parquet", index=False)
    np.save(folder / "bits.npy", brute.fingerprints(rng, 60, 128, 12))
    np.save(folder / "bulbs.npy", cp.datasets.light_bulb(200, 256, rho=0.9).x)
    calls = brute.genotypes(rng, 80, 60, 0.1, 0.02)
    places = {"chromosome": np.repeat(["1", "2"], 40), "bp_position": np.tile(np.arange(1, 41), 2)}
    to_bed(folder / "cohort.bed", calls.T, places)
    np.save(folder / "codes.npy", np.nan_to_num(calls, nan=-9).astype(np.int8))
    series = pd.DataFrame(rng.standard_normal((30, 4)) @ rng.standard_normal((4, 12)))
    series.index = pd.Index([f"g{row}" for row in range(30)], name="gene")
    series.add_prefix("t").assign(part=np.arange(30) % 3).to_csv(folder / "parts.csv")
    series.add_prefix("t").to_csv(folder / "series.csv")
    sheet = {"Lane": [1, 1, 2, 2], "Sample_ID": list("abcd"), "index": ["ACGTAC", "ACGTAA"] * 2}
    pd.DataFrame(sheet).to_csv(folder / "sheet.csv", index=False)
    shutil.copytree(pytestconfig.rootpath / "examples" / "photos", folder / "photos")
    shutil.copy(folder / "photos" / "cat.jpg", folder / "photos" / "cat again.jpg")
    return folder


@pytest.fixture(autouse=True)
def _among_the_inputs(folder, monkeypatch):
    monkeypatch.chdir(folder)


def umis(name="umis.tsv"):
    return cp.read(name, column="umi")


def cells(*columns, step=1):
    return pd.read_csv("umis.tsv", sep="\t", keep_default_na=False)[list(columns)][::step]


def parts():
    return pd.read_csv("parts.csv", index_col=0)


def folders_of(photos):
    return [Path(name).parent for name in photos.ids]


def planned(plan):
    return {"scheme": [plan.scheme], "pairs": [plan.pairs], "candidates": [plan.candidates]}


def counted(counts):
    return {"pairs": counts}


def one(pair):
    return dict(zip(pair._fields[:3], [[value] for value in pair[:3]], strict=True))


UMI, SKIP = "umis.tsv --column umi", {"missing": "skip"}
CALLS = {
    f"closest {UMI}": lambda: one(cp.closest_pair(umis())),
    f"closest {UMI} -k 70 --by cell": lambda: cp.closest_pairs(umis(), k=70, by=cells("cell")),
    f"pairs {UMI} -r 1 --by cell+gene": lambda: cp.pairs_within(
        umis(), radius=1, by=cells("cell", "gene")
    ),
    f"pairs {UMI} umis.parquet -r 1 --by gene": lambda: cp.pairs_within(
        umis(), umis("umis.parquet"), radius=1, by=(cells("gene"), cells("gene", step=3))
    ),
    f"pairs {UMI} -r 2 --count --by cell": lambda: counted(
        cp.count_within(umis(), radius=2, by=cells("cell"))
    ),
    "pairs photos --match copies": lambda: cp.pairs_within(cp.read("photos"), match="copies"),
    "pairs photos --mirrors": lambda: cp.pairs_within(cp.read("photos", mirrors=True)),
    f"plan {UMI} -r 1 --by cell": lambda: planned(cp.plan(umis(), radius=1, by=cells("cell"))),
    "plan cohort.bed --min-similarity 0.5 --max-gap 9 --missing skip": lambda: planned(
        cp.plan(cp.read("cohort.bed"), min_similarity=0.5, max_gap=9, **SKIP)
    ),
    f"dedupe {UMI} -r 1 --directional --prefer count --by cell": lambda: {
        "keeper": cp.deduplicate(
            umis(), radius=1, directional=True, prefer=cells("count")["count"], by=cells("cell")
        )
    },
    "pairs codes.npy -r 12 --form categories --missing-value -9": lambda: cp.pairs_within(
        cp.read(np.load("codes.npy"), form="categories", missing_values=[-9]), radius=12
    ),
    "similar codes.npy -k 9 --form alleles --metric hamming": lambda: cp.similar_pairs(
        cp.read("codes.npy", form="alleles"), k=9, metric="hamming"
    ),
    f"nearest {UMI} -k 2 --by gene": lambda: cp.nearest(umis(), k=2, by=cells("gene")),
    "nearest bits.npy --min-similarity 0.5": lambda: cp.nearest(
        np.load("bits.npy"), min_similarity=0.5
    ),
    "nearest cohort.bed --max-gap 5 --missing skip": lambda: cp.nearest(
        cp.read("cohort.bed"), max_gap=5, **SKIP
    ),
    "nearest series.csv --metric pearson": lambda: cp.nearest(
        cp.read("series.csv", form="floats"), metric="pearson"
    ),
    "similar bits.npy --min-similarity 0.4": lambda: cp.similar_pairs(
        cp.read("bits.npy"), min_similarity=0.4
    ),
    "similar cohort --min-similarity 0.3 --min-maf 0.1 --min-gap 3 --missing skip": lambda: (
        cp.similar_pairs(cp.read("cohort.bed", min_maf=0.1), min_similarity=0.3, min_gap=3, **SKIP)
    ),
    "similar codes.npy -k 9 --metric r2 --missing-value -9 --min-maf 0.1": lambda: cp.similar_pairs(
        cp.read(np.load("codes.npy"), missing_values=[-9], min_maf=0.1), k=9
    ),
    "similar parts.csv --min-similarity -0.3 --metric pearson --by part": lambda: cp.similar_pairs(
        parts().drop(columns="part"), min_similarity=-0.3, metric="pearson", by=parts().part
    ),
    "clusters photos --by folder": lambda: {
        "cluster": cp.clusters(x := cp.read("photos"), by=folders_of(x))
    },
    "clusters cohort.bed --min-similarity 0.5 --by chrom": lambda: {
        "cluster": cp.clusters(cp.read("cohort.bed"), min_similarity=0.5, by=np.arange(80) // 40)
    },
    f"dedupe {UMI} -r 1 --prefer count --by cell+gene": lambda: {
        "keeper": cp.deduplicate(
            umis(), radius=1, prefer=cells("count")["count"], by=cells("cell", "gene")
        )
    },
    "dedupe photos --match similar": lambda: {
        "keeper": cp.deduplicate(cp.read("photos"), match="similar")
    },
    "clusters photos/chat photos/edits photos/cat.jpg --match copies": lambda: {
        "cluster": cp.clusters(
            cp.read([Path("photos", name) for name in ("chat", "edits", "cat.jpg")]), match="copies"
        )
    },
    "dedupe photos": lambda: {"keeper": cp.deduplicate(cp.read("photos"))},
    "dedupe photos -r 12": lambda: {
        "keeper": cp.deduplicate(cp.read("photos"), radius=12, prefer="largest")
    },
    "dedupe parts.csv --min-similarity 0.5 --metric r2 --prefer part": lambda: {
        "keeper": cp.deduplicate(
            parts().drop(columns="part"), min_similarity=0.5, metric="r2", prefer=parts().part
        )
    },
    "dedupe cohort.bed --min-similarity 0.5 --max-gap 9 --missing skip": lambda: {
        "keeper": cp.deduplicate(cp.read("cohort.bed"), min_similarity=0.5, max_gap=9, **SKIP)
    },
    "correlated cohort.bed --min-r 0.5 --max-gap 20 --missing skip": lambda: cp.correlated_pairs(
        cp.read("cohort.bed"), min_r=0.5, max_gap=20, **SKIP
    ),
    "correlated series.csv --top 5 --sign negative": lambda: cp.correlated_pairs(
        pd.read_csv("series.csv", index_col=0), k=5, sign="negative"
    ),
    "lightbulb bulbs.npy": lambda: one(cp.light_bulb(cp.read("bulbs.npy"))),
    "collisions sheet.csv": lambda: cp.collisions("sheet.csv"),
    "collisions sheet.csv --mismatches 2 --strict": lambda: cp.collisions(
        pd.read_csv("sheet.csv"), mismatches=2, strict=True
    ),
}


@pytest.mark.parametrize("line", CALLS)
def test_the_same_answer(run, monkeypatch, line):
    monkeypatch.setattr(ordering, "RUN_KEYS", 32)  # The pairs then go through a temporary file.
    monkeypatch.setattr(ordering, "FENCE_STEP", 4)
    result = run(*shlex.split(line))
    assert result.status == line.startswith("collisions"), result.err
    answer = CALLS[line]()
    expected = pd.DataFrame(answer) if isinstance(answer, dict) else answer.to_pandas()
    found = pd.read_csv(io.StringIO(result.out), sep="\t")[expected.columns]
    assert len(expected)
    assert expected.iloc[:, -1].tolist() != list(range(len(expected))) or len(expected) == 1
    pd.testing.assert_frame_equal(found.astype(expected.dtypes), expected, atol=1e-6)


def test_no_searching_command_is_left_out():
    others = {"hash", "move", "index", "inspect", "theory", "generate"}
    assert {line.split()[0] for line in CALLS} == set(_closepair().list_commands(None)) - others


@pytest.mark.parametrize(
    ("line", "inputs"),
    [
        ("dedupe photos", ["photos"]),
        ("pairs photos/chat photos/edits", ["photos/chat", "photos/edits"]),
    ],
)
def test_the_same_page(run, tmp_path, line, inputs):
    assert run(*line.split(), "--report", tmp_path / "command.html").status == 0
    cp.write_page(tmp_path / "python.html", *map(cp.read, inputs))
    assert (tmp_path / "python.html").read_bytes() == (tmp_path / "command.html").read_bytes()


def test_a_page_of_plain_hashes_needs_a_radius(tmp_path):
    with pytest.raises(cp.InputError, match="give `radius`"):
        cp.write_page(tmp_path / "page.html", [0b01, 0b11])
    assert not list(tmp_path.iterdir())
    cp.write_page(tmp_path / "page.html", [0b01, 0b11], radius=1)
    assert '"name":"row 1"' in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("similar bits.npy --min-similarity 0.4", 1),
        ("similar series.csv --min-similarity 1 --metric r2", 0),
        ("correlated series.csv --min-r 0.5", 1),
        ("correlated series.csv --min-r 1", 0),
    ],
)
def test_failing_if_found(run, line, status):
    assert run(*line.split(), "--fail-if-found").status == status


@pytest.mark.parametrize("line", ["similar --metric r2 --min-similarity", "correlated --min-r"])
def test_scores_stream_in_bounded_memory(run, tmp_path, monkeypatch, line):
    monkeypatch.setattr(ordering, "RUN_KEYS", 1 << 16)

    def peak(rows):
        np.save(tmp_path / "x.npy", np.tile([0.5, 1, 7], (rows, 1)))
        tracemalloc.start()
        result = run(*line.split(), 0.9, tmp_path / "x.npy", "-o", tmp_path / "pairs.parquet")
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert f"{rows * (rows - 1) // 2:,} pairs" in result.err
        return peak

    assert peak(2500) < 1.5 * peak(800)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("pairs series.csv -r 1 --metric r2", "`closepair similar` with --min-similarity"),
        ("similar bits.npy --top 1 --metric hamming", "`closepair pairs`"),
        ("dedupe cohort.bed -r 1", "give --min-similarity in place of --radius"),
        ("dedupe cohort.bed --min-similarity 0.5 --kept out.bed", "with --dropped"),
        ("similar cohort.bed --top 1 --by gene", "--by chrom"),
        ("similar series.csv --top 1 --form floats --metric tanimoto", "--metric pearson"),
        ("similar parts.csv --top 1 --metric r2 --series columns --by part", "leave out --by"),
        ("nearest bits.npy --max-gap 5", "use --by"),
        (f"nearest {UMI} --by plate", "--by takes one of"),
        (f"nearest {UMI} --by cell,gene", "--by cell+gene"),
        ("nearest series.csv", "--metric pearson"),
    ],
)
def test_a_refusal_is_spelled_in_flags(run, line, remedy):
    result = run(*line.split())
    assert (result.status, remedy in result.err) == (2, True), result.err


@pytest.mark.parametrize("source", ["cohort", "cohort.bed", "cohort.bim", "*.bed"])
@pytest.mark.parametrize("target", ["cohort.bed", "cohort.bim", "cohort.fam"])
def test_no_file_of_a_plink_set_is_written_over(run, source, target):
    before = Path(target).read_bytes()
    result = run("dedupe", source, "--min-similarity", 0.5, "--dropped", target)
    assert (result.status, "is also the input" in result.err) == (2, True)
    assert Path(target).read_bytes() == before


def test_a_file_name_that_looks_like_a_flag_stays_as_it_is(tmp_path):
    (path := tmp_path / "run--bits.txt").write_text("8181818181818181\n")
    with pytest.raises(cp.InputError, match=r'run--bits\.txt: .* pass `form="hex"`'):
        cp.read(path)
    with pytest.raises(cp.InputError, match=r"'a --bits 3' is not .*`column`"):
        cp.read(["a --bits 3"])
