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

import numpy as np

from closepair.io import forms, strings
from closepair.io.containers.lines import Lines

_TITLE = r'"?\[[A-Za-z][\w ]*\]"?[\s,;]*'


def sample_section(lines: Lines, column: str | int | None) -> tuple[slice, tuple[str, ...]]:
    """The lines of the samples, and a note if there was a choice. In other text, all the lines."""
    if not len(lines) or not re.fullmatch(_TITLE, lines[int(lines.filled().argmax())].strip()):
        return slice(0, len(lines)), ()
    titles = np.flatnonzero(strings.matching(lines.trimmed, _TITLE)).tolist()
    sections = [
        slice(title + 1, end)
        for title, end in zip(titles, [*titles[1:], len(lines)], strict=False)
        if "data]" in lines[title].lower() and end > title + 1
    ]
    for heading in str(column).partition("+")[0].lower(), "index":
        found = [s for s in sections if heading in re.split(r'[\t,;"]', lines[s.start].lower())]
        if found:
            return found[0], tuple(
                f"left out the section {forms.shown(lines[other.start - 1].strip(',; '))}, "
                f"which also has a column {heading!r}"
                for other in found[1:]
            )
    return sections[0] if len(sections) == 1 else slice(0, len(lines)), ()
