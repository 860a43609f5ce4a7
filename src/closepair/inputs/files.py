"""Hands the files of an input to the reader that they need."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from closepair.genetics.formats import format_of
from closepair.inputs.forms import embeddings_in_array, other_forms_for, vectors_in_files
from closepair.reading.cells import row_number
from closepair.reading.hints import Hints
from closepair.reading.source.files import Files, blaming
from closepair.reading.vectors.numbers import from_array
from closepair.vectors import Vectors

if TYPE_CHECKING:
    from closepair.reading.containers.load import FileShare


class Read(NamedTuple):
    vectors: Vectors
    parts: Sequence[FileShare]  # Each file's share of the records, so that it can be written again.


def read_files(files: Files, hints: Hints, *, with_parts: bool = False) -> Read:
    """Read the files as one input. Without `with_parts`, the result's parts may be empty."""
    with blaming(files.name):
        vectors, parts = _read(files, _settled(files, hints), with_parts)
    return Read(named(vectors, files), parts)


def named(vectors: Vectors, files: Files) -> Vectors:
    """Return the vectors with the input's name in front of their description and their notes."""
    notes = files.notes + tuple(f"{files.name}: " + note for note in vectors._notes)
    vectors = replace(vectors, _description=f"{files.name}: " + vectors._description, _notes=notes)
    return vectors._with_records(source=files.name)


def _settled(files: Files, hints: Hints) -> Hints:
    """Return the hints with `wanted` settled as vectors, series, categories or sets."""
    if hints.wants_sets and not hints.wants_numbers:
        return replace(hints, wanted="sets")
    if hints.wants_categories and not hints.wants_numbers:
        return replace(hints, wanted="categories")
    may_be_genotypes = hints.wanted == "any" and not files.are_pictures and files.sources
    if hints.wants_numbers or (may_be_genotypes and format_of(files.sources[0])):
        forms = ("floats",) if hints.wanted == "embeddings" else ()
        return replace(hints, wanted="series", other_forms=forms)
    return replace(hints, wanted="vectors", other_forms=other_forms_for(hints.wanted))


def _read(files: Files, hints: Hints, with_parts: bool) -> tuple[Vectors, Sequence[FileShare]]:
    """Call the right reader. Each is imported late, as Arrow loads slower than a small array."""
    if hints.wanted == "series":
        from closepair.inputs.series import read_series

        return read_series(files, hints)
    is_plain = files.folder is None and not (files.are_pictures or files.index or with_parts)
    is_plain &= hints.form != "smiles" and replace(hints, bits=None, form=None) == Hints()
    if is_plain and (array := files.sources[0].mapped_array()) is not None:
        if embeddings := embeddings_in_array(array, hints):
            return embeddings._described(embeddings._description + ", read from .npy"), ()
        return from_array(array, hints.bits, row_number)._read_from(".npy"), ()
    from closepair.reading.containers.load import FileShare

    if files.are_pictures and hints.wanted == "vectors":
        from closepair.pictures.folder import read_pictures

        parts = [FileShare(source, "picture", 1, None) for source in files.sources]
        return read_pictures(files, hints), parts
    return vectors_in_files(files, hints)
