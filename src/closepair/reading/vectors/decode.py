"""Decodes a column of hex, decimal, bits, base64 or DNA. The first bad cell is reported."""

from __future__ import annotations

import binascii
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import Place, share, shown, spread
from closepair.reading.guess import forms
from closepair.reading.limits import MAX_DECIMAL_DIGITS, check_expansion, too_many_digits
from closepair.reading.vectors.checks import check_cells, refuse_shortened
from closepair.reading.vectors.dna import decode_dna
from closepair.reading.vectors.numbers import (
    from_ints,
    from_packed,
    from_words,
    mixed_widths,
    padding_note,
)
from closepair.rows import Rows, check_size
from closepair.vectors import Vectors

_DIGITS = b"0123456789"
_WIDEST_NUMBER = 16  # Bits. Cells as short as these are plain numbers, whatever their lengths.


def decode_text(cells: pa.Array, form: str, bits: int | None, place: Place) -> Vectors:
    """Decode trimmed, non-empty cells of hex, decimal, bits, base64 or DNA."""
    decoders = {
        "hex": _hex,
        "decimal": _decimal,
        "bits": _bits,
        "base64": _base64,
        "dna": decode_dna,
    }
    return decoders[form](cells, bits, place)


def settle_form(cells: pa.Array, place: Place) -> str:
    """Return the form of the cells: one that `decode_text` reads, "list" or "bytes"."""
    sample = strings.take(cells, spread(len(cells))).to_pylist()
    form = forms.guess_form(sample)
    if form == "float":
        check_cells(cells, f"{forms.DECIMAL}|{forms.HEX}", "an integer", place)
    if form in (None, "float"):
        odd = next((n for n, cell in enumerate(sample) if not forms.guess_form([cell])), 0)
        where = place(spread(len(cells))[odd])
        refuse_shortened(sample[odd], where)
        raise InputError(
            f"{where}: {shown(sample[odd])} is not hex, decimal, bits, base64, DNA or a list of "
            "bits or bytes. Write one vector to a cell in such a form, or if another column is "
            "meant, name it with " + option("column")
        )
    if form == "dna" and strings.only(cells, b"ac"):
        raise InputError(
            f"{place(0)}: the cells hold only a and c, which may be hex or DNA; "
            "pass " + option("form", "hex") + " or " + option("form", "dna")
        )
    return _settle_digits(cells, set(sample), place) if form == "digits" else str(form)


def _settle_digits(cells: pa.Array, sample: set[str], place: Place) -> str:
    """Return whether cells that are mostly digits are "bits", "hex" or "decimal", or refuse."""
    shortest, longest = strings.length_range(cells)
    even = shortest == longest
    if strings.only(cells, b"01"):
        if even or longest > 20:  # As hex they would have the same distances.
            return "bits"
    elif not strings.only(cells, _DIGITS):
        return "hex" if strings.matching(cells, forms.HEX).all() else "decimal"
    elif share("[01]{4,}", sample) < 0.5:
        # Enough digits without a letter rule out hex. Hashes of plain images are often like
        # 8181818181818181, so hex's usual lengths take far more evidence.
        usual = longest & (longest - 1) == 0
        padded = strings.matching(cells, "0.+").any()
        evidence = sum(map(len, sample))
        if usual and not even and not padded and evidence >= 400:
            return "decimal"
        if not usual and (longest in (19, 20) or (not padded and evidence >= 30)):
            return "decimal"
    raise InputError(
        f"{place(0)}: the cells hold only digits, such as {shown(cells[0].as_py())}, and "
        "nothing tells their base; pass "
        + option("form", "hex")
        + ", "
        + option("form", "decimal")
        + " or "
        + option("form", "bits")
    )


def _hex(cells: pa.Array, bits: int | None, place: Place) -> Vectors:
    # Decoding checks the digits anyway, so the slow search for a bad cell waits until it fails.
    digits, prefix = cells, re.match(forms.HEX_PREFIX, cells[0].as_py())
    if prefix and strings.flags(pc.starts_with(cells, prefix[0])).all():
        digits = pc.binary_replace_slice(cells, 0, prefix.end(), "")
    if digits is cells or strings.filled(digits).all():
        with suppress(binascii.Error, InputError):
            return _hex_digits(digits, bits, place)
    check_cells(cells, forms.HEX, "hex", place)
    digits = pc.replace_substring_regex(cells, f"^(?:{forms.HEX_PREFIX}|[xX]')|'$", "")
    return _hex_digits(digits, bits, place)


def _hex_digits(digits: pa.Array, bits: int | None, place: Place) -> Vectors:
    digits, width, notes = _left_padded(digits, 4, bits, place)
    if width % 8:
        digits = pc.ascii_lpad(digits, width // 4 + 1, "0")
    packed = np.frombuffer(binascii.a2b_hex(strings.joined(digits).data), np.uint8)
    form = "hex"
    if bits is None and -width % 64 in (4, 8, 12) and width > 32:
        form += " (pass " + option("bits", width + -width % 64) + " if leading zeros were lost)"
    vectors = from_packed(packed.reshape(len(digits), -1), width, form, bits, place)
    return replace(vectors, _notes=notes)


def _bits(cells: pa.Array, bits: int | None, place: Place) -> Vectors:
    if not strings.only(cells, b"01"):
        check_cells(cells, f"[01]+|{forms.MARKED_BITS}", "a string of bits", place)
        cells = pc.replace_substring_regex(cells, r"^(?:0[bB]|[^']*')|'\)?$", "")
    cells, width, notes = _left_padded(cells, 1, bits, place)
    packed = Rows.from_cells(strings.joined(cells).reshape(-1, width) & 1).to_bytes()
    form = "strings of 0 and 1"
    if bits is None and len(cells) < 10 and width in (16, 32, 64):
        form += " (pass " + option("form", "hex") + " if they are hex)"
    return (
        from_packed(packed, width, form, bits, place)
        ._with_notes(*notes)
        ._with_content(bit_order="cells")
    )


def _left_padded(
    cells: pa.Array, digit_bits: int, bits: int | None, place: Place
) -> tuple[pa.Array, int, tuple[str, ...]]:
    """Return the cells padded to one length, their width in bits, and a note if any were padded."""
    shortest, longest = strings.length_range(cells)
    width = digit_bits * longest
    check_size(len(cells), width)
    if shortest == longest:
        return cells, width, ()
    lengths = strings.lengths(cells)
    short = lengths < longest
    if bits is None and not _lost_zeros(cells, digit_bits * lengths):
        remedy = ", or pass " + option("bits", width) + " if the short ones only lost leading zeros"
        if 2 * np.median(lengths) == longest and short.sum() > 2 * (~short).sum():
            remedy = ", or split the long ones if `cat` ran two lines together"
        raise mixed_widths(digit_bits * lengths, "bits", place, remedy)
    check_expansion(int(lengths.sum()), longest * len(cells), "check the longest value")
    note = padding_note(int(short.sum()), longest, place(int(short.argmax())))
    return pc.ascii_lpad(cells, longest, "0"), width, (note,)


def _lost_zeros(cells: pa.Array, widths: NDArray[Any]) -> bool:
    """Whether the short cells lost leading zeros, rather than being hashes of another width.

    With lost zeros, the counts fall steadily from the full width down. Hashes of another width
    make a second peak.
    """
    counts = np.bincount(widths)
    full = len(counts) - 1
    if strings.matching(strings.take(cells, np.flatnonzero(widths < full)), "0.+").any():
        return False
    if full > _WIDEST_NUMBER and _are_mostly_short(cells, widths <= full - 4):
        return False
    for width in map(int, np.flatnonzero(counts[:full])):
        usual = width >= 32 and width & (width - 1) == 0
        apart = (usual or width >= 64) and full - width >= 32
        if apart and counts[width] > counts[width + 1 : full].sum():
            return False
        if usual and counts[width] > counts[width + 1 :].sum():
            return False
    return True


def _are_mostly_short(cells: pa.Array, is_short: NDArray[np.bool_]) -> bool:
    """Whether most of the distinct cells are short, as in compressed data.

    Among hashes, only one in sixteen starts with four zero bits. A plain 0 does not count, since it
    is the same in any width.
    """
    if 2 * is_short.sum() <= len(cells):
        return False
    short, others = (
        pc.unique(strings.take(cells, np.flatnonzero(flags))) for flags in (is_short, ~is_short)
    )
    return int((~strings.matching(short, "0")).sum()) > len(others)


def _decimal(cells: pa.Array, bits: int | None, place: Place) -> Vectors:
    negative = strings.flags(pc.starts_with(cells, "-"))
    digits = pc.ascii_ltrim(cells, "+-")
    lengths = strings.lengths(digits)
    signs = strings.lengths(cells) - lengths
    if not strings.only(digits, _DIGITS) or signs.max() > 1 or lengths.min() == 0:
        check_cells(cells, forms.DECIMAL, "a decimal integer", place)
    if lengths.max() > MAX_DECIMAL_DIGITS:
        raise too_many_digits()
    try:
        sizes: NDArray[Any] | None = strings.numbers(digits.cast(pa.uint64()))
    except pa.ArrowInvalid:
        sizes = None
    if sizes is None or (sizes[negative] > 2**63).any():
        vectors = from_ints([int(cell) for cell in cells.to_pylist()], bits, place)
    else:
        vectors = from_words(np.where(negative, -sizes, sizes), negative & (sizes > 0), bits, place)
    return replace(vectors, _description=vectors._description.replace("integers", "decimal"))


def _base64(cells: pa.Array, bits: int | None, place: Place) -> Vectors:
    check_cells(cells, forms.BASE64, "base64", place)
    digits = pc.ascii_rtrim(cells, "=")
    lengths = strings.lengths(digits)
    sizes, length = lengths * 6 // 8, int(lengths.max())
    size = int(sizes[0])
    if (sizes != size).any():
        raise mixed_widths(8 * sizes, "bits", place)
    text = strings.joined(pc.ascii_rpad(digits, length + -length % 4, "A")).tobytes()
    data = binascii.a2b_base64(text.translate(bytes.maketrans(b"-_", b"+/")))
    packed = np.frombuffer(data, np.uint8).reshape(len(cells), -1)
    spare = packed[:, size:].any(axis=1) | (lengths % 4 == 1)
    if spare.any():
        raise InputError(
            f"{place(int(spare.argmax()))}: the base64 does not end on a whole byte; correct it, "
            "or pass " + option("column") + " or " + option("form") + " if the column is misread"
        )
    return from_packed(packed[:, :size], 8 * size, "base64", bits, place)
