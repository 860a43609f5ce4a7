"""Finds the pictures that match: the hashes and the corners propose, and the pixels decide."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
from closepair.engine.join import Batch, Numbers
from closepair.engine.run import Run
from closepair.errors import warn
from closepair.locks import cached_property
from closepair.pictures.album import Album, Pair, split
from closepair.pictures.copies import Verdict
from closepair.pictures.decode import opened, pillow
from closepair.pictures.hashing import GLIMPSE_SIDE
from closepair.pictures.sketches import Grey, may_be_copies
from closepair.questions.pairs import listed
from closepair.questions.problem import Problem
from closepair.reading.cells import listed as listed_names
from closepair.results import counted

if TYPE_CHECKING:
    from closepair.pictures.crops import Crops

_CROWD = 8  # A picture with more candidates than this is sketched before it is compared.
_SKETCH_SIDES = (GLIMPSE_SIDE, 48, 192)
# A sketch must be this many times smaller than its picture, or it shows how that was resized.
_LEAST_REDUCTION = 1.5


class Matching:
    """The matches among an album's pictures.

    Each set of identical files is judged once, as its lowest-numbered member: its "first".

    `hashes` is the problem of the pictures that have a hash. `labels` has an entry for every
    picture, so that those without a hash are held to them too.
    """

    def __init__(
        self, match: str, album: Album, hashes: Problem, labels: Numbers | None, radius: int
    ) -> None:
        self.match, self.album, self.radius = match, album, radius
        self._hashes, self._labels = hashes, labels
        records = [naming.vectors._record_of_each_row for naming in album.inputs]
        # The picture number of each row, on the i side and on the j side of a pair.
        self._numbers = records[0], records[-1] + (0 if hashes.within else album.second)
        self._proposed: dict[Pair, int] | None = None
        self._by_hash: set[Pair] = set()
        self._crops: Crops | None = None

    @cached_property
    def firsts(self) -> Numbers:
        """For each picture, the lowest-numbered one that is identical and has the same label."""
        keys = np.zeros((len(self.album), 2), np.int64)
        words = [naming.vectors._rows.words for naming in self.album.inputs]
        for numbers, hashes in zip(self._numbers, (words[0], words[-1]), strict=True):
            keys[numbers, 0] = hashes[:, 0].view(np.int64)
        keys[:, 1] = 0 if self._labels is None else self._labels
        is_readable = np.concatenate([naming.were_readable for naming in self.album.inputs])
        kinds = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        alike = np.flatnonzero(is_readable & (np.bincount(kinds)[kinds] > 1)).tolist()
        firsts = np.arange(len(keys), dtype=np.uint32)
        for same in self.album.identical(split(alike, kinds.item)):
            firsts[same] = same[0]
        return firsts

    @property
    def reach(self) -> float:
        """The largest distance between the hashes of two pictures that match."""
        return self.radius if self.match == "copies" else self._hashes.metric.farthest

    def warn_of_unreadable(self) -> None:
        if names := sorted(map(self.album.name, self.album.unreadable)):
            warn(
                f"{counted(len(names), 'picture')} could not be opened again, and so can match "
                f"none: {listed_names(names, 5)}"
            )

    def check_unchanged(self) -> None:
        """Raise an error if a picture of a proposed pair has changed since it was hashed."""
        concerned = sorted({number for pair in self._proposed or () for number in pair})
        for naming in self.album.inputs:
            naming.check(
                record for its, record in map(self.album.place, concerned) if its is naming
            )

    def proposed(self, run: Run) -> dict[Pair, int]:
        """Return the candidate pairs (a, b) of firsts, where a < b, with their hash distances."""
        if self._proposed is None:
            rows = [np.sort(np.unique(self.firsts[n], return_index=True)[1]) for n in self._numbers]
            problem = self._hashes.between(rows[0], None if self._hashes.within else rows[1])
            x, y = (self.firsts[n[some]] for n, some in zip(self._numbers, rows, strict=True))
            i, j, distances = listed(problem, self.radius, run, self._too_many)
            kept = self._may_be_copies(x[i], y[j])
            self._proposed = _by_pair(x[i[kept]], y[j[kept]], distances[kept])
            self._by_hash = set(self._proposed)
            if self.match == "similar":
                self._proposed |= self._proposed_by_corners(problem, x, y, run)
        return self._proposed

    def settle(self, pairs: Iterable[Pair]) -> None:
        """Compare these pairs of firsts on all cores, so that `verdict` answers at once."""
        pairs = [(a, b) for a, b in pairs if a != b]
        self.album.compare(pair for pair in pairs if self._has_close_hashes(*pair))
        if self._crops is not None:
            self._crops.compare([pair for pair in pairs if not self._as_copies(*pair)])

    def verdict(self, a: int, b: int) -> Verdict | None:
        """Return how two pictures match. They must be identical, or their firsts proposed."""
        a, b = int(self.firsts[a]), int(self.firsts[b])
        if a == b:
            return Verdict("identical")
        return self._as_copies(a, b) or (self._crops.verdict(a, b) if self._crops else None)

    def confirmed(self, run: Run) -> Problem:
        """Return a problem with a row for each picture, whose only pairs are the matches."""
        from closepair.spaces.confirmed import ConfirmedSpace

        self.settle(proposed := self.proposed(run))
        found = [(*pair, distance) for pair, distance in proposed.items() if self.verdict(*pair)]
        self.warn_of_unreadable()
        pairs = Batch(*np.array(found, np.uint32).reshape(-1, 3).T)
        space = ConfirmedSpace.of(self.firsts, pairs, int(self._hashes.metric.farthest))
        if self._hashes.within:
            return Problem(space)
        return Problem(
            space.take(slice(self.album.second)), space.take(slice(self.album.second, None))
        )

    def kinds(self, i: NDArray[np.int64], j: NDArray[np.int64]) -> NDArray[np.str_]:
        """Return "identical", "copy" or "similar" for each of these confirmed pairs."""
        j = j if self._hashes.within else j + self.album.second
        firsts = np.stack([self.firsts[i], self.firsts[j]], axis=1)
        distinct, which = np.unique(firsts, axis=0, return_inverse=True)
        verdicts = filter(None, (self.verdict(a, b) for a, b in distinct.tolist()))
        return np.array([verdict.match for verdict in verdicts], "U9")[which.ravel()]

    def _has_close_hashes(self, a: int, b: int) -> bool:
        return (min(a, b), max(a, b)) in self._by_hash

    def _as_copies(self, a: int, b: int) -> Verdict | None:
        return self.album.verdict(a, b) if self._has_close_hashes(a, b) else None

    def _proposed_by_corners(
        self, problem: Problem, x: Numbers, y: Numbers, run: Run
    ) -> dict[Pair, int]:
        from closepair.pictures.crops import Crops

        self._crops = Crops(self.album)
        i, j = self._crops.propose(x, None if problem.within else y, run.options)
        if problem.labels is not None:
            is_allowed = problem.labels.x[i] == problem.labels.y[j]
            i, j = i[is_allowed], j[is_allowed]
        if not len(i):
            return {}
        scorer = problem.x.against(problem.y, run.options).scorer
        found = Batch.concatenate(list(scorer(Batch(i, j, i), problem.metric.farthest)))
        return _by_pair(x[found.i], y[found.j], found.score)

    def _may_be_copies(self, a: Numbers, b: Numbers) -> NDArray[np.intp]:
        """Return the places of the pairs that their sketches do not rule out."""
        kept = np.flatnonzero(a != b)
        concerned = _distinct(a[kept], b[kept])
        glimpses = {n: glimpse for n in concerned if (glimpse := self._glimpse(n)) is not None}
        kept = kept[self._passes(glimpses, a[kept], b[kept])]
        partners = np.bincount(np.concatenate([a[kept], b[kept]]), minlength=len(self.album))
        crowded = np.flatnonzero(partners > _CROWD).tolist()
        sketches: dict[int, dict[int, Grey]] = defaultdict(dict)
        areas = np.zeros(len(self.album), np.int64)
        made = self.album.each(self._sketches, crowded, "sketching")
        for number, found in zip(crowded, made, strict=True):
            areas[number], own = found or (0, [])
            for sketch in own:
                sketches[len(sketch)][number] = sketch
        for side in sorted(sketches):
            # The finest sketch shows how a copy was resized, so it judges only pairs of one size.
            is_spared = (side == _SKETCH_SIDES[-1]) & (areas[a[kept]] != areas[b[kept]])
            kept = kept[is_spared | self._passes(sketches[side], a[kept], b[kept])]
        return kept

    def _passes(self, sketches: dict[int, Grey], a: Numbers, b: Numbers) -> NDArray[np.bool_]:
        """Return False for each pair whose two pictures have sketches that rule it out."""
        places = np.full(len(self.album), -1)
        places[list(sketches)] = np.arange(len(sketches))
        i, j = places[a], places[b]
        passes = (i < 0) | (j < 0)
        passes[~passes] = may_be_copies(
            list(sketches.values()), i[~passes], j[~passes], any_pose=self.album.any_pose
        )
        return passes

    def _glimpse(self, number: int) -> Grey | None:
        naming, record = self.album.place(number)
        pictures = naming.vectors._records.pictures
        if pictures is None or not pictures.glimpses or not pictures.glimpses[record]:
            return None
        return np.frombuffer(pictures.glimpses[record], np.uint8).reshape(GLIMPSE_SIDE, -1)

    def _sketches(self, number: int) -> tuple[int, list[Grey]]:
        """Return the picture's number of pixels, and its sketches."""
        with opened(self.album.picture(number), "L", 2 * _SKETCH_SIDES[-1]) as (image, size, _):
            sides = [side for side in _SKETCH_SIDES if min(size) >= _LEAST_REDUCTION * side]
            resize = partial(image.resize, resample=pillow().Resampling.BILINEAR)
            return size[0] * size[1], [np.asarray(resize((side, side))) for side in sides]

    def _too_many(self, count: int, _: object) -> str:
        return (
            f"at least {count:,} pairs of pictures have hashes within {self.radius} bits, too many "
            "to compare in the memory budget; lower "
            + option("radius")
            + ", or use "
            + option("bits", 256)
        )


def _distinct(a: Numbers, b: Numbers) -> Sequence[int]:
    return np.flatnonzero(np.bincount(np.concatenate([a, b]))).tolist()


def _by_pair(a: Numbers, b: Numbers, distances: NDArray[np.uint32]) -> dict[Pair, int]:
    columns = np.minimum(a, b).tolist(), np.maximum(a, b).tolist(), distances.tolist()
    return {(low, high): far for low, high, far in zip(*columns, strict=True) if low != high}
