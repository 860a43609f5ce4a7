"""Numbers the pictures of one or two inputs, and remembers their facts and verdicts."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from closepair.contents import POSES, Bits
from closepair.engine.parallel import pieces
from closepair.locks import cached_property
from closepair.options import Options
from closepair.pictures.copies import FULL_SIZE, Verdict, compare, turned
from closepair.pictures.decode import (
    Picture,
    UnreadableError,
    each_picture,
    explained,
    header_of,
    opened,
    pillow,
)
from closepair.pictures.facts import Facts, facts_of
from closepair.pictures.library import Library, digest_of
from closepair.pictures.naming import Naming
from closepair.pictures.origins import Shot
from closepair.reading.source.pictures import is_picture

if TYPE_CHECKING:
    from PIL.Image import Image

Pair = tuple[int, int]
Result = TypeVar("Result")

_PAIRS_A_TASK = 4  # The pairs of one task decode their common picture only once.


class Album:
    """Pictures are numbered from 0 through the records of the first input, and then the second."""

    def __init__(self, inputs: Sequence[Naming], options: Options) -> None:
        self.inputs, self._options = inputs, options
        self.second = len(inputs[0].vectors)  # The number of the second input's first picture.
        self.unreadable: set[int] = set()  # The pictures that failed to open or to decode.
        content = inputs[0].vectors._content
        self.any_pose = isinstance(content, Bits) and content.poses is not None
        self.facts = cache(self._facts)
        self._digest = cache(self._read_digest)
        self._verdicts: dict[Pair, Verdict | None] = {}

    def __len__(self) -> int:
        return sum(len(naming.vectors) for naming in self.inputs)

    @cached_property
    def library(self) -> Library:
        return Library(self.inputs)

    def place(self, number: int) -> tuple[Naming, int]:
        """Return the picture's input, and its record in that input."""
        if number < self.second:
            return self.inputs[0], number
        return self.inputs[1], number - self.second

    def number(self, side: int, record: int) -> int:
        """Return the picture number of a record of input 0 or 1."""
        return record if side == 0 else self.second + record

    def name(self, number: int) -> str:
        return Naming.name(*self.place(number))

    def path(self, number: int) -> Path | None:
        return Naming.path(*self.place(number))

    def picture(self, number: int) -> Picture:
        """Return the picture's file or image. Raise UnreadableError if it has neither."""
        picture = Naming.picture(*self.place(number))
        if picture is None or (isinstance(picture, Path) and not _is_file(picture)):
            raise UnreadableError("not there")
        return picture

    def bytes_of(self, number: int) -> int | None:
        """Return the file's size, None if it is gone, or 0 for a picture in memory."""
        with suppress(UnreadableError, OSError):
            picture = self.picture(number)
            return picture.stat().st_size if isinstance(picture, Path) else 0
        return None

    def each(
        self, work: Callable[[int], Result], numbers: Sequence[int], doing: str
    ) -> list[Result | None]:
        """Map `work` over the numbers on all cores. A picture that cannot be read gives None."""

        def attempt(number: int) -> Result | None:
            try:
                return work(number)
            except UnreadableError:
                self.unreadable.add(number)
                return None

        pillow()
        shows_bar = self._options.progress is True
        return list(each_picture(attempt, numbers, doing, shows_bar, self._options.threads))

    def identical(self, alike: Iterable[Sequence[int]]) -> list[list[int]]:
        """Return the sets of identical files within each of the given sets.

        A file is read only if another in its set has the same size.
        """
        sets = [same for some in alike for same in split(some, self.bytes_of)]
        numbers = [number for same in sets for number in same]
        digests = dict(zip(numbers, self.each(self._digest, numbers, "reading"), strict=True))
        return [same for some in sets for same in split(some, digests.get)]

    def compare(self, pairs: Iterable[Pair]) -> None:
        """Compare these pairs on all cores, and remember the results for `verdict`."""
        partners = defaultdict(list)
        for a, b in {frozenset(pair): pair for pair in pairs}.values():
            if (a, b) not in self._verdicts:
                partners[a].append(b)
        tasks = [
            (a, others[some])
            for a, others in partners.items()
            for some in pieces(len(others), _PAIRS_A_TASK)
        ]
        if tasks:
            self.each(lambda task: self._compare(*tasks[task]), range(len(tasks)), "comparing")

    def verdict(self, a: int, b: int) -> Verdict | None:
        """Return how two pictures match, or None if they differ or either cannot be read."""
        if (a, b) not in self._verdicts:
            self._compare(a, [b])
        return self._verdicts[a, b]

    def _compare(self, a: int, others: Sequence[int]) -> None:
        decoded = cache(partial(self._decoded, a))
        for b in others:
            verdict = None
            with suppress(UnreadableError):
                verdict = self._verdict(a, decoded, b)
            self._verdicts[a, b], self._verdicts[b, a] = verdict, verdict and verdict.swapped()

    def _verdict(self, a: int, decoded: Callable[[str, int], Image], b: int) -> Verdict | None:
        ours, theirs = self.facts(a), self.facts(b)
        if ours is None or theirs is None or a in self.unreadable or b in self.unreadable:
            return None
        if self.bytes_of(a) == self.bytes_of(b) and self._digest(a) == self._digest(b):
            return Verdict("identical")
        # A file of the same length with other pixels is most likely this one, damaged.
        is_as_long = ours.size == theirs.size and self.bytes_of(a) == self.bytes_of(b) != 0
        if (is_as_long and not ours.is_lossless) or (ours.is_measured and theirs.is_measured):
            if not self._hold_same_values(a, b):
                return None
        elif all(facts.is_deep and facts.is_lossless for facts in (ours, theirs)):
            return None  # Pillow reads only 8 of their bits.
        upright = Shot(theirs, cache(partial(self._decoded, b)))
        others = [
            upright,
            *(turned(upright, pose) for pose in (range(POSES - 1) if self.any_pose else ())),
        ]
        return next(filter(None, (compare(Shot(ours, decoded), other) for other in others)), None)

    def _hold_same_values(self, a: int, b: int) -> bool:
        """Compare at full depth, since two depth maps can look alike once reduced to 8 bits."""
        ours, theirs = (np.asarray(self._decoded(number, None, FULL_SIZE)) for number in (a, b))
        return np.array_equal(ours, theirs, equal_nan=True)

    def _facts(self, number: int) -> Facts | None:
        try:
            return facts_of(self.picture(number))
        except UnreadableError:
            self.unreadable.add(number)
            return None

    def _decoded(self, number: int, mode: str | None, least_side: int) -> Image:
        try:
            with opened(self.picture(number), mode, least_side) as (image, _, has_frames):
                if has_frames:
                    raise UnreadableError("several frames")
                return image
        except UnreadableError:
            self.unreadable.add(number)
            raise

    def _read_digest(self, number: int) -> bytes:
        with explained():
            if isinstance(picture := self.picture(number), Path):
                return digest_of(picture)
        with header_of(picture) as (image, has_frames):
            # Only one frame of an animation is at hand, so it is identical only to itself.
            about = (
                id(image)
                if has_frames
                else (image.size, image.mode, image.getpalette(), image.info)
            )
            return hashlib.sha256(repr(about).encode() + image.tobytes()).digest()


def split(numbers: Iterable[int], key: Callable[[int], Hashable]) -> list[list[int]]:
    """Group the numbers by key, and return the groups of two or more. None is no key."""
    sets = defaultdict(list)
    for number in numbers:
        sets[key(number)].append(number)
    return [same for value, same in sets.items() if value is not None and len(same) > 1]


def _is_file(path: Path) -> bool:
    """Return whether the path is a picture file. A name in a table could lead to a pipe."""
    try:
        return path.is_file() and is_picture(path)
    except (OSError, ValueError):
        return False
