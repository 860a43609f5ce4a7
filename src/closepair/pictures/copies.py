"""Compares two pictures of any size and format, and tells what each has that the other lacks."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from closepair.errors import import_extra
from closepair.pictures import pixels
from closepair.pictures.decode import QUARTER_TURNS, pillow
from closepair.pictures.facts import Facts

if TYPE_CHECKING:
    from PIL.Image import Image

Size = tuple[int, int]

PIXELS, ORIGINAL = "pixels", "original pixels"  # The latter beside an enlargement.
FULL_SIZE = 1 << 20  # As the least side to decode.
# Pictures are compared at so many pixels at most. A lossless one is often a screenshot, whose
# small print must stay legible.
_MOST_PIXELS, _MOST_IF_LOSSLESS = 750_000, 3_000_000
_SAME_SHAPE = 1.03
_INSPECTED_SIDE = 512
_LEAST_NEARNESS = 0.04
_SURE = 3.5  # This is five standard errors of a sum of cosines.


class Verdict(NamedTuple):
    """How two pictures match."""

    match: str  # "identical", "copy" or "similar".
    # What the first has that the second lacks, and the other way round.
    extras: tuple[Sequence[str], Sequence[str]] = ((), ())
    # If all else is equal: 1 if the second seems to be made from the first, and -1 for the reverse.
    descent: int = 0

    def swapped(self) -> Verdict:
        return Verdict(self.match, (self.extras[1], self.extras[0]), -self.descent)


class Shot(NamedTuple):
    facts: Facts
    decoded: Callable[[str, int], Image]  # Takes the mode and the least side of `opened`.


def compare(a: Shot, b: Shot, pose: int | None = None) -> Verdict | None:
    """None unless they are copies. `pose` is one of Pillow's transposes, which turns b."""
    ours, theirs = a.facts.size, b.facts.size[::-1] if pose in QUARTER_TURNS else b.facts.size
    is_any_lossless = a.facts.is_lossless or b.facts.is_lossless
    size = _working_size(ours, theirs, _MOST_IF_LOSSLESS if is_any_lossless else _MOST_PIXELS)
    may_be_equal = ours == theirs and is_any_lossless
    first, second = (
        shot.decoded("RGBA", FULL_SIZE if may_be_equal else min(size)) for shot in (a, b)
    )
    second = second if pose is None else second.transpose(pillow().Transpose(pose))
    extras = _extras(a.facts, ours, b.facts, theirs), _extras(b.facts, theirs, a.facts, ours)
    if may_be_equal and _are_equal(first, second):
        # No encoder gives exactly the pixels that it was given, so the lossy file came first.
        return Verdict("copy", extras, b.facts.is_lossless - a.facts.is_lossless)
    if not _has_same_shape(ours, theirs) and not pixels.is_photograph(first):
        return None
    # Nothing but an edit changes the pixels of a lossless file, unless it got a palette.
    are_lossless = a.facts.is_lossless and b.facts.is_lossless and may_be_equal
    only_edits = are_lossless and (a.facts.mode == "P") == (b.facts.mode == "P")
    first, second = pixels.resized(first, size), pixels.resized(second, size)
    found = pixels.agreement(first, second, only_edits=only_edits)
    if found is None and a.facts.profile != b.facts.profile:
        first, second = _in_srgb(first, a.facts.profile), _in_srgb(second, b.facts.profile)
        found = pixels.agreement(first, second, only_edits=only_edits)
    if found is None:
        return None
    if found.colour:
        extras[found.colour > 0].append("colour")
    # The darker of two tones is taken for the original, since brightening burns highlights.
    descent = int(np.sign(found.brightening))
    for side, (source, copy) in enumerate([(a, b), (b, a)] if pose is None else []):
        if (
            PIXELS not in extras[side]
            and _looks_better(copy, source)
            and _is_made_from(copy, source)
        ):
            descent = 1 - 2 * side
            extras[side].extend([ORIGINAL] if PIXELS in extras[1 - side] else [])
    return Verdict("copy", extras, descent)


def _looks_better(copy: Shot, source: Shot) -> bool:
    """Whether it would pass for the original, by its size or quality, with no metadata to say."""
    ours, theirs = copy.facts, source.facts
    if theirs.jpeg_steps is None or ours.camera_data != theirs.camera_data:
        return False
    is_finer = ours.jpeg_steps is None or ours.jpeg_steps.sum() < theirs.jpeg_steps.sum()
    return bool(ours.size != theirs.size or is_finer)


def _is_made_from(copy: Shot, source: Shot) -> bool:
    """Whether a copy that is no smaller than a JPEG was enlarged or converted from it.

    A JPEG rounds the cosine transform of each 8 x 8 block to multiples of its steps. What is made
    from it still lies near those multiples, once it is brought back to size. Its original does not.
    """
    from scipy.fft import dctn

    (width, height), steps = source.facts.size, source.facts.jpeg_steps
    spans = [min(side // 8 * 8, _INSPECTED_SIDE) for side in (width, height)]
    if steps is None or not all(spans):
        return False
    left, top = (width - spans[0]) // 16 * 8, (height - spans[1]) // 16 * 8
    image = copy.decoded("L", 2 * min(width, height))
    across, down = image.width / width, image.height / height
    box = left * across, top * down, (left + spans[0]) * across, (top + spans[1]) * down
    box = *box[:2], min(box[2], image.width), min(box[3], image.height)
    middle = image.resize((spans[0], spans[1]), pillow().Resampling.LANCZOS, box)
    blocks = (
        np.asarray(middle, np.float32).reshape(spans[1] // 8, 8, spans[0] // 8, 8).swapaxes(1, 2)
    )
    # Resizing weakens the high frequencies, and the mean of a block is the first coefficient.
    multiples = (dctn(blocks, axes=(2, 3), norm="ortho") / steps)[..., :4, :4].reshape(-1, 16)[
        :, 1:
    ]
    # Most are near 0 in any picture. A sharp cut would pass for a step, so the weights fade in.
    weights = np.interp(np.abs(multiples), [0.5, 1.5, 4, 5], [0, 1, 1, 0]) ** 2
    nearness = (weights * np.cos(2 * np.pi * multiples)).sum()
    return bool(nearness > max(_LEAST_NEARNESS * weights.sum(), _SURE * weights.sum() ** 0.5))


def _extras(own: Facts, size: Size, other: Facts, other_size: Size) -> list[str]:
    extras = [PIXELS] if size[0] > other_size[0] or size[1] > other_size[1] else []
    return [*extras, "depth of colour"] if own.is_deep and not other.is_deep else extras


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
    """A converter may turn a phone's wide colours into sRGB, or leave their numbers as they are."""
    colours = import_extra("PIL.ImageCms", "images")
    with suppress(colours.PyCMSError):  # There is no profile, or it is not for RGB.
        image = colours.profileToProfile(image, io.BytesIO(profile), colours.createProfile("sRGB"))
    return image
