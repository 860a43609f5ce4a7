"""SMILES and SDF, against RDKit's own fingerprints and clusters."""

import gzip
from itertools import product

import numpy as np
import pandas as pd
import pytest
from rdkit import Chem, DataStructs
from rdkit.Chem.rdFingerprintGenerator import GetMorganGenerator
from rdkit.ML.Cluster import Butina

import closepair as cp
from closepair.cli import main
from closepair.reading.molecules import fingerprints

ENDS = "c1ccccc1O", "C(=O)N", "N1CCOCC1", "C#N", "[N+](=O)[O-]", "/C=C\\Cl"
SMILES = ["[Na+].[Cl-]", "CCCCCCCC", *("C" * n + end for n, end in product(range(1, 7), ENDS))]
NAMES = [f"m {number}" for number in range(len(SMILES))]
PRINTS = [GetMorganGenerator(radius=2).GetFingerprint(Chem.MolFromSmiles(s)) for s in SMILES]
FRAME = pd.DataFrame({"name": NAMES, "smiles": SMILES})
RNG = np.random.default_rng(0)


def smi(delimiter=" ", header=""):
    return header + "".join(
        f"{s}{delimiter}{name}\n" for s, name in zip(SMILES, NAMES, strict=True)
    )


def records(v3000=False, names=NAMES):
    blocks = (Chem.MolToMolBlock(Chem.MolFromSmiles(s), forceV3000=v3000) for s in SMILES)
    return [
        f"{name}{block}>  <score>  ({n})\n{n % 5}\n\n$$$$\n"
        for n, (name, block) in enumerate(zip(names, blocks, strict=True))
    ]


def with_flags(headings):
    return FRAME.join(
        pd.DataFrame(RNG.integers(2, size=(len(SMILES), len(headings))), columns=headings)
    )


FILES = {
    "a.smi": smi(),
    "tabs.smi": smi("\t", "# A library\n").replace("\n", "\r\n"),
    "headed.smi": smi(header="SMILES Name\n"),
    "extended.smi": smi(" |$;$| "),
    "a.smi.gz": gzip.compress(smi().encode()),
    "a.sdf": "".join(records()),
    "v3000.sdf": "".join(records(True)).replace("\n", "\r\n") + "\r\n",
    "a.csv": FRAME.to_csv(index=False),
    "a.tsv": FRAME.rename(columns={"smiles": "canonical_smiles"})
    .assign(pIC50=6.5)
    .to_csv(sep="\t"),
    "a.jsonl": FRAME.to_json(orient="records", lines=True),
    "a.parquet": FRAME.to_parquet(),
    "assays.csv": with_flags([f"NR-{letter}" for letter in "ABCDEFGHIJKL"]).to_csv(index=False),
    "many assays.csv": with_flags([f"MUV-{466 + 7 * n}" for n in range(130)]).to_csv(index=False),
}


def is_as_rdkits(x):
    return np.array_equal(x._rows.symbols(), np.array(PRINTS))


@pytest.mark.parametrize("name", FILES)
def test_each_file_gives_rdkits_fingerprints(put, name):
    x = cp.read(put(FILES[name], name))
    assert is_as_rdkits(x)
    assert x.ids.tolist() == NAMES
    assert ("taken for labels" in repr(x)) == ("assays" in name)


def test_smiles_without_a_heading_need_their_form(read):
    assert is_as_rdkits(cp.read(FRAME))
    for source in SMILES, FRAME.smiles, FRAME.rename(columns={"smiles": "structure"}):
        assert is_as_rdkits(cp.read(source, form="smiles"))
    assert is_as_rdkits(read(smi(","), form="smiles"))
    for table in FRAME, FRAME[["smiles", "name"]]:
        content = table.rename(columns={"smiles": "mol"}).to_csv(index=False)
        assert is_as_rdkits(read(content, form="smiles", column="mol"))
        with pytest.raises(cp.InputError, match="name the column of molecules"):
            read(content, form="smiles")


def test_a_lone_digest_is_read_with_a_note_that_names_the_molecules():
    table = FRAME.assign(hash=[RNG.bytes(20).hex() for _ in SMILES])
    assert (digests := cp.read(table)).width == 160
    assert 'to search the molecules, pass `column="smiles"`' in repr(digests)
    assert is_as_rdkits(cp.read(table, column="smiles"))


def test_a_fingerprint_beside_the_smiles_wins(read):
    for table, width in [
        (FRAME.assign(fp=[RNG.bytes(32).hex() for _ in SMILES]), 256),
        (with_flags([f"V{n}" for n in range(167)]), 167),
        (with_flags([f"ECFP_{3 * n}" for n in range(40)]), 40),
    ]:
        assert read(table.to_csv(index=False)).width == width
        assert is_as_rdkits(read(table.to_csv(index=False), column="smiles"))
    with pytest.raises(cp.InputError, match=r"may be in 'a_smiles'.* 'b_smiles'"):
        cp.read({"a_smiles": SMILES, "b_smiles": SMILES})


def test_a_molecule_that_does_not_parse_is_named_and_keeps_its_row(put, capfd):
    x = cp.read(put("CCO a\nC1CC b\nc1ccc1C(C)(C)(C)C c\nOCC d\n", "a.smi"))
    assert "cannot parse 2 molecules, which will be in no pair: line 2 ('C1CC')" in x._notes[0]
    assert cp.deduplicate(x, min_similarity=0.5).tolist() == [0, 1, 2, 0]
    assert "1 molecule" in cp.read(put("".join(records())[:-200], "cut.sdf"))._notes[0]
    assert capfd.readouterr().err == ""


def test_processes_give_the_same_fingerprints(monkeypatch):
    monkeypatch.setattr(fingerprints, "_FEWEST_FOR_PROCESSES", 0)
    monkeypatch.setattr(fingerprints, "_MOLECULES_A_TASK", 7)
    assert is_as_rdkits(cp.read(FRAME))


def test_the_usual_metric_is_tanimotos(put, capsys):
    x = cp.read(FRAME)
    assert list(cp.nearest(x, PRINTS, k=2)) == list(
        cp.nearest(PRINTS, PRINTS, k=2, metric="tanimoto")
    )
    lines = "".join(f"{DataStructs.BitVectToFPSText(p)}\tm\n" for p in PRINTS)
    fps = put("#FPS1\n#type=RDKit-Morgan/1 radius=2 fpSize=2048 useFeatures=0\n" + lines, "a.fps")
    assert set(cp.nearest(cp.read(fps), x).similarity) == {1}
    assert cp.nearest(cp.read(fps)).report.metric == "hamming"
    for flags, is_noted in ([], True), (["--metric", "hamming"], False):
        assert main(["nearest", str(fps), *flags]) == 0
        assert ("--metric tanimoto" in capsys.readouterr().err) == is_noted


def test_butina_gives_rdkits_clusters_and_keeps_the_files_own_format(put, tmp_path):
    distances = [
        1 - s
        for n in range(len(PRINTS))
        for s in DataStructs.BulkTanimotoSimilarity(PRINTS[n], PRINTS[:n])
    ]
    centres = sorted(
        c[0] for c in Butina.ClusterData(distances, len(PRINTS), 1 - 0.65, isDistData=True)
    )
    assert 1 < len(centres) < len(SMILES)
    for name, parts in {
        "a.smi": smi().splitlines(True),
        "a.sdf": records(names=[""] * len(SMILES)),
    }.items():
        flags = ["--min-similarity", "0.65", "--prefer", "butina", "--kept", str(tmp_path / "kept")]
        assert main(["dedupe", str(put("".join(parts), name)), *flags]) == 0
        assert (tmp_path / "kept").read_text() == "".join(parts[row] for row in centres)


def test_an_sdf_files_fields_can_rank_it(put, capsys):
    assert (
        main(["dedupe", str(put(FILES["a.sdf"])), "--min-similarity", "0.6", "--prefer", "score"])
        == 0
    )
    expected = cp.deduplicate(PRINTS, min_similarity=0.6, prefer=np.arange(len(SMILES)) % 5)
    assert [
        int(line.split("\t")[1]) for line in capsys.readouterr().out.splitlines()[1:]
    ] == expected.tolist()


@pytest.mark.parametrize(
    "hold",
    [list, pd.Series, lambda m: {"mol": m}, lambda m: pd.DataFrame({"mol": m, "n": range(len(m))})],
)
def test_rdkits_molecules_are_read_as_their_smiles(hold):
    x = cp.read(hold([None, *map(Chem.MolFromSmiles, SMILES)]), form="smiles")
    expected = cp.similar_pairs(PRINTS, min_similarity=0.3)
    assert list(cp.similar_pairs(x, min_similarity=0.3)) == [
        (i + 1, j + 1, similarity) for i, j, similarity in expected
    ]


def test_blank_titles_draw_a_note_that_names_the_fields(tmp_path):
    block = Chem.MolToMolBlock(Chem.MolFromSmiles("CCO"))
    (path := tmp_path / "a.sdf").write_text(f"{block}> <ID>\nethanol\n\n$$$$\n")
    with pytest.warns(UserWarning, match="titles are blank.*`id_column` one of 'ID'"):
        cp.read(path)
    assert cp.read(path, id_column="ID").ids.tolist() == ["ethanol"]
