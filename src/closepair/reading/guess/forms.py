"""Tells from a sample of cells how vectors are written.

A guess goes by the majority, and the decoder then checks every cell. So one mistyped letter in a
column of hex is reported on its line, although the column as a whole is now valid base64.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import lru_cache

from closepair.reading.cells import share

_LONGEST_REMEMBERED = 1000

# These patterns are also run by Arrow, so they keep to what RE2 and `re` share.
HEX_PREFIX = r"0[xX]|\\\\?x|[adpw]:"
HEX = rf"(?:{HEX_PREFIX})?[0-9a-fA-F]+|[xX]'[0-9a-fA-F]+'"
DECIMAL = r"[-+]?[0-9]+"
MARKED_BITS = r"0[bB][01]+|[bB]'[01]+'|(?:frozen)?bitarray\('[01]+'\)"
DNA = r"(?i:[ACGTUN]+(?:[-+][ACGTUN]+)?(?:-[0-9]+)?)"
UNSURE_LETTERS = "RYSWKMBDHV?-"  # IUPAC's codes for several letters, and gaps.
ANY_LETTERS = rf"(?i:[ACGTUN{UNSURE_LETTERS}]+)"
BASE64 = r"[A-Za-z0-9+/_-]{2,}={0,2}"
FLOAT = r"[-+]?[0-9]+(?:[.,][0-9]*(?:[eE][-+]?[0-9]+)?|[eE][-+][0-9]+)"
# Lists as Python, NumPy and Postgres print them. No two choices start alike, so `re` never
# backtracks.
LIST_PIECE = (
    r"(?:[-+0-9.,\s\[\]{}()]|e[-+]|x[0-9a-fA-F]{2}|[Tt]rue|[Ff]alse|nan"
    r"|np\.(?:u?int|float|True_|False_))"
)
LIST = rf"(?:[a-z]+\()?[\[{{(]{LIST_PIECE}+[\]}})](?:,\s*\w+=[^\[\]]*\))?|\{{[tf,{{}}]+\}}"
BYTES = r"""(?:bytearray\(|np\.bytes_\()?b(?:'(?:[^\\']|\\.)*'|"(?:[^\\"]|\\.)*")\)?"""
BIT_CELL = r"(?i:[-+]?[01](?:[.,]0*)?(?:e\+00)?|true|false)"
FILE_NAME = r"(?i)\.(jpe?g|png|gif|webp|tiff?|bmp|heic|mp4|mov|pdf|txt|html?)$|^(\.{0,2}/|[a-z]:\\)"


def guess_form(sample: Collection[str]) -> str | None:
    """Return the form that most of the cells have, or None.

    That is 'bits', 'dna', 'decimal', 'hex', 'base64', 'float', 'list' or 'bytes'. It is 'digits' if
    the sample does not show their base, which the whole column may still do.
    """
    cells = set(sample)  # Blank images all hash alike, and must not outvote the rest.
    hexadecimal, dna = share(HEX, cells), share(DNA, cells)
    if share(MARKED_BITS, cells) > 0.5:
        return "bits"
    if dna == 1 or (dna >= 0.5 and hexadecimal < 1 and dna >= hexadecimal):
        return "dna"
    if hexadecimal < 1 and _look_aligned(cells):
        return "dna"
    if _look_decimal(cells):
        return "decimal"
    if hexadecimal >= 0.5 and share("[0-9]+", cells) < hexadecimal:
        return "hex"
    for form, pattern in ("digits", DECIMAL), ("float", FLOAT), ("list", LIST), ("bytes", BYTES):
        if share(pattern, cells) >= 0.5:
            return form
    return "base64" if _look_base64(cells) else None


def _look_aligned(cells: set[str]) -> bool:
    """Whether the cells have one length, and are mostly ACGTUN where they are not gaps."""
    if len(set(map(len, cells))) != 1 or share(ANY_LETTERS, cells) < 1:
        return False
    letters = "".join(cells).upper().replace("-", "")
    return len(letters) >= 6 and sum(map(letters.count, "ACGTUN")) >= 0.75 * len(letters)


def _look_decimal(cells: set[str]) -> bool:
    """Whether the cells have minus signs, or too many digits without a letter to be hex."""
    if share("-[0-9]+", cells) and share(DECIMAL, cells) >= 0.5:
        return True
    if share("[01]+", cells) >= 0.5:
        return False
    if len(cells) >= 10 and share("[1-9][0-9]{8,14}", cells) >= 0.85:
        return True
    varied = len(set(map(len, cells))) > 1 and not share("0.+", cells)
    return share("[1-9][0-9]{16,}" if varied else "[1-9][0-9]{18}|1[0-9]{19}", cells) > 0.5


def _look_base64(cells: set[str]) -> bool:
    """Whether the cells end in padding, or are groups of four that mix cases as no word does."""
    cells = {cell for cell in cells if len(cell) % 4 == 0 and re.fullmatch(BASE64, cell)} or {""}
    if share(".+=", cells) > 0.5:
        return True
    text = "".join(cells)
    upper, lower = len(re.findall("[G-Z]", text)), len(re.findall("[g-z]", text))
    return min(map(len, cells)) >= 12 and min(upper, lower) > len(text) / 8


def looks_like_a_vector(cell: str) -> bool:
    """Whether one cell, seen alone, is more likely a vector than a heading or a small number."""
    # The answer is cached, since the first rows are looked at for each delimiter and later step.
    return (_remembered if len(cell) < _LONGEST_REMEMBERED else _looks_like_a_vector)(cell)


def _looks_like_a_vector(cell: str) -> bool:
    if re.fullmatch(FLOAT, cell):
        two_fields = re.fullmatch("[^,]+,0*[1-9][0-9]*", cell)
        return not two_fields and abs(float(cell.replace(",", "."))) >= 1e14
    if len(cell) < 8:
        return bool(re.fullmatch(rf"[ACGTN]{{4,}}|[acgtn]{{6,}}|0[xb]\w+|{MARKED_BITS}", cell))
    return guess_form([cell]) is not None


_remembered = lru_cache(2048)(_looks_like_a_vector)
