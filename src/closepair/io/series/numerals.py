"""Numbers as people and spreadsheets write them: 1234.5, "1,234.5", 1.234,5 or 1 234,5."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.errors import InputError
from closepair.io import forms, strings

MISSING = {*forms.MISSING, ".", "-", "?", "-nan", "NAN"}
PADDING = " \t\r\n\f\v\x1a\xa0\u200b\u202f\u3000\ufeff\"'"

_GAPS = " '\xa0\u202f\u2019"  # Between thousands.
_MINUS = "\u2212"
_NUMERAL = re.compile(rf"(?i)[-+{_MINUS}]?([.,]?\d[\d.,{_GAPS}]*(e[-+]?\d+)?|inf(inity)?)")


def _spelling(mark: str) -> str:
    """The pattern of a number with this decimal mark."""
    between = {".": ",", ",": "."}[mark] + _GAPS
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{between}][0-9]{{3}})+"
    return rf"[-+{_MINUS}]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"


def is_numeral(cell: str) -> bool:
    return bool(_NUMERAL.fullmatch(cell))


def is_text(cell: str) -> bool:
    return cell not in MISSING and not is_numeral(cell)


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """The mark under which more of these cells are numbers."""
    marked = [cell for cell in cells if "," in cell or "." in cell]
    commas = [cell for cell in marked if "," in cell and is_numeral(cell)]
    if not commas:
        return "."
    fits = {
        mark: sum(map(bool, map(re.compile(_spelling(mark)).fullmatch, marked))) for mark in ".,"
    }
    if fits["."] != fits[","]:
        return max(fits, key=fits.__getitem__)
    if delimiter in ",;":  # Each is what spreadsheets write where the other mark is taken.
        return "." if delimiter == "," else ","
    raise InputError(
        f"the comma in {forms.shown(commas[0])} may mark decimals or thousands; "
        "save the numbers with decimal points and no separators"
    )


def parsed(cells: pa.Array, mark: str) -> tuple[NDArray[np.float64], int | None]:
    """The numbers, with NaN where missing, and the first cell that is neither, if there is one."""
    numbers = np.full(len(cells), np.nan)
    present = np.flatnonzero(~strings.flags(pc.is_in(cells, strings.text_array(MISSING))))
    if len(present) < len(cells):
        cells = strings.take(cells, present)
    values = _cast(cells) if mark == "." else None
    if values is None:
        if not (good := strings.matching(cells, _spelling(mark))).all():
            return numbers, int(present[good.argmin()])
        cells = pc.replace_substring_regex(cells, f"[^-+0-9eE{mark}{_MINUS}]", "")
        cells = pc.replace_substring(pc.replace_substring(cells, _MINUS, "-"), ",", ".")
        values = strings.numbers(cells.cast(pa.float64()))
    numbers[present] = values
    infinite = np.isinf(numbers)
    return numbers, int(infinite.argmax()) if infinite.any() else None


def _cast(cells: pa.Array) -> NDArray[np.generic] | None:
    try:
        return strings.numbers(cells.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None
