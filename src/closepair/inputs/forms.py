"""Hands a table to the decoder for its form: bits, categories, embeddings, texts or sets."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading.arrays import are_embeddings
from closepair.reading.hints import OTHER_FORMS, Hints
from closepair.reading.series.values import series_of
from closepair.reading.source.files import Files
from closepair.results import counted
from closepair.vectors import Vectors

if TYPE_CHECKING:
    from closepair.reading.containers.load import FileShare, Loaded
    from closepair.reading.table import Table


def other_forms_for(wanted: str) -> tuple[str, ...]:
    """Return the forms that an input without bits may be read as. See `Hints.wanted`."""
    return {"any": OTHER_FORMS, "bits or sets": ("text", "sets")}.get(wanted, ())


def embeddings_in_array(array: NDArray[Any], hints: Hints) -> Vectors | None:
    if "floats" not in hints.other_forms or (hints.form, hints.bits) != (None, None):
        return None
    is_flat = array.ndim == 1 and array.dtype.kind == "f"
    # Beside a second input, a flat array is one query. Whole numbers may be damaged hashes.
    if is_flat and hints.is_for_both and (array != array.round()).any():
        array = array[None]
    if not are_embeddings(array):
        return None
    shape = f"{counted(len(array), 'embedding')} of {array.shape[1]:,} values"
    return Vectors(series_of(array), shape)


def vectors_in_files(files: Files, hints: Hints) -> tuple[Vectors, Sequence[FileShare]]:
    from closepair.reading.guess.other_forms import advice_on_text

    loaded = None
    try:
        loaded = _loaded(files, hints)
        vectors = vectors_in(loaded.table, loaded.hints)
    except InputError as error:
        advice = advice_on_text(files.sources[0]) if files.sources else ""
        leads = bool(advice) and _may_be_documents(files, hints, loaded)
        raise _with_advice(error, advice, hints, leads=leads) from None
    return _with_origin_of_texts(vectors, loaded.table, files, hints), loaded.parts


def _may_be_documents(files: Files, hints: Hints, loaded: Loaded | None) -> bool:
    """Whether the search takes texts, and nothing says that the files are a table of hashes."""
    from closepair.reading.containers.texts import is_table_of_texts
    from closepair.reading.guess.other_forms import has_bits

    if "text" not in hints.other_forms or is_table_of_texts(files.sources[0], hints):
        return False
    return loaded is None or not has_bits(loaded.table, loaded.hints)


def _with_origin_of_texts(vectors: Vectors, table: Table, files: Files, hints: Hints) -> Vectors:
    """Record that the texts are whole files, or the lines of a file that nothing said to split."""
    if hints.form != "text" or table.vector != "text":
        return vectors
    if files.folder is not None:
        from closepair.reading.containers.texts import are_documents

        folder = files.folder if are_documents(files, hints) else None
        return vectors._with_records(document_folder=folder)
    is_unsaid = hints.header is None and files.sources[0].piped is None
    return vectors._with_records(are_lines_by_default=is_unsaid and len(vectors._content) > 1)


def vectors_in(table: Table, hints: Hints) -> Vectors:
    if hints.wants_categories:
        from closepair.reading.categories.table import categories_in

        cause = f"the cells are read as {hints.form}"
        hints.refuse(["series", "haplotypes", "dosages", "min_maf", "details"], cause)
        return categories_in(table, hints)
    from closepair.reading.guess import other_forms

    other = other_forms.other_form_in(table, hints)
    if other and not other_forms.has_bits(table, hints):
        hints = replace(hints, form=other.form)
        if other.form == "floats":
            from closepair.reading.embeddings import embeddings_in

            note = "to compare the texts instead, pass " + option("form", "text")
            embeddings = embeddings_in(table, other.column, hints)
            return embeddings._with_notes(note) if other.has_texts else embeddings
    if hints.wants_sets:
        from closepair.reading.sets.table import sets_in

        return sets_in(table, hints)
    try:
        vectors = _bits_in(table, hints)
    except InputError as error:
        advice = other_forms.advice_on_forms(table.columns)
        is_likely = advice in (other_forms.FOR_TEXTS, other_forms.FOR_RECORDS)
        leads = is_likely and not other_forms.has_bits(table, hints)
        raise _with_advice(error, advice, hints, leads=leads) from None
    if other is None or hints.column is not None:
        return vectors
    return other_forms.with_advice_on(other, vectors, table)


def _with_advice(error: InputError, advice: str, hints: Hints, *, leads: bool) -> InputError:
    """Add advice on another form. It `leads` if the input is more likely in that form."""
    if not advice or hints.form is not None or advice in error.message:
        return error
    if leads:
        return InputError(advice + ". It cannot be read as hashes: " + error.message)
    return InputError(error.message + ". " + advice)


def _bits_in(table: Table, hints: Hints) -> Vectors:
    from closepair.pictures.listing import hash_in, vectors_of_listing
    from closepair.reading.vectors.assemble import vectors_of

    if hints.mirrors:
        raise InputError(
            option("mirrors") + " has to see the pictures themselves; pass their folder"
        )
    return vectors_of_listing(table, hints) if hash_in(table) else vectors_of(table, hints)


def _loaded(files: Files, hints: Hints) -> Loaded:
    """Parse the files, as texts if their header suggests that, and otherwise as hashes.

    The choice comes first, because a CSV file of texts follows stricter rules than one of hashes.
    """
    from closepair.reading.containers.load import load
    from closepair.reading.containers.molecules import SMILES_FILE
    from closepair.reading.guess import other_forms
    from closepair.reading.guess.text_layout import heads_texts

    if hints.form is not None or "text" not in hints.other_forms or not files.sources:
        return load(files, hints)
    head = files.sources[0].head
    as_texts = replace(hints, form="text", wanted="sets", header=True)
    refusal = None
    if heads_texts(head) and not re.fullmatch(SMILES_FILE, files.sources[0].name):
        try:
            loaded = load(files, as_texts)
            if not other_forms.may_be_meant_as_bits(loaded.table, hints):
                return loaded._replace(hints=replace(hints, column=loaded.hints.column))
        except InputError as error:
            refusal = error
    try:
        loaded = load(files, hints)
    except InputError as error:
        raise refusal or error from None
    if refusal and not other_forms.has_bits(loaded.table, hints):
        raise refusal
    return loaded
