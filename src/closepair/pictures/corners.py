"""Proposes the pictures that share a part, by the corners that they have in common.

ORB describes the surroundings of a corner in 256 bits, which change little when a picture is
cropped, scaled or turned. So two pictures that share a part have many close rows, and finding those
is a search like any other.

Every screenshot of one app has the corners of its frame. Corners that many pictures have tell
nothing and would make the search quadratic, so a sample of the pictures first weeds them out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.engine.join import Batch, Numbers
from closepair.engine.run import Run
from closepair.errors import import_extra
from closepair.options import Options
from closepair.pictures.decode import pillow
from closepair.questions.pairs import streamed
from closepair.questions.problem import Problem
from closepair.rows import Rows
from closepair.spaces.hamming import HammingSpace

if TYPE_CHECKING:
    from PIL.Image import Image

WORKING_PIXELS = 130_000
_LEAST_MATCHES = 3
_CORNERS, _SEARCHED = 450, 300  # Corners kept and searched per picture. All help to align it.
_DETECTED = 1200
_GRID = 6
_MARGIN = 16  # ORB ignores so many pixels at each edge.
_RADIUS = 32
_FAILURE = 0.2  # The chance of missing a pair of corners. Matching pictures share many.
_FEW_OWNERS = 5  # A corner that more pictures have gets less than a whole vote.
_MOST_OWNERS = 40  # A corner that more pictures have is ignored.
_LEAST_SAMPLE, _LEAST_SAMPLED_OWNERS = 256, 3


class Corners(NamedTuple):
    """A picture's corners, ordered so that the first few are spread over all of it."""

    points: NDArray[np.float32]  # In the picture at its working size.
    descriptors: NDArray[np.uint8]


NO_CORNERS = Corners(np.empty((0, 2), np.float32), np.empty((0, 32), np.uint8))


def opencv() -> Any:
    return import_extra("cv2", "crops")


def at_working_size(image: Image, size: tuple[int, int]) -> Image:
    """Resize the image to about WORKING_PIXELS.

    The shape comes from `size`, that of the whole picture, since decoding may have reduced it.
    """
    scale = math.sqrt(WORKING_PIXELS / math.prod(size))
    width, height = (max(1, round(side * scale)) for side in size)
    return image.resize((width, height), pillow().Resampling.BICUBIC, reducing_gap=2)


def corners_of(image: Image, size: tuple[int, int]) -> Corners:
    """Return the corners of a grey picture.

    If it shows a photograph on a plain ground, about two thirds of them come from the photograph.
    """
    small = at_working_size(image, size)
    whole = _corners_in(np.asarray(small))
    if (box := _inset(np.asarray(small))) is None:
        return whole
    left, top, right, bottom = box
    across, down = image.width / small.width, image.height / small.height
    inset = image.crop(
        (round(left * across), round(top * down), round(right * across), round(bottom * down))
    )
    inset = at_working_size(inset, inset.size)
    points, descriptors = _corners_in(np.asarray(inset))
    scale = np.array([right - left, bottom - top]) / inset.size
    points = ((points + 0.5) * scale - 0.5 + [left, top]).astype(np.float32)
    turns = np.argsort([*range(len(points)), *range(0, 2 * len(whole.points), 2)], kind="stable")
    points, descriptors = (
        np.vstack([points, whole.points]),
        np.vstack([descriptors, whole.descriptors]),
    )
    return Corners(points[turns[:_CORNERS]], descriptors[turns[:_CORNERS]])


def _inset(grey: NDArray[np.uint8]) -> tuple[int, int, int, int] | None:
    """Return the box of the most detailed block on a plain ground, or None.

    A block counts only if it covers between 1% and 60% of the picture.
    """
    cv2 = opencv()
    counts = np.convolve(np.bincount(grey.ravel(), minlength=256), np.ones(5), "same")
    if counts.max() < 0.15 * grey.size:
        return None
    is_ground = cv2.inRange(grey, int(counts.argmax()) - 2, int(counts.argmax()) + 2)
    specks, lines = np.ones((3, 3), np.uint8), np.ones((_MARGIN,) * 2, np.uint8)
    blocks = cv2.morphologyEx(
        ~cv2.morphologyEx(is_ground, cv2.MORPH_OPEN, specks), cv2.MORPH_OPEN, lines
    )
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(blocks)
    if count < 2:
        return None
    has_detail = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, specks) > 2
    best = 1 + np.bincount(labels[has_detail], minlength=count)[1:].argmax()
    left, top, width, height, _ = boxes[best].tolist()
    is_worth_it = 0.01 < width * height / grey.size < 0.6
    return (left, top, left + width, top + height) if is_worth_it else None


def _corners_in(grey: NDArray[np.uint8]) -> Corners:
    orb = opencv().ORB_create(_DETECTED, edgeThreshold=_MARGIN, fastThreshold=4)
    found = orb.detect(grey) if min(grey.shape) > 2 * _MARGIN else ()
    if not found:
        return NO_CORNERS
    # Text has the strongest corners. Taking each grid cell's best in turn leaves room for others.
    spots = np.array([(*corner.pt, corner.response) for corner in found])
    cells = (spots[:, :2] * _GRID // grey.shape[::-1]) @ [1, _GRID]
    by_cell = np.lexsort((-spots[:, 2], cells))
    ranks = np.arange(len(found)) - cells[by_cell].searchsorted(cells[by_cell])
    chosen = [found[n] for n in by_cell[ranks.argsort(kind="stable")[:_CORNERS]]]
    for turn, corner in enumerate(chosen):
        corner.class_id = turn
    described, descriptors = orb.compute(grey, chosen)  # This sorts them by their scale.
    order = np.argsort([corner.class_id for corner in described])
    return Corners(opencv().KeyPoint_convert(described)[order], descriptors[order])


class Proposals(NamedTuple):
    i: Numbers
    j: Numbers
    plain: list[int]  # The pictures that have too few corners of their own to be in any pair.


def proposals(corners: Sequence[Corners], second: int | None, options: Options) -> Proposals:
    """Return the pairs i < j of pictures that have enough corners in common.

    If a second input starts at the picture `second`, each pair has a picture of each input.
    """
    descriptors = [one.descriptors[:_SEARCHED] for one in corners]
    owners = np.repeat(np.arange(len(corners), dtype=np.uint32), list(map(len, descriptors)))
    space = HammingSpace(Rows.from_bytes(np.concatenate(descriptors)))
    with Run(replace(options, method="auto", failure=_FAILURE)) as run:
        rare = np.flatnonzero(~_are_common(space, owners, len(corners), run))
        space, owners = space.take(rare), owners[rare]
        cut = 0 if second is None else int(owners.searchsorted(second))
        problem = Problem(space.take(slice(cut)), space.take(slice(cut, None)))
        found = streamed(Problem(space) if second is None else problem, _RADIUS, run)
        with closing(found):
            i, j, _ = Batch.concatenate([b.take(owners[b.i] != owners[b.j + cut]) for b in found])
    j = j + np.uint32(cut)
    sharers = _count_owners(np.append(i, j), owners[np.append(j, i)], len(owners))
    is_rare = sharers <= _MOST_OWNERS
    i, j = i[is_rare[i] & is_rare[j]], j[is_rare[i] & is_rare[j]]
    # A corner votes once for another picture, however many of that one's corners it is like. One
    # that many pictures have, such as a word's, has only a part of a vote.
    rows, others = np.divmod(np.unique(i.astype(np.int64) << 32 | owners[j]), 2**32)
    pairs, which = np.unique(owners[rows].astype(np.int64) << 32 | others, return_inverse=True)
    votes = np.bincount(which, np.minimum(1, _FEW_OWNERS / sharers[rows]), len(pairs))
    a, b = np.divmod(pairs[votes >= _LEAST_MATCHES], 2**32)
    plain = np.flatnonzero(np.bincount(owners[is_rare], minlength=len(corners)) < _LEAST_MATCHES)
    return Proposals(a.astype(np.uint32), b.astype(np.uint32), plain.tolist())


def _are_common(space: HammingSpace, owners: Numbers, pictures: int, run: Run) -> NDArray[np.bool_]:
    """Return for each corner whether too many pictures have it, as a sample of them shows."""
    size = min(pictures, max(_LEAST_SAMPLE, 4 * math.isqrt(pictures)))
    drawn = np.random.default_rng(run.options.seed).choice(pictures, size, replace=False)
    sample = np.flatnonzero(np.isin(owners, drawn))
    with closing(streamed(Problem(space, space.take(sample)), _RADIUS, run)) as found:
        i, j, _ = Batch.concatenate(list(found))
    others = owners[sample[j]]
    counts = _count_owners(i[owners[i] != others], others[owners[i] != others], len(owners))
    return counts > max(_LEAST_SAMPLED_OWNERS, _MOST_OWNERS * size / pictures)


def _count_owners(rows: Numbers, owners: Numbers, count: int) -> NDArray[np.intp]:
    """Return, for each row below `count`, how many distinct owners are listed with it."""
    pairs = np.sort(rows.astype(np.int64) << 32 | owners)
    return np.bincount(pairs[np.diff(pairs, prepend=-1) != 0] >> 32, minlength=count)
