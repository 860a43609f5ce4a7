"""FPS, the text format of chemical fingerprints: `#num_bits=166`, then hex, a tab and an id."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import listed, shown
from closepair.reading.containers.lines import Batches, commented_note
from closepair.reading.source.text import Text
from closepair.reading.table import Column, Table


def parse_fps(text: Text) -> Table:
    batches, digits, names, commented = Batches(text), [], [], []
    widths: set[int] = set()
    types: set[str] = set()
    for lines in batches:
        comments = lines.starting("#")
        numbers = np.flatnonzero(lines.filled() & ~comments)
        fields = r"^(?P<hex>\S*)(?: *\t| *)(?P<id>[^\t]*)"
        found = pc.extract_regex(strings.take(lines.trimmed, numbers), fields).flatten()
        digits.append(found[0])
        names.append(found[1])
        batches.took(lines, numbers, numbers)
        commented += lines.places(comments, r"[# ]*[0-9a-fA-F]{4,}\t.*")
        widths.update(map(int, re.findall(rb"#num_bits *= *([0-9]{1,9})", lines.text)))
        types.update(found.decode().strip() for found in re.findall(rb"#type *=(.+)", lines.text))
    if len(widths) > 1:
        raise InputError(
            f"it joins fingerprints of {' and '.join(map(str, sorted(widths)))} bits; "
            "search each width by itself"
        )
    columns = [
        Column("fingerprint", pa.chunked_array(digits), "fps", min(widths, default=None)),
        Column("id", pa.chunked_array(names)),
    ]
    notes = commented_note(commented)
    if len(types) > 1:
        notes += (f"it joins fingerprints of the types {listed(sorted(map(shown, types)), 3)}",)
    settings = {"type": min(types, default="")}
    return batches.table("FPS", columns, vector="fingerprint", notes=notes, settings=settings)
