"""The pixels decide which pictures are copies."""

import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from drawn import exif, photograph, picture, receipt, written
from pictures.dropping import PHOTO, SMALL, deduplicated, dropped, put, shown
from PIL import Image, ImageCms, ImageDraw, ImageEnhance

import closepair as cp
from closepair.pictures import album
from closepair.pictures.decode import pillow


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pillow()


COPIES = {
    "smaller.jpg": lambda image: image.resize((241, 181), Image.Resampling.BILINEAR),
    "stretched.jpg": lambda image: image.resize((224, 224)),
    "converted.webp": lambda image: image,
    "converted.heic": lambda image: image,
    "converted.png": lambda image: image,
    "converted.bmp": lambda image: image,
    "brighter.png": lambda image: ImageEnhance.Brightness(image).enhance(1.2),
    "grey.png": lambda image: image.convert("L"),
    "grey by other weights.bmp": lambda image: image.convert("L", (0.26, 0.64, 0.1, 0)).convert(
        "RGB"
    ),
}


@pytest.mark.parametrize("name", COPIES)
def test_a_copy_is_dropped_for_its_original_even_if_its_file_is_larger(name):
    put(name, COPIES[name](shown(put("the original file.jpg", quality=85))))
    assert dropped() == {name: "the original file.jpg"}


@pytest.mark.parametrize("quality", [30, 98])
def test_a_jpeg_that_was_saved_again(quality):
    put("2.jpg", shown(put("first.jpg", quality=80)), quality=quality)
    assert dropped() == {"2.jpg": "first.jpg"}


def icon(colour, ground=(0, 0, 0, 0)):
    image = Image.new("RGBA", (96, 96), ground)
    ImageDraw.Draw(image).polygon([(10, 80), (30, 10), (90, 50), (50, 55)], colour)
    return image


def flag(*colours):
    image = Image.new("RGB", (150, 100), colours[0])
    image.paste(colours[1], (40, 0, 100, 100))
    image.paste(colours[2], (100, 30, 150, 100))
    return image


def hazy(shift):
    return Image.blend(PHOTO, Image.new("RGB", PHOTO.size, "grey"), 0.93).crop(
        (shift, 0, 470 + shift, 360)
    )


def depths(scale):
    return Image.fromarray(np.asarray(PHOTO.convert("L")).astype(np.uint16) * scale)


DIFFERENT = {
    "one digit": (receipt("13.30"), receipt("13.80")),
    "one digit, and smaller": (receipt("13.30"), receipt("18.30").resize((270, 360))),
    "a stamp": (PHOTO, written(PHOTO, (380, 330), "2021 05 04", 12, "orange")),
    "a shaken hand in haze": (hazy(0), hazy(3)),
    "shades of a flag": (
        flag("#002664", "#fecb00", "#c60c30"),
        flag("#002b8f", "#fcd116", "#ce1126"),
    ),
    "colourways": (icon("#c00000"), icon("#006000")),
    "a grey icon": (icon("#c00000", "white"), icon("#393939", "white")),
}
ONLY_LOSSLESS = {
    "transparency": (icon("red"), icon("red", "white")),
    "grey and transparency": (icon("red"), icon("red", (128, 128, 128))),
    "one pixel": (PHOTO, written(PHOTO, (200, 200), ".", 6)),
    "depths of another scale": (depths(100), depths(200)),
}


@pytest.mark.parametrize(
    ("kind", "ending"),
    [(kind, ending) for kind in DIFFERENT for ending in ("png", "jpg")]
    + [(kind, "png") for kind in ONLY_LOSSLESS],
)
def test_pictures_that_only_hash_alike_both_stay(kind, ending):
    for name, image in zip("ab", (DIFFERENT | ONLY_LOSSLESS)[kind], strict=True):
        if ending == "jpg" and image.mode == "RGBA":
            image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert(
                "RGB"
            )
        put(f"{name}.{ending}", image)
    assert dropped() == {}
    assert dropped(radius=20, match="copies") == {}
    by_hash, said = deduplicated(radius=20)
    assert len(by_hash) == 1
    assert "there is 1 with pixels that differ" in said


def test_what_hides_under_transparency_is_no_difference():
    put("a.png", icon("red"))
    put("b.png", icon("red", (9, 200, 9, 0)))
    assert len(dropped()) == 1


def test_a_wide_colour_profile_that_was_converted():
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    table = [int.from_bytes(srgb[srgb.index(tag) + 4 :][:4], "big") for tag in (b"rXYZ", b"gXYZ")]
    wide, (red, green) = bytearray(srgb), (np.frombuffer(srgb, ">i4", 3, at + 8) for at in table)
    for at, primary in zip(table, (red + green // 10, green - green // 10), strict=True):
        wide[at + 8 : at + 20] = primary.astype(">i4").tobytes()
    converted = ImageCms.profileToProfile(PHOTO, io.BytesIO(wide), io.BytesIO(srgb))
    put("export.jpg", converted.resize((400, 300)), quality=90)
    put("wide.jpg", quality=90)
    assert dropped() == {}
    put("wide.jpg", quality=90, icc_profile=bytes(wide))
    assert dropped() == {"export.jpg": "wide.jpg"}


def test_identical_files_are_copies_even_if_no_hash_can_judge_them():
    put("flat.png", Image.new("RGB", (9, 9)))
    put("other flat.png", Image.new("RGB", (9, 9), (0, 0, 1)))
    put("film.gif", picture(1), save_all=True, append_images=[picture(2)])
    put("other film.gif", picture(1), save_all=True, append_images=[picture(3)])
    Path("lib/broken.jpg").write_bytes(b"\xff\xd8\xff no")
    for name in "flat.png", "film.gif", "broken.jpg":
        shutil.copy(f"lib/{name}", f"lib/copy of {name}")
    assert dropped() == {"copy of flat.png": "flat.png", "copy of film.gif": "film.gif"}
    with pytest.raises(cp.InputError, match="no picture has a hash"):
        dropped(radius=8)


def test_a_damaged_file_replaces_nothing():
    data = put("the intact one.jpg").read_bytes()
    Path("lib/a.jpg").write_bytes(data[:-3000] + bytes(200) + data[-2800:] + bytes(999))
    assert dropped() == {}
    for at in range(len(data) - 400, len(data) - 10, 40):
        Path("lib/a.jpg").write_bytes(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
        assert dropped() == {}


@pytest.mark.parametrize("way", [Image.Resampling.BILINEAR, Image.Resampling.NEAREST])
def test_a_copy_that_was_reduced_without_smoothing(way):
    paper = shown(put("paper.png", receipt("13.30")))
    put("small.png", paper.transform((150, 200), Image.Transform.EXTENT, (0, 0, 360, 480), way))
    assert dropped() == {"small.png": "paper.png"}


def test_a_file_of_the_same_length_is_a_copy_if_its_pixels_are_equal():
    for name, year in ("a.jpg", b"2019"), ("b.jpg", b"2020"):
        put(name, comment=b"Created with GIMP " + year)
    assert dropped() == {"b.jpg": "a.jpg"}


def test_lossless_webps_must_be_equal():
    for name, image in zip("ab", ONLY_LOSSLESS["one pixel"], strict=True):
        put(f"{name}.webp", image, lossless=True, method=0)
    assert dropped() == {}


def test_mirrors():
    put("a.png")
    put("turned.jpg", SMALL.transpose(Image.Transpose.TRANSVERSE))
    put("stamped.jpg", written(SMALL, (9, 9), "hello", 14).transpose(Image.Transpose.ROTATE_90))
    assert dropped() == {}
    assert dropped(read={"mirrors": True}) == {"turned.jpg": "a.png"}


def test_the_work_grows_with_the_pictures_and_not_with_their_pairs(monkeypatch):
    compared, compare = [], album.compare
    monkeypatch.setattr(album, "compare", lambda *shots: compared.append(1) or compare(*shots))
    for number in range(40):
        put(f"receipt {number}.png", receipt(f"{number * 7919:06}"))
        put(f"identical {number}.jpg", SMALL)
    for number in range(12):
        put(f"copy {number}.jpg", photograph(2).resize((320 - 4 * number, 240 - 3 * number)))
    for number in range(30):
        put(f"time-lapse {number}.jpg", picture(3), exif=exif(f"2021:05:04 10:{number:02}:00"))
    assert len(dropped()) == 39 + 11
    assert 11 <= len(compared) < 40 + 3 * 30


def test_every_question_sees_just_the_confirmed_pairs():
    subjects = "aaabbcdee"
    images = [PHOTO, PHOTO, SMALL, photograph(2), photograph(2).resize((240, 180))]
    images += [receipt("1.00"), receipt("7.00"), *[Image.new("L", (9, 9))] * 2]
    for number, image in enumerate(images):
        put(f"{number}.png", image)
    with pytest.warns(UserWarning, match="set apart"):
        x = cp.read("lib")
    pairs = [(i, j) for i in range(9) for j in range(i + 1, 9) if subjects[i] == subjects[j]]
    found = cp.pairs_within(x, match="copies")
    assert [pair[:2] for pair in found] == pairs
    assert found.match.tolist() == ["identical", "copy", "copy", "copy", "identical"]
    assert list(found.to_pandas()) == ["i", "j", "distance", "match"]
    assert "identical" in repr(found)
    assert "exact" not in str(found.report)
    assert "exact for the hashes" in str(cp.pairs_within(x).report)
    assert cp.count_within(x, match="copies").sum() == len(pairs)
    assert sorted(pair[:2] for pair in cp.closest_pairs(x, k=99, match="copies")) == pairs
    assert cp.clusters(x, match="copies").tolist() == list(map(subjects.index, subjects))
    both_ways = sorted([*pairs, *(pair[::-1] for pair in pairs)])
    assert sorted(pair[:2] for pair in cp.nearest(x, k=9, match="copies")) == both_ways
    across = [pair[:2] for pair in cp.pairs_within(x, x, match="copies")]
    assert across == sorted([*both_ways, *((n, n) for n in range(9))])
    labels = [0, 1, 1, 0, 0, 0, 0, 0, 1]
    assert [pair[:2] for pair in cp.pairs_within(x, match="copies", by=labels)] == [(1, 2), (3, 4)]
    assert cp.deduplicate(x, by=labels).tolist() == [0, 1, 1, 3, 3, 5, 6, 7, 8]


def test_a_list_of_pillows_pictures():
    images = [SMALL, PHOTO, receipt("1.00"), receipt("7.00"), PHOTO, Image.new("L", (9, 9))]
    before = [image.tobytes() for image in images]
    with pytest.warns(UserWarning, match="set apart 1 picture.*row 5"):
        x = cp.read(images)
    assert cp.deduplicate(x).tolist() == [1, 1, 2, 3, 1, 5]
    assert cp.nearest([SMALL], images[1:4]).j.tolist() == [0]
    cp.write_page("page.html", x)
    assert [image.tobytes() for image in images] == before
    with pytest.raises(cp.InputError, match="nothing but pictures"):
        cp.read([PHOTO, 7])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda x: cp.clusters(x, match="same"), "copies, similar or hash"),
        (lambda x: cp.clusters(x, match="similar", radius=3), "takes no limit"),
        (lambda x: cp.clusters([1, 2], match="copies"), "has to see the pictures"),
        (lambda x: cp.clusters(["ACGT"], match="copies"), "compares pictures"),
        (lambda x: cp.similar_pairs(x, k=1, match="copies"), "compares pictures"),
        (lambda x: cp.deduplicate(x, match="copies", prefer="butina"), "counts close hashes"),
        (lambda x: cp.plan(x, match="copies"), "a plan covers only"),
        (lambda x: cp.closest_pair(x, match="copies"), "no two pictures match"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(cp.InputError, match=cause):
        call([picture(1), picture(2)])
