"""Compares two pictures of any size and format, and tells what each has that the other lacks."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from closepair.errors import import_extra
from closepair.pictures import pixels
from closepair.pictures.decode import QUARTER_TURNS, pillow
from closepair.pictures.facts import Facts
from closepair.pictures.origins import Shot, differ_in_sharpness, is_made_from
from closepair.pictures.pixels import Edit

if TYPE_CHECKING:
    from PIL.Image import Image

Size = tuple[int, int]

# The extras of a picture that is larger than its copy, and of one whose copy is an enlargement.
PIXELS, ORIGINAL = "pixels", "original pixels"
FULL_SIZE = 1 << 20  # With this as its `least_side`, a picture is decoded whole.
# Pictures are compared at no more than this many pixels. A lossless one is often a screenshot,
# whose small print must stay legible.
_MOST_PIXELS, _MOST_IF_LOSSLESS = 750_000, 3_000_000
_SAME_SHAPE = 1.03
_MORE_SATURATED = 1.06
_ROUNDED_AGAIN = 4  # Saving a JPEG again with the same steps changes next to nothing.


class Verdict(NamedTuple):
    """How two pictures match."""

    match: str  # "identical", "copy" or "similar".
    # What the first has that the second lacks, and the other way round.
    extras: tuple[Sequence[str], Sequence[str]] = ((), ())
    # If all else is equal: 1 if the second seems to be made from the first, and -1 for the reverse.
    descent: int = 0

    def swapped(self) -> Verdict:
        return Verdict(self.match, (self.extras[1], self.extras[0]), -self.descent)


def compare(a: Shot, b: Shot) -> Verdict | None:
    """Return the verdict on two pictures, or None if they are not copies."""
    ours, theirs = a.facts, b.facts
    is_any_lossless = ours.is_lossless or theirs.is_lossless
    most_pixels = _MOST_IF_LOSSLESS if is_any_lossless else _MOST_PIXELS
    size = _working_size(ours.size, theirs.size, most_pixels)
    may_be_equal = ours.size == theirs.size and is_any_lossless
    least_side = FULL_SIZE if may_be_equal else min(size)
    first, second = a.decoded("RGBA", least_side), b.decoded("RGBA", least_side)
    if may_be_equal and _are_equal(first, second):
        # A lossy encoder always changes some pixels, so the lossy file is the source.
        extras = _plain_extras(ours, theirs), _plain_extras(theirs, ours)
        return Verdict("copy", extras, _descent(theirs.is_lossless, ours.is_lossless))
    if not _has_same_shape(ours.size, theirs.size) and not pixels.is_photograph(first):
        return None
    first, second = pixels.resized(first, size), pixels.resized(second, size)
    if (edits := _edits(a, first, b, second)) is None:
        return None
    if _is_tied(ours, theirs) and edits == (Edit(), Edit()) and _is_retouched(a, first, b, second):
        edits = Edit(is_retoned=True), Edit(is_retoned=True)
    (own, is_source), (other, is_derived) = _claims(a, b, *edits), _claims(b, a, *edits[::-1])
    return Verdict("copy", (own, other), _descent(is_source, is_derived))


def turned(shot: Shot, pose: int) -> Shot:
    """Return the shot after the transpose that Pillow numbers `pose`."""
    size = shot.facts.size[::-1] if pose in QUARTER_TURNS else shot.facts.size

    def decoded(mode: str, least_side: int) -> Image:
        return shot.decoded(mode, least_side).transpose(pillow().Transpose(pose))

    return Shot(replace(shot.facts, size=size, jpeg_steps=None), decoded)


def _descent(first_is_source: bool, second_is_source: bool) -> int:
    if first_is_source == second_is_source:
        return 0
    return 1 if first_is_source else -1


def _edits(a: Shot, first: Image, b: Shot, second: Image) -> tuple[Edit, Edit] | None:
    """Return the edit that each picture shows, or None if their pixels disagree.

    `first` and `second` are a and b at one size. If those disagree, try again in sRGB, and then
    with the larger picture reduced without smoothing.
    """
    ours, theirs, noise = a.facts, b.facts, _noise(a.facts, b.facts)
    edits = pixels.agreement(first, second, noise)
    if edits is None and ours.profile != theirs.profile:
        in_srgb = _in_srgb(first, ours.profile), _in_srgb(second, theirs.profile)
        edits = pixels.agreement(*in_srgb, noise)
    if edits is None and (_is_sampled(first, ours, b) or _is_sampled(second, theirs, a)):
        return Edit(), Edit()
    return edits


def _is_sampled(small: Image, facts: Facts, large: Shot) -> bool:
    """Return whether the small picture is the large one, reduced without smoothing.

    OpenCV reduces pictures that way, and so do the loaders of many data sets.
    """
    size = large.facts.size
    if not small.size == facts.size != size or math.prod(size) > _MOST_IF_LOSSLESS:
        return False
    whole, ways = large.decoded("RGBA", FULL_SIZE), pillow().Resampling
    sampled = partial(whole.transform, small.size, pillow().Transform.EXTENT, (0, 0, *size))
    return any(
        pixels.agree(pixels.on_grey(sampled(way)), small, _compression_noise(facts))
        for way in (ways.BILINEAR, ways.BICUBIC, ways.NEAREST)
    )


def _noise(a: Facts, b: Facts) -> float | None:
    """Return how far a patch may differ without an edit, or None if it may not differ at all.

    Two files of one size differ only by their compression, or by a palette.
    """
    if a.size != b.size or (a.mode == "P") != (b.mode == "P"):
        return pixels.WORST_LUMA
    if a.jpeg_steps is not None and b.jpeg_steps is not None and a.coarseness == b.coarseness:
        return _ROUNDED_AGAIN
    return None if a.is_lossless and b.is_lossless else max(map(_compression_noise, (a, b)))


def _compression_noise(facts: Facts) -> float:
    return min(pixels.WORST_LUMA, 6 + facts.coarseness / 5)


def _is_tied(a: Facts, b: Facts) -> bool:
    """Return whether neither size nor camera data can tell which picture is the original."""
    return a.size == b.size and a.camera_data == b.camera_data


def _is_retouched(a: Shot, first: Image, b: Shot, second: Image) -> bool:
    """Return whether one of two copies is more saturated or sharper than the other.

    So slight an edit passes for a plain copy. If its file were larger, it would replace the
    original.
    """
    low, high = sorted(map(pixels.saturation, (first, second)))
    return high > _MORE_SATURATED * low + 0.5 or differ_in_sharpness(a, b)


def _claims(own: Shot, other: Shot, own_edit: Edit, other_edit: Edit) -> tuple[list[str], bool]:
    """Return what `own` has that `other` lacks, and whether `other` seems to be made from it."""
    ours, theirs = own.facts, other.facts
    extras = _plain_extras(ours, theirs)
    if other_edit.lost_colour:
        extras.append("colour")
    # Unless one is burnt out, nothing tells a brightened copy from the original of a darkened one.
    is_retoned = own_edit.is_retoned or other_edit.is_retoned
    if _is_tied(ours, theirs) and is_retoned and not (own_edit.is_burnt or own_edit.lost_colour):
        extras.append("own look")
    if PIXELS in extras:
        return extras, False
    is_source = is_made_from(other, own)
    if is_source and ours.size != theirs.size:
        extras.append(ORIGINAL)
    return extras, is_source


def _plain_extras(ours: Facts, theirs: Facts) -> list[str]:
    """Return what our picture has that theirs lacks, as far as their headers show."""
    growth = min(np.divide(theirs.size, ours.size))
    extras = [PIXELS] if growth < 1 else []
    if 1 <= growth <= _SAME_SHAPE and not _has_same_shape(ours.size, theirs.size):
        extras.append("shape")  # The other may be this one, stretched.
    has_more_bits = ours.is_deep and not theirs.is_deep
    is_deeper = has_more_bits or (theirs.mode == "P" and not ours.is_lossless)
    return [*extras, "depth of colour"] if is_deeper else extras


def _working_size(a: Size, b: Size, most_pixels: int) -> Size:
    width, height = min(a[0], b[0]), min(a[1], b[1])
    scale = min(1, math.sqrt(most_pixels / (width * height)))
    return max(1, round(width * scale)), max(1, round(height * scale))


def _has_same_shape(a: Size, b: Size) -> bool:
    (width, height), (other_width, other_height) = sorted([a, b])
    stretched = height * other_width / other_height
    return stretched / _SAME_SHAPE - 1 <= width <= stretched * _SAME_SHAPE + 1


def _are_equal(a: Image, b: Image) -> bool:
    if a.mode != b.mode:
        a, b = a.convert("RGBA"), b.convert("RGBA")
    return pixels.on_grey(a).tobytes() == pixels.on_grey(b).tobytes()


def _in_srgb(image: Image, profile: bytes) -> Image:
    """Return the image in sRGB, or as it is if the profile cannot be applied.

    Some programs convert a phone's wide colours to sRGB, and others leave the numbers unchanged.
    """
    colours = import_extra("PIL.ImageCms", "images")
    with suppress(colours.PyCMSError):  # There is no profile, or it is not for RGB.
        image = colours.profileToProfile(image, io.BytesIO(profile), colours.createProfile("sRGB"))
    return image
