"""Numbers as people and spreadsheets write them: 1234.5, "1,234.5", 1.234,5 or 1 234,5."""

from __future__ import annotations

import re
from collections.abc import Iterable

from closepair.errors import InputError
from closepair.reading import cells

MISSING = {*cells.MISSING, ".", "-", "?", "-nan", "NAN"}

_GAPS = " '\xa0\u202f\u2019"  # These may separate thousands.
MINUS = "\u2212"
NUMERAL = rf"(?i:[-+{MINUS}]?(?:[.,]?\d[\d.,{_GAPS}]*(?:e[-+]?\d+)?|inf(?:inity)?))"
DOTTED_DATE = r"\d\d?\.\d\d?\.\d{2,4}|\d{4}\.\d\d?\.\d\d?"  # NUMERAL would match these too.


def spelling(mark: str) -> str:
    """Return the pattern of a number with this decimal mark."""
    between = {".": ",", ",": "."}[mark] + _GAPS
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{between}][0-9]{{3}})+"
    return rf"[-+{MINUS}]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"


def is_numeral(cell: str) -> bool:
    return bool(re.fullmatch(NUMERAL, cell)) and not re.fullmatch(DOTTED_DATE, cell)


def is_text(cell: str) -> bool:
    return cell not in MISSING and not is_numeral(cell)


def decimal_mark(sample: Iterable[str], delimiter: str) -> str:
    """Return "." or ",": the decimal mark under which more of these cells are numbers."""
    marked = [cell for cell in sample if "," in cell or "." in cell]
    commas = [cell for cell in marked if "," in cell and is_numeral(cell)]
    if not commas:
        return "."
    fits = {
        mark: sum(map(bool, map(re.compile(spelling(mark)).fullmatch, marked))) for mark in ".,"
    }
    if fits["."] != fits[","]:
        return max(fits, key=fits.__getitem__)
    if delimiter in (",", ";"):  # Spreadsheets delimit with ";" if "," marks decimals.
        return "." if delimiter == "," else ","
    raise InputError(
        f"the comma in {cells.shown(commas[0])} may mark decimals or thousands; "
        "save the numbers with decimal points and no separators"
    )
