"""Tells whether a copy that would pass for the original was in fact made from the other picture.

An enlargement has more pixels than its original, and a conversion may have a larger file. Where no
metadata tells them apart, their pixels often can.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.pictures.decode import pillow
from closepair.pictures.facts import Facts

if TYPE_CHECKING:
    from PIL.Image import Image

Grey = NDArray[np.float32]

_INSPECTED_SIDE = 512
_LEAST_NEARNESS = 0.04
_SURE = 3.5  # This is five standard errors of a sum of cosines.
_LEAST_ENLARGEMENT, _CLEAR_ENLARGEMENT = 1.1, 1.4
_LEAST_DETAIL = 0.15  # Grey levels.
_FINE_DETAIL_OF_AN_ORIGINAL = 0.55
_SHARPER, _GAIN_OF_A_REDUCTION = 1.06, 1.02
_FINE = 18  # The coarseness of a JPEG of quality 85.


class Shot(NamedTuple):
    """A picture's facts, and a function that decodes it."""

    facts: Facts
    decoded: Callable[[str, int], Image]  # Takes the mode and the least side of `opened`.


def is_made_from(copy: Shot, source: Shot) -> bool:
    """Return whether `copy` seems to be made from `source`. It must be at least as large."""
    ours, theirs = copy.facts, source.facts
    if ours.camera_data != theirs.camera_data or min(theirs.size) < 8:
        return False
    if ours.size == theirs.size:
        may_be_larger = ours.jpeg_steps is None or ours.coarseness < theirs.coarseness
        return may_be_larger and _shows_blocks_of(copy, source)
    return _shows_blocks_of(copy, source) or _adds_no_detail_to(copy, source)


def differ_in_sharpness(a: Shot, b: Shot) -> bool:
    """Return whether two copies of one size differ in sharpness, beyond their compression."""
    finer, coarser = sorted([a.facts.coarseness, b.facts.coarseness])
    if coarser > max(_FINE, 1.5 * finer) or min(a.facts.size) < 8:
        return False
    low, high = sorted(_detail(_middle(shot, a.facts.size, 1), 0.2, 0.5) for shot in (a, b))
    return high > _SHARPER * low + _LEAST_DETAIL


def _shows_blocks_of(copy: Shot, jpeg: Shot) -> bool:
    """Return whether the copy carries the traces of this JPEG's compression.

    A JPEG rounds the cosine transform of each 8 x 8 block to multiples of its steps. A picture made
    from it still lies near those multiples, once it is brought back to size. The JPEG's own
    original does not.
    """
    from scipy.fft import dctn

    if jpeg.facts.jpeg_steps is None:
        return False
    middle = _middle(copy, jpeg.facts.size, zoom=1)
    blocks = middle.reshape(len(middle) // 8, 8, -1, 8).swapaxes(1, 2)
    multiples = dctn(blocks, axes=(2, 3), norm="ortho") / jpeg.facts.jpeg_steps
    # Resizing weakens the high frequencies, and the first coefficient is only the block's mean.
    multiples = multiples[..., :4, :4].reshape(-1, 16)[:, 1:]
    # Most are near 0 in any picture. A sharp cut would pass for a step, so the weights fade in.
    weights = np.interp(np.abs(multiples), [0.5, 1.5, 4, 5], [0, 1, 1, 0]) ** 2
    nearness = (weights * np.cos(2 * np.pi * multiples)).sum()
    return bool(nearness > max(_LEAST_NEARNESS * weights.sum(), _SURE * weights.sum() ** 0.5))


def _adds_no_detail_to(large: Shot, small: Shot) -> bool:
    """Return whether the large picture seems to be an enlargement of the small one.

    It does if the small one is the sharper at its own size, and the large has little finer detail.

    Each resizing blurs a little. So an enlargement that is brought back to size is less sharp than
    its original, while an original is as sharp as any copy that was reduced from it.
    """
    size = small.facts.size
    is_finer = small.facts.format == "HEIF" or small.facts.coarseness < large.facts.coarseness
    zoom = min(2, math.sqrt(math.prod(large.facts.size) / math.prod(size)))
    if zoom < _LEAST_ENLARGEMENT:
        return is_finer
    own, reduced = (_band(_middle(shot, size, 1), 0.5, 0.9) for shot in (small, large))
    is_sharper = np.linalg.norm(own) > max(_LEAST_DETAIL, _SHARPER * np.linalg.norm(reduced))
    # The noise of a coarse copy would pass for sharpness, so there only shared detail counts.
    if not (is_finer and is_sharper) and _least_gain(reduced, own) < _GAIN_OF_A_REDUCTION:
        return False
    if zoom < _CLEAR_ENLARGEMENT:  # Its own noise would pass for finer detail.
        return True
    zoomed = _middle(large, size, zoom)
    coarse, fine = _detail(zoomed, 0.4 / zoom, 0.8 / zoom), _detail(zoomed, 1 / zoom, 1)
    return fine < _FINE_DETAIL_OF_AN_ORIGINAL * coarse * math.sqrt(math.log2(zoom))


def _least_gain(a: NDArray[np.complex128], b: NDArray[np.complex128]) -> float:
    """Return a lower confidence bound on the least-squares factor g in b = g * a."""
    power = float(np.vdot(a, a).real) or math.inf
    gain = np.vdot(a, b).real / power
    return float(gain - _SURE * np.linalg.norm(b - gain * a) / math.sqrt(power * len(a)))


def _middle(shot: Shot, size: tuple[int, int], zoom: float) -> Grey:
    """Return the middle of the picture in grey, cut at the 8 x 8 blocks it would have at `size`.

    The result is scaled to `zoom` times that size.
    """
    image = shot.decoded("L", 2 * min(size))
    spans = np.minimum(np.array(size) // 8 * 8, _INSPECTED_SIDE)
    corner, scale = (size - spans) // 16 * 8, np.divide(image.size, size)
    box = (*corner * scale, *np.minimum((corner + spans) * scale, image.size))
    width, height = (spans * zoom).round().astype(int).tolist()
    return np.asarray(image.resize((width, height), pillow().Resampling.LANCZOS, box), np.float32)


def _detail(grey: Grey, low: float, high: float) -> float:
    """Return the strength of the detail between two frequencies, in grey levels."""
    return float(np.linalg.norm(_band(grey, low, high)))


def _band(grey: Grey, low: float, high: float) -> NDArray[np.complex128]:
    """Return the spectrum between two frequencies, where 1 is the Nyquist frequency."""
    rows, columns = grey.shape
    windowed = (grey - grey.mean()) * np.outer(np.hanning(rows), np.hanning(columns))
    frequencies = 2 * np.maximum(np.abs(np.fft.fftfreq(rows))[:, None], np.fft.rfftfreq(columns))
    return np.asarray(
        np.fft.rfft2(windowed)[(frequencies > low) & (frequencies <= high)] / grey.size
    )
