"""Cells as Python strings: which stand for nothing, how to sample them, and how to quote them."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence

Place = Callable[[int], str]  # Where the user finds a record, such as "line 7".

SAMPLE_SIZE = 64

_ABSENT = ("na", "n/a", "#n/a", "<na>", "nan", "none", "null", "\\n")
MISSING = {"", "NaN", *_ABSENT, *map(str.upper, _ABSENT), *map(str.title, _ABSENT)}

SPACES = " \t\r\n\f\v\x1a\xa0\u200b\u202f\u3000\ufeff"  # DOS ends a file with \x1a.
# A cell whose last quote is its own: b'\x91 ', X'91b7' or B'0101'.
LITERAL = r"""[bBxX](?:'(?s:.*)'|"(?s:.*)")"""


def bare(cell: str) -> str:
    """Without spaces, or the quotes that keep a spreadsheet from rounding: '0123 and ="0123"."""
    cell = cell.strip(SPACES)
    return cell if re.fullmatch(LITERAL, cell) else cell.removeprefix('="').strip(SPACES + "\"'")


def spread(count: int, size: int = SAMPLE_SIZE) -> list[int]:
    """Rows to sample, from the first to the last."""
    size = min(count, size)
    return [step * (count - 1) // max(1, size - 1) for step in range(size)]


def share(pattern: str, cells: Collection[str]) -> float:
    """The fraction of the cells that match."""
    return sum(map(bool, map(re.compile(pattern).fullmatch, cells))) / max(1, len(cells))


def shown(cell: object) -> str:
    """A cell as a message quotes it: short, and free of control codes."""
    text = str(cell)
    return repr(text if len(text) <= 70 else text[:67] + "...")


def listed(names: Sequence[str], most: int = 20) -> str:
    first = ", ".join(names[:most])
    return f"{first}, ..." if len(names) > most else first


def row_number(record: int) -> str:
    """The place of a record in a container without lines."""
    return f"row {record:,} (counting from 0)"
