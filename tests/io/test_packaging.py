"""What only looks like packed bits is read as what it is, refused, or warned of."""

import base64
import warnings

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from rdkit import DataStructs
from reading import lines, numbers_of

import closepair as cp

SPELLINGS = {
    "bytes": bytes,
    "hex": bytes.hex,
    "capitals": lambda data: "0x" + data.hex().upper(),
    "base64": lambda data: base64.b64encode(data).decode(),
    "printed": repr,
}
PUBCHEM_SPELLINGS = SPELLINGS | {
    "bits": lambda data: "".join(f"{byte:08b}" for byte in data),
    "list": list,
}
RNG = np.random.default_rng(0)
KEYS = RNG.random((6, 881)) < 0.1
WRAPPED = [b"\0\0\3\x71" + np.packbits(row).tobytes() for row in KEYS]


@pytest.mark.parametrize("spell", PUBCHEM_SPELLINGS.values(), ids=PUBCHEM_SPELLINGS)
def test_pubchems_prefix_is_no_part_of_the_fingerprint(put, spell):
    cells = list(map(spell, WRAPPED))
    frame = pd.DataFrame({"CID": range(6), "Fingerprint2D": cells})
    for source in cells, frame, put(frame.to_csv(index=False)):
        vectors = cp.read(source)
        assert (vectors.width, numbers_of(vectors)) == (881, numbers_of(cp.read(KEYS)))
        assert "PubChem" in repr(vectors)


def test_pubchems_fingerprints_match_the_same_keys_in_an_fps_file(put):
    rows = [f"{np.packbits(row, bitorder='little').tobytes().hex()}\tm" for row in KEYS]
    fps = cp.read(put(lines(["#FPS1", "#num_bits=881", *rows])))
    assert list(cp.pairs_within(WRAPPED, fps, radius=0)) == [(n, n, 0) for n in range(6)]
    assert [cp.read(WRAPPED, bits=bits).width for bits in (881, 920)] == [881, 920]
    with pytest.raises(cp.InputError, match=r"row 6 .* PubChem"):
        cp.read([*WRAPPED, b"\xff" * 115])


@pytest.mark.parametrize("ones", [[20] * 3, [0, 1, 20, 400]], ids=["one length", "several"])
@pytest.mark.parametrize("kind", [DataStructs.ExplicitBitVect, DataStructs.SparseBitVect])
@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
def test_rdkits_compressed_fingerprints_are_refused_by_name(put, spell, kind, ones):
    cells = []
    for number, count in enumerate(ones):
        vector = kind(512)
        vector.SetBitsFromList([number + 512 // 21 * n % 400 + n // 20 for n in range(count)])
        cells.append(spell(vector.ToBinary()))
    frame = pd.DataFrame({"name": "m", "fp": cells})
    for source in cells, frame, put(frame.to_csv(index=False)):
        for bits in None, 4096:
            with pytest.raises(cp.InputError, match="RDKit's compressed"):
                cp.read(source, bits=bits)


def test_a_hash_that_starts_as_rdkits_do_is_read():
    assert cp.read(["e0ffffff" + "00ff" * 14]).width == 256


@pytest.mark.parametrize("write", ["{:x}".format, hex, "{:b}".format])
def test_zeros_are_restored_to_most_cells_only_on_request(read, write):
    numbers = [0xF1E2D3C4B5A69788 >> shift for shift in (0, 4, 8, 12, 4)]
    for source in read, lambda text, **options: cp.read(text.split(), **options):
        with pytest.raises(cp.InputError, match=r"different lengths.*bits[ =]64"):
            source(lines(map(write, numbers)))
        assert numbers_of(source(lines(map(write, numbers)), bits=64)) == numbers


def test_random_hashes_and_blank_ones_still_get_their_zeros_back(read):
    for seed in range(20):
        numbers = np.random.default_rng(seed).integers(2**64, size=30, dtype=np.uint64).tolist()
        numbers += [0] * 40 + [numbers[0] >> 4] * 40
        for write in hex, bin:
            assert numbers_of(read(lines(map(write, numbers)))) == numbers


@pytest.mark.parametrize(
    ("item", "cause"),
    [({1, 2}, "sets"), (frozenset([3, 4]), "sets"), (Image.new("L", (8, 8)), "pictures")],
)
def test_sets_and_pictures_are_refused(item, cause):
    items = [item, None, item]
    column = pd.Series(np.fromiter(items, object))
    for source in items, column, pd.DataFrame({"hash": column}), {"a.txt": item, "b.txt": item}:
        with pytest.raises(cp.InputError, match=f"holds {cause}"):
            cp.closest_pair(source)
    with pytest.raises(cp.InputError, match=f"holds {cause}"):
        cp.Index(bits=16).add([item, 7])
    beside = pd.DataFrame({"tags": column, "phash": ["ab" * 8, "cd" * 8, "ab" * 8]})
    assert cp.closest_pair(beside)[:3] == (0, 2, 0)


@pytest.mark.parametrize("search", [cp.read, cp.closest_pair, cp.Index().add])
def test_one_picture_is_not_a_row_for_each_pixel(search):
    with pytest.raises(cp.InputError, match="holds pictures"):
        search(Image.new("RGB", (8, 8)))


def minhashes(bits, members, width=128):
    return RNG.integers(2**bits, size=(20, width, members), dtype=np.uint64).min(axis=2)


CODES = {
    "datasketch": minhashes(32, 50),
    "short texts": minhashes(32, 4).astype(np.uint32),
    "61 bits": minhashes(61, 30),
    "64 bits": minhashes(64, 30, 16),
    "signed": (minhashes(32, 30).astype(np.int64) - 2**31).astype(np.int32),
    "cgMLST": RNG.integers(1, 900, (30, 1748)),
    "cgMLST with gaps": np.where(RNG.random((30, 500)) < 0.02, -1, RNG.integers(1, 90, (30, 500))),
    "few alleles": RNG.integers(1, 40, (30, 300)).astype(np.uint8),
    "MLST": RNG.integers(1, 700, (30, 7)),
    "survey": RNG.integers(1, 6, (30, 12)),
}


@pytest.mark.parametrize("codes", CODES.values(), ids=CODES)
def test_integers_that_are_no_packed_bits_draw_a_warning(codes):
    for source in codes, codes.tolist():
        if codes.dtype != np.int32 or source is codes:  # As lists, those are refused.
            with pytest.warns(UserWarning, match="MinHashes, allele numbers"):
                cp.closest_pair(source)
    assert "MinHashes" not in repr(cp.read(codes, bits=cp.read(codes).width))


@pytest.mark.parametrize("density", [0.02, 0.2, 0.5, 0.8])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int32, np.uint64])
@pytest.mark.parametrize("shape", [(2, 256), (8, 1024), (300, 256), (300, 2048)])
def test_packed_bits_draw_no_warning(shape, dtype, density):
    rng = np.random.default_rng(1)
    shares = rng.beta(4 * density, 4 * (1 - density), shape[1])
    packed = np.packbits(rng.random(shape) < shares, axis=1).view(dtype)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*MinHashes")
        assert cp.read(packed).width == shape[1]
