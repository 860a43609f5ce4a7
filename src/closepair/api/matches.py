"""The option `match`: whether hashes or pixels decide which pictures are a pair."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
from closepair.contents import Bits, hash_name_of
from closepair.engine.join import Numbers
from closepair.engine.run import Run
from closepair.errors import InputError
from closepair.options import Keywords, Options, whole_number
from closepair.questions.problem import Problem
from closepair.vectors import Vectors

if TYPE_CHECKING:
    from closepair.pictures.album import Album
    from closepair.pictures.matching import Matching

MATCHES = ("copies", "similar", "hash")
_PROPOSING_SHARE = 10 / 64  # The default radius for candidates, as a share of the hash's bits.


@dataclass
class Match:
    """A value of `match` that remembers the pictures' comparisons.

    A command that asks several questions of one input passes one of these to all of them.
    """

    name: str | None = None
    is_copies_if_unset: bool = False  # Whether no name means "copies", if the pictures open.
    album: Album | None = None
    matching: Matching | None = None

    @classmethod
    def of(cls, value: Any) -> Match:
        return value if isinstance(value, Match) else cls(value)

    def __post_init__(self) -> None:
        if self.name is not None and not (isinstance(self.name, str) and self.name in MATCHES):
            raise InputError(option("match") + f" is copies, similar or hash, not {self.name!r}")

    def album_of(self, inputs: Sequence[Vectors], options: Options) -> Album:
        from closepair.pictures.album import Album
        from closepair.pictures.naming import Naming

        self.album = self.album or Album(list(map(Naming, inputs)), options)
        return self.album

    def matching_for(
        self,
        inputs: Sequence[Vectors],
        hashes: Problem,
        labels: Sequence[Numbers] | None,
        radius: int | None,
        options: Options,
    ) -> Matching | None:
        """Return the matching that compares the pictures' pixels, or None if the hashes decide."""
        if self.matching:
            return self.matching
        name = self.name or self._usual(inputs, options)
        if name == "hash":
            _check_hashes(inputs)
            return None
        from closepair.pictures.matching import Matching

        album = self._checked_album(name, inputs, hashes, options)
        if radius is None:
            radius = round(_PROPOSING_SHARE * hashes.metric.farthest)
        elif name == "similar":
            raise InputError(
                "the hash of a crop can lie anywhere, so "
                + option("match", "similar")
                + " takes no limit; leave out "
                + option("radius")
            )
        radius = min(whole_number("radius", radius), int(hashes.metric.farthest))
        joined = None if labels is None else np.concatenate(labels)
        self.matching = Matching(name, album, hashes, joined, radius)
        return self.matching

    def _usual(self, inputs: Sequence[Vectors], options: Options) -> str:
        if not (self.is_copies_if_unset and hash_name_of(inputs[0]._content)):
            return "hash"
        from closepair.pictures.audit import can_be_compared

        return "copies" if can_be_compared(self.album_of(inputs, options)) else "hash"

    def _checked_album(
        self, name: str, inputs: Sequence[Vectors], hashes: Problem, options: Options
    ) -> Album:
        asked = option("match", name)
        if hashes.metric.is_similarity or not isinstance(inputs[0]._content, Bits):
            raise InputError(
                asked + " compares pictures, by way of the distance of their hashes; leave it out"
            )
        album = self.album_of(inputs, options)
        for naming in album.inputs:
            if not naming.has_pictures:
                raise InputError(
                    asked + f" has to see the pictures, but {naming.argument} does not lead to "
                    "them from here; pass their folder"
                )
        return album


def copies_if_unset(keywords: Keywords) -> Keywords:
    """Return the keywords with "copies" as the default `match`, as `deduplicate` has it."""
    match = Match.of(keywords.get("match"))
    match.is_copies_if_unset = True
    return cast(Keywords, {**keywords, "match": match})


def keepers_by_pixels(matching: Matching, order: Numbers | None, run: Run) -> NDArray[np.int64]:
    """Return each picture's keeper, and warn of the copies that could not be dropped."""
    from closepair.pictures.audit import tell_of_sidecars, tell_why_they_stay
    from closepair.pictures.keepers import fates

    album, found = matching.album, fates(matching, order, run, drops_similar=True)
    dropped = {picture: fate.keeper for picture, fate in found.items() if not fate.why_it_stays}
    matching.warn_of_unreadable()
    tell_why_they_stay(
        album, {p: fate.why_it_stays for p, fate in found.items() if p not in dropped}
    )
    tell_of_sidecars(album, dropped)
    keepers = np.arange(len(album), dtype=np.int64)
    keepers[list(dropped)] = list(dropped.values())
    return keepers


def _check_hashes(inputs: Sequence[Vectors]) -> None:
    for x in inputs:
        if x._records.pictures is not None and not len(x._content):
            raise InputError(
                f"{x._records.source or 'the input'}: no picture has a hash, since they are flat, "
                "animated or broken. To find the identical files, use " + option("match", "copies")
            )
