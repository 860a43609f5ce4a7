"""The steps that all searches share: turning inputs into rows, and rows back into records."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from closepair.advice import Option, call, option, reworded
from closepair.api.matches import Match
from closepair.contents import Categories, Sets, hash_name_of
from closepair.engine.join import Batch, Numbers
from closepair.engine.run import Run
from closepair.errors import InputError
from closepair.inputs.alike import alike
from closepair.inputs.spaces import Way, radius_at, usual_way, way_named
from closepair.inputs.values import as_inputs, as_series, check_order
from closepair.locks import cached_property
from closepair.options import Keywords, Options, whole_number
from closepair.questions.constraints import Gaps, Labels
from closepair.questions.problem import Problem
from closepair.results import Pairs, PictureReport, Report, SimilarPairs
from closepair.rows import Indices
from closepair.vectors import Vectors

_BITS_A_DIFFERENCE = 8  # The hashes of a picture's copies seldom differ in over 1 bit in 8.
_USUAL_SIMILARITY = {"tanimoto": 0.7, "cosine": 0.95}  # For other metrics it is 0.8.
_SURVEYED = ("jaccard", "cosine", "r2")  # The similarities that `closepair inspect` shows.


class Asked(NamedTuple):
    """Whether a call asks for a similarity or a distance, and the advice if its metric differs."""

    is_similarity: bool
    remedy: str
    # If the search takes no similarity at all: the limit with which `similar_pairs` asks the same.
    similar_limit: str = ""


@contextmanager
def advising(asked: Asked | None) -> Iterator[None]:
    """Where a refusal advises a similarity that this search lacks, make it name the right one."""
    try:
        yield
    except InputError as error:
        if asked is None or not asked.similar_limit:
            raise

        def reword(named: Option) -> str:
            if named.name == "metric" and named.value not in (None, "hamming"):
                function = f'similar_pairs(..., metric="{named.value}")'
                return call(function, f"similar {named.in_shell()}")
            if named in (Option("form", "text"), Option("form", "sets")):
                return option(*named) + ", and " + asked.remedy
            return option(asked.similar_limit) if named.name == "min_similarity" else option(*named)

        raise InputError(reworded(error.message, reword)) from None


def asked_by(radius: object, min_similarity: object) -> Asked | None:
    """Return what the given limit asks for, or None if there is no limit. Refuse both at once."""
    if radius is not None and min_similarity is not None:
        raise InputError(
            "give either " + option("radius") + ", for a distance, or " + option("min_similarity")
        )
    if radius is not None:
        return Asked(False, "give " + option("min_similarity") + " in place of " + option("radius"))
    if min_similarity is not None:
        return Asked(True, "give " + option("radius") + " in place of " + option("min_similarity"))
    return None


def rows_wanted(metric: str | None, asked: Asked | None) -> str:
    """Return the kind of rows to ask of the reader.

    This also refuses a metric that does not fit the question, before any file is read.
    """
    way = _stated_way(metric, None if metric == "hamming" else asked)  # Categories take either.
    return "any" if way is None else way.rows


def usual_radius(*inputs: Vectors | None) -> int | None:
    """Return the default radius for hashes of pictures, or None for any other input."""
    widths = (x.width for x in inputs if x is not None and hash_name_of(x._content))
    return next((width // _BITS_A_DIFFERENCE for width in widths), None)


class Search:
    """One call of a search. Ask its `problem` one question, inside `with search.running()`."""

    def __init__(
        self,
        x: Any,
        y: Any,
        metric: str | Way | None,
        asked: Asked | None,
        keywords: Keywords,
        radius: int | None = None,
    ) -> None:
        """Read and check the arguments.

        `radius` matters here only if `match` compares pixels. The pairs whose hashes lie within it
        are then the candidates.
        """
        if metric == "hamming" and isinstance(getattr(x, "_content", None), Categories):
            metric = None  # The default for categories is hamming, as a distance or a similarity.
        way = metric if isinstance(metric, Way) else _stated_way(metric, asked)
        sources = [x] if y is None else [x, y]
        if way is not None and way.rows in ("series", "embeddings"):
            inputs = [as_series(source, alone=y is None) for source in sources]
        else:
            wanted = way.rows if way else "any" if not asked or asked.is_similarity else "vectors"
            with advising(asked):
                inputs = as_inputs(sources, wanted)
        inputs = inputs if y is None else list(alike(*inputs))
        # For sets, Tanimoto's similarity is their default metric, which goes by Jaccard's name.
        if way is None or (way.name == "tanimoto" and isinstance(inputs[0]._content, Sets)):
            way = usual_way(inputs, asked and asked.is_similarity)
        _check_asked(way, asked)

        self.x, self.y = inputs[0], inputs[-1]
        self._run = Run(Options.of({"failure": way.failure, **keywords}), way.name)
        self._metric_name = way.name
        with advising(asked):
            self._placed = way.place(inputs, self._run.options)
        gaps = self._gaps(inputs, keywords.get("min_gap"), keywords.get("max_gap"))
        by = keywords.get("by")
        numbered = None if by is None else _numbered(by, inputs)
        labels = self._labels(numbered, gaps)
        if by is not None:
            for source, column in zip(sources, [by] if y is None else by, strict=True):
                check_order(source, column, "by")
        spaces = self._placed.spaces
        self.unmatched = Problem(spaces[0], None if y is None else spaces[1], labels, gaps)
        self.match = Match.of(keywords.get("match"))
        self.matching = self.match.matching_for(
            inputs, self.unmatched, numbered, radius, self.options
        )
        if self.matching:  # Every picture is then a row, even one without a hash.
            self._placed = replace(self._placed, records=[None, None])

    @cached_property
    def problem(self) -> Problem:
        """The problem to solve. Get it inside `running`, since it may have to compare pixels."""
        return self.matching.confirmed(self._run) if self.matching else self.unmatched

    @property
    def options(self) -> Options:
        return self._run.options

    @contextmanager
    def running(self) -> Iterator[Run]:
        with self._placed.setting(), self._run:
            yield self._run

    def radius(self, radius: Any, min_similarity: Any = None, *, needed: str = "") -> float:
        """Return the radius or the least similarity as a distance.

        If neither is given, return the farthest distance, which means no limit. A caller that must
        have a limit passes `needed`, the words that ask for one. Pictures then get their default
        radius, and other inputs are refused.
        """
        metric = self.unmatched.metric
        if self.matching:
            return self.matching.reach
        if min_similarity is not None:
            return radius_at(min_similarity, metric)
        if radius is None and needed:
            radius = None if metric.is_similarity else usual_radius(self.x, self.y)
            if radius is None:
                wanted = _similarity_needed(self._metric_name) if metric.is_similarity else needed
                raise InputError("give " + wanted)
        return (
            metric.farthest
            if radius is None
            else min(whole_number("radius", radius), metric.farthest)
        )

    def report(self) -> Report:
        report = self._placed.reported(self._run.report())
        if self.matching or hash_name_of(self.x._content) or hash_name_of(self.y._content):
            match = self.matching.match if self.matching else "hash"
            return PictureReport(**asdict(report), match=match)
        return report

    def records(self, rows: Indices, side: int = 0) -> NDArray[np.int64]:
        """Return the record of each of these rows. `side` is 0 for x and -1 for y."""
        records = self._placed.records[side]
        return rows.astype(np.int64, copy=False) if records is None else records[rows]

    def of_each_row(self, column: NDArray[Any], side: int = 0) -> NDArray[Any]:
        """Turn a column with an entry for each record into one with an entry for each row."""
        records = self._placed.records[side]
        return column if records is None else column[records]

    def for_each_record(self, rows: Numbers) -> NDArray[np.int64]:
        """Turn a map from rows to rows into one between records. An empty record maps to itself."""
        if (records := self._placed.records[0]) is None:
            return rows.astype(np.int64)
        answers = np.arange(len(self.x), dtype=np.int64)
        answers[records] = records[rows]
        return answers

    def pairs(self, batch: Batch, by_nearness: bool = False) -> Pairs:
        distances = batch.score.astype(np.uint32, copy=False).view(np.int32)
        parts = self.table_parts(batch)
        match = self.matching.kinds(parts[0], parts[1]) if self.matching else None
        return Pairs(*parts, distances, match=match, _by_nearness=by_nearness)

    def similar_pairs(self, batch: Batch, by_nearness: bool = False) -> SimilarPairs:
        similarities = batch.score.astype(np.float64, copy=False)
        return SimilarPairs(*self.table_parts(batch), similarities, _by_nearness=by_nearness)

    def table_parts(
        self, batch: Batch
    ) -> tuple[NDArray[np.int64], NDArray[np.int64], Any, tuple[int, int]]:
        """Return the fields that every table of pairs has: i, j, the report and the shape."""
        i, j = self.records(batch.i), self.records(batch.j, -1)
        return i, j, self.report(), (len(self.x), len(self.y))

    def _labels(self, labels: list[Numbers] | None, gaps: Gaps | None) -> Labels | None:
        if labels is not None:
            return Labels(self.of_each_row(labels[0]), self.of_each_row(labels[-1], -1))
        if gaps is None or gaps.most is None:
            return None
        # A largest gap is applied through the cells that labels make, so give all rows one label.
        return Labels(np.zeros(len(gaps.x), np.uint32), np.zeros(len(gaps.y), np.uint32))

    def _gaps(self, inputs: list[Vectors], min_gap: Any, max_gap: Any) -> Gaps | None:
        least = 0 if min_gap is None else whole_number("min_gap", min_gap)
        if not least and max_gap is None:
            return None
        from closepair.genetics.variants import MOST_GAP, places_of

        most = None if max_gap is None else min(whole_number("max_gap", max_gap), MOST_GAP)
        if least > MOST_GAP:
            raise InputError(option("min_gap") + f" can be at most {MOST_GAP}, past any chromosome")
        if most is not None and least > most:
            raise InputError(
                option("min_gap") + " is above " + option("max_gap") + ", which leaves no pair"
            )
        places = places_of([x._records for x in inputs], "min_gap" if least else "max_gap")
        return Gaps(self.of_each_row(places[0]), self.of_each_row(places[-1], -1), least, most)


def _similarity_needed(metric: str) -> str:
    wanted = option("min_similarity") + f", such as {_USUAL_SIMILARITY.get(metric, 0.8)}"
    return wanted + "; `closepair inspect` helps to choose one" if metric in _SURVEYED else wanted


def _numbered(by: Any, inputs: list[Vectors]) -> list[Numbers]:
    from closepair.inputs.labels import numbered_labels

    return numbered_labels(by, list(map(len, inputs)))


def _stated_way(metric: str | None, asked: Asked | None) -> Way | None:
    way = None if metric is None else way_named(metric)
    _check_asked(way, asked)
    return way


def _check_asked(way: Way | None, asked: Asked | None) -> None:
    if way is not None and asked is not None and way.is_similarity != asked.is_similarity:
        kinds = (
            "a similarity, not a distance" if way.is_similarity else "a distance, not a similarity"
        )
        raise InputError(f"the metric {way.name} is {kinds}; " + asked.remedy)
