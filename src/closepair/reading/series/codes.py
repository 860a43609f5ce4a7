"""Codes for missing values, such as -9 or NC. Blanks the user's, and looks for forgotten ones."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.advice import option
from closepair.contents import Series
from closepair.errors import InputError
from closepair.reading.cells import bare
from closepair.reading.guess.numerals import MINUS
from closepair.reading.series.values import series_of

_USUAL_CODES = (-1, -9, -99, -999, -9999, -127, -128, 9, 99, 999, 9999, 255)
_MOST_PLOIDY = 12
_CELLS_AT_ONCE = 1 << 20
_FEWEST_CELLS = 24  # Among fewer, any numbers may fall within a few copies of an allele.


@dataclass(frozen=True)
class Codes:
    """The user's codes. A number matches in any spelling, and a word only as it is written."""

    numbers: tuple[float, ...] = ()
    words: tuple[str, ...] = ()

    @classmethod
    def of(cls, given: Iterable[str]) -> Codes:
        numbers, words = [], []
        for code in map(bare, given):
            try:
                number = float(code.replace(MINUS, "-"))
            except ValueError:
                words.append(code)
                continue
            numbers.append(number)
            if not math.isfinite(number):  # In text, these are otherwise refused.
                words.append(code)
        return cls(tuple(numbers), tuple(words))

    def found_in(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        found = np.zeros(values.shape, bool)
        with np.errstate(over="ignore"):
            for number in self.numbers:  # NumPy rounds a Python float as the values were rounded.
                found |= values == number
        return found

    def blanked(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the values with NaN for each code."""
        return np.where(self.found_in(values), np.nan, values) if self.numbers else values

    def blanked_in(self, series: Series) -> Series:
        """Return the series with each code marked as missing."""
        values = series.values
        if not self.numbers or not (found := self.found_in(values)).any():
            return series
        if values.dtype.kind in "iu" and values.itemsize < 8:  # Floats would take far more memory.
            marker = values.flat[found.argmax()]
            return replace(series, values=np.where(found, marker, values), missing=int(marker))
        blanked = (
            np.where(found, np.nan, values)
            if values.dtype.kind == "f"
            else np.ma.masked_array(values, found)
        )
        return replace(series, values=series_of(blanked).values)

    def checked(self, series: Series, expects_gaps: bool) -> tuple[Series, tuple[str, ...]]:
        """Return the series, and a note if they are allele counts but for one stray value.

        If the stray is one of the usual codes, refuse instead, unless the user has named codes.
        A scale may really run from -1 up. So -1 is refused only if nothing else is missing, and if
        the layout `expects_gaps` or the search is later told how to treat missing values.
        """
        series = replace(series, codes_checked=True)
        if not (stray := _stray_in(series)):
            return series, ()
        code, most, count = stray
        doubt = f"the values lie from 0 to {most}, as allele counts do, except for {code}"
        advice = "If it marks a missing call, pass " + option("missing_values", [code])
        if code == -1:
            is_code = most % 2 == 0 and not np.isnan(series.values).any()
        else:
            is_code = code in _USUAL_CODES and (code < 0 or (code > 2 * most and count > 1))
        if is_code and series.values.size >= _FEWEST_CELLS and self == Codes():
            remedies = advice + "; if it is a number, pass " + option("missing_values", ["NA"])
            if expects_gaps or code != -1:
                raise InputError(f"{doubt}. " + remedies)
            series = replace(series, suspect_code=f"{doubt}. " + remedies)
        return series, (f"{doubt}, which was read as a number. " + advice,)


def _stray_in(series: Series) -> tuple[int, int, int] | None:
    """Look for values that would be allele counts, but for one whole number outside their range.

    Return that number, the top of the range, and how often the number occurs. Otherwise return
    None.
    """
    values = series.values
    # In memory order, so that a transposed matrix is not copied.
    cells = values.ravel("K") if values.flags.forc else values.flat
    low, high = math.inf, -math.inf
    others: dict[float, int] = {}
    seen = np.zeros(_MOST_PLOIDY + 1, np.int64)  # How many values round up to each whole number.
    for start in range(0, values.size, _CELLS_AT_ONCE):
        part = cells[start : start + _CELLS_AT_ONCE]
        part = part[part == part if series.missing is None else part != series.missing]
        is_inside = (part >= 0) & (part <= _MOST_PLOIDY)
        for value, count in zip(*np.unique(part[~is_inside], return_counts=True), strict=True):
            others[float(value)] = others.get(float(value), 0) + int(count)
            if len(others) > 1:
                return None
        if len(part := part[is_inside]):
            low, high = min(low, float(part.min())), max(high, float(part.max()))
            whole = (np.ceil(part) if part.dtype.kind == "f" else part).astype(np.uint8)
            for count in range(int(whole.max()) + 1):  # Far quicker than np.bincount.
                seen[count] += np.count_nonzero(whole == count)
    tops = np.flatnonzero(seen).tolist()
    if not others and tops:  # A code such as 9 lies within the widest range.
        others[high] = int(seen[tops.pop()])
    if low >= 1 or not tops or not tops[-1]:
        return None
    (code, count), most = others.popitem(), tops[-1]
    if not code.is_integer() or 0 < code < min(2 * most, most + 3):
        return None
    if most == 1 and (code == -1 or code not in _USUAL_CODES):  # Signs, or points for a match.
        return None
    return int(code), most, count
