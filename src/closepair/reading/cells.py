"""Helpers for cells as Python strings: missing values, sampling, and quoting in messages."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence

Place = Callable[[int], str]  # Tells the user where a record is, as in "line 7".

SAMPLE_SIZE = 64

_ABSENT = ("na", "n/a", "#n/a", "<na>", "nan", "none", "null", "\\n")
MISSING = {"", "NaN", *_ABSENT, *map(str.upper, _ABSENT), *map(str.title, _ABSENT)}

SPACES = " \t\r\n\f\v\x1a\xa0\u200b\u202f\u3000\ufeff"  # DOS ends a file with \x1a.
# A literal, whose closing quote must not be stripped: b'\x91 ', X'91b7' or B'0101'.
LITERAL = r"""[bBxX](?:'(?s:.*)'|"(?s:.*)")"""


def bare(cell: str) -> str:
    """Strip spaces, and the quotes that keep a spreadsheet from rounding: '0123 and ="0123"."""
    cell = cell.strip(SPACES)
    return cell if re.fullmatch(LITERAL, cell) else cell.removeprefix('="').strip(SPACES + "\"'")


def spread(count: int, size: int = SAMPLE_SIZE) -> list[int]:
    """Return up to `size` row numbers, evenly spaced from the first row to the last."""
    size = min(count, size)
    return [step * (count - 1) // max(1, size - 1) for step in range(size)]


def share(pattern: str, cells: Collection[str]) -> float:
    """Return the fraction of the cells that match the pattern as a whole."""
    return sum(map(bool, map(re.compile(pattern).fullmatch, cells))) / max(1, len(cells))


def shown(cell: object) -> str:
    """Return a cell quoted for a message, shortened and with control codes escaped."""
    text = str(cell)
    return repr(text if len(text) <= 70 else text[:67] + "...")


def listed(names: Sequence[str], most: int = 20) -> str:
    first = ", ".join(names[:most])
    return f"{first}, ..." if len(names) > most else first


def row_number(record: int) -> str:
    """Return the place of a record in a container that has no lines."""
    return f"row {record:,} (counting from 0)"
