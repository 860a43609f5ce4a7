"""The flags and defaults of the commands that look for copies among pictures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from closepair.api.matches import Match
from closepair.api.search import usual_radius
from closepair.cli.flags import Option
from closepair.cli.messages import say, shows_progress
from closepair.errors import InputError
from closepair.reading.cells import shown
from closepair.reading.source.listing import expanded, is_many
from closepair.reading.source.pictures import is_picture
from closepair.results import counted
from closepair.vectors import Vectors
from closepair.writing.targets import Target

if TYPE_CHECKING:
    from closepair.api.page import PageTarget

_PICTURES = "Pictures"

Dropped = Annotated[
    str | None,
    Option(metavar="FILE", help="List what is not kept, one a line: a picture's path, or a name."),
]
Keep = Annotated[
    list[str] | None,
    Option(
        metavar="FOLDER",
        section=_PICTURES,
        help="Drop nothing from this folder, and prefer its pictures. May be repeated.",
    ),
]


@dataclass(frozen=True)
class Matches:
    section = _PICTURES

    match: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="copies: the pixels agree everywhere. similar: also crops, borders and "
            "screenshots. hash: the hashes lie within --radius. The default is hash, but for "
            "`dedupe` with no radius it is copies.",
        ),
    ] = None
    mirrors: Annotated[
        bool, Option("--mirrors", help="Also match flipped and quarter-turned copies.")
    ] = False

    def __post_init__(self) -> None:
        self.keywords()  # A wrong name is refused before any picture is hashed.

    @property
    def by_pixels(self) -> bool:
        return self.match not in (None, "hash")

    def keywords(self) -> dict[str, Any]:
        """Pass the same ones to each question of a command, so that pixels are compared once."""
        return {"match": Match(self.match)}


def announced_radius(given: int | None, *inputs: Vectors | None) -> int | None:
    """The radius that the search will use, if it has one."""
    if given is None and (given := usual_radius(*inputs)) is not None:
        say(f"Using --radius {given}, the default for pictures")
    return given


def dropped_target(path: str | None, *inputs: str | None) -> Target | None:
    if path is not None and path.startswith("--"):
        raise InputError(f"--dropped needs a file to write, not {path}; '-' is standard output")
    return None if path is None else Target(path, inputs)


def with_folders_to_keep(arguments: Sequence[str], keep: Sequence[str]) -> list[str]:
    """A folder to keep that lies outside the pictures' folders is searched with them."""
    for folder in keep:
        if not (folder and expanded(folder).is_dir()):
            raise InputError(f"--keep takes a folder, and there is none named {shown(folder)}")
    if not all(is_many(one) or is_picture(expanded(one)) for one in arguments):
        return list(arguments)
    tops = [expanded(argument).resolve() for argument in arguments]
    outside = (f for f in keep if not any(map(expanded(f).resolve().is_relative_to, tops)))
    return [*arguments, *outside]


def with_protected_folders(x: Vectors, keep: Sequence[str]) -> Vectors:
    from closepair.pictures.naming import Naming

    if not keep:
        return x
    naming = Naming(x)
    if x._records.pictures is None or not naming.has_pictures:
        raise InputError("--keep has to see the pictures' files; pass their folders")
    for folder in keep if x._records.pictures.paths is None else ():
        if not any(expanded(folder).resolve().is_relative_to(top.resolve()) for top in naming.tops):
            raise InputError(f"the table has no picture in {folder}; pass the folders themselves")
    folders = [way(expanded(folder)) for folder in keep for way in (Path.absolute, Path.resolve)]
    return x._with_records(pictures=replace(x._records.pictures, folders_to_keep=folders))


@dataclass(frozen=True)
class Reporting:
    section = "Output"

    report: Annotated[
        str | None,
        Option(
            metavar="PAGE.html", help="Show the groups on a page: pictures, texts or molecules."
        ),
    ] = None

    def target(self, *inputs: str | None) -> PageTarget | None:
        """Call this first, so that a bad path is refused before any work."""
        if self.report is None:
            return None
        from closepair.api.page import PageTarget

        return PageTarget(self.report, inputs)

    def check(self, x: Vectors) -> None:
        """Call this before the search."""
        if self.report is not None:
            from closepair.api.page import check_showable

            check_showable(x)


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
    page.write(target, shows_progress(), keywords.get("threads"))
    groups = page.groups
    cut = f", with the closest {groups.shown:,} of {counted(groups.found, 'group')}"
    say(f"Wrote {target.name}{cut if groups.shown < groups.found else ''}")
