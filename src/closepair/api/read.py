"""`closepair.read`, and the steps of it that the command line shares."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from closepair.advice import ONLY_FLAGS, option, options_in
from closepair.contents import Bits, hash_name_of
from closepair.engine.progress import has_terminal
from closepair.errors import InputError, warn
from closepair.genetics.formats import genotypes_meant_by
from closepair.inputs import files as readers
from closepair.inputs.values import as_vectors, is_index, names_files, read_values
from closepair.options import Unset
from closepair.reading.hints import OTHER_FORMS, USUAL_SHINGLES, Hints
from closepair.reading.source.files import Files, blaming
from closepair.reading.source.listing import AnyPath
from closepair.reading.vectors.numbers import from_packed
from closepair.vectors import Vectors

_USUAL_SHINGLES = Unset(USUAL_SHINGLES)


def read(
    path: str | os.PathLike[str] | Any,
    *,
    column: str | int | None = None,
    id_column: str | int | None = None,
    form: str | None = None,
    bits: int | None = None,
    query: str | None = None,
    shingles: str = _USUAL_SHINGLES,
    missing_values: Iterable[float | str] = (),
    min_maf: float | None = None,
    haplotypes: bool = False,
    dosages: bool = False,
    mirrors: bool = False,
) -> Vectors:
    """Read hashes, pictures, texts, embeddings, sets, DNA, molecules, categories or genotypes.

    The file format, the column and the form are detected from the content. If two readings are
    plausible, `InputError` names the argument that settles it. Input that may have been misread
    gets a warning. Bits are most significant first.

    Args:
        path: Text, CSV, JSON, Parquet, Arrow, .npy, .npz, xlsx, SQLite, FPS, SMILES, SDF, FASTA,
            FASTQ, PLINK's .bed or .pgen, VCF or BCF, which may be compressed; "-" for standard
            input. A folder, a pattern or a list of `Path`s is read as one table, in sorted order.
            Also a folder of pictures, which are hashed; an index's folder; or an array, a list, a
            column, a data frame, a sparse matrix or a list of Pillow's pictures.
        column: The column that holds the vectors: its name, or its number counting from 1.
            "a+b" joins columns, most significant first. In a database, "TABLE.COLUMN".
            For pictures, "phash", "dhash" or "ahash".
        id_column: The column that names the rows, in the same way.
        form: What the cells hold, if that is not detected.
            "hex", "decimal", "bits", "base64" or "dna": a vector that is written in that way.
            "floats": numbers, in a table or an array.
            "categories": values that are only equal or not. "alleles": allele numbers.
            "smiles": molecules, which become Morgan fingerprints.
            "text": a text in each cell of a column, line of a file, or file of a folder.
            "sets": lists of members.
            If the input has no column of bits, lists of floats are detected as embeddings, and a
            column named text or content as texts.
        bits: The width of a vector. Shorter values get leading zeros; wider ones are refused.
        query: For SQLite, the SELECT that makes the table.
        shingles: How texts are cut up for comparison. "words:N" takes every run of N words.
            "chars:N" takes runs of N characters, for short texts and scripts without spaces.
        missing_values: For numbers and categories, the codes of a missing value, such as -9.
        min_maf: For genotypes, the least minor allele frequency. Rarer variants keep their numbers,
            and are in no pair.
        haplotypes: For a phased VCF, read each person's two haplotypes instead of allele counts.
        dosages: For an imputed VCF or .pgen, read the dosages instead of the calls.
        mirrors: For pictures, also match copies that are flipped, or rotated by right angles.
    """
    codes: Any = () if missing_values is None else missing_values
    is_one_code = isinstance(codes, str) or not isinstance(codes, Iterable)
    hints = Hints(
        column=column,
        id_column=id_column,
        form=form,
        bits=bits,
        query=query,
        shingles=None if shingles is _USUAL_SHINGLES else shingles,
        other_forms=OTHER_FORMS,
        missing_values=tuple(map(str, [codes] if is_one_code else codes)),
        min_maf=min_maf,
        haplotypes=bool(haplotypes),
        dosages=bool(dosages),
        mirrors=bool(mirrors),
        progress=has_terminal(),
    )
    if isinstance(path, Iterator):  # Such as Path.glob gives.
        path = list(path)
    if is_index(path):
        return _as_asked(as_vectors(path), hints)
    if not names_files(path):
        if not hints.wants_numbers:
            return read_values(path, hints)
        from closepair.inputs.series import series_in

        return series_in(path, hints)
    files = files_at(path, are_texts=hints.wants_sets)
    try:
        vectors = read_files(files, replace(hints, wanted="any"))
    except InputError as error:
        if ONLY_FLAGS.isdisjoint(named.name for named in options_in(error.message)):
            raise
        passed = "the data frame" if hints.wants_categories else "one series a row"
        in_python = f" (in Python, load the table with pandas, and pass {passed})"
        raise InputError(error.message + in_python) from None
    for note in vectors._notes:
        if note not in files.notes:
            warn(note)
    return vectors


def files_at(
    path: AnyPath | Sequence[AnyPath], exclude: Sequence[str] = (), *, are_texts: bool = False
) -> Files:
    if isinstance(path, (str, os.PathLike)):
        path = genotypes_meant_by(os.fsdecode(path))
    return Files.of(path, exclude=exclude, no_pictures=are_texts)


def read_files(files: Files, hints: Hints) -> Vectors:
    if files.index is None or hints.wants_numbers:
        return readers.read_files(files, hints).vectors
    from closepair.index.store import FolderStore

    stored = FolderStore(files.index, create=False).snapshot.as_vectors()
    with blaming(files.name):
        return readers.named(_as_asked(stored, hints), files)


def _as_asked(stored: Vectors, hints: Hints) -> Vectors:
    """Return an index's rows in the width that the hints ask for. Refuse hints that do not fit."""
    content = stored._packed
    cause = f"this is an index of {hash_name_of(content) or 'vectors'} in {content.unit}"
    hints.refuse(["mirrors"], f"{cause}, and not the pictures themselves")
    hints.refuse(
        ["prefer", "by", "missing_values", "min_maf", "haplotypes", "dosages"],
        f"{cause}, with no columns",
    )
    if not hints.is_for_both:
        unfit = ["id_column", "query"]
        unfit += [] if hints.column == hash_name_of(content) else ["column"]
        forms = ("hex", "decimal", "bits", "base64") if isinstance(content, Bits) else ("dna",)
        hints.refuse(
            unfit if hints.form in forms else [*unfit, "form"], f"{cause}, with no columns"
        )
    if hints.bits is None:
        return stored
    if not isinstance(content, Bits):
        raise InputError("DNA is measured in letters; leave out " + option("bits"))
    if hints.bits == stored.width:
        return stored
    records, packed = stored._record_of_each_row, content.rows.to_bytes()
    resized = from_packed(packed, stored.width, "", hints.bits, lambda row: f"row {records[row]:,}")
    description = f"{stored._description}, read as {hints.bits:,} bits"
    return replace(stored, _content=resized._content, _description=description)
