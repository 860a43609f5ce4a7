"""A folder of pictures as an input, against imagehash."""

import os
import shlex
import struct
import zlib

import imagehash
import numpy as np
import pytest
from drawn import picture, save
from PIL import Image, ImageOps

import closepair as cp
from closepair.pictures.decode import pillow

pytestmark = pytest.mark.filterwarnings("error")


def distances_from_first(folder):
    x = cp.read(folder)
    return {x.ids[j]: far for i, j, far in cp.pairs_within(x, radius=64) if i == 0}


@pytest.mark.parametrize("bits", [64, 256])
@pytest.mark.parametrize(
    ("name", "theirs"),
    [(None, imagehash.phash), ("dhash", imagehash.dhash), ("ahash", imagehash.average_hash)],
)
def test_the_hashes_are_those_of_imagehash(tmp_path, name, theirs, bits):
    names = ["a.png", "b/c.BMP", "b/d/e.webp", "f.tiff", "g.gif"]
    paths = [save(picture(seed), tmp_path / name) for seed, name in enumerate(names)]
    x, hashes = cp.read(tmp_path, column=name, bits=bits), []
    for path in paths:
        with Image.open(path) as image:
            hashes.append(theirs(image, int(bits**0.5)))
    assert x.ids.tolist() == names
    assert list(cp.nearest(x, hashes)) == [(row, row, 0) for row in range(5)]


@pytest.mark.parametrize("ending", ["jpg", "png", "webp", "tiff", "heic"])
def test_exif_orientation(tmp_path, ending):
    pillow()
    save(picture(1), tmp_path / "0.png")
    for orientation, undo in enumerate([None, 0, 3, 1, 5, 2, 6, 4], 1):
        exif = Image.Exif()
        exif[0x0112] = orientation
        stored = picture(1) if undo is None else picture(1).transpose(undo)
        save(stored, tmp_path / f"{orientation}.{ending}", exif=exif.tobytes())
    assert max(distances_from_first(tmp_path).values()) <= 2
    facts = cp.read(tmp_path)._records.pictures
    assert ({*facts.widths}, {*facts.heights}) == ({160}, {120})


def test_what_hides_under_transparency_does_not_count(tmp_path):
    mask = picture(9).convert("L").point(lambda value: 255 * (value > 128))
    save(
        Image.composite(picture(1), Image.new("RGB", mask.size, "white"), mask), tmp_path / "0.png"
    )
    for seed, mode in enumerate(["RGBA", "LA", "P"], 2):
        image = Image.composite(picture(1), picture(seed), mask).convert("RGBA")
        image.putalpha(mask)
        save(image.convert(mode), tmp_path / f"{mode}.png")
    assert max(distances_from_first(tmp_path).values()) <= 2


def test_other_modes_and_sizes(tmp_path):
    grey = np.asarray(picture(1).convert("L"))
    save(picture(1), tmp_path / "0.png")
    save(Image.fromarray(grey.astype(np.uint16) * 257), tmp_path / "sixteen bits.png")
    save(Image.fromarray(grey.astype(np.uint16) * 16), tmp_path / "twelve bits.tiff")
    save(Image.fromarray(grey.astype(np.float32) / 255), tmp_path / "floats.tiff")
    save(picture(1).convert("CMYK"), tmp_path / "print.jpg")
    save(picture(1, (2400, 1800)), tmp_path / "large.jpeg", progressive=True)
    save(picture(1), tmp_path / "no ending", format="JPEG")
    save(picture(1), tmp_path / "misnamed.jpg", format="PNG")
    distances = distances_from_first(tmp_path)
    assert (len(distances), max(distances.values()) <= 2) == (7, True)
    assert cp.read(tmp_path / "large.jpeg")._records.pictures.widths.tolist() == [2400]


def png_that_claims(side):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", side, side, 8, 2, 0, 0, 0))
    return (
        b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(b"\0")) + chunk(b"IEND", b"")
    )


def test_what_cannot_be_judged_is_named_and_is_nobodys_copy(tmp_path):
    whole = save(picture(1), tmp_path / "good.jpg").read_bytes()
    (tmp_path / "cut.jpg").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "empty.png").touch()
    (tmp_path / "huge.png").write_bytes(png_that_claims(60_000))
    (tmp_path / "gone.jpg").symlink_to("nowhere.jpg")
    for colour in "black", "white", "red":
        save(Image.new("RGB", (50, 50), colour), tmp_path / f"flat {colour}.png")
    save(Image.linear_gradient("L"), tmp_path / "flat ramp.png")
    save(picture(1), tmp_path / "film.gif", save_all=True, append_images=[picture(2)])
    with pytest.warns(UserWarning, match="skipped|set apart") as told:
        x = cp.read(tmp_path)
    notes = "\n".join(str(note.message) for note in told)
    for words in "cut.jpg (broken", "empty.png (not a", "huge.png (too large", "gone.jpg (No such":
        assert words in notes
    assert "set apart 5 pictures" in notes
    assert cp.deduplicate(x, radius=64).tolist() == list(range(10))


def test_links(tmp_path):
    real = save(picture(1), tmp_path / "photos" / "m" / "real.jpg")
    save(picture(2), tmp_path / "elsewhere" / "other.jpg")
    photos = tmp_path / "photos"
    (photos / "a link.jpg").symlink_to(real)
    (photos / "a folder").symlink_to("m")
    (photos / "m" / "up").symlink_to("..")
    (photos / "out").symlink_to("../elsewhere")
    os.link(real, photos / "z hard.jpg")
    os.mkfifo(photos / "pipe.jpg")
    assert cp.read(photos).ids.tolist() == ["m/real.jpg", "out/other.jpg"]


def test_pictures_beside_tables(tmp_path):
    for name in "a.jpg", "b/c.PNG":
        save(picture(1), tmp_path / name)
    for name in "clip.mov", "page.html", "README.md", ".DS_Store":
        (tmp_path / name).write_text("x")
    assert len(cp.read(tmp_path)) == 2
    (tmp_path / "b" / "hashes.csv").write_text("name,hash\na,c0ffee00c0ffee00\n")
    with pytest.raises(cp.InputError, match="both pictures and tables") as refusal:
        cp.read(tmp_path)
    patterns = [word for word in shlex.split(str(refusal.value)) if "*" in word]
    assert [cp.read(pattern).ids.tolist() for pattern in patterns] == [["a.jpg", "b/c.PNG"], ["a"]]


def test_two_kinds_of_hash_are_never_compared(tmp_path):
    save(ImageOps.flip(picture(1)), tmp_path / "a.png")
    plain, other, index = cp.read(tmp_path), cp.read(tmp_path, column="dhash"), cp.Index()
    index.add([1])
    index.add(plain)
    for call in (lambda: cp.nearest(plain, other)), lambda: index.add(other):
        with pytest.raises(cp.InputError, match="a phash cannot be compared with a dhash"):
            call()
