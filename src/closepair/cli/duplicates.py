"""The flags and defaults of the commands that look for copies among pictures."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from closepair.api.search import usual_radius
from closepair.cli.flags import Option
from closepair.cli.messages import say, watched
from closepair.results import counted
from closepair.vectors import Vectors

if TYPE_CHECKING:
    from closepair.api.page import PageTarget

Mirrors = Annotated[
    bool, Option("--mirrors", help="Pictures: also match flipped and quarter-turned copies.")
]


def announced_radius(given: int | None, *inputs: Vectors | None) -> int | None:
    """The radius that the search will use, if it has one."""
    if given is None and (given := usual_radius(*inputs)) is not None:
        say(f"Using --radius {given}, the default for pictures")
    return given


@dataclass(frozen=True)
class Reporting:
    section = "Output"

    report: Annotated[
        str | None,
        Option(metavar="PAGE.html", help="Show the groups on a page, with thumbnails of pictures."),
    ] = None

    def target(self, *inputs: str | None) -> PageTarget | None:
        """Call this first, so that a bad path is refused before any work."""
        if self.report is None:
            return None
        from closepair.api.page import PageTarget

        return PageTarget(self.report, inputs)


def show_page(
    target: PageTarget,
    x: Vectors,
    y: Vectors | None,
    radius: int | None,
    keywords: Any,
    **settings: Any,
) -> None:
    """See `page_of` for the settings."""
    from closepair.api.page import page_of

    page = page_of(x, y, radius, keywords, **settings)
    for remark in page.remarks:
        say(remark)
    page.write(target, watched(), keywords.get("threads"))
    groups = page.groups
    cut = f", with the closest {groups.shown:,} of {counted(groups.found, 'group')}"
    say(f"Wrote {target.name}{cut if groups.shown < groups.found else ''}")
