"""The flags and defaults of the commands that look for copies among pictures."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from closepair.cli.flags import Option
from closepair.cli.messages import say, watched
from closepair.errors import InputError, MissingExtraError
from closepair.io.output.naming import Naming
from closepair.io.output.targets import Target
from closepair.results import counted
from closepair.vectors import Vectors

_BITS_A_DIFFERENCE = 8  # Copies of a picture seldom differ in more than one bit in so many.

Mirrors = Annotated[
    bool, Option("--mirrors", help="Pictures: also match flipped and quarter-turned copies.")
]


def radius_for(given: int | None, *inputs: Vectors | None, needed: str = "--radius") -> int:
    """Only pictures have a usual radius."""
    if given is not None:
        return given
    for x in inputs:
        if x is not None and x._hash_name:
            say(f"Using --radius {x.width // _BITS_A_DIFFERENCE}, the default for pictures")
            return x.width // _BITS_A_DIFFERENCE
    raise InputError(f"give {needed}; `closepair inspect` helps to choose a radius")


@dataclass(frozen=True)
class Reporting:
    section = "Output"

    report: Annotated[
        str | None,
        Option(metavar="PAGE.html", help="Show the groups on a page, with thumbnails of pictures."),
    ] = None

    def target(self, *inputs: str | None) -> PageTarget | None:
        """Call this first, so that a bad path is refused before any work."""
        return None if self.report is None else PageTarget(self.report, inputs)


class PageTarget(Target):
    def __init__(self, path: str, inputs: Sequence[str | None]) -> None:
        super().__init__(path, inputs)
        if self.suffix not in (".html", ".htm") and not self.is_stream:
            raise InputError(f"--report writes a page, so end the name {path} in .html")
        self._arguments = [argument for argument in inputs if argument is not None]

    def show(
        self,
        x: Vectors,
        y: Vectors | None,
        radius: int,
        keywords: Any,
        *,
        prefer: Any = None,
        chained: bool = True,
        suggests: bool = True,
    ) -> None:
        """See `Page` and `groups_within`."""
        from closepair.io.pictures.decode import pillow
        from closepair.report.groups import groups_across, groups_within
        from closepair.report.page import Page

        if y is not None:
            groups = groups_across(x, y, radius, keywords)
        else:
            prefer = x._pictures.preference() if prefer is None and x._pictures else prefer
            groups = groups_within(x, radius, prefer, chained=chained, options=keywords)
        sides = [x] if y is None else [x, y]
        inputs = list(map(Naming, self._arguments, sides))
        try:
            with_thumbnails = any(naming.has_pictures for naming in inputs) and bool(pillow())
        except MissingExtraError as error:
            with_thumbnails = False
            say(f"The page has no thumbnails: {error}")
        remarks = [note for naming in inputs for note in naming.notes]
        for side, naming in enumerate(inputs):
            naming.check(record for its_side, record in groups.items if its_side == side)
        if y is not None and (shared := _shared_file(inputs, groups.items)):
            suggests = False
            remarks.append(f"Both inputs hold the file {shared}, so the page drops nothing unasked")
        for remark in remarks:
            say(remark)
        notes = [*(note for side in sides for note in side._notes), *remarks]
        Page(inputs, groups, suggests, with_thumbnails, notes).write(
            self, watched(), keywords.get("threads")
        )
        cut = f", with the closest {groups.shown:,} of {counted(groups.found, 'group')}"
        say(f"Wrote {self.name}{cut * (groups.shown < groups.found)}")


def _shared_file(inputs: Sequence[Naming], items: Sequence[tuple[int, int]]) -> str | None:
    """Such a file matches itself, and its copies match each other both ways."""
    lines: list[dict[str, str]] = [{}, {}]
    for side, record in items:
        if (path := inputs[side].path(record)) is not None:
            lines[side][os.path.realpath(path)] = str(path)
    return next((path for real, path in lines[0].items() if real in lines[1]), None)
