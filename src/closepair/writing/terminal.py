"""Text for a person. Nothing from the input reaches a terminal as a control code or as markup."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pyarrow as pa

_CONTROLS = (
    *range(0x20),
    *range(0x7F, 0xA0),
    *range(0x2028, 0x202F),  # Line separators, and codes that reverse the text's direction.
    *range(0x2066, 0x206A),
)
_ESCAPES = {code: ascii(chr(code))[1:-1] for code in _CONTROLS}


def printable(text: str) -> str:
    """Return the text with its control codes spelled out, as in a Python string."""
    return text.translate(_ESCAPES)


def write_lines(stream: IO[bytes], lines: Iterable[str]) -> None:
    """Write lines that may quote the input."""
    stream.write(_encoded("".join(f"{printable(line)}\n" for line in lines)))
    stream.flush()


def write_aligned(stream: IO[bytes], pieces: Iterable[pa.RecordBatch]) -> None:
    """Write whole columns under a bold header, with numbers aligned right and names left."""
    import pyarrow as pa
    from rich.cells import cell_len

    widths: dict[str, int] = {}
    for number, piece in enumerate(pieces):
        columns = []
        for name, column in zip(piece.schema.names, piece.columns, strict=True):
            cells = [name, *map(_shown, column.to_pylist())]
            lengths = [len(cell) if cell.isascii() else cell_len(cell) for cell in cells]
            width = widths[name] = max(widths.get(name, 0), *lengths)
            pad = str.rjust if pa.types.is_primitive(column.type) else str.ljust
            columns.append(
                [pad(c, width + len(c) - length) for c, length in zip(cells, lengths, strict=True)]
            )
        header, *lines = ("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))
        if number == 0:
            lines.insert(0, _bold(header))
        stream.write(_encoded("".join(f"{line}\n" for line in lines)))


def _encoded(text: str) -> bytes:
    return text.encode(getattr(sys.stdout, "encoding", "utf-8"), "backslashreplace")


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else printable(str(value))


def _bold(text: str) -> str:
    plain = os.environ.get("NO_COLOR") or os.environ.get("TERM", "dumb") == "dumb"
    return text if plain else f"\x1b[1m{text}\x1b[0m"
