"""Decodes one column, of whatever type."""

from __future__ import annotations

from itertools import accumulate

import numpy as np
import pyarrow as pa

from closepair.advice import option
from closepair.contents import Bits
from closepair.engine import native
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.ahead import map_ahead
from closepair.reading.cells import Place
from closepair.reading.guess import forms
from closepair.reading.table import Column, Table, is_list, is_number
from closepair.reading.vectors import lists, numbers
from closepair.reading.vectors.decode import decode_text, settle_form
from closepair.reading.vectors.dna import are_sequences, from_sequences
from closepair.reading.vectors.packaging import refuse_rdkit_binary
from closepair.rows import Rows
from closepair.vectors import Vectors

_LONGEST_BARCODE = 100  # Letters. Longer cells are reads or an alignment.
_DIGITS_CUT_OFF = 3  # Only one hash in thousands has this many leading zeros to lose.


def decode_column(table: Table, column: Column, form: str | None, bits: int | None) -> Vectors:
    table.check(column)
    if column.array is not None and (column.array.ndim > 1 or form in (None, "decimal")):
        return numbers.from_array(column.array, bits, table.place)._with_content(
            headings=column.parts
        )
    if column.is_text or column.values.type == pa.large_binary():
        refuse_rdkit_binary(column.some[:8].to_pylist())
    if plain := _plain_hex(column, form, bits) or _long_sequences(table, column, form, bits):
        return plain
    cells, records = column.cells, column.records
    if not len(cells):
        raise InputError("every cell is empty; check " + option("column"))

    def place(row: int) -> str:
        return table.place(int(row if records is None else records[row]))

    form = form or column.form
    is_alone = len(table) == len(table.columns) == 1 and column.is_text and bits is None
    doubts = lists.check_lone_array(cells[0].as_py()) if is_alone else ()
    if cells.type == pa.large_binary() and _spells_text(cells, form):
        text = Column(column.name, column.values.cast(pa.large_string()))
        return decode_column(table, text, form, bits)
    if column.form == "fps" and (form == "fps" or (column.bits or 0) % 8):
        vectors = _from_fps(cells, column.bits, place)
        vectors = vectors if bits in (None, vectors.width) else _in_width(vectors, bits, place)
    elif column.bits and column.form != "fps":
        packed = strings.joined(cells).reshape(len(cells), -1)
        vectors = numbers.from_packed(packed, column.bits, "bit vectors", bits, place)
        vectors = vectors._with_content(bit_order="rdkit" if column.form == "rdkit" else "")
    else:
        vectors = _decode_cells(cells, form, bits, place)
    vectors = vectors._with_notes(*doubts, *_check_open_ends(table, column))
    return vectors._with_records(of_rows=records, empty=len(table) - len(cells))


def _plain_hex(column: Column, form: str | None, bits: int | None) -> Vectors | None:
    """Decode a long column chunk by chunk, or return None unless it is all whole words of hex."""
    chunks = strings.chunks(column.values)
    if len(chunks) < 2 or not column.is_text or column.form or column.values.null_count:
        return None
    digits = len(column.sample[0]) if column.sample else 0
    is_hex = (form or forms.guess_form(column.sample)) == "hex"
    if not is_hex or digits % 16 or bits not in (None, 4 * digits):
        return None
    packed = np.empty((len(column.values), digits // 2), np.uint8)

    def decode(placed: tuple[pa.Array, int]) -> bool:
        chunk, start = placed
        if len(chunk) and strings.length_range(chunk) != (digits, digits):
            return False
        return native.decode_hex(strings.joined(chunk), packed[start : start + len(chunk)].ravel())

    starts = accumulate(map(len, chunks), initial=0)
    is_plain = all(map_ahead(decode, zip(chunks, starts, strict=False)))
    return Vectors(Bits(Rows.from_bytes(packed)), "hex") if is_plain else None


def _long_sequences(
    table: Table, column: Column, form: str | None, bits: int | None
) -> Vectors | None:
    """Decode an alignment in FASTA, or return None if the column is anything else.

    Genomes fill gigabytes, so each chunk of text is freed once it is decoded.
    """
    if column.form != "dna" or form not in (None, "dna") or bits or column.values.null_count:
        return None
    chunks = filter(len, strings.chunks(column.values))
    length, *others = {size for chunk in chunks for size in strings.length_range(chunk)}
    if others or length <= _LONGEST_BARCODE or not are_sequences(column.some):
        return None
    return from_sequences(column.drain_chunks(), len(table), length, table.place)


def _decode_cells(cells: pa.Array, form: str | None, bits: int | None, place: Place) -> Vectors:
    if cells.type == pa.large_string():
        form = form or settle_form(cells, place)
        if form == "list":
            return numbers.from_lists(lists.printed_matrix(cells, place), bits, place)
        if form != "bytes":
            return decode_text(cells, form, bits, place)
        cells = lists.printed_bytes(cells, place)
        if _spells_text(cells, None):
            return _decode_cells(cells.cast(pa.large_string()), None, bits, place)
    if is_list(cells.type):
        return numbers.from_lists(lists.matrix_of(cells, place), bits, place)
    if cells.type == pa.large_binary():
        sizes = strings.lengths(cells)
        if (sizes != sizes[0]).any() or not sizes[0]:
            raise numbers.mixed_widths(8 * sizes, "bits", place)
        packed = strings.joined(cells).reshape(len(cells), -1)
        return numbers.from_packed(packed, 8 * packed.shape[1], "bytes", bits, place)
    if pa.types.is_floating(cells.type):
        raise InputError(
            f"{place(0)}: {cells[0].as_py()!r} {numbers.LOST_BITS}. "
            "pandas makes floats of integers with gaps, unless their dtype is 'Int64' (signed), "
            "'UInt64' (unsigned) or str"
        )
    if not is_number(cells.type):
        raise InputError(
            f"a column of {cells.type} holds no vectors; name another with " + option("column")
        )
    if form not in (None, "decimal"):  # Digits that a CSV parser took for a number.
        return decode_text(cells.cast(pa.large_string()), str(form), bits, place)
    values = strings.numbers(cells)
    if values.dtype.itemsize < 8:
        return numbers.from_array(values, bits, place)
    return numbers.from_words(values.view(np.uint64), values < 0, bits, place)  # type: ignore[operator]


def _spells_text(cells: pa.Array, form: str | None) -> bool:
    """Whether bytes spell hex or DNA, as from HDF5. Packed bits hardly ever do by chance."""
    if form is not None:
        return form not in ("packed", "rdkit") and strings.joined(cells).max(initial=0) < 128
    longest = strings.lengths(cells).max()
    return bool(
        (longest >= 12 and strings.only(cells, b"0123456789abcdefABCDEFx-"))
        or (longest >= 6 and strings.only(cells, b"ACGTN+-1"))
    )


def _from_fps(digits: pa.Array, stated: int | None, place: Place) -> Vectors:
    """Decode the hex of an FPS file, which numbers the bits of each byte from the low end.

    Whole bytes are taken as written, so that they match the same hex from any other source. Other
    widths, which hex cannot match, are put in the order of their numbers, as a string of bits is.
    """
    sizes = 4 * strings.lengths(digits)
    if (sizes != sizes[0]).any():
        raise numbers.mixed_widths(sizes, "bits", place)
    bits = int(sizes[0]) if stated is None else stated
    if sizes[0] != bits + -bits % 8:
        raise InputError(
            f"{place(0)}: {sizes[0] // 4} hex digits are not the whole bytes of {bits} bits; "
            "correct #num_bits"
        )
    vectors = decode_text(digits, "hex", int(sizes[0]), place)
    if bits % 8 == 0:
        return Vectors(Bits(vectors._rows, bit_order="fps"), "hex")
    packed = vectors._rows.to_bytes()
    if (spare := packed[:, -1] >> bits % 8 > 0).any():
        where = place(int(spare.argmax()))
        raise InputError(f"{where}: a bit past the stated {bits} is set; correct #num_bits")
    cells = np.unpackbits(packed, axis=1, count=bits, bitorder="little")
    return Vectors(Bits(Rows.from_cells(cells)), "bits")


def _in_width(vectors: Vectors, bits: int, place: Place) -> Vectors:
    return numbers.from_packed(vectors._rows.to_bytes(), vectors.width, "hex", bits, place)


def _check_open_ends(table: Table, column: Column) -> tuple[str, ...]:
    """Refuse, or return a note, if a file seems to be cut short inside its last vector.

    That vector would otherwise pass for one that has only lost its leading zeros.
    """
    if not table.open_ends or not column.is_text or column is not table.columns[-1]:
        return ()
    records = np.arange(len(table))[column.filled]
    lengths, is_open = strings.lengths(column.cells), np.isin(records, table.open_ends)
    if is_open.all() or not is_open.any() or lengths[is_open].min() >= lengths[~is_open].min():
        return ()
    row = int(np.flatnonzero(is_open)[lengths[is_open].argmin()])
    doubt = (
        f"{table.place(int(records[row]))} has no line end and the shortest vector, so the file "
        "may be cut short; copy it again, or if it is whole, end it with a line break"
    )
    is_blank = not column.cells[row].as_py().strip("0x")
    if lengths[~is_open].min() >= max(12, lengths[row] + _DIGITS_CUT_OFF) and not is_blank:
        raise InputError(doubt)
    return (doubt,)
