"""Tells what a column may hold, from its heading and a sample of its cells."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sized
from enum import Enum, auto
from itertools import pairwise

import numpy as np
import pyarrow as pa

from closepair.reading import strings
from closepair.reading.cells import share
from closepair.reading.guess import forms, headings
from closepair.reading.table import Column


class Role(Enum):
    VECTORS = auto()  # It reads as vectors, and nothing speaks against it.
    UNREADABLE = auto()  # It seems to hold hashes, in no form that is read.
    DIGEST = auto()  # It reads as vectors, but they are equal or unrelated, as md5's are.
    CONSTANT = auto()  # It reads as vectors, all the same.
    POSSIBLE = auto()  # It might hold vectors, which is enough to put a digest in doubt.
    OTHER = auto()


_LONG = 16  # A cell with this many characters could be a hash.
_UUID = r"(?i:[0-9a-f]{12}[1-8][0-9a-f]{3}[89ab][0-9a-f]{15})"
_DASHED_UUID = r"(?i:\W?[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}\W?)"
# Seconds, or their thousandths, millionths or billionths, from 2001 to 2033; or 20240301123000.
_TIMESTAMP = (
    r"1[0-9]{9}(?:[0-9]{3}){0,3}(?:\.[0-9]*)?"
    r"|20[0-3][0-9](?:0[1-9]|1[0-2])[0-3][0-9][0-2][0-9](?:[0-5][0-9]){2}(?:[0-9]{3}){0,2}"
)
_OBJECT_ID = r"[5-7][0-9a-f]{23}"  # MongoDB's ids start with the time.
_MARKED_DIGEST = r"(?i:(?:md5|sha|crc|blake)[-\w]{0,6}[:=-].+)"
_DATE = r"(?:\d{4}[-/.]\d\d[-/.]\d\d|\d\d?[-/.]\w{1,9}[-/.]\d{4}\b).*"
_WITH_CLOCK = r".*\s\d\d?:\d\d(?::\d\d)?(?:[\s.+].*)?"
_NO_HASH = rf".*(?:\.[a-zA-Z]\w{{1,3}}|://.*)|/.*/.*/.*|{_DATE}|{_WITH_CLOCK}|{_DASHED_UUID}"
_MEASUREMENT = r"-?[0-9]{1,9}\.[0-9]+(?:e-[0-9]+)?"
_SENTENCE = r"(?s:.*[g-z][a-z]*[g-z][a-z]*,?\s.*)"
_UNREADABLE_HASH = "|".join(
    [
        # Several in one cell, or one behind a label.
        r"(?:[\w-]{1,12}[:=]|T1)?(?=.*[0-9a-fA-F]{16})[-0-9a-fA-Fx\s,;:|+'\"\[\](){}]+",
        r"\W*(?=.*[a-fA-F])(?:(?:0x)?[0-9a-fA-F]{2,8}\b[-\s,;:|]*){4,}\W*",  # Hex in groups.
        r"\W*(?:-?[0-9]{1,3}\b[\s,;:|]*){8,}\W*",  # Bytes, or bits, without brackets.
        r"\W*(?:[01]+\b\W*){2,}",
        r".*\\x[0-9a-f]{2}.*\\x[0-9a-f]{2}.*",
        r"<.*(?:[hH]ash|BitVect).*>",  # An object that was printed in place of its value.
        r"[0-9]+:[\w/+]{8,}:[\w/+]*",  # ssdeep
        r"[0-9a-fA-F]{12,}\.\.\.",
    ]
)
_PROSE = r"(?s)\D*|.*[a-z]{3} [a-z]{3}.*"


def role_of(column: Column) -> Role:
    name = column.name
    if not reads_as_vectors(column):
        return _role_unread(column)
    if headings.names_digests(name) or _are_digests(column):
        return Role.DIGEST
    # In a sample sheet with dual indexes, all the samples may share one of the two.
    is_index = headings.words_of(name).startswith("index")
    return Role.CONSTANT if _is_constant(column) and not is_index else Role.VECTORS


def _role_unread(column: Column) -> Role:
    """Return the role of a column that cannot be read as vectors."""
    name, cells = column.name, _printed(column)
    if headings.names_digests(name) or share(_MARKED_DIGEST, cells) > 0.5:
        return Role.OTHER
    is_other = headings.names_other_data(name) and not headings.names_vectors(name)
    is_long = _usual_length(cells) >= _LONG and share(_NO_HASH, cells) < 0.5
    if headings.mentions_vectors(name):
        if is_other:
            return Role.POSSIBLE if is_long else Role.OTHER
        is_label = share(r"[\w -]{0,7}|[A-Za-z_ ]{0,15}", cells) > 0.5 or not cells
        is_claimed = is_long or (headings.names_vectors(name) and not is_label)
        # Measurements or sentences clear a heading such as 'phash_version' or an email's
        # 'signature'. Under a plain 'phash' they are more likely what a failed hasher wrote.
        if not (headings.names_vectors(name) and headings.names_similarity(name)):
            is_claimed &= share(f"{_MEASUREMENT}|{_SENTENCE}", cells) < 0.5 or _look_hashed(cells)
        return Role.UNREADABLE if column.fault or is_claimed else Role.POSSIBLE
    is_id_or_time = share(f"{forms.DECIMAL}|{_TIMESTAMP}|{_UUID}", cells) > 0.9
    if is_other or is_id_or_time or headings.rank_as_names(name) is not None:
        return Role.OTHER
    if is_long and _look_hashed(cells):
        return Role.UNREADABLE
    is_opaque = column.fault or column.is_matrix or column.values.type == pa.large_binary()
    return Role.POSSIBLE if is_opaque or (is_long and share(_PROSE, cells) < 0.5) else Role.OTHER


def reads_as_vectors(column: Column) -> bool:
    """Whether the column looks like vectors in a known form. Ids, counters and times do not."""
    announced = headings.names_vectors(column.name)
    other = headings.names_other_data(column.name) and not announced
    if column.fault:
        return False
    if column.array is not None and column.is_matrix:
        return not other and (announced or column.array.dtype.kind != "f")
    if column.values.type == pa.large_binary():
        return not other and len(column.some) > 0 and (announced or _are_packed(column.some))
    if column.holds_lists:
        return not other and (announced or _are_vector_lists(_printed(column)))
    sample = column.sample
    form = forms.guess_form(sample)
    if form is None:
        return False
    length = _usual_length(c for c in set(sample) if form == "bytes" or " " not in c)
    if form == "dna":  # Sample sheets call their barcodes "index".
        return (length >= 4 or announced) and "smiles" not in headings.words_of(column.name)
    if announced or other:
        return announced
    if form == "list":
        return _are_vector_lists(sample)
    if form == "float":
        return 2 * sum(map(forms.looks_like_a_vector, sample)) > len(sample)
    if form in ("digits", "decimal"):
        if share(f"[01]{{{max(4, length)}}}|[01]{{8,}}", sample) == 1:
            return True
        return length >= 15 and share(_TIMESTAMP, sample) < 1 and not _is_counter(sample)
    if form == "hex" and share(_UUID, sample) == 1:
        return False
    return length >= 8 or form == "bits" or share("0[xX].+", sample) == 1


def has_failed(column: Column) -> bool:
    """Whether the column is headed as vectors, but holds nothing or only words such as 'error'."""
    is_filled = any(len(cell) >= _LONG for cell in column.sample)
    return headings.names_vectors(column.name) and not is_filled


def holds_dna(column: Column) -> bool:
    return bool(column.sample) and forms.guess_form(column.sample) == "dna"


def _printed(column: Column) -> list[str]:
    """Return the sample of a column of any type but bytes, as its cells would be printed."""
    if column.sample or not pa.types.is_nested(column.values.type):
        return [cell[:2000] for cell in column.sample]
    try:
        return [str(cell)[:2000] for cell in column.some[:8].to_pylist()]
    except (ValueError, OverflowError):  # An absurd date, somewhere inside.
        return []


def _are_packed(cells: pa.Array) -> bool:
    some = cells.to_pylist()
    uuids = share(_UUID, [cell[:17].hex() for cell in some]) == 1
    return len(set(map(len, some))) == 1 and len(some[0]) >= 4 and not uuids


def _are_vector_lists(cells: list[str]) -> bool:
    """Whether the lists have many items or 64-bit words, unlike a shape, a place or a box."""
    return share(r"(?s)(?:[^,\s]+[,\s]+){7}.+|.*[^.0-9][0-9]{15}.*|.*\.\.\..*", cells) > 0.5


def _is_counter(sample: list[str]) -> bool:
    if len(sample) < 3 or share("[0-9]{1,30}", sample) < 1:
        return False
    values = [int(cell) for cell in sample]
    return values == sorted(set(values)) and values[-1] - values[0] < values[0] // 10**6


def _are_digests(column: Column) -> bool:
    """Whether the cells are MongoDB's ids, or have SHA-1's width, which no similarity hash has."""
    sample = column.sample
    if headings.names_similarity(column.name) or forms.guess_form(sample) != "hex":
        return False
    is_many = len(set(sample)) >= 8
    return share("[0-9a-f]{40}", sample) == 1 or (is_many and share(_OBJECT_ID, sample) == 1)


def _is_constant(column: Column) -> bool:
    if column.array is not None:
        rows = column.array
        return len(rows) > 1 and all((rows[part] == rows[0]).all() for part in (-1, slice(None)))

    def is_one_value(cells: pa.Array) -> bool:
        return len(cells) > 1 and cells.equals(strings.take(cells, np.zeros(len(cells), np.int64)))

    return is_one_value(column.some) and is_one_value(column.cells)


def _look_hashed(cells: list[str]) -> bool:
    return share(_UNREADABLE_HASH, [cell[:200] for cell in cells]) > 0.5 or _look_random(cells)


def _look_random(cells: list[str]) -> bool:
    """Whether the cells look like base32, base58 or base85: one length, varied starts, no words."""
    cells = sorted(set(cells), key=len)
    if len({cell[:2] for cell in cells}) < max(3, len(cells) / 2) or share(r"\S+", cells) < 1:
        return False
    kinds = re.sub("[A-Z]", "A", re.sub("[a-z]", "a", re.sub("[0-9]", "0", "".join(cells))))
    changes = sum(a != b for a, b in pairwise(kinds))
    has_letters = kinds.lower().count("a") > len(kinds) / 2
    return has_letters and len(cells[-1]) - len(cells[0]) <= 2 and changes > len(kinds) / 4


def _usual_length(cells: Iterable[Sized]) -> int:
    lengths = sorted(map(len, cells)) or [0]
    return lengths[len(lengths) // 2]
