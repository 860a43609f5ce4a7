"""Reads what a caller passes in Python: an array, a list, a column, a data frame or an index."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from closepair.advice import option, options_in
from closepair.contents import Bits, Series
from closepair.errors import InputError, warn
from closepair.inputs.forms import embeddings_in_array, other_forms_for, vectors_in
from closepair.reading.arrays import are_embeddings
from closepair.reading.cells import row_number, spread
from closepair.reading.foreign import is_bit_vector, is_image, why_no_vector, with_smiles
from closepair.reading.hints import Hints
from closepair.reading.vectors.numbers import from_array
from closepair.reading.vectors.plain import from_plain_list
from closepair.rows import Rows
from closepair.vectors import Vectors

_SAMPLED_NAMES = 8


def as_vectors(source: Any, wanted: str = "vectors") -> Vectors:
    """Read whatever was passed to a search. See `Hints.wanted`."""
    hints = Hints(other_forms=other_forms_for(wanted))
    if isinstance(source, Vectors):
        return source
    if is_index(source):
        return as_vectors(source._as_vectors())
    if names_files(source):
        raise InputError(
            "expected vectors but got a string or a path. For files pass `cp.read(path)`; "
            "for one vector pass a list of one"
        )
    if not isinstance(source, np.ndarray) or source.dtype.kind in "OSTUV":
        return read_values(source, hints)
    if embeddings := embeddings_in_array(source, hints):
        return embeddings
    vectors = from_array(source, None, row_number)
    if source.ndim == 1 and source.dtype == bool and len(source) > 2:
        warn(f"read as {len(source):,} rows of one bit; for one vector pass `x[None]`")
    for note in vectors._notes:
        warn(_pointing_to_read(note))
    return replace(vectors, _description="")


def as_inputs(sources: list[Any], wanted: str) -> list[Vectors]:
    """Read a search's inputs. Beside embeddings, any floats are too, even zeros or a flat row."""

    def is_floats(source: Any) -> bool:
        return isinstance(source, np.ndarray) and source.dtype.kind == "f"

    def is_embeddings(source: Any) -> bool:
        content = getattr(source, "_content", None)
        return are_embeddings(source) if is_floats(source) else isinstance(content, Series)

    follows = wanted == "any" and len(sources) > 1 and any(map(is_embeddings, sources))
    return [
        as_series(source, alone=False)
        if follows and is_floats(source)
        else as_vectors(source, wanted)
        for source in sources
    ]


def as_series(source: Any, *, alone: bool) -> Vectors:
    """Read the input of a search of numbers. Unless it is `alone`, it may be one flat series."""
    from closepair.reading.series.values import series_of

    if isinstance(source, Vectors) or is_index(source):
        return as_vectors(source)
    return Vectors(series_of(source, alone=alone))


def check_order(source: Any, column: Any, keyword: str) -> None:
    """Warn if a pandas column has the source's index in another order.

    pandas matches rows by their index, but a keyword's column is matched by position.
    """
    if hasattr(source, "iloc") and hasattr(column, "iloc"):
        own, other = source.index, column.index
        if not own.equals(other) and other.isin(own).all():
            warn(
                option(keyword) + " has the index of the rows in another order, and is matched "
                "with them by position; sort both in one way"
            )


def is_index(source: Any) -> bool:
    return hasattr(source, "_as_vectors")


def names_files(source: Any) -> bool:
    if isinstance(source, (list, tuple, set)) and source:
        return all(isinstance(item, os.PathLike) for item in source)
    return isinstance(source, (str, os.PathLike))


def read_values(values: Any, hints: Hints) -> Vectors:
    try:
        vectors = _vectors_in(values, hints)
    except InputError as error:
        raise InputError(_pointing_to_read(error.message)) from None
    for note in vectors._notes:
        warn(_pointing_to_read(note))
    return vectors


def _is_file_name(value: Any) -> bool:
    return isinstance(value, str) and "." in value and os.path.isfile(value)  # noqa: PTH113


def _pointing_to_read(message: str) -> str:
    """Add that any options in the message belong to `cp.read`, and not to the search."""
    return message + " (options go to `cp.read(values, ...)`)" if options_in(message) else message


def _vectors_in(values: Any, hints: Hints) -> Vectors:
    if is_image(values):  # Pillow offers a picture's pixels as a column.
        raise InputError(f"the input holds {why_no_vector(type(values))}")
    is_arrow = hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__")
    is_one = isinstance(values, (bytes, bytearray)) or is_bit_vector(type(values))
    if is_one or not (is_arrow or isinstance(values, Iterable)):
        raise InputError(
            f"expected a list, an array, a column or a table of vectors, not "
            f"{type(values).__name__}; for one vector pass a list of one"
        )
    if hints.query is not None:
        raise InputError(option("query") + " is for SQLite files; leave it out")
    if hints.wants_categories:
        from closepair.reading.categories.objects import table_of

        return vectors_in(table_of(values), hints)
    is_plain_array = isinstance(values, np.ndarray) and hints == Hints()
    if is_plain_array and (embeddings := embeddings_in_array(values, hints)):
        return embeddings
    if isinstance(values, Mapping):
        values = dict(values)
    elif not is_arrow and not hasattr(values, "shape"):
        values = list(values)
        if values and all(map(is_image, values)):
            from closepair.pictures.folder import read_images

            return read_images(values, hints)
        if hints == Hints(bits=hints.bits) and (plain := from_plain_list(values, hints.bits)):
            return plain._read_from("a list")
        if not values and hints.wants_sets:
            raise InputError("the list is empty")
        if not values:
            return Vectors(Bits(Rows(np.empty((0, 1), np.uint64), 64)), "an empty list")
        if hints.form != "text" and _is_file_name(values[0]):
            raise InputError("strings are read as vectors; for many files pass a list of `Path`s")
        if all(_is_file_name(values[row]) for row in spread(len(values), _SAMPLED_NAMES)):
            warn(
                "the strings name files, but are themselves compared as the texts; to compare the "
                "files' contents, pass a list of `Path`s"
            )
    if hints.form == "smiles":
        values = with_smiles(values)

    from closepair.reading.containers.frames import tables_of
    from closepair.reading.guess.columns import pick_table

    return vectors_in(*pick_table(tables_of(values, hints), hints))
