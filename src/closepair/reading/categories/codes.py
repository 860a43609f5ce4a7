"""Numbers the distinct cells of each column from 1, with 0 for a missing one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.contents import Categories
from closepair.reading import strings
from closepair.reading.ahead import map_ahead
from closepair.reading.cells import SPACES

Cells = Any  # An Arrow array, whole or in chunks.
Coded = tuple[NDArray[np.uint32], pa.Array]  # Each cell's code, and the value of each code from 1.

# "None" is left out, since it is a common answer in surveys.
ABSENT = "", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null"
_ALLELE = r"^(?:INF-)?\*?0*([1-9][0-9]*)$"  # chewBBACA marks a new allele so.
_SCIENTIFIC = r"^-?[0-9](\.[0-9]{1,20})?[eE]\+[0-9]{1,2}$"  # From R and np.savetxt.
_COLUMNS_AT_ONCE = 32  # Written together, they fill the cache lines of the rows.


def categories_of(
    columns: Iterable[Cells], shape: tuple[int, int], code: Callable[[Cells], Coded]
) -> Categories:
    """Code the columns on several threads, and gather the codes into a matrix of this shape."""
    codes, values, waiting = np.empty(shape, np.uint16), [], []
    for column, distinct in map_ahead(code, columns):
        values.append(distinct)
        waiting.append(column)
        if len(distinct) > np.iinfo(codes.dtype).max:
            codes = codes.astype(np.uint32)
        if len(waiting) == _COLUMNS_AT_ONCE or len(values) == shape[1]:
            codes[:, len(values) - len(waiting) : len(values)] = np.array(waiting, codes.dtype).T
            waiting = []
    return Categories(codes, tuple(values))


def coded(cells: Cells, *, are_alleles: bool, missing: Sequence[str]) -> Coded:
    """Return each cell's code, and the value of each code from 1.

    Only the distinct cells are parsed, so a column costs little more than hashing it.
    """
    if pa.types.is_dictionary(cells.type):
        chunks = strings.chunks(cells)
        spelled = pa.concat_arrays([chunk.dictionary for chunk in chunks])
        starts = np.cumsum([0, *(len(chunk.dictionary) for chunk in chunks)])
        places = [
            start + strings.numbers(c.indices) for start, c in zip(starts, chunks, strict=False)
        ]
        each = np.concatenate(places)
    else:
        whole = pc.dictionary_encode(strings.whole(cells), null_encoding="encode")
        spelled, each = whole.dictionary, strings.numbers(whole.indices)
    meanings = pc.dictionary_encode(_meant(spelled, are_alleles, missing))
    numbers = np.where(strings.flags(meanings.is_null()), -1, strings.numbers(meanings.indices))
    return (numbers + 1).astype(np.uint32)[each], meanings.dictionary


def _meant(cells: pa.Array, are_alleles: bool, missing: Sequence[str]) -> pa.Array:
    """Return the cells in one spelling, and null if missing. The 3.0 that pandas writes is 3."""
    if pa.types.is_integer(cells.type) and not missing and not are_alleles:
        return cells
    if pa.types.is_floating(cells.type):
        numbers = strings.numbers(cells).astype(np.float64) + 0.0
        is_whole = (numbers == numbers.round()) & (abs(numbers) < 2**63)
        wholes = strings.text_array(
            np.where(is_whole, numbers, 0).astype(np.int64).astype(str).tolist()
        )
        cells = pc.if_else(
            pc.and_(cells.is_valid(), pa.array(is_whole)), wholes, cells.cast(pa.large_string())
        )
    texts = pc.utf8_trim(cells.cast(pa.large_string()), SPACES)
    texts = pc.replace_substring_regex(texts, r"^(-?[0-9]+)\.0+$", r"\1")
    if pc.any(is_scientific := pc.match_substring_regex(texts, _SCIENTIFIC)).as_py():
        plain = (
            f"{Decimal(cell).normalize():f}" for cell in texts.filter(is_scientific).to_pylist()
        )
        texts = pc.replace_with_mask(texts, is_scientific, strings.text_array(plain))
    is_present = pc.invert(pc.is_in(texts, strings.text_array([*ABSENT, *missing])))
    if are_alleles:
        is_present = pc.and_(is_present, pc.match_substring_regex(texts, _ALLELE))
        texts = pc.replace_substring_regex(texts, _ALLELE, r"\1")
    return pc.if_else(is_present, texts, pa.nulls(len(texts), texts.type))


def in_codes_of(first: Categories, second: Categories, order: Sequence[int]) -> Categories:
    """Return the second input's columns in this order, with equal cells coded as in the first."""

    def recoded(place: int) -> Coded:
        ours, theirs = first.values[place], second.values[order[place]]
        if ours.type != theirs.type:
            ours, theirs = (side.cast(pa.large_string()) for side in (ours, theirs))
        both = pc.dictionary_encode(pa.concat_arrays([ours, theirs]))
        numbers = np.append(0, 1 + strings.numbers(both.indices)[len(ours) :].astype(np.int64))
        return numbers.astype(np.uint32)[second.codes[:, order[place]]], both.dictionary

    return categories_of(range(first.width), second.codes.shape, recoded)
