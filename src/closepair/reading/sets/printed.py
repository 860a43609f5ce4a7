"""Sets in cells of text: `[1, 2]`, `{'a', 'b'}`, `['a' 'b']`, `a, b` or `a b`."""

from __future__ import annotations

import ast
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair import spill
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import Place, share, shown
from closepair.reading.sets.members import lists_from, lists_of

_BRACKETED = r"(?s)\s*(?:[\[{(].*[\]})]|set\(\))\s*"
_NUMBERS_IN_BRACKETS = r"\s*(?:[\[{(][-0-9,\s]*[\]})]\s*)?"
_QUOTED = r"""b?(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_PLAIN = r"""[^\s,\[\]{}()'"]+"""
_NO_MEMBER = r"""\.\.\.|[\[\]{}()'"]"""  # The list was shortened, or is not flat.


class Spelling(NamedTuple):
    """How one column writes its sets."""

    has_brackets: bool
    has_commas: bool  # If the column has any comma, spaces belong to the members.

    @classmethod
    def of(cls, chunks: Sequence[pa.Array], sample: Sequence[str]) -> Spelling:
        def has_comma(cells: pa.Array) -> bool:
            spill.release()
            return bool((strings.joined(cells) == ord(",")).any())

        return cls(share(_BRACKETED, sample) > 0.5, any(map(has_comma, chunks)))

    def lists(self, cells: pa.Array, place: Place) -> pa.Array:
        """Parse each cell as a list of members."""
        if not self.has_brackets:
            return _split(cells, "," if self.has_commas else r"\s")
        if strings.matching(cells, _NUMBERS_IN_BRACKETS).all():
            return _split(cells, r"[,\s\[\]{}()]")
        texts = enumerate(cells.to_pylist())
        return lists_of([self._members(cell.strip(), place, row) for row, cell in texts])

    def _members(self, cell: str, place: Place, row: int) -> list[Any]:
        with suppress(ValueError, RecursionError):
            if isinstance(members := json.loads(cell), list):
                return members
        if cell in ("", "set()"):
            return []
        plain = rf"{_PLAIN}(?: +{_PLAIN})*" if self.has_commas else _PLAIN
        items = re.findall(rf"{_QUOTED}|{plain}|[^\s,]", cell[1:-1])
        if re.fullmatch(_BRACKETED, cell) and not share(_NO_MEMBER, items):
            with suppress(ValueError, SyntaxError):
                return [ast.literal_eval(i) if i.endswith(("'", '"')) else i for i in items]
        raise InputError(f"{place(row)}: {shown(cell)} is no whole, flat list; correct it")


def _split(cells: pa.Array, separator: str) -> pa.Array:
    pieces = pc.split_pattern_regex(cells, f"(?:{separator})+")
    members = pc.utf8_trim_whitespace(pieces.flatten())
    is_filled = strings.filled(members)
    ends = strings.numbers(pc.list_value_length(pieces)).cumsum()
    offsets = np.append(0, is_filled.cumsum())[np.append(0, ends)]
    return lists_from(strings.take(members, np.flatnonzero(is_filled)), offsets)
