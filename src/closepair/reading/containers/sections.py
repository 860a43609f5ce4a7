"""An Illumina sample sheet is several tables, each under a title in brackets. One lists samples.

[Header]
FileFormatVersion,2
[BCLConvert_Data]
Sample_ID,Index         the table starts here
S0,ATTACTCG             and ends here
[Cloud_Data]
"""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np

from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import bare, shown
from closepair.reading.containers.lines import Lines
from closepair.reading.hints import Hints

_TITLE = r'"?\[[A-Za-z][-\w ]*\]"?[\s,;"]*'
# How the titles of the demultiplexer's own sections start, in sheets of version 2 and version 1.
_DEMULTIPLEXER_PREFIXES = ("bclconvert_", "")


def has_sections(head: str) -> bool:
    return bool(re.search(r'(?im)^[ \t]*"?\[(header|[-\w ]*data)\]"?[ \t,;"]*$', head))


class Sections:
    """`samples` holds the lines of the table of samples, and `notes` name any rival sections."""

    def __init__(self, lines: Lines, hints: Hints) -> None:
        titles = np.flatnonzero(strings.matching(lines.trimmed, _TITLE)).tolist()
        is_row = ~strings.matching(lines.trimmed, r'#.*|[\s,;"]*')
        self._lines, self._is_row = lines, is_row
        self._names = {title: lines[title].split("[")[1].partition("]")[0] for title in titles}
        spans = [range(title + 1, end) for title, end in pairwise([*titles, len(lines)])]
        self.settings = {
            cells[0]: ";".join(filter(None, cells[1:]))
            for span in spans
            if self._name(span).removesuffix("settings") in (*_DEMULTIPLEXER_PREFIXES, "reads")
            for cells in self._rows(span)
        }
        tables = [span for span in spans if self._name(span).endswith("data") and self._rows(span)]
        for earlier, later in pairwise(sorted(tables, key=self._name)):
            if self._name(earlier) == self._name(later):
                raise InputError(
                    f"{lines.place(later.start - 1)} starts a second {self._title(later)} section, "
                    "as when sheets are joined; keep one sheet in each file"
                )
        tables.sort(
            key=lambda span: self._name(span).removesuffix("data") not in _DEMULTIPLEXER_PREFIXES
        )
        self.samples = tables[0] if len(tables) == 1 else range(len(lines))
        self.notes: list[str] = []
        for heading in *(name.lower() for name in hints.joined[:1]), "index":
            if found := [span for span in tables if heading in self._rows(span)[0]]:
                self.samples = found[0]
                self.notes = [
                    f"left out the section {self._title(other)} on "
                    f"{lines.place(other.start - 1)}, which also has a column {heading!r}"
                    for other in found[1:]
                ]
                break

    def _name(self, span: range) -> str:
        return self._names[span.start - 1].strip().lower()

    def _title(self, span: range) -> str:
        return shown(f"[{self._names[span.start - 1]}]")

    def _rows(self, span: range) -> list[list[str]]:
        texts = (self._lines[number].lower() for number in span if self._is_row[number])
        return [list(map(bare, re.split(r"[\t,;]", text))) for text in texts]
