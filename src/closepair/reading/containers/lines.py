"""Reads text in batches of lines, and remembers which lines each record came from.

That lets an error name its line, and lets the kept records be copied byte for byte.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.engine import native
from closepair.errors import LimitError
from closepair.locks import cached_property
from closepair.reading import strings
from closepair.reading.ahead import one_ahead
from closepair.reading.limits import MAX_LINE_BYTES
from closepair.reading.source.text import Text
from closepair.reading.table import Column, Keep, Table

Numbers = NDArray[np.int64]


class Lines:
    """Some lines of UTF-8 text, which end in LF, CRLF or CR. They are numbered from 0."""

    def __init__(self, text: bytes, start: int = 0, is_last: bool = True) -> None:
        self.text = text
        self.start = start  # The number of lines of the file before these.
        self.is_last = is_last
        self.offsets, self.has_quotes, self.has_brackets = native.lines_in(text)
        self.raw = strings.cut(text, self.offsets)

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, number: int) -> str:
        return str(self.raw[int(number)].as_py()).rstrip("\r\n")

    def place(self, number: int) -> str:
        return f"line {self.start + number + 1:,}"

    def places(self, among: NDArray[np.bool_], pattern: str) -> list[str]:
        """Return the places of the lines that are marked in `among` and match the pattern."""
        numbers = np.flatnonzero(among)
        matches = strings.matching(strings.take(self.trimmed, numbers), pattern)
        return list(map(self.place, numbers[matches]))

    @cached_property
    def trimmed(self) -> pa.Array:
        return trimmed(self.raw)

    def filled(self) -> NDArray[np.bool_]:
        """Return a mask of the lines that are not blank."""
        return strings.filled(self.trimmed)

    def starting(self, mark: str) -> NDArray[np.bool_]:
        """Return a mask of the lines that start with `mark`, after any spaces."""
        if mark.encode() not in self.text:
            return np.zeros(len(self), bool)
        return strings.flags(pc.starts_with(self.trimmed, mark))


def trimmed(lines: pa.Array) -> pa.Array:
    """Strip spaces, the Ctrl-Z that ends a DOS file, and the byte-order marks of joined files."""
    if strings.joined(lines).max(initial=0) < 128:
        return pc.ascii_trim(lines, " \t\r\n\f\v\x1a")
    return pc.utf8_trim(lines, " \t\r\n\f\v\x1a\xa0\ufeff")


def commented_note(places: Sequence[str]) -> tuple[str, ...]:
    if not places:
        return ()
    return (
        f"left out {len(places):,} of the lines as comments although they look like records, "
        f"first {places[0]}; to read one, remove the #",
    )


class Batches:
    """Yields a text as batches of `Lines`. The parser reports each batch's records to `took`."""

    def __init__(self, text: Text, *, long_lines: bool = False, reads_ahead: bool = False) -> None:
        self._reads_ahead = reads_ahead
        self.least_bytes = 0.0  # The least size of a batch. A parser may raise it at any time.
        self._text, self._long_lines = text, long_lines
        self._left_over, self._start = b"", 0
        # For each batch, the first and the last line of each record, counted through the file.
        self._spans: list[tuple[Numbers | range, Numbers | range]] = []
        self._records_before = [0]
        self._open_ends: tuple[int, ...] = ()  # The last record, if no line end follows it.

    def __iter__(self) -> Iterator[Lines]:
        blocks = one_ahead(self._text.blocks()) if self._reads_ahead else self._text.blocks()
        following = next(blocks, None)
        while following is not None:
            # Doubling keeps the work linear, however often lines are put back.
            wanted, pieces = max(self.least_bytes, 2 * len(self._left_over)), [self._left_over]
            size = len(self._left_over)
            # A last line without a line end joins this batch, since it tells too little alone.
            while following is not None and (
                len(pieces) == 1 or size < wanted or not following.endswith((b"\n", b"\r"))
            ):
                pieces.append(following)
                size, following = size + len(following), next(blocks, None)
            lines = Lines(b"".join(filter(None, pieces)), self._start, is_last=following is None)
            self._left_over, self._start = b"", lines.start + len(lines)
            if not self._long_lines:
                _check_lengths(lines)
            yield lines

    def put_back(self, lines: Lines, number: int) -> None:
        """Leave the lines from `number` on for the next batch, in which their record ends."""
        assert not lines.is_last or number == len(lines)
        self._left_over, self._start = lines.text[lines.offsets[number] :], lines.start + number

    def took(self, lines: Lines, first: Numbers, last: Numbers) -> None:
        """Note that record r of this batch spans its lines first[r] to last[r]."""
        if not len(first):
            return
        firsts = _compact(first, lines.start)
        self._spans.append((firsts, firsts if last is first else _compact(last, lines.start)))
        self._records_before.append(self._records_before[-1] + len(first))
        if last[-1] == len(lines) - 1 and not lines.text.endswith((b"\n", b"\r")):
            self._open_ends = (self._records_before[-1] - 1,)

    def table(self, kind: str, columns: Sequence[Column], **fields: Any) -> Table:
        """Return a Table of these columns that can place and rewrite the records taken."""
        notes = fields.pop("notes", ()) + self._text.notes
        return Table(
            kind,
            columns,
            self.place,
            self.rewrite,
            notes=notes,
            open_ends=self._open_ends,
            **fields,
        )

    def place(self, record: int) -> str:
        batch = bisect_right(self._records_before, record) - 1
        return f"line {self._spans[batch][0][record - self._records_before[batch]] + 1:,}"

    def rewrite(self, keep: Keep) -> Iterator[bytes]:
        return self._text.stored(self._kept_lines(keep))

    def _kept_lines(self, keep: Keep) -> Iterator[bytes]:
        dropped = np.zeros(self._start, bool)
        for (first, last), before in zip(self._spans, self._records_before, strict=False):
            gone = ~keep[before : before + len(first)]
            steps = np.zeros(last[-1] - first[0] + 2, np.int8)
            steps[_as_array(first)[gone] - first[0]] += 1
            steps[_as_array(last)[gone] - first[0] + 1] -= 1
            dropped[first[0] : last[-1] + 1] = steps.cumsum(dtype=np.int8)[:-1]
        for lines in map(Lines, self._text.blocks()):
            kept, dropped = np.flatnonzero(~dropped[: len(lines)]), dropped[len(lines) :]
            yield strings.joined(strings.take(lines.raw, kept)).tobytes()


def _compact(numbers: Numbers, start: int) -> Numbers | range:
    """Add `start` to rising numbers. Return a range if they have no gaps, to save memory."""
    is_run = numbers[-1] - numbers[0] + 1 == len(numbers) and (numbers[1:] > numbers[:-1]).all()
    return range(start + numbers[0], start + numbers[-1] + 1) if is_run else start + numbers


def _as_array(numbers: Numbers | range) -> Numbers:
    return np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers


def _check_lengths(lines: Lines) -> None:
    if (
        len(lines.text) > MAX_LINE_BYTES
        and (lengths := np.diff(lines.offsets)).max() > MAX_LINE_BYTES
    ):
        raise LimitError(
            f"{lines.place(int(lengths.argmax()))} is past the limit of {MAX_LINE_BYTES >> 20} "
            "MiB; put each vector on a line of its own"
        )
