"""Checks the files and the pixels after hashes alone have chosen the pictures to drop."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
from closepair.contents import Bits
from closepair.errors import MissingExtraError, warn
from closepair.options import Options
from closepair.pictures.album import Album, Pair
from closepair.pictures.copies import PIXELS
from closepair.pictures.decode import pillow
from closepair.pictures.losses import folder_objection, has_other_sidecars, losses, objection
from closepair.pictures.naming import Naming
from closepair.reading.strings import text_array
from closepair.results import counted
from closepair.vectors import Vectors

_MOST_NAMED = 10


def audited(album: Album, keepers: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the keepers, after undoing each drop that would break a link or lose a last copy.

    Warn of the dropped pictures that are not copies of their keepers, or cannot be checked.
    """
    dropped = np.flatnonzero(keepers != np.arange(len(keepers))).tolist()
    pairs = [(int(keepers[picture]), picture) for picture in dropped]
    if not pairs:
        return keepers
    if not can_be_compared(album):
        warn(
            f"the hashes alone chose the {counted(len(pairs), 'picture')} to drop, since the "
            "pictures could not be opened from here. Different pictures can have close hashes, and "
            "a keeper may be gone; pass their folder to have the pixels checked"
        )
        return keepers
    album.compare(pairs)
    reasons = {picture: _reason_to_undo_drop(album, picture, keeper) for keeper, picture in pairs}
    reasons = {picture: reason for picture, reason in reasons.items() if reason}
    tell_why_they_stay(album, reasons)
    doubts = doubts_about(album, [pair for pair in pairs if pair[1] not in reasons])
    for doubt in doubts:
        warn(
            f"of the dropped pictures, {doubt}. To drop only copies that lose nothing, use "
            + option("match", "copies")
        )
    kept = keepers.copy()
    kept[list(reasons)] = list(reasons)
    return kept


def can_be_compared(album: Album) -> bool:
    """Return whether every input's pictures can be found, and Pillow is installed."""
    try:
        return all(naming.has_pictures for naming in album.inputs) and bool(pillow())
    except MissingExtraError:
        return False


def doubts_about(album: Album, pairs: list[Pair]) -> list[str]:
    """Return a sentence for each kind of doubt about these (keeper, dropped picture) pairs."""
    album.compare(pairs)
    differing: list[Pair] = []
    unchecked: list[Pair] = []
    richer: list[Pair] = []
    for pair in pairs:
        if (verdict := album.verdict(*pair)) is None:
            (differing if album.unreadable.isdisjoint(pair) else unchecked).append(pair)
        elif set(losses(album, pair[1], pair[0], verdict.swapped())) - {PIXELS}:
            richer.append(pair)
    faults = [
        (differing, "with pixels that differ from those of its match"),
        (unchecked, "that could not be checked, since it or its match is gone or broken"),
        (richer, "with colour, camera data or a companion that its match lacks"),
    ]
    return [
        f"there {'is' if len(some) == 1 else 'are'} {len(some):,} {fault}, such as "
        f"{album.name(some[0][1])} beside {album.name(some[0][0])}"
        for some, fault in faults
        if some
    ]


def doubts_about_stored(
    x: Vectors, records: Sequence[int], paths: Sequence[str], options: Options
) -> list[str]:
    """Return `doubts_about` for records of x, whose keepers are these paths from an index."""
    stored = Vectors(Bits(x._rows.take(slice(0))))._with_records(
        empty=len(paths), names=text_array(paths)
    )
    album = Album([Naming(x), Naming(stored, list(map(Path, paths)))], options)
    pairs = [(album.second + place, record) for place, record in enumerate(records)]
    if not can_be_compared(album):
        return [f"there are {len(pairs):,} whose pixels could not be checked from here"]
    return doubts_about(album, pairs)


def tell_of_sidecars(album: Album, keepers: dict[int, int]) -> None:
    """Warn of the dropped pictures that have a sidecar which their keeper lacks.

    A sidecar never prevents a drop, but it may hold a label or a place.
    """
    if some := [
        picture for picture, keeper in keepers.items() if has_other_sidecars(album, picture, keeper)
    ]:
        warn(
            f"{counted(len(some), 'dropped picture')}, such as {album.name(some[0])}, had a "
            "sidecar unlike the keeper's. `closepair move` sets it aside with its picture"
        )


def tell_why_they_stay(album: Album, reasons: dict[int, str]) -> None:
    lines = [f"  {album.name(picture)}: {reason}" for picture, reason in sorted(reasons.items())]
    if len(lines) > _MOST_NAMED:
        lines[_MOST_NAMED:] = [f"  and {len(lines) - _MOST_NAMED:,} more, which a page shows"]
    if lines:
        warn("\n".join([f"kept {counted(len(reasons), 'picture')} in spite of a match:", *lines]))


def _reason_to_undo_drop(album: Album, picture: int, keeper: int) -> str:
    """Return why the picture must stay, or "". The album must have compared the two."""
    if keeper not in album.unreadable or album.facts(picture) is None:
        return folder_objection(album, picture, keeper)
    # The picture may be the last readable copy.
    return objection(album, picture, keeper) or f"{album.name(keeper)} is broken"
