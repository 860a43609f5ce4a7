"""The list that `--dropped` writes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from closepair.pictures.naming import Naming
from closepair.reading.cells import shown
from closepair.results import counted
from closepair.vectors import Vectors
from closepair.writing.targets import Target
from closepair.writing.terminal import write_lines


def write_dropped(target: Target, x: Vectors, keepers: NDArray[np.int64]) -> list[str]:
    """Write the names of the dropped records whose keepers still exist. Return any notes."""
    is_listed, naming = keepers != np.arange(len(keepers)), Naming(x)
    kept = np.unique(keepers[is_listed]).tolist()
    notes = []
    # A table that is not known to hold picture hashes was never audited, so look here too.
    gone = [record for record in kept if (path := naming.path(record)) and not os.path.exists(path)]  # noqa: PTH110
    if gone:
        orphans = is_listed & np.isin(keepers, gone)
        is_listed &= ~orphans
        notes.append(
            f"left {counted(orphans.sum(), 'name')} out of {target.name}, since the file that "
            f"would be kept is gone, such as {naming.name(gone[0])}"
        )
    return write_names(target, naming, is_listed, kept) + notes


def write_names(
    target: Target, naming: Naming, is_listed: NDArray[np.bool_], kept: Sequence[int] = ()
) -> list[str]:
    """Write a line for each record that `is_listed` marks, and return any notes.

    Records that stand for one file give one line, and only if all of them are marked. The files of
    the `kept` records are also checked for changes.
    """
    concerned = [*np.flatnonzero(is_listed).tolist(), *kept]
    naming.check(concerned)
    spared, unlisted = [], 0
    for same in naming.namesakes(concerned):
        if is_listed[same].all():
            is_listed[same[1:]] = False
        elif is_listed[same].any():
            spared.append(naming.name(same[is_listed[same].argmax()]))
            unlisted += int(is_listed[same].sum())
            is_listed[same] = False
    lines = list(map(naming.line, np.flatnonzero(is_listed).tolist()))
    with target.open() as stream:
        if target.is_terminal:
            write_lines(stream, filter(None, lines))
        else:
            stream.writelines(os.fsencode(line) + b"\n" for line in lines if line is not None)
    notes = list(naming.notes)
    if naming.has_pictures and not target.is_stream:
        notes.append(
            f"Listed {counted(len(lines) - lines.count(None), 'picture')} in {target.name}"
        )
    if lines and (folder := naming.vectors._records.document_folder) not in (None, Path()):
        notes.append(
            f"the names in {target.name} are paths within {folder}, so run `closepair move`, or "
            "any other command on them, from that folder"
        )
    if spared:
        notes.append(
            f"left {counted(len(spared), 'name')} out of {target.name}, such as "
            f"{shown(spared[0])}, since each also stands for a row that is kept. So the list lacks "
            f"{counted(unlisted, 'dropped row')}; the table of keepers tells them by number"
        )
    if broken := lines.count(None):
        notes.append(
            f"left {counted(broken, 'name')} out of {target.name}, where a line break would make "
            "each read as two others"
        )
    return notes
