"""FPS, the text format of chemical fingerprints: `#num_bits=166`, then hex, a tab and an id.

FPS numbers the bits of each byte from the low end. Whole bytes are taken as written, so that they
match the same hex from any other source. Other widths, which hex cannot match, lose their padding
and are put in the order of their numbers, as a string or an array of bits has them.
"""

from __future__ import annotations

import re
from functools import partial

import numpy as np
import pyarrow.compute as pc

from closepair.errors import InputError
from closepair.io import strings
from closepair.io.containers.lines import Lines, line_of
from closepair.io.decode import decode_text
from closepair.io.numbers import Place, mixed_widths
from closepair.io.table import Column, Table


def parse_fps(lines: Lines) -> Table:
    numbers = np.flatnonzero(lines.filled() & ~lines.starting("#"))
    place = line_of(numbers)
    fields = r"^(?P<hex>\S*)(?: *\t| *)(?P<id>[^\t]*)"
    digits, names = pc.extract_regex(strings.take(lines.trimmed, numbers), fields).flatten()
    vector = Column("fingerprint", digits, "hex")
    stated = re.search(rb"(?m)^#num_bits *= *([0-9]{1,9})", lines.text[: 1 << 16])
    if len(numbers):
        sizes = 4 * strings.lengths(digits)
        if (sizes != sizes[0]).any():
            raise mixed_widths(sizes, "bits", place)
        bits = int(stated[1]) if stated else int(sizes[0])
        if sizes[0] != bits + -bits % 8 or not bits:
            raise InputError(
                f"{place(0)}: {sizes[0] // 4} hex digits are not the whole bytes of {bits} bits; "
                "correct #num_bits"
            )
        if bits % 8:
            vector.array = _without_padding(vector, bits, place)
    rewrite = partial(lines.without, numbers, numbers)
    return Table("FPS", [vector, Column("id", names)], place, rewrite, vector=vector)


def _without_padding(column: Column, bits: int, place: Place) -> np.typing.NDArray[np.bool_]:
    packed = decode_text(column.values, "hex", None, place)._rows.to_bytes()
    spare = packed[:, -1] >> bits % 8 > 0
    if spare.any():
        where = place(int(spare.argmax()))
        raise InputError(f"{where}: a bit past the stated {bits} is set; correct #num_bits")
    return np.unpackbits(packed, axis=1, count=bits, bitorder="little").view(bool)
