"""The page of duplicates."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from closepair.api.arguments import checks_arguments
from closepair.api.groups import order_of, picture_order, usual_preference
from closepair.api.matches import copies_if_unset
from closepair.api.pairs import NEEDS_RADIUS
from closepair.api.read import read
from closepair.api.search import Search, asked_by
from closepair.contents import Packed, Series, hash_name_of
from closepair.errors import InputError, warn
from closepair.inputs.values import names_files
from closepair.options import Keywords
from closepair.writing.targets import Target

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from closepair.pictures.report.page import Page


@checks_arguments
def write_page(
    path: str | os.PathLike[str],
    x: Any,
    y: Any = None,
    *,
    radius: int | None = None,
    min_similarity: float | None = None,
    **options: Unpack[Keywords],
) -> None:
    """Write a page that shows the near-copies side by side: pictures, texts or molecules.

    With one input it shows the groups of `deduplicate`, as `closepair dedupe --report` does. With
    two, it shows each row of `x` with its matches in `y`. An input may also be a path, which is
    passed to `read`. Only pictures have a default radius. The page marks a picture to be dropped
    only if its pixels match. See `help(closepair)` for the options.
    """
    PageTarget(os.fspath(path), [])  # A bad path is refused before any picture is hashed.
    x, y = (read(source) if names_files(source) else source for source in (x, y))
    sources = [getattr(getattr(one, "_records", None), "source", "") for one in (x, y)]
    target = PageTarget(os.fspath(path), [source for source in sources if os.path.exists(source)])  # noqa: PTH110
    is_as_dedupe = y is None and radius is None and min_similarity is None
    page = page_of(
        x,
        y,
        radius,
        copies_if_unset(options) if is_as_dedupe else options,
        min_similarity=min_similarity,
        chained=False,
    )
    for remark in page.remarks:
        warn(remark)
    page.write(target, bool(options.get("progress")), options.get("threads"))


class PageTarget(Target):
    def __init__(self, path: str, inputs: Sequence[str | None]) -> None:
        super().__init__(path, inputs)
        if self.suffix not in (".html", ".htm") and not self.is_stream:
            raise InputError(f"this writes a page, so end the name {path} in .html")


def check_showable(x: Any) -> None:
    if isinstance(content := getattr(x, "_content", None), Series) and content.frequencies:
        raise InputError("the page cannot show genotypes")


def page_of(
    x: Any,
    y: Any,
    radius: int | None,
    options: Keywords,
    *,
    min_similarity: float | None = None,
    prefer: Any = None,
    chained: bool = True,
    suggests: bool = True,
) -> Page:
    """Search the inputs, and return the page that shows their groups.

    With `chained`, a group is a whole cluster; otherwise it is a keeper with the rows that it
    replaces. With `suggests`, the rows that have a keeper start out marked as dropped.
    """
    from closepair.pictures.audit import can_be_compared
    from closepair.pictures.report import checked
    from closepair.pictures.report.groups import groups_across, groups_within
    from closepair.pictures.report.page import Page

    check_showable(x)
    search = Search(x, y, None, asked_by(radius, min_similarity), options, radius)
    reach, matching = search.radius(radius, min_similarity, needed=NEEDS_RADIUS), search.matching
    inputs = [search.x] if y is None else [search.x, search.y]
    album = search.match.album_of(inputs, search.options)
    with search.running() as run:
        if matching and y is None:
            groups = checked.groups_of(
                matching, picture_order(search, prefer), run, chained=chained
            )
            return Page.of(album, groups, suggests, has_slider=False)
        if y is None:
            order = order_of(search, usual_preference(search.x) if prefer is None else prefer)
            groups = groups_within(search.problem, reach, order, run, chained=chained)
        else:
            groups = groups_across(search.problem, reach, run, has_slider=not matching)
    sides = (0, search.problem.x), (-1, search.problem.other)
    groups = groups.in_records([search.records(np.arange(len(rows)), side) for side, rows in sides])
    # Pictures with close embeddings need not share their pixels, so only hashes are checked.
    are_hashes = isinstance(search.x._content, Packed)
    if any(hash_name_of(one._content) for one in inputs) or (are_hashes and can_be_compared(album)):
        groups = checked.with_verdicts(groups, album, matching)
    return Page.of(album, groups, suggests, has_slider=not matching)
