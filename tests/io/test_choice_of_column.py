"""The vectors come from the right column, or the reader stops and names it."""

import base64
import hashlib
import json
import random
import uuid

import numpy as np
import pytest
from reading import as_csv, numbers_of, saved
from writers import CONTAINERS, TEXT_FORMS, TYPED_FORMS, as_parquet, bits, packed, rows_of

import closepair as cp


def digest(name):
    return lambda row: hashlib.new(name, b"%d" % row).hexdigest()


DECOYS = {
    "md5": digest("md5"),
    "MD5Sum": digest("md5"),
    "sha1": digest("sha1"),
    "sha256_hash": digest("sha256"),
    "contentHash": digest("sha256"),
    "file_hash": lambda row: digest("md5")(row)[:16],
    "checksum": lambda row: base64.b64encode(hashlib.md5(b"%d" % row).digest()).decode(),
    "ETag": lambda row: f'"{digest("md5")(row)}"',
    "crc32": lambda row: digest("md5")(row)[:8],
    "layer": lambda row: f"sha256:{digest('sha256')(row)}",
    "ref": lambda row: f"65a1b2c3d4e5f60718{3 * row:06x}",
    "_id": lambda row: f"65a1b2c3d4e5f60718{5 * row:06x}",
    "tweet_id": lambda row: str(random.Random(row).getrandbits(62)),
    "asset": lambda row: str(uuid.UUID(digest("md5")(row), version=4)),
    "seen": lambda row: str(1_700_000_000_000_000_000 + row * 7919**3),
    "taken": lambda row: f"2024-03-{1 + row % 28:02d} 12:{row % 60:02d}:00",
    "stamp": lambda row: f"202403{1 + row % 28:02d}1230{row % 60:02d}123",
    "salt": lambda row: "00000000000000ff",
    "model": lambda row: "91b7584a2265b1f5",
    "shape": lambda row: f"({640 + row}, 480, 3)",
    "box": lambda row: f"[{row}, {2 * row}, {100 + row}, 200]",
    "caption": lambda row: f"a cat on the mat, number {row}",
    "hash_type": lambda row: "phash",
    "fps": lambda row: ["29.97", "23.976", "25.0"][row % 3],
    "hash_seconds": lambda row: str((row + 1) / 7919),
    "hash_library": lambda row: "imagehash 4.3.1 with Pillow",
    "signature": lambda row: f"Kind regards, office {row}",
    "source": lambda row: f"https://example.org/{digest('md5')(row)}",
}
UNREADABLE = {
    "several": lambda n: f"{n:016x},{n // 3:016x}",
    "groups": lambda n: packed(n).tobytes().hex(":"),
    "spaced bytes": lambda n: " ".join(map(str, packed(n))),
    "spaced bits": lambda n: " ".join(map(str, bits(n))),
    "labelled": lambda n: f"dct={n:016x}",
    "base32": lambda n: base64.b32encode(packed(n).tobytes() * 2 + b"....").decode(),
    "escapes": lambda n: "".join(f"\\x{byte:02x}" for byte in packed(n)),
    "shortened": lambda n: str(np.tile(bits(n), 16)),
    "object": lambda n: f"<imagehash.ImageHash object at 0x7f{n % 2**40:010x}>",
    "float": lambda n: f"{n:.5E}",
}
HEADINGS = ["phash", "image_hash", "PerceptionHash", "dhash_v2", "fingerprint", "p", "value"]


def table_with(rng, heading, cells, decoys):
    table = {"path": [f"photos/{row}.jpg" for row in range(len(cells))], heading: cells}
    table |= {name: list(map(DECOYS[name], range(len(cells)))) for name in decoys}
    return dict(rng.sample(list(table.items()), len(table)))


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.slow
def test_a_hash_among_decoys_is_read_or_named(read, container):
    write, typed = CONTAINERS[container]
    readable = TEXT_FORMS | {name: TYPED_FORMS[name] for name in typed}
    for form, spell in [*readable.items(), *UNREADABLE.items()]:
        rng = random.Random(f"{container} {form}")
        for _ in range(2):
            numbers = [rng.getrandbits(64) for _ in range(rng.choice([12, 30]))]
            heading, decoys = rng.choice(HEADINGS), rng.sample(list(DECOYS), rng.randint(1, 5))
            content = write(table_with(rng, heading, list(map(spell, numbers)), decoys))
            case = form, heading, decoys
            if form in readable:
                assert numbers_of(read(content)) == numbers, case
            else:
                with pytest.raises(cp.InputError, match=f"'{heading}'"):
                    pytest.fail(f"{case}: {read(content)}")


def csv_of(**columns):
    return as_csv([list(columns), *rows_of(columns)])


ROWS = range(12)
MD5 = list(map(digest("md5"), ROWS))
HASHES = [cell[:16] for cell in map(digest("sha1"), ROWS)]


def test_a_digest_alone_is_read_with_a_note(put):
    with pytest.warns(UserWarning, match="'md5' holds digests, which are close only when"):
        vectors = cp.read(put(csv_of(path=[f"{row}.jpg" for row in ROWS], md5=MD5)))
    assert numbers_of(vectors) == [int(cell, 16) for cell in MD5]


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"phash": [""] * 12}, "'phash'"),
        ({"phash": ["ERROR"] * 12}, "'phash'"),
        ({"phash": ["0" * 16] * 12}, "'phash'"),
        ({"lo": ROWS, "hi": ROWS}, r"hi\+lo"),
        ({"code": [cell[:8] for cell in HASHES]}, "'code'"),
        ({"features": [str([0.25 * row] * 9) for row in ROWS]}, "'features'"),
    ],
)
def test_a_digest_is_not_read_in_place_of_a_doubtful_hash(read, columns, named):
    with pytest.raises(cp.InputError, match=named):
        read(csv_of(md5=MD5, **columns))


@pytest.mark.parametrize(
    "columns",
    [
        {"taken": [f"{1 + row:02d}/03/2024 12:00:{row:02d}" for row in ROWS]},
        {"taken": [f"2024:03:{1 + row:02d} 12:00:00" for row in ROWS]},
        {"smiles": [f"CC(=O)Oc1ccccc1C(=O)O{'C' * row}" for row in ROWS]},
        {"x1": ROWS, "x2": ROWS, "y1": ROWS, "y2": ROWS},
    ],
)
def test_what_is_plainly_no_hash_does_not_hold_back_a_lone_digest(read, columns):
    assert read(csv_of(md5=MD5, **columns)).width == 128


@pytest.mark.parametrize(("cell", "cause"), [("", "is empty"), ("error", "such as 'error'")])
def test_a_hash_that_failed_is_not_replaced_by_a_column_without_a_claim(read, cell, cause):
    with pytest.raises(cp.InputError, match=f"'phash' .*{cause}.*'token' is meant"):
        read(csv_of(token=MD5, phash=[cell] * 12))


def test_commas_in_every_name_do_not_outrank_tabs(read):
    rows = [("Doe, J,path", "phash"), *((f"a,b,{row}.jpg", HASHES[row]) for row in ROWS)]
    text = "".join(f"{name}\t{cell}\n" for name, cell in rows)
    assert read(text).ids[3] == "a,b,3.jpg"


def test_an_unreadable_hash_stops_the_choice_of_a_readable_one(read):
    text = csv_of(phash=HASHES, crop_hash=[f"{cell},{cell}" for cell in HASHES])
    with pytest.raises(cp.InputError, match=r"'crop_hash' seems to hold hashes.*'phash' is meant"):
        read(text)
    assert len(read(text, column="phash")) == 12


def test_copies_of_one_picture_keep_their_hash(read):
    assert read(csv_of(md5=MD5[:3], phash=HASHES[:1] * 3)).width == 64


def test_a_column_that_varies_in_one_row_is_no_constant(read):
    cells = [HASHES[0]] * 500
    cells[77] = HASHES[1]
    with pytest.raises(cp.InputError, match="2 columns hold vectors"):
        read(csv_of(a=cells, b=[f"{row:016x}"[::-1] for row in range(500)]))


def test_what_cannot_be_loaded_is_not_passed_over(read):
    frames = [[cell, cell[::-1]] for cell in HASHES]
    contents = [
        saved(np.savez, md5=MD5, phash=np.array(HASHES, object)),
        as_parquet({"md5": MD5, "phash": frames}),
        json.dumps([{"md5": m, "phash": dict(enumerate(MD5 * 9))} for m in MD5]),
    ]
    for content in contents:
        with pytest.raises(cp.InputError, match="'phash'"):
            read(content)


def test_the_part_with_the_hashes_is_chosen_over_one_with_digests(read):
    parts = {"files": [{"md5": cell} for cell in MD5[:5]], "looks": [{"p": c} for c in HASHES]}
    assert read(json.dumps(parts)).width == 64


def test_records_whose_hash_is_a_list_of_words(read):
    words = {f"{row}.jpg": {"PerceptionHash": [2**63 + row, 7]} for row in ROWS}
    assert numbers_of(read(json.dumps(words))) == [(2**63 + row << 64) + 7 for row in ROWS]


def test_several_kinds_of_hash_in_one_column_get_a_note(read):
    assert "'dhash', 'phash'" in read(csv_of(kind=["phash", "dhash"] * 6, value=HASHES))._notes[0]


@pytest.mark.parametrize("form", ["several", "spaced bits"])
@pytest.mark.parametrize("delimiter", ";\t|")
@pytest.mark.parametrize("top", [[], [("path", "p")]])
def test_what_divides_a_cell_is_not_taken_for_the_delimiter(read, form, delimiter, top):
    rows = [(f"{row}.jpg", UNREADABLE[form](int(cell, 16))) for row, cell in enumerate(HASHES)]
    with pytest.raises(cp.InputError, match="is not hex"):
        read(as_csv([*top, *rows], delimiter=delimiter))
