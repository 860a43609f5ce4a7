"""Input that can be read as bits, but was meant as something else."""

import numpy as np
import pandas as pd
import pytest
from rdkit import Chem, DataStructs
from rdkit.Chem.rdFingerprintGenerator import GetMorganGenerator

import closepair as cp

RNG = np.random.default_rng(0)
FLOATS = RNG.normal(size=(200, 384))
UNSIGNED = np.packbits(FLOATS > 0, axis=1)
SIGNED = (UNSIGNED.astype(np.int16) - 128).astype(np.int8)
SMILES = [f"{'C' * n}{end}" for n in range(1, 7) for end in ("c1ccccc1O", "C(=O)N", "N1CCOCC1")]
MOLECULES = list(map(Chem.MolFromSmiles, SMILES))
MORGAN = GetMorganGenerator(radius=2)
PRINTS = list(map(MORGAN.GetFingerprint, MOLECULES))


@pytest.mark.parametrize(
    ("array", "note"),
    [
        (np.vstack([SIGNED, UNSIGNED]), "from -128 to 255"),
        ((128 + 35 * FLOATS).clip(0, 255).astype(np.uint8), "cluster round 128"),
        (np.array(list(map(MORGAN.GetCountFingerprintAsNumPy, MOLECULES))), "look like counts"),
        (RNG.binomial(2, 0.2, (50, 100)), "look like counts"),
        (FLOATS + 3 > 0, "centre those first"),
    ],
    ids=["mixed", "quantised", "counts", "genotypes", "uncentred"],
)
def test_numbers_that_are_no_bits_draw_a_warning_at_the_callers_line(array, note):
    with pytest.warns(UserWarning, match=note) as caught:
        cp.closest_pair(array)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("density", [0.002, 0.02, 0.2, 0.5, 0.9])
def test_packed_bits_draw_no_warning(density):
    cells = RNG.random((100, 2048)) < density
    packed = np.packbits(cells, axis=1)
    for array in cells, packed, packed.astype(np.int64), packed.view(np.int8), packed.view("i2"):
        assert cp.read(array)._notes == ()


def test_shards_of_signed_and_unsigned_bytes_are_refused(tmp_path):
    for name, array in ("a", SIGNED), ("b", UNSIGNED):
        np.save(tmp_path / f"{name}.npy", array)
        pd.DataFrame({"embedding": list(array)}).to_parquet(tmp_path / f"{name}.parquet")
    lists = {"embedding": [*SIGNED.tolist(), *UNSIGNED.tolist()]}
    for source, bits in (tmp_path / "*.npy", None), (tmp_path / "*.parquet", None), (lists, 768):
        with pytest.raises(cp.InputError, match="`ubinary` minus 128"):
            cp.read(source, bits=bits)


def test_the_signed_input_is_named():
    with pytest.raises(cp.InputError, match=r"^the second input is packed int8"):
        cp.closest_pair(UNSIGNED, SIGNED)
    with pytest.raises(cp.InputError, match=r"^the first input is packed int8"):
        cp.closest_pair(SIGNED, list(map(bytes, UNSIGNED)))
    (index := cp.Index()).add(SIGNED)
    with pytest.raises(cp.InputError, match=r"^the index is packed int8"):
        index.add(UNSIGNED)
    with pytest.warns(UserWarning, match="counts the ones of packed int8"):
        cp.similar_pairs(SIGNED, k=1)


def test_one_packed_vector_as_the_first_rows_of_an_index():
    with pytest.warns(UserWarning, match=r"48 vectors of 8 bits.*x\[None\]"):
        cp.Index().add(UNSIGNED[0])


def test_floats_in_a_frame():
    for frame in pd.DataFrame(FLOATS), pd.DataFrame({"embedding": list(FLOATS)}):
        with pytest.raises(cp.InputError, match="floats are not bits"):
            cp.pairs_within(frame, radius=1)
    assert list(cp.correlated_pairs(frame.embedding, k=3)) == list(cp.correlated_pairs(FLOATS, k=3))


@pytest.mark.parametrize("queries", [1, len(PRINTS)])
def test_bytes_with_their_bits_reversed(queries, recwarn):
    cells = np.array(PRINTS)
    digits = cp.read(list(map(DataStructs.BitVectToFPSText, PRINTS))[:queries], form="hex")
    assert not cp.nearest(digits, np.packbits(cells, axis=1, bitorder="little")).distance.any()
    cp.nearest(UNSIGNED[:queries], UNSIGNED[100:])
    assert not recwarn
    for other in cells, np.packbits(cells, axis=1), PRINTS:
        with pytest.warns(UserWarning, match="each byte reversed"):
            cp.nearest(digits, other)


def test_two_types_of_fingerprint(read):
    first, second = (f"#FPS1\n#num_bits=16\n#type={kind}\n0f3a\tx\n" for kind in ("A/1", "B/1"))
    assert "types 'A/1', 'B/1'" in read(first + second)._notes[0]
    with pytest.warns(UserWarning, match="two types, 'A/1' and 'B/1'"):
        cp.closest_pair(read(first), read(second))


def test_the_refusal_of_molecules_asks_for_fingerprints(put):
    sources = [
        put("".join(f"{smiles} m{n}\n" for n, smiles in enumerate(SMILES)), "a.txt"),
        {"id": range(len(SMILES)), "structure": SMILES},
        MOLECULES,
        list(map(MORGAN.GetCountFingerprint, MOLECULES)),
    ]
    for source in sources:
        with pytest.raises(cp.InputError, match=r"smiles.*make fingerprints first"):
            cp.read(source)
    with pytest.raises(cp.InputError, match="'ZZ' is not hex"):
        cp.read({"smiles": SMILES, "fp": ["0f3a0f3a0f3a0f3a"] * (len(SMILES) - 1) + ["ZZ"]})
    with pytest.raises(cp.LimitError, match="make folded ones"):
        cp.read(list(map(MORGAN.GetSparseFingerprint, MOLECULES)))


def test_a_series_of_counts_is_not_searched_by_its_numbers():
    counts = pd.Series({"AAAAAAAA": 100, "CCCCGGGG": 101, "AAAAAAAT": 7})
    for series in counts, pd.Series(["9f3c" * 4, "9f3c" * 4, "0a0b" * 4]).value_counts():
        with pytest.raises(cp.InputError, match=r"Pass `series\.index`"):
            cp.deduplicate(series, radius=1)
    assert cp.deduplicate(counts.index, radius=1, prefer=counts).tolist() == [0, 1, 0]
    assert cp.closest_pair(pd.Series({"a.jpg": 4, "b.jpg": 5})).distance == 1


def test_dual_indexes_that_are_cut_at_different_places():
    for other in ["AAAACC+CTGG"], cp.read({"a": ["AAAACC"], "b": ["CTGG"]}, column="a+b"):
        with pytest.raises(cp.InputError, match="4 letters in the first input and 6"):
            cp.closest_pair(["AAAA+CCCTGG"], other)
