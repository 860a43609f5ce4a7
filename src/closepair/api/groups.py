"""Groups of near-duplicates: connected components, and a greedy choice of rows to keep."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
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


def clusters(
    x: Any,
    *,
    radius: int | None = None,
    min_similarity: float | None = None,
    metric: str | None = None,
    return_report: bool = False,
    **options: Unpack[Keywords],
) -> NDArray[np.int64] | tuple[NDArray[np.int64], Report]:
    """For each row, the lowest row that a chain of close pairs reaches: int64, (rows,).

    A pair is close if it lies within `radius`, or reaches `min_similarity`. Give one of the two;
    only pictures have a default. Chains can join rows that are far apart; `deduplicate` makes none.
    With `return_report`, the result is those rows and the report.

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
    """For each row, the first kept row that is close to it, or itself if kept: int64, (rows,).

    Rows are taken in order, and one is kept unless an earlier kept row is close, as in `clusters`.
    So `x[keeper == np.arange(len(x))]` holds no close pair. With `return_report`, the result is
    those rows and the report.

    `prefer` is a score for each row. Rows are then taken from the highest score down, ties in row
    order, and those without a score last. `prefer="butina"` takes them by falling number of close
    rows, ties to the higher row, which gives RDKit's Butina clusters and their centres.
    `prefer="largest"` takes pictures by their pixels, which is their default if no limit is given.

    `directional` follows UMI-tools, and takes `prefer` for counts, which are 1 unless given. From
    the highest count down, a row takes every close row with at most (count + 1) / 2, and what those
    take. Identical rows are one, and their counts add up. Kept rows may then be close.

    With no limit, pictures are matched as with `match="copies"`. One is then dropped only for a
    keeper that has its pixels, colour, camera data and companion files, and a warning names those
    that stay. With a radius the hashes decide, and a warning counts the dropped that are no copies.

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
    """For a search whose pixels decide. None leaves the order to the pictures' merits."""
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
    """The order in which `prefer` takes the rows."""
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
    pictures = search.x._records.pictures
    if pictures is None or not pictures.folders_to_keep:
        return order
    album = search.match.album_of([search.x], search.options)
    paths = map(album.path, range(len(album)))
    is_to_keep = search.of_each_row(
        np.array([bool(path and album.library.is_to_keep(path)) for path in paths])
    )
    return order[np.argsort(~is_to_keep[order], kind="stable")]
