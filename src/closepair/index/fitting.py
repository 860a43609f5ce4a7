"""Reads vectors for an index, using its width and layout to settle what is ambiguous."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from closepair.advice import option
from closepair.contents import Bits, Letters, Packed
from closepair.errors import InputError, warn
from closepair.inputs.alike import alike
from closepair.inputs.values import as_vectors, read_values
from closepair.locks import cached_property
from closepair.reading.arrays import is_signed_bytes
from closepair.reading.cells import row_number
from closepair.reading.foreign import is_frame, is_missing
from closepair.reading.hints import Hints
from closepair.reading.vectors.numbers import from_array, from_ints, from_packed
from closepair.rows import ACGTN, BINARY, Rows
from closepair.vectors import Records, Vectors

HEX = re.compile("[0-9a-fA-F]+").fullmatch
PLAIN_LETTERS = re.compile("[ACGT]+").fullmatch
_MOST_LOST_ZEROS = 7
_FEW = 8  # Fewer numbers can look rounded by chance, so they skip the reader's warnings.


@dataclass(frozen=True)
class Kind:
    """What the vectors of an index are. DNA always has room for N."""

    length: int
    is_dna: bool = False
    # How the first rows were written, which all others must match. See `Bits` and `Letters`.
    is_settled: bool = False
    is_signed_bytes: bool = False
    bit_order: str = ""
    headings: tuple[str, ...] = ()
    has_indexes: bool = False
    hash_name: str = ""
    first_index: int = 0
    made_by: str = ""

    @cached_property
    def model(self) -> Rows:
        """An empty `Rows` with the stored width and alphabet."""
        alphabet = ACGTN if self.is_dna else BINARY
        words = -(-self.length * alphabet.cell_bits // 64)
        return Rows(np.empty((0, words), np.uint64), self.length, alphabet)

    @property
    def plain_bytes(self) -> int:
        """The size of a vector whose raw bytes can be used as they are, or 0 if they cannot."""
        is_plain = self.length % 8 == 0 and not (self.is_dna or self.is_signed_bytes)
        return self.length // 8 if is_plain and self.bit_order != "fps" else 0

    @property
    def width(self) -> str:
        return f"{self.length:,} {self.model.alphabet.unit}"

    def content(self, rows: Rows) -> Packed:
        """Return stored rows as they would have been read from their source."""
        if self.is_dna:
            return Letters(rows, "", self.has_indexes, self.first_index)
        array = rows.to_bytes().view(np.int8) if self.is_signed_bytes else None
        return Bits(rows, array, self.headings, self.bit_order, self.made_by, self.hash_name)

    def after(self, content: Packed) -> Kind:
        """Return this kind, with the facts that it lacks filled in from these rows."""
        if isinstance(content, Letters):
            has_indexes = self.has_indexes if self.is_settled else content.has_indexes
            first_index = self.first_index or content.first_index
            return replace(self, is_settled=True, has_indexes=has_indexes, first_index=first_index)
        assert isinstance(content, Bits)
        if self.is_settled and not (content.hash_name or content.made_by):
            return self
        hash_name, made_by = self.hash_name or content.hash_name, self.made_by or content.made_by
        kind = replace(self, hash_name=hash_name, made_by=made_by)
        if self.is_settled:
            return kind
        return replace(
            kind,
            is_settled=True,
            is_signed_bytes=is_signed_bytes(content.array, content.rows),
            bit_order=content.bit_order,
            headings=content.headings,
        )


def fitted(
    values: Any, kind: Kind | None, sample: Rows | None = None
) -> tuple[Vectors, Kind | None]:
    """Return the vectors in the stored layout, and the index's kind once it holds them.

    `sample` is some of the stored rows.
    """
    vectors = _read(values, kind) if kind else as_vectors(values)
    content = vectors._packed
    if not content:
        return replace(vectors, _content=kind.content(kind.model) if kind else content), kind
    _check(content, is_first=kind is None)
    kind = kind or Kind(content.width, isinstance(content, Letters))
    if isinstance(content, Letters) == kind.is_dna:
        kind = kind.after(content)
    # Even an empty index has a width, which a row of zeros stands for.
    sample = sample or replace(kind.model, words=np.zeros((1, kind.model.word_count), np.uint64))
    vectors = alike(Vectors(kind.content(sample)), vectors, is_stored=True)[1]
    if vectors._rows.swapped:
        vectors = vectors._with_content(rows=vectors._rows.unswapped())
    return vectors, kind


def _check(content: Packed, is_first: bool) -> None:
    if isinstance(content, Letters) and content.first_gap:
        raise InputError(f"{content.first_gap}, a gap or an ambiguous letter; an index takes none")
    if isinstance(content, Bits) and content.poses is not None:
        raise InputError("an index holds one hash of a picture; leave out " + option("mirrors"))
    if content.rows.alphabet == ACGTN:
        warn("in an index N counts as a fifth letter, which differs from A, C, G and T")
    if is_first and isinstance(content, Bits) and content.width == 8 and len(content) % 8 == 0:
        warn(f"read as {len(content):,} vectors of 8 bits; for one packed vector pass `x[None]`")


def _read(values: Any, kind: Kind) -> Vectors:
    """Read values for an index of this kind.

    A plain number takes the index's width. Every other form must have that width already.
    """
    bits, values = kind.length, _as_array_or_list(values)
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "iu":
        is_roomy = 8 * values.itemsize > bits and not kind.is_dna
        return from_array(values, bits, row_number) if is_roomy else as_vectors(values)
    if not isinstance(values, (list, tuple, range)) or not len(values):
        return as_vectors(values)
    cells: list[Any] = [value for value in values if value is not None]
    forms = set(map(type, cells))
    if not cells:
        return Vectors(
            kind.content(kind.model), _records=Records(np.empty(0, np.int64), len(values))
        )
    if kind.is_dna:
        is_plain = forms == {str} and PLAIN_LETTERS(cells[0]) and len(cells[0]) >= 4
        is_text = all(issubclass(form, (str, bytes)) for form in forms)
        return read_values(values, Hints(form="dna" if is_text and not is_plain else None))
    if all(issubclass(form, (int, np.integer)) and form is not bool for form in forms):
        if bits >= 128 and look_64_bits_wide([int(cell) for cell in cells]):
            warn(f"the numbers are about 64 bits long, but were read as vectors of {kind.width}")
        if len(cells) == len(values) < _FEW:
            return from_ints(list(map(int, cells)), bits, row_number)
        return read_values([v if v is None else int(v) for v in values], Hints(bits=bits))
    if forms == {bytes} and len(cells) == len(values) and {*map(len, cells)} == {-(-bits // 8)}:
        packed = np.frombuffer(b"".join(cells), np.uint8).reshape(len(cells), -1)
        return from_packed(packed, 8 * packed.shape[1], "bytes", bits, row_number)
    if all(issubclass(form, str) for form in forms) and (form := _form_of(cells, bits)):
        return read_values(values, Hints(form=form, bits=bits))
    return as_vectors(values)


def _as_array_or_list(values: Any) -> Any:
    """Return any library's column as an array of integers or a list, and all else unchanged."""
    if isinstance(values, np.ndarray):
        return values.tolist() if values.ndim == 1 and values.dtype.kind in "OUT" else values
    listing = getattr(values, "to_list", None) or getattr(values, "to_pylist", None)
    if listing is None or is_frame(values):
        return values
    if (array := np.asarray(values)).ndim == 1 and array.dtype.kind in "iu":
        return array
    return [None if is_missing(cell) else cell for cell in listing()]


def look_64_bits_wide(numbers: list[int]) -> bool:
    return 56 < max(number.bit_length() for number in numbers) <= 64


def _form_of(cells: list[str], bits: int) -> str | None:
    """Return "bits", "decimal" or "hex" if the width shows which the strings are, or None."""
    digits, lengths = -(-bits // 4), {*map(len, cells)}
    if lengths == {bits} and not "".join(cells).strip("01"):
        return "bits"
    if max(lengths) > digits and all(re.fullmatch("-?[0-9]{1,4000}", cell) for cell in cells):
        if max(int(cell).bit_length() for cell in cells) <= bits - 32:
            return None
        if len(cells) < 100:
            warn(
                f"read as decimal, but a string of {digits} digits alone would be read as hex; "
                "pass `int(text)`"
            )
        return "decimal"
    return "hex" if all(_is_hex_of(cell, digits) for cell in cells) else None


def _is_hex_of(cell: str, digits: int) -> bool:
    """Return whether the cell is hex of this many digits, less some leading zeros.

    It may have lost a few zeros, or up to 15 if it starts with 0x, as Python's `hex` prints it.
    """
    bare = cell.removeprefix("0x")
    if not HEX(bare) or (lost := digits - len(bare)) < 0:
        return False
    if bare != cell:
        return lost < 16
    return not lost or (lost <= _MOST_LOST_ZEROS and bare[0] != "0" and not bare.isdigit())
