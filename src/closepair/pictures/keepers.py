"""Chooses the pictures to keep. From the best down, each stays unless a kept one can replace it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from closepair.engine.join import Numbers
from closepair.engine.run import Run
from closepair.pictures.copies import Verdict
from closepair.pictures.facts import Facts
from closepair.pictures.losses import losses, lost_companions, lost_metadata, why_it_stays
from closepair.pictures.matching import Matching

_GREY_MODES = ("1", "L", "LA")
_MOST_ROUNDS = 4
# A picture's rivals are the kept pictures that it may match. This many are compared even if they
# cannot replace it, since the user is told of a picture that stays in spite of a match.
_RIVALS_TO_EXPLAIN = 3


class Fate(NamedTuple):
    """What happens to a picture that matches a kept one."""

    keeper: int
    match: str
    why_it_stays: str  # Empty if it is dropped.


def fates(
    matching: Matching, order: Numbers | None, run: Run, *, drops_similar: bool
) -> dict[int, Fate]:
    """Return the fate of each picture that matches a kept one. All other pictures are kept.

    The pictures are taken in the given order, or else the best first.

    Some of what makes a picture better shows only beside its copy: that the copy is grey, or was
    made from it. Such a picture moves ahead of its keeper, and the choice is made again. Each round
    is a safe choice by itself, so it does no harm to stop after a few.
    """
    choice = _Choice(matching, run, drops_similar)
    pictures = choice.in_turn(order)
    for _ in range(_MOST_ROUNDS):
        found = choice.fates(pictures)
        ahead = {
            p: fate.keeper
            for p, fate in found.items()
            if order is None and choice.beats(p, fate.keeper)
        }
        if not ahead:
            break
        turns = {picture: turn for turn, picture in enumerate(pictures)}
        pictures.sort(key=lambda p: (turns[ahead[p]], 0) if p in ahead else (turns[p], 1))
    return found


def _likely_origin(facts: Facts) -> int:
    """Return 1 if the format suggests an original, -1 if it suggests a copy, and otherwise 0.

    Phones write HEIC and export larger JPEGs. Sites turn those into WebP and AVIF.
    """
    if facts.format == "HEIF" and "camera" in facts.camera_data:
        return 1
    return -1 if facts.format in ("WEBP", "AVIF") and not facts.is_lossless else 0


class _Choice:
    def __init__(self, matching: Matching, run: Run, drops_similar: bool) -> None:
        self._matching, self._album, self._drops_similar = matching, matching.album, drops_similar
        self._firsts: list[int] = matching.firsts.tolist()
        # The proposed pairs, both ways round. Keys and values are firsts: see `Matching.firsts`.
        self._partners: dict[int, list[int]] = defaultdict(list)
        for a, b in matching.proposed(run):
            self._partners[a].append(b)
            self._partners[b].append(a)

    def in_turn(self, order: Numbers | None) -> list[int]:
        """Return the pictures that may match another, in the given order or the best first."""
        firsts = self._matching.firsts
        is_concerned = np.bincount(firsts)[firsts] > 1
        is_concerned[list(self._partners)] = True
        if order is not None:
            return order[is_concerned[order]].tolist()  # type: ignore[no-any-return]
        self._album.each(self._album.facts, list(self._partners), "reading")
        return sorted(np.flatnonzero(is_concerned).tolist(), key=self._merit, reverse=True)

    def fates(self, pictures: Sequence[int]) -> dict[int, Fate]:
        """Make one round of the choice, taking the pictures in this order."""
        turns = {picture: turn for turn, picture in enumerate(pictures)}
        self._settle_likely_pairs(pictures)
        found = {}
        kept: dict[int, list[int]] = defaultdict(list)  # The kept pictures, by their firsts.
        for picture in pictures:
            first = self._firsts[picture]
            others = [other for other in self._partners.get(first, ()) if other in kept]
            rivals = sorted(
                (k for g in [first, *others] for k in kept.get(g, ())), key=turns.__getitem__
            )
            if fate := self._fate(picture, rivals):
                found[picture] = fate
            if fate is None or fate.why_it_stays:
                kept[first].append(picture)
        return found

    def beats(self, picture: int, keeper: int) -> bool:
        """Return whether the picture could replace its keeper, and is the better of the two."""
        verdict = self._matching.verdict(picture, keeper)
        if verdict is None or self._reason(keeper, picture, verdict.swapped()):
            return False
        is_source = verdict.descent > 0 and self._standing(picture) >= self._standing(keeper)
        return is_source or bool(losses(self._album, picture, keeper, verdict))

    def _fate(self, picture: int, rivals: Sequence[int]) -> Fate | None:
        """Drop the picture for the first rival that can replace it.

        Otherwise it stays, and its fate names the first rival that matches. With no match, return
        None.
        """
        album, first, fate = self._album, self._firsts[picture], None
        hopeful = (
            rival for rival in rivals[_RIVALS_TO_EXPLAIN:] if self._may_replace(rival, picture)
        )
        # The first rival is usually enough. If it is not, the rest are compared on all cores.
        for some in rivals[:1], chain(rivals[1:_RIVALS_TO_EXPLAIN], hopeful):
            some = list(some)
            self._matching.settle((first, self._firsts[rival]) for rival in some[1:])
            for rival in some:
                if verdict := self._matching.verdict(picture, rival):
                    reason = self._reason(picture, rival, verdict)
                    if not reason or ((path := album.path(picture)) and album.library.pin(path)):
                        return Fate(rival, verdict.match, reason)
                    fate = fate or Fate(rival, verdict.match, reason)
        return fate

    def _may_replace(self, keeper: int, picture: int) -> bool:
        """Return whether the keeper has all the picture's metadata and companions."""
        firsts = self._firsts[picture], self._firsts[keeper]
        if firsts[0] != firsts[1] and lost_metadata(self._album, *firsts):
            return False
        return not lost_companions(self._album, picture, keeper)

    def _reason(self, picture: int, keeper: int, verdict: Verdict) -> str:
        """Return why the keeper cannot replace the picture, or "" if it can."""
        if verdict.match == "similar" and not self._drops_similar:
            return f"it is only similar to {self._album.name(keeper)}"
        return why_it_stays(self._album, picture, keeper, verdict)

    def _settle_likely_pairs(self, pictures: Sequence[int]) -> None:
        """Compare each picture with its earliest partner, on all cores. Most need no other."""
        firsts = dict.fromkeys(self._firsts[picture] for picture in pictures)
        turns = {first: turn for turn, first in enumerate(firsts)}
        best = {
            first: min(others, key=turns.__getitem__) for first, others in self._partners.items()
        }
        self._matching.settle((best[f], f) for f in best if turns[best[f]] < turns[f])

    def _merit(self, picture: int) -> tuple[Any, ...]:
        """Return a key that is higher for a better picture.

        A picture that has all that another has ranks no lower.
        """
        album, first = self._album, self._firsts[picture]
        facts = album.facts(first) if first in self._partners else None
        path, (is_to_keep, *standing) = album.path(picture), self._standing(picture)
        return (
            is_to_keep,
            math.prod(facts.size) if facts else 0,
            facts is not None and facts.mode not in _GREY_MODES,
            facts is not None and facts.is_deep,
            len(facts.camera_data) if facts else 0,
            len(album.library.valuables(path)) if path else 0,
            standing,
            _likely_origin(facts) if facts else 0,
            album.bytes_of(picture) or 0,
            -len(album.name(picture)) if path else 0,
        )

    def _standing(self, picture: int) -> tuple[int, ...]:
        """Return the part of the merit that depends on where the file is, not on its content."""
        library, path = self._album.library, self._album.path(picture)
        if path is None:
            return (False,)
        return (
            library.is_to_keep(path),
            library.footing(path),
            bool(library.pin(path)),
            bool(library.sidecars(path)),
        )
