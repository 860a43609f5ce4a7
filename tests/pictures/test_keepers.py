"""Which of two copies stays: a picture is dropped only if its keeper has all that it has."""

from pathlib import Path

import pytest
from drawn import exif, save
from pictures.dropping import PHOTO, SMALL, deduplicated, dropped, put, shown
from PIL import ImageEnhance, PngImagePlugin

import closepair as cp
from closepair.pictures.decode import pillow


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pillow()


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
    assert (len(found), said.partition("lacks its ")[2]) == (0 if lacks else 1, lacks)


def test_a_pngs_text_is_never_lost():
    put("a.png", compress_level=0)
    put("with its prompt.png", pnginfo=texts(parameters="a cat, oil on canvas"))
    assert dropped() == {"a.png": "with its prompt.png"}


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


def test_hashes_alone_never_drop_a_picture_for_a_broken_keeper():
    put("a.jpg")
    put("b.jpg", SMALL)
    x = cp.read("lib")
    Path("lib/a.jpg").write_bytes(b"\xff\xd8\xff no")
    with pytest.warns(UserWarning, match="b.jpg: a.jpg is broken"):
        assert cp.deduplicate(x, radius=8).tolist() == [0, 1]
