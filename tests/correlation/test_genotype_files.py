"""Everyday work on files of genotypes: dosages, details, rare variants, windows and pruning."""

import shutil
import subprocess
from pathlib import Path

import brute
import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed

import closepair as cp
from closepair.errors import InputError

COUNTS = brute.genotypes(np.random.default_rng(0), 120, 90, 0.05, rarest=0.02)
NAMES, PEOPLE = [f"v{n}" for n in range(120)], [f"p{n}" for n in range(90)]
CHROMOSOMES, POSITIONS = np.repeat([1, 2], 60), np.tile(np.arange(1, 61) * 1000, 2)
FREQUENCIES = np.nanmean(COUNTS, axis=1) / 2
SEARCH = "--min-r2", 0.3, "--missing", "skip"


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bed(path="a.bed", rows=slice(None)):
    about = {"sid": NAMES[rows], "chromosome": CHROMOSOMES[rows], "bp_position": POSITIONS[rows]}
    alleles = {"allele_1": ["T"] * len(NAMES[rows]), "allele_2": ["G"] * len(NAMES[rows])}
    to_bed(path, COUNTS[rows].T, about | alleles | {"iid": PEOPLE, "fid": PEOPLE})
    return path


def vcf(path="a.vcf", rows=slice(None), cells=None, fields="GT"):
    if cells is None:
        cells = np.array(["0/0", "0/1", "1/1", "./."])[np.nan_to_num(COUNTS, nan=3).astype(int)]
    lines = ["##fileformat=VCFv4.2", "##contig=<ID=1>", "##contig=<ID=2>"]
    lines += ['##FORMAT=<ID=GT,Number=1,Type=String,Description="">']
    lines += ['##FORMAT=<ID=DS,Number=A,Type=Float,Description="">']
    lines += [
        "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"
        + "\t".join(PEOPLE[: len(cells[0])])
    ]
    for n in range(len(cells))[rows]:
        field = fields if isinstance(fields, str) else fields[n]
        lines += [
            f"{CHROMOSOMES[n]}\t{POSITIONS[n]}\tv{n}\tG\tT\t.\t.\t.\t{field}\t"
            + "\t".join(cells[n])
        ]
    with Path(path).open("w") as file:
        print(*lines, sep="\n", file=file)
    return path


def pgen(path="a.pgen", rows=slice(None), dosages=None):
    pgenlib = pytest.importorskip("pgenlib")
    prefix, numbers = path.removesuffix(".pgen"), range(120)[rows]
    options = {"variant_ct": len(numbers), "nonref_flags": False}
    with pgenlib.PgenWriter(
        path.encode(), 90, dosage_present=dosages is not None, **options
    ) as file:
        if dosages is None:
            file.append_biallelic_batch(np.nan_to_num(COUNTS[rows], nan=-9).astype(np.int8))
        else:
            file.append_dosages_batch(np.nan_to_num(dosages, nan=-9).astype(np.float32))
    with Path(f"{prefix}.pvar").open("w") as file:
        print('##INFO=<ID=X,Description="a b">\n#CHROM\tPOS\tID\tREF\tALT', file=file)
        file.writelines(f"{CHROMOSOMES[n]}\t{POSITIONS[n]}\tv{n}\tG\tT\n" for n in numbers)
    with Path(f"{prefix}.psam").open("w") as file:
        print("#IID\tSEX", *(f"{person}\tNA" for person in PEOPLE), sep="\n", file=file)
    return path


def shards(write, ending):
    def in_two():
        write(f"chr1.{ending}", slice(60)), write(f"chr2.{ending}", slice(60, None))
        return f"chr*.{ending}"

    return in_two


WRITERS = {"bed": bed, "vcf": vcf, "pgen": pgen}
WRITERS |= {f"{ending} shards": shards(write, ending) for ending, write in WRITERS.items()}


@pytest.mark.parametrize("min_maf", [0, 0.1])
@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_gives_the_pairs_with_their_details(run, kind, min_maf):
    path, r = WRITERS[kind](), brute.genotype_r(COUNTS)[0]
    table, said = run("correlated", path, *SEARCH, "--details", "--min-maf", min_maf)
    is_common = np.minimum(FREQUENCIES, 1 - FREQUENCIES) >= min_maf
    i, j = np.nonzero(np.triu((r**2 >= 0.3) & is_common & is_common[:, None], 1))
    assert f"left out {(~is_common).sum()} variants" in said
    assert (table.i.tolist(), table.id_j.tolist()) == (i.tolist(), [NAMES[n] for n in j])
    np.testing.assert_allclose(table.r, r[i, j], atol=1e-13)
    np.testing.assert_allclose(table[["frequency_i", "frequency_j"]].T, FREQUENCIES[[i, j]])
    assert set(zip(table.allele_i, table.other_allele_j, strict=True)) == {("T", "G")}
    assert "allele_i" not in run("correlated", path, *SEARCH)[0]


@pytest.mark.parametrize("kind", WRITERS)
def test_rare_variants_are_not_held_but_keep_their_numbers(run, kind):
    path, rare = WRITERS[kind](), np.minimum(FREQUENCIES, 1 - FREQUENCIES) < 0.1
    x = cp.read(path, min_maf=0.1)
    assert len(x) == 120
    assert x._content.values.packed.shape == (120 if kind == "bed" else (~rare).sum(), 23)
    scores, limits = np.arange(120) % 7, {"min_similarity": 0.2, "missing": "skip", "metric": "r2"}
    keepers = np.arange(120)
    keepers[~rare] = keepers[~rare][cp.deduplicate(COUNTS[~rare], prefer=scores[~rare], **limits)]
    assert cp.deduplicate(x, prefer=scores, **limits).tolist() == keepers.tolist()
    flags = "--min-similarity", 0.2, "--missing", "skip", "--max-gap", 9000
    assert f"counting {rare.sum()} below" in run("dedupe", path, *flags, "--min-maf", 0.1)[1]
    assert not len(cp.similar_pairs(cp.read(vcf(rows=slice(1)), min_maf=0.5), k=1))


def test_dosages_beside_calls(run):
    cells = [
        ["0/0:0.25", "0/1:0.75", "1/1:1.5", "0/1:.", "./.:."],
        ["0/0", "1/1", "0/1", "./.", "0/0"],
        ["0:0.25", "1:0.75", "0/1:1.25", "1:.", "./.:0.5"],
        ["0:0.25", "1:1.75", "0/1:1.25", "1:.", "0/0:0"],
    ]
    path = vcf(cells=cells, fields=["GT:DS", "GT", "GT:DS", "GT:DS"])
    expected = [
        [0.25, 0.75, 1.5, 1, np.nan],
        [0, 2, 1, np.nan, 0],
        [0.5, 1.5, 1.25, 2, 0.5],  # A haploid dosage is doubled, as its call would be.
        [0.25, 1.75, 1.25, 2, 0],  # A dosage above 1 shows that these are doubled already.
    ]
    np.testing.assert_array_equal(cp.read(path, dosages=True)._content.values, expected)
    with pytest.warns(UserWarning, match=r"dosages \(DS\) beside.*`dosages`"):
        assert cp.read(path)._content.values[0].tolist() == [0, 1, 2, 1, -127]
    assert "--dosages" not in run("correlated", path, *SEARCH, "--dosages")[1]


def test_dosages_in_a_pgen_file(run):
    dosages = (
        np.round(
            np.clip(COUNTS + np.random.default_rng(0).normal(0, 0.05, COUNTS.shape), 0, 2) * 256
        )
        / 256
    )
    path = pgen(dosages=dosages)
    np.testing.assert_array_equal(cp.read(path, dosages=True)._content.values, dosages)
    assert "pass --dosages" in run("correlated", path, *SEARCH)[1]
    assert "--dosages" not in run("correlated", pgen(), *SEARCH)[1]


@pytest.mark.parametrize(
    ("write", "flags", "message"),
    [
        (bed, "--dosages", "only whole calls"),
        (vcf, "--dosages", "no dosages"),
        (vcf, "--dosages --haplotypes", "either"),
        (pgen, "--haplotypes", "only a phased VCF"),
        (lambda: np.save("a.npy", COUNTS) or "a.npy", "--details", "names its alleles"),
        (lambda: np.save("a.npy", COUNTS) or "a.npy", "--dosages", "as they are"),
    ],
)
def test_flags_that_cannot_apply_are_refused(run, write, flags, message):
    assert message in run("correlated", write(), *SEARCH, *flags.split(), status=2)[1]


@pytest.mark.parametrize("name", ["a.pgen", "a.pvar", "a.psam"])
def test_a_pgen_set_that_is_cut_short_is_refused(run, tmp_path, name):
    pgen()
    assert len(run("correlated", name, *SEARCH)[0]) == len(run("correlated", "a", *SEARCH)[0]) > 0
    assert "also the input" in run("correlated", "a", *SEARCH, "-o", name, status=2)[1]
    whole = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(
        whole[:-30] if name == "a.pgen" else whole[: whole.rindex(b"\n", 0, -1) + 1]
    )
    with pytest.raises(InputError, match="plink2 --validate"):
        cp.read("a.pgen")


def test_a_folder_of_pgen_sets_passes_over_their_lists_and_logs(run):
    Path("sets").mkdir()
    pgen("sets/chr1.pgen", slice(60)), pgen("sets/chr2.pgen", slice(60, None))
    Path("sets/chr1.log").write_text("PLINK v2")
    assert run("correlated", "sets", *SEARCH)[0].equals(run("correlated", bed(), *SEARCH)[0])


def test_shuffled_people_of_whom_one_differs_are_refused(run):
    to_bed("b.bed", COUNTS.T[::-1].copy(), {"iid": ["other", *PEOPLE[-2::-1]]})
    assert "only the first has 'p89'" in run("correlated", bed(), "b.bed", *SEARCH, status=2)[1]


def test_made_up_names_and_places_are_pointed_out(run):
    to_bed(
        "a.bed",
        COUNTS.T,
        {"sid": ["."] * 120, "chromosome": CHROMOSOMES, "bp_position": POSITIONS - 1009},
    )
    flags = "--min-similarity", 0.3, "--missing", "skip", "--max-gap", 9000, "--dropped", "out.txt"
    said = run("dedupe", "a.bed", *flags)[1]
    assert "--set-missing-var-ids" in said
    assert "2 unplaced variants" in said
    assert "--set-missing-var-ids" not in run("dedupe", bed(), *flags)[1]


def test_a_flood_of_singletons_is_announced(run):
    singletons = np.eye(20)[np.arange(2000) % 20]
    to_bed("a.bed", singletons.T, {"chromosome": ["1"] * 2000, "bp_position": np.arange(1, 2001)})
    with pytest.warns(
        UserWarning, match="2,000 variants occur in only one.*100,000 pairs.*min_maf"
    ):
        cp.iter_similar_pairs(cp.read("a.bed"), min_similarity=0.8)
    assert "--min-maf" in run("correlated", "a.bed", "--top", 5)[1]
    assert "--min-maf" not in run("correlated", "a.bed", *SEARCH, "--max-gap", 30)[1]


def test_a_plan_for_genotypes(run):
    flags = bed(), "--min-similarity", 0.3, "--missing", "skip"
    for window in (), ("--max-gap", 5000):
        plan, pairs = (run(command, *flags, *window)[0] for command in ("plan", "similar"))
        assert (plan.scheme[0], plan.pairs[0]) == ("scan", len(pairs))
    assert plan.candidates[0] == 2 * (5 * 60 - 15)
    assert "--min-similarity" in run("plan", "a.bed", status=2)[1]


def plink(program, *flags):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    subprocess.run([program, *map(str, flags), "--memory", "700"], check=True, capture_output=True)


@pytest.mark.parametrize("r2", [0.8, 0.21])
def test_windows_and_pruning_against_plink(run, r2):
    window = "--ld-window", 999, "--ld-window-kb", 20, "--ld-window-r2", r2
    plink("plink1.9", "--bfile", bed()[:-4], "--r2", *window)
    theirs = pd.read_csv("plink.ld", sep=r"\s+")[["SNP_A", "SNP_B"]].to_numpy()
    flags = "--max-gap", 20_000, "--missing", "skip"
    ours, _ = run("correlated", "a.bed", "--min-r2", r2, *flags)
    assert len(theirs)
    assert ours[["id_i", "id_j"]].to_numpy().tolist() == theirs.tolist()

    pruned, _ = run("dedupe", "a.bed", "--min-similarity", r2, *flags)
    is_kept = pruned.i == pruned.keeper
    assert not np.isin(theirs, pruned.id_i[is_kept]).all(axis=1).any()
    tags = pruned[~is_kept][["id_keeper", "id_i"]].to_numpy()
    assert set(map(tuple, tags)) <= set(map(tuple, theirs))


def test_a_pgen_file_from_plink_with_several_alleles(tmp_path):
    pytest.importorskip("pgenlib")
    path = vcf(cells=[["0/0", "1/2", "0/2", "./."], ["0/1", "1/1", "0/0", "0/0"]])
    (tmp_path / path).write_text((tmp_path / path).read_text().replace("G\tT", "G\tT,A", 1))
    plink("plink2", "--vcf", path, "--make-pgen", "vzs", "--out", "b")
    with pytest.warns(UserWarning, match="1 variants have several ALT"):
        x = cp.read("b")
    assert x._content.values[:].tolist() == [[0, 2, 1, -127], [1, 2, 0, 0]]
