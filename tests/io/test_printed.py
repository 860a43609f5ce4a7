"""What pandas, NumPy and SQL print, and other libraries' own objects."""

import random

import numpy as np
import pandas as pd
import pytest
from bitarray import bitarray
from rdkit import Chem, DataStructs
from rdkit.Chem import MACCSkeys, rdFingerprintGenerator
from reading import lines, numbers_of
from simhash import Simhash
from writers import TEXT_FORMS, bits

import closepair as cp

NUMBERS = [random.Random(seed).getrandbits(64) for seed in range(20)]
NUMBERS += [
    int.from_bytes(text, "big") for text in (b"'\"\\ ,;\n ", b" \x91'''\t  ", b'\x91"""""" ')
]


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_every_way_of_saving_a_printed_cell(read, form):
    cells = list(map(TEXT_FORMS[form], NUMBERS))
    frame = pd.DataFrame({"file": [f"{row}.jpg" for row in range(len(cells))], "phash": cells})
    texts = frame.to_csv(), frame.to_csv(sep="\t", index=False), frame.phash.to_csv(index=False)
    for text in *texts, lines(cells):
        assert numbers_of(read(text)) == NUMBERS
    assert numbers_of(cp.read(cells)) == NUMBERS


@pytest.mark.parametrize("form", ["list", "array", "wrapped array", "list of bools"])
@pytest.mark.parametrize("layout", ["a.jpg,{}", "a.jpg {}", "a.jpg: {}", "a.jpg\t{}", "{},a.jpg"])
def test_lists_without_quotes_keep_their_first_and_last_items(read, form, layout):
    assert numbers_of(read(lines(layout.format(TEXT_FORMS[form](n)) for n in NUMBERS))) == NUMBERS


def test_words_past_int64(read):
    assert numbers_of(read(lines(np.array([n, 1], np.uint64) for n in NUMBERS))) == [
        n << 64 | 1 for n in NUMBERS
    ]


@pytest.mark.parametrize("spell", [str, repr])
def test_a_shortened_array_is_refused_as_such(read, spell):
    cells = [spell(np.tile(bits(number), 16)) for number in NUMBERS]
    for text in pd.DataFrame({"fp": cells}).to_csv(), lines(cells):
        with pytest.raises(cp.InputError, match=r"line [12]: .* was shortened with '\.\.\.'"):
            read(text)


def test_printed_floats_are_embeddings(read):
    rows = np.random.default_rng(0).random((3, 9))
    vectors = read(pd.DataFrame({"embedding": list(rows)}).to_csv())
    assert vectors._content.values == pytest.approx(rows, abs=1e-8)


@pytest.mark.parametrize("endian", ["big", "little"])
def test_bitarrays(endian):
    vectors = cp.read([None, *(bitarray(f"{n:065b}", endian) for n in NUMBERS)])
    assert (numbers_of(vectors), vectors.width) == ([None, *NUMBERS], 65)
    with pytest.raises(cp.InputError, match="different lengths"):
        cp.read([bitarray("01"), bitarray("011")])
    with pytest.raises(cp.InputError, match="list of one"):
        cp.read(bitarray("0110"))


@pytest.mark.parametrize("width", [64, 128])
def test_simhashes(width):
    hashes = {text: Simhash(text, f=width) for text in ("a cat sat", "a cat sat down", "zebras")}
    pairs = cp.pairs_within(hashes, radius=width)
    values = list(hashes.values())
    assert list(pairs) == [
        (i, j, values[i].distance(values[j])) for i, j in zip(pairs.i, pairs.j, strict=True)
    ]
    assert (len(pairs), cp.read(hashes).width) == (3, width)


@pytest.mark.parametrize(
    "make", [MACCSkeys.GenMACCSKeys, rdFingerprintGenerator.GetMorganGenerator(2).GetFingerprint]
)
def test_rdkit_vectors_match_their_arrays_and_their_fps_file(read, make):
    prints = [make(Chem.MolFromSmiles(smiles)) for smiles in ("CCO", "CCN", "c1ccccc1O")]
    text = f"#FPS1\n#num_bits={len(prints[0])}\n"
    text += lines(f"{DataStructs.BitVectToFPSText(p)}\tmol" for p in prints)
    expected = [
        (i, j, (a ^ b).GetNumOnBits()) for i, a in enumerate(prints) for j, b in enumerate(prints)
    ]
    frame = pd.DataFrame({"smiles": list("abc"), "fp": prints})
    for other in np.array(prints), read(text), frame:
        assert list(cp.pairs_within(prints, other, radius=2048)) == expected
        assert list(cp.pairs_within(other, prints, radius=2048)) == expected


@pytest.mark.parametrize("matrix", [np.eye(3, 16, dtype=int), np.arange(64).reshape(8, 8)])
def test_a_whole_printed_matrix_is_not_one_vector(read, matrix):
    with pytest.raises(cp.InputError, match=f"one printed matrix of {len(matrix)} rows"):
        read(f"{matrix}\n")


@pytest.mark.parametrize("array", [np.eye(8, dtype=bool), np.array(NUMBERS[:3], np.uint64)])
def test_one_printed_array_that_may_be_many_vectors_gets_a_note(read, array):
    assert "read as one vector" in read(f"{array}\n")._notes[0]
