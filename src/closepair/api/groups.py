"""Groups of near-duplicates: connected components, and a greedy choice of rows to keep."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
from closepair.api.arguments import checks_arguments
from closepair.api.matches import copies_if_unset, keepers_by_pixels
from closepair.api.search import Search, asked_by
from closepair.contents import hash_name_of
from closepair.engine.join import Numbers
from closepair.errors import InputError
from closepair.inputs.preference import falling_order, scores_of
from closepair.inputs.values import check_order
from closepair.options import Keywords
from closepair.questions.clusters import components
from closepair.questions.dedupe import Order, keepers
from closepair.questions.directional import takers
from closepair.results import Report
from closepair.vectors import Vectors

if TYPE_CHECKING:
    from typing_extensions import Unpack

_NEEDS_LIMIT = (
    "either "
    + option("radius")
    + " or "
    + option("min_similarity")
    + "; `closepair inspect` helps to choose a radius"
)


@overload
def clusters(
    x: Any,
    *,
    radius: int | None = None,
    min_similarity: float | None = None,
    metric: str | None = None,
    return_report: Literal[False] = False,
    **options: Unpack[Keywords],
) -> NDArray[np.int64]: ...


@overload
def clusters(
    x: Any,
    *,
    radius: int | None = None,
    min_similarity: float | None = None,
    metric: str | None = None,
    return_report: Literal[True],
    **options: Unpack[Keywords],
) -> tuple[NDArray[np.int64], Report]: ...


@checks_arguments
def clusters(
    x: Any,
    *,
    radius: int | None = None,
    min_similarity: float | None = None,
    metric: str | None = None,
    return_report: bool = False,
    **options: Unpack[Keywords],
) -> NDArray[np.int64] | tuple[NDArray[np.int64], Report]:
    """Return each row's cluster: the lowest row that a chain of close pairs links it to.

    The result is an int64 array with an entry for each row, or with `return_report` a tuple of that
    array and the report.

    A pair is close if it lies within `radius`, or reaches `min_similarity`. Give one of the two;
    only pictures have a default. A chain can join rows that are far apart. `deduplicate` does not
    follow chains.

    >>> clusters(np.array([0b0000, 0b0001, 0b0011, 0b11110000]), radius=1).tolist()
    [0, 0, 0, 3]
    """
    search = Search(x, None, metric, asked_by(radius, min_similarity), options, radius)
    reach = search.radius(radius, min_similarity, needed=_NEEDS_LIMIT)
    with search.running() as run:
        lowest = search.for_each_record(components(search.problem, reach, run))
    return (lowest, search.report()) if return_report else lowest


@overload
def deduplicate(
    x: Any,
    *,
    radius: int | None = None,
    min_similarity: float | None = None,
    prefer: Any = None,
    metric: str | None = None,
    directional: bool = False,
    return_report: Literal[False] = False,
    **options: Unpack[Keywords],
) -> NDArray[np.int64]: ...


@overload
def deduplicate(
    x: Any,
    *,
    radius: int | None = None,
    min_similarity: float | None = None,
    prefer: Any = None,
    metric: str | None = None,
    directional: bool = False,
    return_report: Literal[True],
    **options: Unpack[Keywords],
) -> tuple[NDArray[np.int64], Report]: ...


@checks_arguments
def deduplicate(
    x: Any,
    *,
    radius: int | None = None,
    min_similarity: float | None = None,
    prefer: Any = None,
    metric: str | None = None,
    directional: bool = False,
    return_report: bool = False,
    **options: Unpack[Keywords],
) -> NDArray[np.int64] | tuple[NDArray[np.int64], Report]:
    """Return each row's keeper: the first kept row that is close to it, or itself if it is kept.

    The result is an int64 array with an entry for each row, or with `return_report` a tuple of that
    array and the report.

    Rows are visited in order, and each is kept unless it lies within `radius` of a row that is
    already kept, or reaches `min_similarity` with one. So `x[keeper == np.arange(len(x))]` holds no
    close pair.

    `prefer` changes that order. Given a score for each row, rows are visited from the highest score
    down, ties in row order, and those without a score last. `prefer="butina"` visits first the rows
    with the most close rows, ties to the higher row, which gives RDKit's Butina clusters and their
    centres. `prefer="largest"` visits first the pictures with the most pixels, and is the default
    for pictures if no limit is given.

    `directional` follows UMI-tools. `prefer` then holds each row's count, which is 1 by default.
    From the highest count down, a row absorbs every close row whose count is at most (count + 1) /
    2, and the rows that those absorb. Identical rows are merged first, and their counts add up. Two
    kept rows may then be close.

    With no limit, pictures are matched as with `match="copies"`. A picture is then dropped only if
    its keeper has its pixels, colour, camera data and companion files, and a warning names the
    copies that stay for that reason. With a radius the hashes decide, and a warning counts the
    dropped pictures that are not copies of their keepers.

    >>> x = np.array([0b0000, 0b0001, 0b0011, 0b11110000])
    >>> deduplicate(x, radius=1).tolist(), deduplicate(x, radius=1, prefer=[5, 9, 7, 0]).tolist()
    ([0, 0, 2, 3], [1, 1, 1, 3])
    """
    asked = asked_by(radius, min_similarity)
    is_default = asked is None and metric in (None, "hamming") and not _is_named(prefer, "butina")
    search = Search(
        x, None, metric, asked, copies_if_unset(options) if is_default else options, radius
    )
    reach = search.radius(radius, min_similarity, needed=_NEEDS_LIMIT)
    check_order(x, prefer, "prefer")
    with search.running() as run:
        if directional:
            kept = search.for_each_record(
                takers(search.problem, reach, _counts(search, prefer), run)
            )
        elif search.matching:
            kept = keepers_by_pixels(search.matching, picture_order(search, prefer), run)
        else:
            is_unset = prefer is None and asked is None
            order = order_of(search, usual_preference(search.x) if is_unset else prefer)
            kept = search.for_each_record(keepers(search.problem, reach, order, run))
    if not search.matching and hash_name_of(search.x._content):
        from closepair.pictures.audit import audited

        kept = audited(search.match.album_of([search.x], search.options), kept)
    return (kept, search.report()) if return_report else kept


def _counts(search: Search, prefer: Any) -> NDArray[np.float64] | None:
    """Return `prefer` as the count of each row for the directional method, or None if unset."""
    if search.x._records.pictures is not None or hash_name_of(search.x._content):
        raise InputError(option("directional") + " is for counted reads, and not for pictures")
    if prefer is None:
        return None
    refusal = option("directional") + " needs " + option("prefer") + " to be a count for each row"
    if isinstance(prefer, str):
        raise InputError(refusal)
    absent = search.of_each_row(scores_of(prefer, len(search.x))[1])
    given = search.of_each_row(np.asarray(prefer))
    if given.dtype.kind in "mM":
        raise InputError(refusal + ", and not a time")
    counts = np.where(absent, 0, given).astype(np.float64)
    if (is_unfit := absent | ~(np.isfinite(counts) & (counts >= 0))).any():
        raise InputError(
            refusal + f", but row {search.records(is_unfit.argmax()[None])[0]} has none"
        )
    return counts


def picture_order(search: Search, prefer: Any) -> Numbers | None:
    """Return the order in which pictures are visited when their pixels decide the matches.

    None leaves the order to `pictures.keepers`, which ranks the pictures by their quality.
    """
    if _is_named(prefer, "butina"):
        raise InputError(
            option("prefer", "butina")
            + " counts close hashes, so it goes only with "
            + option("match", "hash")
        )
    if prefer is None or _is_named(prefer, "largest"):
        return None
    return _those_to_keep_first(search, falling_order(*scores_of(prefer, len(search.x))))


def _is_named(prefer: Any, name: str) -> bool:
    return isinstance(prefer, str) and prefer == name


def usual_preference(x: Vectors) -> str | None:
    return None if x._records.pictures is None else "largest"


def order_of(search: Search, prefer: Any) -> Order:
    """Return the order in which `prefer` has the rows visited."""
    if prefer is None or _is_named(prefer, "butina"):
        return None if prefer is None else "butina"
    if _is_named(prefer, "largest"):
        if (pictures := search.x._records.pictures) is None:
            raise InputError(
                option("prefer", "largest") + " goes by the sizes of pictures, which this input "
                "does not tell; give a score for each row"
            )
        prefer = pictures.preference()
    order = falling_order(*map(search.of_each_row, scores_of(prefer, len(search.x))))
    return _those_to_keep_first(search, order)


def _those_to_keep_first(search: Search, order: Numbers) -> Numbers:
    """Move the pictures in the folders to keep to the front of the order."""
    pictures = search.x._records.pictures
    if pictures is None or not pictures.folders_to_keep:
        return order
    album = search.match.album_of([search.x], search.options)
    paths = map(album.path, range(len(album)))
    is_to_keep = search.of_each_row(
        np.array([bool(path and album.library.is_to_keep(path)) for path in paths])
    )
    return order[np.argsort(~is_to_keep[order], kind="stable")]
