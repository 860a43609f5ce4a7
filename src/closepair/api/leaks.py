"""The list of what one input shares with another."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.api.pairs import iter_pairs_within
from closepair.contents import hash_name_of
from closepair.options import Options
from closepair.pictures.album import Album
from closepair.pictures.audit import can_be_compared, doubts_about, tell_why_they_stay
from closepair.pictures.dropped import write_names
from closepair.pictures.keepers import why_the_file_stays
from closepair.pictures.library import entry_of
from closepair.results import counted
from closepair.vectors import Vectors
from closepair.writing.targets import Target


def write_leaks(
    target: Target, x: Vectors, y: Vectors, radius: int | None, keywords: dict[str, Any]
) -> list[str]:
    """List the records of x that have a match in y. Returns any notes."""
    album: Album = keywords["match"].album_of([x, y], Options.of(keywords))  # type: ignore[arg-type]
    is_shared, notes = _depends_on_first(album), []
    if is_shared.any():
        notes.append(
            f"both inputs hold {counted(is_shared.sum(), 'file')}, such as "
            f"{album.name(album.second + int(is_shared.argmax()))}. Such a file is no reason to "
            f"list another in {target.name}, or every copy of a picture could be listed"
        )
    none = np.iinfo(np.int64).max
    nearest = np.full(len(x), none)  # The distance and the record of each one's best match.
    for pairs in iter_pairs_within(x, y, radius=radius, **keywords):
        counts = ~is_shared[pairs.j]
        keys = pairs.distance.astype(np.int64) << 32 | pairs.j
        np.minimum.at(nearest, pairs.i[counts], keys[counts])
    is_listed = nearest != none
    found = {i: album.second + int(nearest[i]) % 2**32 for i in np.flatnonzero(is_listed).tolist()}
    if can_be_compared(album):
        album.inputs[1].check(j - album.second for j in found.values())
        reasons = {i: why for i, j in found.items() if (why := why_the_file_stays(album, i, j))}
        tell_why_they_stay(album, reasons)
        is_listed[list(reasons)] = False
        found = {i: j for i, j in found.items() if i not in reasons}
    if not keywords["match"].matching and (hash_name_of(x._content) or hash_name_of(y._content)):
        doubts = ["none could be checked from here"] if found else []
        if can_be_compared(album):
            doubts = doubts_about(album, [(j, i) for i, j in found.items()])
        notes += [f"The hashes alone chose the listed pictures, and {doubt}" for doubt in doubts]
    return write_names(target, album.inputs[0], is_listed) + notes


def _depends_on_first(album: Album) -> NDArray[np.bool_]:
    """For each record of the second input, whether it is a file of the first, or a link to one."""
    if not all(naming.has_pictures for naming in album.inputs):
        return np.zeros(len(album) - album.second, bool)
    own = set(map(entry_of, filter(None, map(album.path, range(album.second)))))
    paths = map(album.path, range(album.second, len(album)))
    return np.array(
        [p is not None and bool(own & {entry_of(p), Path(os.path.realpath(p))}) for p in paths],
        bool,
    )
