"""Decodes DNA: barcodes, which may be two indexes joined, and aligned sequences.

A gap or an IUPAC code is stored as N. The place of the first one is kept, so that a search which
does not skip missing letters can name it in its refusal.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from closepair.advice import option
from closepair.contents import Letters
from closepair.errors import InputError
from closepair.reading import strings
from closepair.reading.cells import Place
from closepair.reading.guess import forms
from closepair.reading.vectors.checks import check_cells
from closepair.reading.vectors.numbers import mixed_widths
from closepair.rows import ACGT, ACGTN, Rows, Words, check_size
from closepair.vectors import Vectors

_LETTERS = b"ACGTNUacgtnu"
_UNSURE = forms.UNSURE_LETTERS.encode() + forms.UNSURE_LETTERS.lower().encode()
_UNSURE_MARK, _OTHER_MARK = 0x80, 0xFF  # Above every codeword.
_BYTES_AT_ONCE = 1 << 20
_WANTED = "DNA of the letters A, C, G, T, U and N, IUPAC codes and gaps"
_FOR_PROTEINS = ". To compare proteins letter by letter, pass " + option("form", "categories")


def _codeword_table() -> bytes:
    table = np.full(256, _OTHER_MARK, np.uint8)
    table[list(_LETTERS)] = np.take(ACGTN.codewords, [0, 1, 2, 3, 4, 3] * 2)
    table[list(_UNSURE)] = ACGTN.codewords[4] | _UNSURE_MARK
    return table.tobytes()


_CODEWORDS = _codeword_table()


def decode_dna(cells: pa.Array, bits: int | None, place: Place) -> Vectors:
    """Decode trimmed, non-empty cells of barcodes or aligned sequences."""
    if bits is not None:
        raise InputError(
            "DNA is measured in letters; leave out "
            + option("bits")
            + ", or pass "
            + option("form", "hex")
        )
    form, first_index = "DNA", 0
    if not are_sequences(cells):
        if strings.matching(cells, ".*[-+][0-9].*|.*[+].*").any():  # Only barcodes look so.
            check_cells(cells, forms.DNA, _WANTED, place)
        else:
            check_cells(cells, forms.ANY_LETTERS, _WANTED, place, _FOR_PROTEINS)
        bare = pc.ascii_rtrim(cells, "-0123456789")
        if not bare.equals(cells):
            form += " without its -1 suffix"
        cells = pc.replace_substring(bare, "-", "+")
        joins = strings.numbers(pc.find_substring(cells, "+"))
        if (joins != joins[0]).any():
            first = np.where(joins.astype(int) < 0, strings.lengths(cells), joins)
            raise mixed_widths(first, "letters in the first index", place)
        first_index = max(0, int(joins[0]))
        if first_index:
            form += ", two indexes joined"
        cells = pc.replace_substring(cells, "+", "")
    lengths = strings.lengths(cells)
    if (lengths != lengths[0]).any():
        raise mixed_widths(lengths, "letters", place, ", align them, or trim them to one")
    vectors = from_sequences([cells], len(cells), int(lengths[0]), place)
    vectors = vectors._with_content(has_indexes=bool(first_index), first_index=first_index)
    return replace(vectors, _description=form)


def from_sequences(chunks: Iterable[pa.Array], count: int, length: int, place: Place) -> Vectors:
    """Decode `count` cells of `length` letters each, about a megabyte at a time."""
    check_size(count, length * ACGT.cell_bits)
    words = np.empty((count, -(-length // 8)), np.uint64)
    step, start, first_gap, has_unknown = 1 + _BYTES_AT_ONCE // length, 0, "", False
    for piece in (chunk[at : at + step] for chunk in chunks for at in range(0, len(chunk), step)):
        text = strings.joined(piece).tobytes()
        cells = np.frombuffer(text.translate(_CODEWORDS), np.uint8)
        if (highest := cells.max()) >= _UNSURE_MARK:
            at = int(cells.argmax())
            row, letter = divmod(at, length)
            where = f"{place(start + row)} has {chr(text[at])!r} at letter {letter + 1:,}"
            if highest == _OTHER_MARK:
                raise InputError(f"{where}, which is not {_WANTED}; correct it")
            first_gap, cells = first_gap or where, cells & np.uint8(_UNSURE_MARK - 1)
        has_unknown |= bool(highest >= ACGTN.codewords[4])
        padded = words[start : start + len(piece)].view(np.uint8)
        padded[:, :-length], padded[:, -length:] = 0, cells.reshape(-1, length)
        words[start : start + len(piece)].byteswap(inplace=True)
        start += len(piece)
    rows = Rows(words, length, ACGTN) if has_unknown else _without_n(words, length)
    return Vectors(Letters(rows, first_gap), "DNA")


def _without_n(words: Words, length: int) -> Rows:
    """Repack sequences that have no N in the four-letter alphabet, which takes half the memory."""
    narrow = np.empty((len(words), -(-length // 16)), np.uint64)
    for start in range(0, len(words), step := 1 + _BYTES_AT_ONCE // length):
        letters = words[start : start + step].byteswap().view(np.uint8)[:, -length:] & np.uint8(3)
        narrow[start : start + step] = Rows.from_letters(letters, ACGT).words
    return Rows(narrow, length, ACGT)


def are_sequences(cells: pa.Array) -> bool:
    """Whether the cells are plain sequences, with no joined indexes and no suffix such as -1.

    One dash in the same place of every cell joins two indexes. Any other dash is a gap.
    """
    if strings.only(cells, _LETTERS):
        return True
    if not strings.only(cells, _LETTERS + _UNSURE):
        return False
    if not strings.matching(cells, forms.DNA).all():
        return True
    dashes = strings.numbers(pc.find_substring(cells, "-"))
    return bool((dashes != dashes[0]).any())
