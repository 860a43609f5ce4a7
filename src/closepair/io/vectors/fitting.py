"""Reads vectors for an index, whose earlier rows have settled what one vector cannot show."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from closepair.arrays import is_signed_bytes, mixed_bytes
from closepair.errors import InputError, warn
from closepair.io.cells import row_number
from closepair.io.foreign import is_frame, is_missing
from closepair.io.hints import Hints
from closepair.io.read import as_vectors, read_values
from closepair.io.vectors import pairing
from closepair.io.vectors.numbers import from_array, from_ints, from_packed
from closepair.io.vectors.packaging import wrapped_like
from closepair.locks import cached_property
from closepair.rows import ACGTN, BINARY, Rows
from closepair.vectors import Vectors

HEX = re.compile("[0-9a-fA-F]+").fullmatch
PLAIN_LETTERS = re.compile("[ACGT]+").fullmatch
_MOST_LOST_ZEROS = 7
_FEW = 8  # So few numbers can look rounded by chance, so their notes are not passed on.


@dataclass(frozen=True)
class Kind:
    """What the vectors of an index are. DNA always has room for N."""

    length: int
    is_dna: bool = False
    # How the first rows were written, which all others must match. See `Vectors`.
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
        """No rows, in the stored layout."""
        alphabet = ACGTN if self.is_dna else BINARY
        words = -(-self.length * alphabet.cell_bits // 64)
        return Rows(np.empty((0, words), np.uint64), self.length, alphabet)

    @property
    def plain_bytes(self) -> int:
        """The size of a vector as bytes that need no reading, or 0 if there are none such."""
        is_plain = self.length % 8 == 0 and not (self.is_dna or self.is_signed_bytes)
        return self.length // 8 if is_plain and self.bit_order != "fps" else 0

    @property
    def width(self) -> str:
        return f"{self.length:,} {self.model.alphabet.unit}"

    def vectors(self, rows: Rows) -> Vectors:
        """Stored rows, as they would have been read from their source."""
        return Vectors(
            rows,
            _array=rows.to_bytes().view(np.int8) if self.is_signed_bytes else None,
            _headings=self.headings,
            _bit_order=self.bit_order,
            _has_indexes=self.has_indexes,
            _hash_name=self.hash_name,
            _first_index=self.first_index,
            _made_by=self.made_by,
        )


def fitted(values: Any, kind: Kind | None) -> tuple[Vectors, Kind | None]:
    """The vectors in the stored layout, and the kind of an index that holds them."""
    vectors = _read(values, kind) if kind else as_vectors(values)
    rows = vectors._rows
    if not rows:
        return replace(vectors, _rows=kind.model if kind else rows), kind
    if vectors._first_gap:
        raise InputError(f"{vectors._first_gap}, a gap or an ambiguous letter; an index takes none")
    if rows.alphabet == ACGTN:
        warn("in an index N counts as a fifth letter, which differs from A, C, G and T")
    if not kind and (rows.length, rows.alphabet) == (8, BINARY) and len(rows) % 8 == 0:
        warn(f"read as {len(rows):,} vectors of 8 bits; for one packed vector pass `x[None]`")
    kind = kind or Kind(rows.length, rows.alphabet != BINARY)
    rows = wrapped_like(pairing.packed_if_that_fits(vectors._array, rows, kind.model), kind.model)
    doubt = pairing.one_vector_note("new", rows, kind.model)
    if (rows.length, rows.alphabet.unit) != (kind.length, kind.model.alphabet.unit):
        raise InputError(
            f"the index holds vectors of {kind.width}, but got {pairing.width_of(vectors, rows)}"
            f"{doubt and f'; {doubt}'}"
        )
    if doubt:
        warn(doubt)
    is_signed = is_signed_bytes(vectors._array, rows)
    if not kind.is_settled:
        own = vectors._bit_order, vectors._headings, vectors._has_indexes, vectors._hash_name
        kind = Kind(kind.length, kind.is_dna, True, is_signed, *own)
    pairing.check_origins(kind.vectors(kind.model), vectors, ("the index", "this input"))
    kind = replace(
        kind,
        hash_name=kind.hash_name or vectors._hash_name,
        first_index=kind.first_index or vectors._first_index,
        made_by=kind.made_by or vectors._made_by,
    )
    if is_signed != kind.is_signed_bytes:
        sides = ["this input", "the index"]
        raise mixed_bytes(*(sides if is_signed else sides[::-1]))
    rows = pairing.in_order(rows, vectors._headings, kind.headings)
    if pairing.are_in_opposite_orders(vectors._bit_order, kind.bit_order):
        rows = pairing.bytes_reversed(rows)
    if rows.alphabet != kind.model.alphabet:
        rows = Rows.from_letters(rows.symbols(), ACGTN)
    return replace(vectors, _rows=rows.unswapped()), kind


def _read(values: Any, kind: Kind) -> Vectors:
    """With what the index tells. A number has no width, but all else must show the right one."""
    bits, values = kind.length, _plain(values)
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "iu":
        is_roomy = 8 * values.itemsize > bits and not kind.is_dna
        return from_array(values, bits, row_number) if is_roomy else as_vectors(values)
    if not isinstance(values, (list, tuple, range)) or not len(values):
        return as_vectors(values)
    cells: list[Any] = [value for value in values if value is not None]
    forms = set(map(type, cells))
    if not cells:
        return Vectors(kind.model, _records=np.empty(0, np.int64), _skipped=len(values))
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


def _plain(values: Any) -> Any:
    """A column of any library as an array of integers, or else as a list."""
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
    """Where the width settles what the reader would have to ask."""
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
    """A few leading zeros may be lost, or from a number such as `hex` prints, a word of them."""
    bare = cell.removeprefix("0x")
    if not HEX(bare) or (lost := digits - len(bare)) < 0:
        return False
    if bare != cell:
        return lost < 16
    return not lost or (lost <= _MOST_LOST_ZEROS and bare[0] != "0" and not bare.isdigit())
