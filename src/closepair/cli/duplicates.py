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
from closepair.contents import hash_name_of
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
    Option(
        metavar="PATH",
        help="List the dropped rows in this file, one a line, by a picture's path or a row's "
        "name. `closepair move` takes a list of pictures or documents.",
    ),
]
Keep = Annotated[
    list[str] | None,
    Option(
        metavar="FOLDER",
        section=_PICTURES,
        help="Never drop a picture in this folder, and keep it in preference to its copies "
        "elsewhere. May be repeated.",
    ),
]


@dataclass(frozen=True, eq=False, repr=False)
class Matches:
    section = _PICTURES

    match: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="What makes two pictures a pair. copies: their pixels agree everywhere. similar: "
            "also crops, borders and screenshots. hash: their perceptual hashes lie within "
            "--radius. The default is hash, except that `dedupe` without --radius uses "
            "copies.",
        ),
    ] = None
    mirrors: Annotated[
        bool,
        Option(
            "--mirrors",
            help="Also match copies that are flipped, or rotated by a multiple of 90 degrees.",
        ),
    ] = False

    def __post_init__(self) -> None:
        self.keywords()  # A wrong name is refused before any picture is hashed.

    @property
    def by_pixels(self) -> bool:
        return self.match not in (None, "hash")

    def keywords(self) -> dict[str, Any]:
        """Return the `match` keyword. Reuse it within a command, so pixels are compared once."""
        return {"match": Match(self.match)}


def announced_radius(given: int | None, *inputs: Vectors | None) -> int | None:
    """Return the radius that the search will use, if any, and say so if it is the default."""
    if given is None and (given := usual_radius(*inputs)) is not None:
        say(f"Using --radius {given}, the default for pictures")
    return given


def dropped_target(path: str | None, *inputs: str | None) -> Target | None:
    if path is not None and path.startswith("--"):
        raise InputError(f"--dropped needs a file to write, not {path}; '-' is standard output")
    return None if path is None else Target(path, inputs)


def with_folders_to_keep(arguments: Sequence[str], keep: Sequence[str]) -> list[str]:
    """Return the arguments, followed by any --keep folders that lie outside them."""
    for folder in keep:
        if not (folder and expanded(folder).is_dir()):
            raise InputError(f"--keep takes a folder, and there is none named {shown(folder)}")
    if not all(is_many(one) or is_picture(expanded(one)) for one in arguments):
        return list(arguments)
    tops = [expanded(argument).resolve() for argument in arguments]
    outside = (f for f in keep if not any(map(expanded(f).resolve().is_relative_to, tops)))
    return [*arguments, *outside]


def with_protected_folders(x: Vectors, keep: Sequence[str]) -> Vectors:
    """Return the input, marked so that no picture in the --keep folders is dropped."""
    from closepair.pictures.naming import Naming

    if not keep:
        return x
    naming = Naming(x)
    if x._records.pictures is None and not hash_name_of(x._content):
        raise InputError(
            "--keep is only for pictures, given as their folders. Of other rows the earlier one is "
            "kept, or in a table the one with the highest value in the --prefer column"
        )
    if x._records.pictures is None or not naming.has_pictures:
        raise InputError("--keep has to see the pictures' files; pass their folders")
    for folder in keep if x._records.pictures.paths is None else ():
        if not any(expanded(folder).resolve().is_relative_to(top.resolve()) for top in naming.tops):
            raise InputError(f"the table has no picture in {folder}; pass the folders themselves")
    folders = [way(expanded(folder)) for folder in keep for way in (Path.absolute, Path.resolve)]
    return x._with_records(pictures=replace(x._records.pictures, folders_to_keep=folders))


@dataclass(frozen=True, eq=False, repr=False)
class Reporting:
    section = "Output"

    report: Annotated[
        str | None,
        Option(
            metavar="PAGE.html",
            help="Write a web page that shows the near-duplicates side by side.",
        ),
    ] = None

    def target(self, *inputs: str | None) -> PageTarget | None:
        """Return where the page goes. Call this first, so that a bad path is refused early."""
        if self.report is None:
            return None
        from closepair.api.page import PageTarget

        return PageTarget(self.report, inputs)

    def check(self, x: Vectors) -> None:
        """Refuse an input that the page cannot show. Call this before the search."""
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
    """Write the page of duplicates, and say so. The settings are those of `page_of`."""
    from closepair.api.page import page_of

    page = page_of(x, y, radius, keywords, **settings)
    for remark in page.remarks:
        say(remark)
    page.write(target, shows_progress(), keywords.get("threads"))
    groups = page.groups
    cut = f", with the closest {groups.shown:,} of {counted(groups.found, 'group')}"
    say(f"Wrote {target.name}{cut if groups.shown < groups.found else ''}")
