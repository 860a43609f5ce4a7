"""Decides whether two pictures of one size are copies: whether their pixels agree everywhere.

Resizing and compression leave a faint difference that is spread over all the detail of a picture.
A changed digit or a blink leaves a difference in one place. So it is the worst patch that counts,
and it must neither be large nor stand out from the other patches that hold detail:

                                   typical patch   worst patch
    a receipt, and its poor JPEG         4              7        copies
    two receipts with other totals       0             25        not copies

Differences are in grey levels, of 255. `benchmarks/libraries.py` tests the limits.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.errors import import_extra
from closepair.pictures.decode import pillow

if TYPE_CHECKING:
    from PIL.Image import Image

Levels = NDArray[np.float32]

_CELL, _AREA = 3, 24  # The sides of a cell and an area, in pixels. A patch is 2 x 2 cells.
# The most that a patch may differ. Colour gets more, as most formats keep it at half resolution.
WORST_LUMA, _WORST_CHROMA = 24, 36
_WORST_AREA, _MEAN_AREA = 10, 2.5  # The most that one area may differ, and all on average.
_ROUNDING = 3
_STANDS_OUT = 3  # The worst patch may differ this many times as much as the typical one.
_LARGEST_SHIFT = 1.0  # Pixels.
_GREY_CHROMA = 3
_LEAST_PHOTOGRAPH_SIDE = 48
# A flag or an icon has so few tones that some curve fits any recolouring of it.
_LEAST_ENTROPY, _LEAST_COLOURS = 4.2, 300  # Out of 6 bits of tone, and out of 32,768 colours.
_LARGEST_TONE_CHANGE = 100
_LIGHT, _WHITE, _BURNT_LEVELS = 235, 249, 12
_SAMPLED_SIDE = 128
_TO_YCBCR = (0.299, 0.587, 0.114, 0, -0.169, -0.331, 0.5, 128, 0.5, -0.419, -0.081, 128)


class Edit(NamedTuple):
    """What was done to one of two copies to make it from the other."""

    lost_colour: bool = False
    is_retoned: bool = False
    is_burnt: bool = False  # Whether it is plain white where the other has tones.


def agreement(first: Image, second: Image, noise: float | None) -> tuple[Edit, Edit] | None:
    """Return the edit of each picture, or None if they do not show the same.

    They may differ in tone, and one may be grey. Both must come from `resized`. `noise` is the most
    that their files can differ in a patch without an edit, or None if they cannot differ at all.
    """
    if noise is not None and agree(first, second, noise):
        return Edit(), Edit()
    if _sample(first).mean() > _sample(second).mean():
        edits = _edits(second, first)
        return edits and (edits[1], edits[0])
    return _edits(first, second)


def on_grey(image: Image) -> Image:
    """Lay a transparent image on grey, where both white and black shapes show.

    This also erases the colours that hide under transparency.
    """
    if image.mode != "RGBA":
        return image
    shown: Image = pillow().new("RGB", image.size, (128, 128, 128))
    shown.paste(image, mask=(alpha := image.getchannel("A")))
    shown.putalpha(alpha)
    return shown


def resized(image: Image, size: tuple[int, int]) -> Image:
    return on_grey(image.resize(size, pillow().Resampling.BICUBIC, reducing_gap=3))


def is_grey(image: Image) -> bool:
    chroma = np.asarray(_in_ycbcr(image.reduce(_CELL)), np.int16)[..., 1:]
    return bool(np.abs(chroma - 128).max() <= _GREY_CHROMA)


def saturation(image: Image) -> float:
    return float(np.abs(_areas(image)[..., 1:] - 128).mean())


def is_photograph(image: Image) -> bool:
    """Return whether the image is opaque, is not tiny, and has many tones or many colours."""
    if image.mode == "RGBA" and image.getchannel("A").getextrema() != (255, 255):
        return False
    sample = _sample(image).astype(np.intp)
    counts = np.bincount(sample.sum(axis=1) // 12)
    shares = counts[counts > 0] / len(sample)
    colours = np.count_nonzero(np.bincount(sample // 8 @ [1, 32, 1024]))
    is_rich = -(shares * np.log2(shares)).sum() >= _LEAST_ENTROPY or colours >= _LEAST_COLOURS
    return bool(is_rich) and min(image.size) >= _LEAST_PHOTOGRAPH_SIDE


def _edits(darker: Image, brighter: Image) -> tuple[Edit, Edit] | None:
    if edit := _as_edit(darker, brighter):
        return Edit(), edit
    return (edit, Edit()) if (edit := _as_edit(brighter, darker)) else None


def _as_edit(source: Image, copy: Image) -> Edit | None:
    """Return the greying or change of tone that makes the copy from the source, or None."""
    if not is_photograph(source):
        return None
    ours, theirs = _sample(source), _sample(copy)
    if lost_colour := is_grey(copy) and not is_grey(source):
        source = _greyed(source, np.linalg.lstsq(ours, theirs[:, 0], rcond=None)[0])
        if agree(source, copy):
            return Edit(lost_colour)
        ours = _sample(source)
    curve = _tone_curve(ours, theirs)
    changes = np.abs(curve[ours.astype(np.intp)] - ours)
    if changes.mean() < 1 or changes.max() > _LARGEST_TONE_CHANGE:
        return None
    tables = [*curve.round().astype(int).tolist() * 3, *range(256)]
    if not agree(source.point(tables[: 256 * len(source.getbands())]), copy):
        return None
    lightest = int(np.quantile(ours, 0.999))
    is_burnt = lightest >= _LIGHT and curve[lightest - _BURNT_LEVELS] >= _WHITE
    return Edit(lost_colour, is_retoned=True, is_burnt=bool(is_burnt))


def agree(a: Image, b: Image, noise: float = WORST_LUMA) -> bool:
    """Return whether two images of one size differ only by noise, of at most `noise` a patch."""
    difference = import_extra("PIL.ImageChops", "images").difference
    if "RGBA" in (a.mode, b.mode):
        alphas = (_blurred(image.convert("RGBA").getchannel("A")) for image in (a, b))
        if _patches(_cells(difference(*alphas))).max() > WORST_LUMA:
            return False
    areas = np.abs(_areas(a) - _areas(b))
    if areas.max() > _WORST_AREA or areas.mean(axis=(0, 1)).max() > _MEAN_AREA:
        return False
    a, b = _blurred(_in_ycbcr(a)), _blurred(_in_ycbcr(b))
    ours, theirs, patches = _cells(a), _cells(b), _patches(_cells(difference(a, b)))
    luma, chroma = patches[..., 0], patches[..., 1:].max(axis=2)
    # The detail is that of both, so that a mark which only one of them has is not its own excuse.
    detail = np.minimum(_detail(ours), _detail(theirs))
    return (
        _is_noise(luma, detail[..., 0], noise, _ROUNDING)
        and _is_noise(chroma, detail[..., 1:].max(axis=2), _WORST_CHROMA, 2 * _ROUNDING)
        and not _is_shifted(ours[..., 0], theirs[..., 0])
    )


def _is_noise(patches: Levels, detail: Levels, worst: float, rounding: float) -> bool:
    """Return whether the worst patch is small, and near the typical patch that has detail."""
    typical = np.quantile(patches[detail >= 0.3 * np.quantile(detail, 0.995)], 0.9)
    return bool(patches.max() <= min(worst, rounding + _STANDS_OUT * typical))


def _is_shifted(a: Levels, b: Levels) -> bool:
    """Return whether a shift explains how two pictures differ.

    Two shots of a hazy scene differ little anywhere, so only this tells them apart.
    """
    if min(a.shape) < 2:
        return False
    slopes = np.stack([slope.ravel() for slope in np.gradient((a + b) / 2)]).astype(np.float64)
    normal = slopes @ slopes.T + np.eye(2) * 0.05 * a.size  # Without detail, there is no shift.
    shift = np.linalg.solve(normal, slopes @ (a - b).ravel())
    return bool(np.hypot(*shift) * _CELL > _LARGEST_SHIFT)


def _cells(image: Image) -> Levels:
    return np.atleast_3d(np.asarray(image.reduce(_CELL), np.float32))


def _cells_of_patches(cells: Levels) -> tuple[Levels, Levels, Levels, Levels]:
    """Return the four cells of each patch. Patches overlap, so no difference falls between two."""
    cells = np.pad(cells, [(0, 1), (0, 1), (0, 0)], "edge")
    return cells[:-1, :-1], cells[:-1, 1:], cells[1:, :-1], cells[1:, 1:]


def _patches(cells: Levels) -> Levels:
    return np.asarray(sum(_cells_of_patches(cells)) / 4)


def _detail(cells: Levels) -> Levels:
    top_left, top_right, bottom_left, bottom_right = _cells_of_patches(cells)
    return np.asarray(np.abs(top_left - bottom_right) + np.abs(top_right - bottom_left))


def _areas(image: Image) -> Levels:
    size = [max(1, side // _AREA) for side in image.size]
    return np.asarray(
        _in_ycbcr(image.convert("RGB").resize(size, pillow().Resampling.BOX)), np.float32
    )


def _blurred(image: Image) -> Image:
    """Blur the image just enough to hide which filter resized it."""
    return image.filter(import_extra("PIL.ImageFilter", "images").BoxBlur(1))


def _in_ycbcr(image: Image) -> Image:
    """Return the image in YCbCr, but with the mode "RGB", which Pillow is able to blur."""
    return (image if image.mode == "RGB" else image.convert("RGB")).convert("RGB", _TO_YCBCR)


def _sample(image: Image) -> Levels:
    """Return the colours of a grid of pixels, with a row for each pixel."""
    some = image.resize((_SAMPLED_SIDE,) * 2, pillow().Resampling.NEAREST).convert("RGB")
    return np.asarray(some, np.float32).reshape(-1, 3)


def _greyed(image: Image, weights: NDArray[np.floating]) -> Image:
    """Return the image in grey, by these weights of red, green and blue, which vary by program."""
    grey = image.convert("RGB").convert("L", (*weights.clip(min=0).tolist(), 0))
    return pillow().merge(image.mode, [grey] * 3 + list(image.split()[3:]))  # type: ignore[no-any-return]


def _tone_curve(ours: Levels, theirs: Levels) -> NDArray[np.float64]:
    """Return the rising curve, shared by all three colours, that maps our histogram to theirs."""
    levels = np.sort(ours, axis=None).astype(np.intp)
    counts = np.bincount(levels)
    seen = np.flatnonzero(counts)
    means = np.bincount(levels, np.sort(theirs, axis=None))[seen] / counts[seen]
    every = np.arange(256)
    return np.asarray(every + np.interp(every, seen, means - seen)).clip(0, 255)
