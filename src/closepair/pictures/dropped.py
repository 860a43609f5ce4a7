"""The list that `dedupe --dropped` writes."""

from __future__ import annotations

import os

import numpy as np
from numpy.typing import NDArray

from closepair.pictures.naming import Naming
from closepair.reading.cells import shown
from closepair.results import counted
from closepair.writing.targets import Target
from closepair.writing.terminal import write_lines


def write_dropped(target: Target, naming: Naming, keepers: NDArray[np.int64]) -> list[str]:
    """One line for each name of which no record is its own keeper. Returns any notes."""
    is_listed = keepers != np.arange(len(keepers))
    concerned = [*np.flatnonzero(is_listed).tolist(), *np.unique(keepers[is_listed]).tolist()]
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
