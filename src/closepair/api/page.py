"""The page of duplicates."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from closepair.api.groups import order_of, usual_preference
from closepair.api.pairs import NEEDS_RADIUS
from closepair.api.read import read
from closepair.api.search import Asked, Search
from closepair.errors import InputError, warn
from closepair.inputs.values import names_files
from closepair.options import Keywords
from closepair.writing.targets import Target

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from closepair.pictures.report.page import Page

_SHOWS_DISTANCES = "the page shows only the distances of bits, DNA and pictures"


def write_page(
    path: str | os.PathLike[str],
    x: Any,
    y: Any = None,
    *,
    radius: int | None = None,
    **options: Unpack[Keywords],
) -> None:
    """Write a page that shows the near-copies side by side, with thumbnails if they are pictures.

    With one input it shows the groups of `deduplicate`, as `closepair dedupe --report` does. With
    two, it shows each row of `x` with its matches in `y`. An input may also be a path to `read`.
    Only pictures have a default radius. See `help(closepair)` for the options.
    """
    PageTarget(os.fspath(path), [])  # A bad path is refused before any picture is hashed.
    x, y = (read(source) if names_files(source) else source for source in (x, y))
    sources = [getattr(getattr(one, "_records", None), "source", "") for one in (x, y)]
    target = PageTarget(os.fspath(path), [source for source in sources if os.path.exists(source)])  # noqa: PTH110
    page = page_of(x, y, radius, options, chained=False)
    for remark in page.remarks:
        warn(remark)
    page.write(target, bool(options.get("progress")), options.get("threads"))


class PageTarget(Target):
    def __init__(self, path: str, inputs: Sequence[str | None]) -> None:
        super().__init__(path, inputs)
        if self.suffix not in (".html", ".htm") and not self.is_stream:
            raise InputError(f"this writes a page, so end the name {path} in .html")


def page_of(
    x: Any,
    y: Any,
    radius: int | None,
    options: Keywords,
    *,
    prefer: Any = None,
    chained: bool = True,
    suggests: bool = True,
) -> Page:
    """See `groups_within` for `chained`, and `Page` for `suggests`."""
    from closepair.pictures.naming import Naming
    from closepair.pictures.report.groups import groups_across, groups_within
    from closepair.pictures.report.page import Page

    search = Search(x, y, None, Asked(False, _SHOWS_DISTANCES), options)
    reach = int(search.radius(radius, needed=NEEDS_RADIUS))
    with search.running() as run:
        if y is None:
            order = order_of(search, usual_preference(search.x) if prefer is None else prefer)
            groups = groups_within(search.problem, reach, order, run, chained=chained)
        else:
            groups = groups_across(search.problem, reach, run)
    inputs = [Naming(search.x)] if y is None else [Naming(search.x), Naming(search.y)]
    return Page.of(inputs, groups.in_records([one.vectors for one in inputs]), suggests)
