"""The pixels decide what is a copy, and the keeper loses nothing."""

import io
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from drawn import exif, photograph, picture, receipt, save, written
from PIL import Image, ImageCms, ImageDraw, ImageEnhance, PngImagePlugin

import closepair as cp
from closepair.pictures import album
from closepair.pictures.decode import pillow

PHOTO = photograph(1)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pillow()


def put(name, image=PHOTO, **options):
    return save(image, Path("lib", name), **options)


def shown(path):
    with Image.open(path) as image:
        return Image.fromarray(np.asarray(image.convert("RGB")))


def deduplicated(read=None, **options):
    """From each dropped name to its keeper's, and all that was said."""
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        x = cp.read("lib", **read or {})
        keepers = cp.deduplicate(x, **options)
    dropped = {x.ids[i]: x.ids[k] for i, k in enumerate(keepers) if i != k}
    return dropped, "\n".join(str(note.message) for note in told)


def dropped(**options):
    return deduplicated(**options)[0]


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


SMALL = PHOTO.resize((320, 240))


@pytest.mark.parametrize(
    ("small", "large", "lacks"),
    [
        ({"exif": exif()}, {}, "camera and date"),
        ({"exif": exif()}, {"exif": exif("2022:01:01 00:00:00")}, "date"),
        ({"exif": exif(place=48)}, {"exif": exif()}, "place"),
        ({"exif": exif(place=48)}, {"exif": exif(place=49)}, "place"),
    ],
)
def test_camera_data_is_never_lost(small, large, lacks):
    put("small.jpg", SMALL, **small)
    put("large.jpg", **large)
    assert deduplicated() == (
        {},
        f"kept 1 picture in spite of a match:\n  small.jpg: large.jpg lacks its {lacks}",
    )
    put("large.jpg", **small)
    assert deduplicated() == ({"small.jpg": "large.jpg"}, "")


def test_colour_is_never_lost():
    put("small.jpg", SMALL)
    put("large.jpg", PHOTO.convert("L").convert("RGB"))
    assert deduplicated()[0] == {}
    assert "large.jpg lacks its colour" in deduplicated()[1]


@pytest.mark.parametrize(
    ("ending", "size", "quality"),
    [(ending, (960, 720), 92) for ending in ("jpg", "png", "heic", "webp")]
    + [(ending, (600, 450), 70) for ending in ("jpg", "png", "heic")],
)
def test_an_original_without_metadata_outlasts_its_enlargement(ending, size, quality):
    original = shown(put(f"small.{ending}", quality=90))
    put("large.jpg", original.resize(size), quality=quality)
    put("chat.jpg", original.resize((240, 180)))
    found, said = deduplicated()
    assert list(found) == ["chat.jpg"]
    assert f"small.{ending}: large.jpg seems to be an enlargement of it" in said


@pytest.mark.parametrize(
    ("name", "edit", "quality"),
    [
        ("darker.jpg", lambda image: ImageEnhance.Brightness(image).enhance(0.85), 90),
        ("darker and poorer.jpg", lambda image: ImageEnhance.Brightness(image).enhance(0.85), 30),
        ("sharper.jpg", lambda image: ImageEnhance.Sharpness(image).enhance(2), 92),
        ("more colourful.jpg", lambda image: ImageEnhance.Color(image).enhance(1.1), 92),
        ("more contrast.jpg", lambda image: ImageEnhance.Contrast(image).enhance(1.2), 90),
        ("one pixel wider.jpg", lambda image: image.resize((481, 361)), 30),
        ("stretched.jpg", lambda image: image.resize((700, 360)), 90),
        ("with a palette.gif", lambda image: image, 0),
    ],
)
def test_an_original_is_never_dropped_for_its_edit(name, edit, quality):
    put(name, edit(shown(put("the original with its long name.jpg", quality=90))), quality=quality)
    assert list(dropped()) in ([], [name])


@pytest.mark.parametrize("way", [Image.Resampling.BILINEAR, Image.Resampling.NEAREST])
def test_a_copy_that_was_reduced_without_smoothing(way):
    paper = shown(put("paper.png", receipt("13.30")))
    put("small.png", paper.transform((150, 200), Image.Transform.EXTENT, (0, 0, 360, 480), way))
    assert dropped() == {"small.png": "paper.png"}


def texts(**fields):
    chunks = PngImagePlugin.PngInfo()
    for key, text in fields.items():
        chunks.add_text(key, text)
    return chunks


def segment(marker, content):
    return bytes([0xFF, marker]) + (len(content) + 2).to_bytes(2, "big") + content


def xmp(content):
    return segment(0xE1, b"http://ns.adobe.com/xap/1.0/\0<rdf:RDF " + content + b"</rdf:RDF>")


IPTC = b"Photoshop 3.0\x008BIM\x04\x04\0\0\0\0\0\x0a\x1c\x02\x78\0\x05Paris"


@pytest.mark.parametrize(
    ("lacks", "before", "after"),
    [
        ("comment", segment(0xFE, b"Grandma, 1962"), b""),
        ("caption", segment(0xED, IPTC), b""),
        ("place", xmp(b'exif:GPSLatitude="48,51N">'), b""),
        ("keywords", xmp(b"><dc:subject><rdf:li>cat</rdf:li></dc:subject>"), b""),
        ("motion clip", b"", b"\0\0\0\x18ftypmp42 and a film"),
        ("", segment(0xFE, b"Created with GIMP"), b""),
    ],
    ids=range(6),
)
def test_what_else_a_jpeg_holds_is_never_lost(lacks, before, after):
    put("large.jpg")
    data = put("small.jpg", SMALL).read_bytes()
    Path("lib/small.jpg").write_bytes(data[:2] + before + data[2:] + after)
    found, said = deduplicated()
    assert (len(found), said.partition("lacks its ")[2]) == (not lacks, lacks)


def test_a_file_of_the_same_length_is_a_copy_if_its_pixels_are_equal():
    for name, year in ("a.jpg", b"2019"), ("b.jpg", b"2020"):
        put(name, comment=b"Created with GIMP " + year)
    assert dropped() == {"b.jpg": "a.jpg"}


def test_a_pngs_text_is_never_lost():
    put("a.png", compress_level=0)
    put("with its prompt.png", pnginfo=texts(parameters="a cat, oil on canvas"))
    assert dropped() == {"a.png": "with its prompt.png"}


def test_lossless_webps_must_be_equal():
    for name, image in zip("ab", ONLY_LOSSLESS["one pixel"], strict=True):
        put(f"{name}.webp", image, lossless=True, method=0)
    assert dropped() == {}


@pytest.mark.parametrize(
    ("name", "kind"), [("a.CR2", "raw file"), ("a.mov", "video"), ("a.jpg.xmp", "edits")]
)
def test_companions_are_never_lost(name, kind):
    put("long folder/a.jpg")
    put("b/a.jpg")
    Path("lib/long folder", name).write_text("one")
    assert dropped() == {"b/a.jpg": "long folder/a.jpg"}
    Path("lib/b", name).write_text("two")
    assert dropped() == {}
    assert f"lacks its {kind}" in deduplicated()[1]
    Path("lib/b", name).write_text("one")
    assert dropped() == {"long folder/a.jpg": "b/a.jpg"}


def test_a_sidecar_breaks_a_tie():
    put("a.jpg")
    put("longer.jpg")
    for name in "longer.jpg.json", "longer.mov", "a.mov":
        Path("lib", name).write_text("{}")
    assert deduplicated() == ({"a.jpg": "longer.jpg"}, "")
    Path("lib/a.json").write_text('{"geoData": 1}')
    assert "1 dropped picture, such as longer.jpg, had a sidecar unlike" in deduplicated()[1]


@pytest.mark.parametrize("options", [{}, {"radius": 8, "prefer": "largest"}], ids=str)
def test_links(options):
    put("real.jpg", SMALL)
    Path("lib/link.jpg").symlink_to(save(PHOTO, Path("elsewhere/large.jpg")).absolute())
    found, said = deduplicated(**options)
    assert (found, "real.jpg: link.jpg is only a link" in said) == ({}, True)
    Path("lib/link.jpg").unlink()
    put("large.jpg")
    assert dropped(**options) == {"real.jpg": "large.jpg"}
    Path("lib/albums").mkdir()
    Path("lib/albums/best.jpg").symlink_to("../real.jpg")
    found, said = deduplicated(**options)
    assert (found, "real.jpg: a link points at it" in said) == ({}, True)
    Path("lib/albums/best.jpg").unlink()
    Path("lib/real.jpg").rename("lib/albums/real.jpg")
    Path("lib/best").symlink_to("albums")
    found, said = deduplicated(**options)
    assert (found, "a link points at its folder" in said) == ({}, True)


def test_a_preference_chooses_among_equals_but_loses_nothing():
    for name, image in {"a.jpg": PHOTO, "b.jpg": PHOTO, "c.jpg": SMALL}.items():
        put(name, image)
    assert dropped(prefer=[1, 2, 0]) == {"a.jpg": "b.jpg", "c.jpg": "b.jpg"}
    assert dropped(prefer=[1, 2, 3]) == {"a.jpg": "b.jpg"}
    assert dropped(prefer=[1, 2, 3], match="hash") == {"a.jpg": "c.jpg", "b.jpg": "c.jpg"}


def test_hashes_alone_tell_of_what_they_lose():
    put("a.jpg", SMALL, exif=exif())
    put("b.jpg")
    found, said = deduplicated(radius=8, prefer="largest")
    assert (found, "1 with colour, camera data or a" in said) == ({"a.jpg": "b.jpg"}, True)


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


def test_what_cannot_be_checked_is_never_dropped_in_silence():
    put("a.jpg")
    put("b.jpg", SMALL)
    index = cp.Index()
    index.add(cp.read("lib"), ids=["lib/a.jpg", "lib/b.jpg"])
    assert cp.deduplicate(index).tolist() == [0, 0]
    Path("lib/a.jpg").unlink()
    with pytest.warns(UserWarning, match="could not be opened again.*lib/a.jpg"):
        assert cp.deduplicate(index).tolist() == [0, 1]
    with pytest.warns(UserWarning, match="lib/a.jpg is gone"):
        assert cp.deduplicate(index, radius=8).tolist() == [0, 1]
    Path("lib/b.jpg").unlink()
    with pytest.warns(UserWarning, match="the hashes alone chose the 1 picture"):
        assert cp.deduplicate(index).tolist() == [0, 0]
    with pytest.raises(cp.InputError, match="has to see the pictures"):
        cp.deduplicate(index, match="copies")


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
