"""The list of what one input shares with another."""

from __future__ import annotations

import math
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
from closepair.pictures.library import entry_of
from closepair.pictures.losses import objection
from closepair.results import counted
from closepair.vectors import Vectors
from closepair.writing.targets import Target


def write_leaks(
    target: Target, x: Vectors, y: Vectors, radius: int | None, keywords: dict[str, Any]
) -> list[str]:
    """List the records of x that have a match in y. Return any notes."""
    album: Album = keywords["match"].album_of([x, y], Options.of(keywords))  # type: ignore[arg-type]
    is_shared, notes = _depends_on_first(album), []
    if is_shared.any():
        notes.append(
            f"both inputs hold {counted(is_shared.sum(), 'file')}, such as "
            f"{album.name(album.second + int(is_shared.argmax()))}. Such a file is no reason to "
            f"list another in {target.name}, or every copy of a picture could be listed"
        )
    has_files, reasons = can_be_compared(album), {}
    found: dict[int, tuple[float, int]] = {}  # The distance and the record of the nearest match.
    for pairs in iter_pairs_within(x, y, radius=radius, **keywords):
        for i, j, distance in pairs:
            if not is_shared[j] and (distance, j) < found.get(i, (math.inf, 0)):
                if has_files and (reason := objection(album, i, album.second + j)):
                    reasons[i] = reason
                else:
                    found[i] = distance, j
    tell_why_they_stay(album, {i: reason for i, reason in reasons.items() if i not in found})
    album.inputs[1].check(j for _, j in found.values())
    if not keywords["match"].matching and (hash_name_of(x._content) or hash_name_of(y._content)):
        doubts = ["none could be checked from here"] if found else []
        if has_files:
            doubts = doubts_about(album, [(album.second + j, i) for i, (_, j) in found.items()])
        notes += [f"The hashes alone chose the listed pictures, and {doubt}" for doubt in doubts]
    is_listed = np.zeros(len(x), bool)
    is_listed[list(found)] = True
    return write_names(target, album.inputs[0], is_listed) + notes


def _depends_on_first(album: Album) -> NDArray[np.bool_]:
    """Mark the records of the second input that are files of the first, or links to them."""
    if not all(naming.has_pictures for naming in album.inputs):
        return np.zeros(len(album) - album.second, bool)
    own = set(map(entry_of, filter(None, map(album.path, range(album.second)))))
    paths = map(album.path, range(album.second, len(album)))
    return np.array(
        [p is not None and bool(own & {entry_of(p), Path(os.path.realpath(p))}) for p in paths],
        bool,
    )
