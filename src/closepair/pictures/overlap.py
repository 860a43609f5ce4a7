"""Decides whether two pictures share a large part: their corners align them, and the pixels agree.

The overlap is judged cell by cell. Its top and bottom may disagree, since captions go there. Its
middle may not, which is what tells two screenshots of one layout apart.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.pictures import pixels
from closepair.pictures.copies import PIXELS, Verdict
from closepair.pictures.corners import Corners, opencv

if TYPE_CHECKING:
    from PIL.Image import Image

Matrix = NDArray[np.float64]  # 2 x 3: it turns, scales and shifts one picture onto another.
Flags = NDArray[np.bool_]
Grey = NDArray[np.float32]

_FARTHEST_DESCRIPTOR = 56
_LEAST_INLIERS = 6
_LARGEST_SCALE = 10
_CELL = 10  # The side of a cell, in pixels.
_LEAST_OVERLAP = 0.3  # At least one of the pictures must share this much of its area.
_CAPTION = 0.2  # The share of the height, at the top and at the bottom, that may be a caption.
_LEAST_DETAILED_CELLS = 8
# The most cells that may differ for each detailed cell that agrees: in the middle, and in all.
# The second limit is lifted if the cells that differ are a plain bar.
_MOST_IN_MIDDLE, _MOST_DIFFERING = 0.08, 0.6
_PLAIN = 0.4  # The share of one tone in a bar or a frame.
_NEGLIGIBLE = 0.02  # A share of a picture's area.
_SAME_SCALE = 1.05


class View(NamedTuple):
    levels: Grey  # The grey levels, at the working size.
    zoom: float  # The picture's full width over its working width.
    is_document: bool  # Whether it has few tones, or is mostly of one.
    is_grey: bool

    @classmethod
    def of(cls, image: Image, size: tuple[int, int]) -> View:
        levels = np.asarray(image.convert("L"), np.float32)
        is_document = _plain_share(levels.ravel()) > _PLAIN or not pixels.is_photograph(image)
        return cls(levels, size[0] / image.width, is_document, pixels.is_grey(image))


def alignment(a: Corners, b: Corners) -> Matrix | None:
    """Return the matrix that takes a onto b, or None if too few corners agree on one."""
    cv2 = opencv()
    if min(len(a.points), len(b.points)) < _LEAST_INLIERS:
        return None
    matches = cv2.BFMatcher(cv2.NORM_HAMMING, crossCheck=True).match(a.descriptors, b.descriptors)
    close = [(m.queryIdx, m.trainIdx) for m in matches if m.distance <= _FARTHEST_DESCRIPTOR]
    if len(close) < _LEAST_INLIERS:
        return None
    i, j = np.transpose(close)
    matrix, inliers = cv2.estimateAffinePartial2D(
        a.points[i], b.points[j], ransacReprojThreshold=3, maxIters=500
    )
    if matrix is None or inliers.sum() < _LEAST_INLIERS:
        return None
    return matrix if 1 / _LARGEST_SCALE <= _scale(matrix) <= _LARGEST_SCALE else None


def compare(a: View, b: View, matrix: Matrix) -> Verdict | None:
    """Return the verdict, or None if they share no large part. The matrix takes a onto b."""
    inverse = opencv().invertAffineTransform(matrix)
    if _scale(matrix) <= 1:
        return _compare(a, b, matrix, inverse)
    verdict = _compare(b, a, inverse, matrix)
    return verdict and verdict.swapped()


def _compare(a: View, b: View, matrix: Matrix, inverse: Matrix) -> Verdict | None:
    """Compare the two in the frame of b, which must show the shared part no larger than a."""
    cv2 = opencv()
    ours, theirs = a.levels, b.levels
    in_ours, in_theirs = _covered(theirs, inverse, ours), _covered(ours, matrix, theirs)
    shares = in_ours.mean(), in_theirs.mean()
    if max(shares) < _LEAST_OVERLAP:
        return None
    # Two forms, screenshots or playing cards fill the same frame, and differ in what matters.
    is_same_frame = min(shares) > 1 - 2 * _NEGLIGIBLE
    if is_same_frame and a.is_document and b.is_document:
        return None
    smooth = cv2.GaussianBlur(ours, (0, 0), 0.5 / _scale(matrix))
    moved = cv2.warpAffine(smooth, matrix, theirs.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
    if (differing := _differing(moved, theirs, in_theirs, is_same_frame)) is None:
        return None
    zoom = _scale(matrix) * b.zoom / a.zoom  # How much larger b's file shows the shared part.
    sides = (
        _Aligned(a, in_ours, moved[differing], 1 / zoom),
        _Aligned(b, in_theirs, theirs[differing], zoom),
    )
    return Verdict("similar", (_extras(*sides), _extras(*sides[::-1])))


class _Aligned(NamedTuple):
    """One of two pictures that share a part."""

    view: View
    is_shared: Flags
    differing: Grey  # Its levels where the two disagree.
    zoom: float  # How many times larger than the other it shows the shared part.

    @property
    def is_wider(self) -> bool:
        return bool(self.is_shared.mean() < 1 - _NEGLIGIBLE)

    @property
    def has_seam(self) -> bool:
        return self.is_wider and _has_seam(self.view.levels, self.is_shared)

    @property
    def is_framed(self) -> bool:
        return self.has_seam and _plain_share(self.view.levels[~self.is_shared]) > _PLAIN

    @property
    def plain_share(self) -> float:
        return _plain_share(self.differing) if self.differing.size else 0


def _extras(own: _Aligned, other: _Aligned) -> list[str]:
    """Return what `own` has that `other` lacks."""
    # A bar of one tone hides a part of the picture, and adds nothing to it.
    has_bar = own.plain_share > max(_PLAIN, 1.5 * other.plain_share)
    # With no crop, frame or bar to explain why they are no copies, either may be the original.
    is_unexplained = not (own.is_wider or other.is_wider or own.differing.size)
    claims = {
        PIXELS: own.zoom > _SAME_SCALE,
        "wider view": own.is_wider and not own.is_framed,
        "own edges": other.has_seam,
        "details": (own.differing.size and not has_bar) or is_unexplained,
        "colour": other.view.is_grey and not own.view.is_grey,
    }
    return [claim for claim, holds in claims.items() if holds]


def _scale(matrix: Matrix) -> float:
    return math.hypot(matrix[0, 0], matrix[0, 1])


def _covered(source: Grey, matrix: Matrix, target: Grey) -> Flags:
    """Mark the pixels of the target on which the matrix puts the source."""
    cv2 = opencv()
    whole = np.ones(source.shape, np.uint8)
    moved = cv2.warpAffine(whole, matrix, target.shape[::-1], flags=cv2.INTER_NEAREST)
    return np.asarray(moved > 0)


def _differing(a: Grey, b: Grey, inside: Flags, is_same_frame: bool) -> Flags | None:
    """Mark the pixels of the cells that disagree. Return None if the pictures do not match."""
    cv2 = opencv()
    rows, columns = (side // _CELL for side in a.shape)

    def cells(values: NDArray[Any]) -> NDArray[Any]:
        grid = values[: rows * _CELL, : columns * _CELL].reshape(rows, _CELL, columns, _CELL)
        return grid.swapaxes(1, 2).reshape(rows, columns, _CELL**2)

    # Beside the edge of a picture, the blur mixes in what lies outside it.
    is_inside = cells(_shrunk(inside, 2)).min(axis=2) > 0
    if is_inside.sum() < _LEAST_DETAILED_CELLS:
        return None
    ours, theirs = (cells(cv2.GaussianBlur(grey, (0, 0), 1.3))[is_inside] for grey in (a, b))
    heights = np.nonzero(is_inside)[0]
    heights = (heights - heights.min() + 0.5) / (np.ptp(heights) + 1)
    is_middle = np.abs(heights - 0.5) <= 0.5 - _CAPTION
    if not is_middle.any():
        return None
    gain = np.clip((theirs[is_middle].std() + 1) / (ours[is_middle].std() + 1), 0.6, 1.6)
    residue = gain * ours - theirs
    residue -= np.median(residue[is_middle])
    detail = np.maximum(gain * ours.std(axis=1), theirs.std(axis=1))
    differs = residue.std(axis=1) > 0.6 * detail + 1.5
    differs |= np.abs(residue.mean(axis=1)) > 0.4 * detail + 14
    agreeing = np.count_nonzero(~differs & (detail > 2.5))
    most_in_middle = _NEGLIGIBLE / 2 if is_same_frame else _MOST_IN_MIDDLE
    if agreeing < _LEAST_DETAILED_CELLS or differs[is_middle].sum() > most_in_middle * agreeing:
        return None
    if differs.sum() > _MOST_DIFFERING * agreeing and not any(
        _plain_share(side[differs].ravel()) > _PLAIN for side in (ours, theirs)
    ):
        return None
    is_inside[is_inside] = differs
    spread = is_inside.repeat(_CELL, axis=0).repeat(_CELL, axis=1)
    return np.pad(spread, [(0, side % _CELL) for side in a.shape])


def _has_seam(grey: Grey, inside: Flags) -> bool:
    """Return whether the shared part was pasted in, and does not run on into its surroundings."""
    steps = opencv().morphologyEx(grey, opencv().MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    rings = (
        _shrunk(inside, 2) & ~_shrunk(inside, 4),
        ~_shrunk(inside, 1) & ~_shrunk(~inside, 1),
        _shrunk(~inside, 2) & ~_shrunk(~inside, 4),
    )
    within, across, beyond = (steps[ring].mean() if ring.any() else 0 for ring in rings)
    return bool(across > 1.5 * max(within, beyond) + 1 or within > 3 * beyond + 1)


def _shrunk(area: Flags, by: int) -> Flags:
    return np.asarray(
        opencv().erode(area.astype(np.uint8), np.ones((2 * by + 1,) * 2, np.uint8)) > 0
    )


def _plain_share(levels: NDArray[np.float32]) -> float:
    """Return the largest share of the pixels that lies within five adjacent grey levels."""
    counts = np.bincount(levels.round().astype(np.intp), minlength=256)
    return float(np.convolve(counts, np.ones(5)).max() / len(levels))
