"""Parses lines such as `hash=3fa0...,quality=100,filename=a.jpg`, which PDQ's tools write.

The file name comes last, and may hold anything.
"""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.containers.lines import Batches, commented_note
from closepair.reading.source.text import Text
from closepair.reading.table import Column, Table

_FIRST_RECORD = r"(?:\s*#.*\n)*\s*(\w+=[^,\n]*,\w+=.*)"


def is_keyed(head: str) -> bool:
    return bool(re.match(_FIRST_RECORD, head))


def parse_keyed(text: Text) -> Table:
    first, has_name, _ = re.findall(_FIRST_RECORD, text.head)[0].partition(",filename=")
    keys = re.findall(r"(?:^|,)(\w+)=", first)[:50]
    if has_name:
        keys.append("filename")
    pattern = ",".join(f"{key}=(?P<f{number}>.*?)" for number, key in enumerate(keys))
    batches, pieces, commented = Batches(text), [], []
    for lines in batches:
        comments = lines.starting("#")
        numbers = np.flatnonzero(lines.filled() & ~comments)
        cells = strings.take(lines.trimmed, numbers)
        found = pc.extract_regex(cells, f"^{pattern}$")
        bad = strings.flags(found.is_null()) | strings.matching(cells, f".*{pattern}.*{pattern}")
        if bad.any():
            raise InputError(
                f"{lines.place(numbers[bad.argmax()])} does not have the first line's fields, "
                f"{', '.join(keys)}. Correct it, or put '# ' before it"
            )
        commented += lines.places(comments, f"[# ]*{pattern}")
        batches.took(lines, numbers, numbers)
        pieces.append(found.flatten())
    columns = list(map(Column, keys, map(pa.chunked_array, zip(*pieces, strict=True))))
    return batches.table("key=value text", columns, notes=commented_note(commented))
