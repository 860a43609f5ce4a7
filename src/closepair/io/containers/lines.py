"""Text cut into lines, once, so that errors can name them and kept records can be copied."""

from __future__ import annotations

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.errors import LimitError
from closepair.io import strings
from closepair.io.limits import MAX_LINE_BYTES
from closepair.io.numbers import Place
from closepair.io.table import Keep

Numbers = NDArray[np.int64]  # Of lines, from 0.


class Lines:
    """The lines of UTF-8 text, ending in LF, CRLF or CR."""

    def __init__(self, text: bytes) -> None:
        self.text = text
        self.raw = strings.cut(text, _line_offsets(text))
        if strings.length_range(self.raw)[1] > MAX_LINE_BYTES:
            number = strings.lengths(self.raw).argmax() + 1
            raise LimitError(
                f"line {number:,} is past the limit of {MAX_LINE_BYTES >> 20} MiB; "
                "put each vector on a line of its own"
            )
        trim = pc.utf8_trim if b"\xc2" in text or b"\xef" in text else pc.ascii_trim
        # DOS ends a file with Ctrl-Z, and joining files leaves byte-order marks inside.
        self.trimmed = trim(self.raw, " \t\r\n\f\v\x1a" + "\xa0\ufeff" * (trim is pc.utf8_trim))

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, number: int) -> str:
        return str(self.raw[int(number)].as_py()).rstrip("\r\n")

    def filled(self) -> NDArray[np.bool_]:
        """Which lines are not blank."""
        return strings.filled(self.trimmed)

    def starting(self, mark: str) -> NDArray[np.bool_]:
        """Which lines start with `mark`."""
        if mark.encode() not in self.text:
            return np.zeros(len(self), bool)
        return strings.flags(pc.starts_with(self.trimmed, mark))

    def without(self, first: Numbers, last: Numbers, keep: Keep) -> bytes:
        """The text without the records not kept. Record r is the lines first[r] to last[r]."""
        steps = np.zeros(len(self) + 1, np.int8)
        steps[first[~keep]] += 1
        steps[last[~keep] + 1] -= 1
        kept = np.flatnonzero(steps.cumsum(dtype=np.int8)[:-1] == 0)
        return strings.joined(strings.take(self.raw, kept)).tobytes()


def line_of(first: Numbers) -> Place:
    """The place of each record, from its first line."""
    return lambda record: f"line {first[record] + 1:,}"


def _line_offsets(text: bytes) -> Numbers:
    data, step = np.frombuffer(text, np.uint8), 1 << 20
    returns = b"\r" in text
    found = [np.zeros(1, np.int64)]
    for start in range(0, len(data), step):
        chunk = data[start : start + step + 1]
        ends = chunk == ord("\n")
        if returns:
            ends[:-1] |= (chunk[:-1] == ord("\r")) & ~ends[1:]
        found.append(_positions(ends[:step]) + (start + 1))
    if text and not text.endswith(b"\n"):
        found.append(np.array([len(text)]))
    return np.concatenate(found)


def _positions(marks: NDArray[np.bool_]) -> Numbers:
    """`np.flatnonzero`, several times faster when lines have one length, as they mostly do."""
    first = int(marks.argmax())
    stride = int(marks[first + 1 :].argmax()) + 1 if first + 1 < len(marks) else 1
    even = marks[first::stride]
    if even.all() and len(even) == np.count_nonzero(marks):
        return np.arange(first, len(marks), stride)
    return np.flatnonzero(marks)
