"""With `match="similar"`, crops and other edits are paired with their originals."""

import numpy as np
import pytest
from drawn import photograph, receipt, screenshot, written
from PIL import Image, ImageOps

import closepair as cp
from closepair.pictures import corners, overlap

pytest.importorskip("cv2")


def overprinted(photo):
    photo = photo.copy()
    photo.paste("white", (0, 0, photo.width, 50))
    return written(photo, (10, 10), "when the build is green", 28)


EDITS = {
    "crop": lambda photo: photo.crop((130, 20, 470, 275)),
    "border": lambda photo: ImageOps.expand(photo, 40, "white"),
    "padding": lambda photo: ImageOps.pad(photo, (400, 400)),
    "caption": lambda photo: written(
        ImageOps.expand(photo, (0, 0, 0, 70)), (9, 380), "Us", 30, "white"
    ),
    "caption over it": overprinted,
    "tilt": lambda photo: photo.rotate(10, Image.Resampling.BICUBIC, expand=True),
    "screenshot": screenshot,
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_is_paired_with_its_original_alone_and_is_the_one_dropped(edit):
    originals = list(map(photograph, range(4)))
    edited = list(map(EDITS[edit], originals))
    found = cp.pairs_within(edited + originals, match="similar")
    assert [pair[:2] for pair in found] == [(n, n + 4) for n in range(4)]
    assert set(found.match) == {"similar"}
    across = cp.pairs_within(edited[:3], originals[1:], match="similar")
    assert [pair[:2] for pair in across] == [(1, 0), (2, 1)]
    assert cp.deduplicate(edited + originals, match="similar").tolist() == [4, 5, 6, 7] * 2
    assert cp.deduplicate(edited + originals).tolist() == list(range(8))


def test_two_crops_that_each_show_more_both_stay():
    crops = [photograph(1).crop((left, 0, left + 380, 360)) for left in (0, 100)]
    with pytest.warns(UserWarning, match="lacks its wider view"):
        assert cp.deduplicate(crops, match="similar").tolist() == [0, 1]
    assert len(cp.pairs_within(crops, match="similar", by=[0, 1])) == 0


@pytest.mark.parametrize(
    "edit",
    [
        lambda photo: written(photo, (200, 320), "Table 7  Anna", 20),
        lambda photo: photo.crop((3, 3, 480, 360)).resize((954, 714)),
        lambda photo: pasted(photo.resize((800, 600)), photo.resize((8, 6)).resize((800, 1100))),
        lambda photo: pasted(photo, photograph(9, (700, 500))),
    ],
    ids=["a name", "trimmed and enlarged", "a story", "a collage"],
)
def test_an_original_is_never_dropped_for_what_was_made_of_it(edit):
    with pytest.warns(UserWarning, match="in spite of a match"):
        assert cp.deduplicate([edit(photograph(1)), photograph(1)], match="similar")[1] == 1


def pasted(photo, ground):
    ground.paste(photo, ((ground.width - photo.width) // 2, (ground.height - photo.height) // 2))
    return ground


def test_a_small_photograph_on_a_large_screen():
    screens = [pasted(photograph(seed, (400, 300)), desktop()) for seed in (1, 2)]
    found = cp.pairs_within([*screens, photograph(1, (400, 300))], match="similar")
    assert [pair[:2] for pair in found] == [(0, 2)]


def desktop():
    image = Image.new("RGB", (1920, 1080), "white")
    for top in 30, 130, 230, 800, 900, 1000:
        image = written(image, (40, top), f"File  Edit  View  Help  {top * 7919}  " * 2, 50)
    return image


def test_forms_of_one_layout_are_not_similar():
    forms = [receipt("13.30"), receipt("71.45"), receipt("13.30")]
    found = cp.pairs_within(forms, match="similar")
    assert (list(found), found.match.tolist()) == ([(0, 2, 0)], ["identical"])


def test_a_frame_that_many_share_proposes_no_pairs(monkeypatch):
    monkeypatch.setattr(corners, "_MOST_OWNERS", 6)
    monkeypatch.setattr(corners, "_LEAST_SAMPLE", 8)
    aligned, alignment = [], overlap.alignment
    monkeypatch.setattr(overlap, "alignment", lambda *two: aligned.append(1) or alignment(*two))
    pictures = [photograph(0), *(screenshot(photograph(seed)) for seed in range(30))]
    assert [pair[:2] for pair in cp.pairs_within(pictures, match="similar")] == [(0, 1)]
    assert len(aligned) < 30 * 29 // 2 // 4


def test_pictures_without_corners_are_named():
    tiny = Image.fromarray(np.asarray(photograph(1))[:2, :400]).resize((4000, 2))
    with pytest.warns(UserWarning, match="only plain copies can be found of 1 picture.*row 0"):
        assert len(cp.pairs_within([tiny, photograph(2)], match="similar")) == 0
