"""Files that Pillow would misread, and `hash_picture`."""

import io

import numpy as np
import pytest
from drawn import photograph, picture, save
from PIL import Image, PngImagePlugin

import closepair as cp
from closepair.pictures.decode import pillow

pytestmark = pytest.mark.filterwarnings("error")
GREY = picture(1).convert("L")


def distance_from_grey(path):
    return cp.hash_picture(path) - cp.hash_picture(GREY)


def test_a_heic_is_judged_by_its_picture_and_not_by_its_thumbnail(tmp_path):
    pillow()
    photo = photograph(1, (1024, 768))
    data = bytearray(save(photo, tmp_path / "a.heic", thumbnails=[512]).read_bytes())
    save(photo, tmp_path / "b.jpg", quality=40)
    start = data.index(b"mdat") + 3000
    data[start : start + 3000] = bytes(range(250)) * 12
    (tmp_path / "a.heic").write_bytes(data)
    try:
        assert cp.hash_picture(tmp_path / "a.heic") != cp.hash_picture(photo)
    except cp.InputError as error:
        assert "broken" in str(error)  # noqa: PT017 (decoders differ in what they put up with)


@pytest.mark.parametrize(("orientation", "undo"), [(5, 5), (6, 2), (7, 6), (8, 4)])
def test_an_uncompressed_tiff_that_is_turned(tmp_path, orientation, undo):
    path = save(GREY.transpose(undo), tmp_path / "a.tif", tiffinfo={0x0112: orientation})
    assert distance_from_grey(path) == 0
    save(GREY, tmp_path / "b.png")
    assert len(set(cp.deduplicate(cp.read(tmp_path)))) == 1


@pytest.mark.parametrize("is_first", [False, True])
def test_a_tiffs_thumbnail_is_no_page(tmp_path, is_first):
    first, second = [GREY, picture(2, (40, 30))][:: -1 if is_first else 1]
    path = save(first, tmp_path / "a.tif", save_all=True, append_images=[second], tiffinfo={254: 2})
    page, reduced = (b"\xfe\0\4\0\1\0\0\0" + kind for kind in (b"\2", b"\1"))
    before, _, after = (bytes.partition if is_first else bytes.rpartition)(path.read_bytes(), page)
    path.write_bytes(before + reduced + after)
    assert distance_from_grey(tmp_path / "a.tif") == 0
    save(GREY, tmp_path / "pages.tif", save_all=True, append_images=[picture(2)])
    assert cp.hash_picture(tmp_path / "pages.tif") is None


def test_sixteen_bits_in_which_zero_is_white(tmp_path):
    path = save(Image.fromarray(~(np.asarray(GREY).astype(np.uint16) * 257)), tmp_path / "a.tif")
    black_is_zero = b"\x06\x01\x03\x00\x01\x00\x00\x00\x01\x00"
    path.write_bytes(path.read_bytes().replace(black_is_zero, black_is_zero[:-2] + b"\0\0", 1))
    assert distance_from_grey(path) <= 2


@pytest.mark.parametrize(("code", "tags"), [(-9999, {}), (-3.4e38, {}), (77777, {42113: "77777"})])
def test_cells_without_data_do_not_drown_the_rest(tmp_path, code, tags):
    values = np.array(GREY, np.float32)
    values[:6, :20] = code
    assert distance_from_grey(save(Image.fromarray(values), tmp_path / "a.tif", tiffinfo=tags)) <= 6


@pytest.mark.parametrize("add", ["add_itxt", "add_text"])
def test_a_png_with_a_huge_text(tmp_path, add):
    getattr(texts := PngImagePlugin.PngInfo(), add)("XML:com.adobe.xmp", "x" * 3_000_000, zip=True)
    assert distance_from_grey(save(GREY, tmp_path / "a.png", pnginfo=texts)) == 0


@pytest.mark.parametrize(("name", "bits"), [("phash", 64), ("dhash", 256), ("ahash", 64)])
def test_hash_picture_gives_the_hash_of_a_folder(tmp_path, name, bits):
    path = save(picture(1), tmp_path / "a.jpg")
    index, upload = cp.Index(), io.BytesIO(path.read_bytes())
    index.add(cp.read(tmp_path, column=name, bits=bits))
    upload.seek(5)
    with Image.open(path) as image:
        for source in path, str(path), path.read_bytes(), upload, image:
            found = cp.hash_picture(source, hash=name, bits=bits)
            assert index.query(found, radius=2)[0][1] <= (2 if source is image else 0)
    assert upload.tell() == 5
    assert index.add_new([found], radius=2).tolist() == [0]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (b"no picture", "not a picture"),
        ("absent.jpg", r"absent.jpg \(No such file"),
        (io.StringIO("text"), "not str"),
        (np.zeros((9, 9)), "fromarray"),
    ],
)
def test_hash_picture_refuses(source, cause):
    with pytest.raises(cp.InputError, match=cause):
        cp.hash_picture(source)
