"""Tells from a sample of cells how vectors are written, and from a heading what a column holds.

A guess goes by the majority, and the decoder then checks every cell. So one mistyped letter in a
column of hex is reported on its line, although the column as a whole is now valid base64.
"""

from __future__ import annotations

import re
from collections.abc import Collection

FORMS = ("hex", "decimal", "bits", "base64", "dna")
SAMPLE_SIZE = 64

_ABSENT = ("na", "n/a", "#n/a", "<na>", "nan", "none", "null", "\\n")
MISSING = {"", "NaN", *_ABSENT, *map(str.upper, _ABSENT), *map(str.title, _ABSENT)}

# These patterns are also run by Arrow, so they keep to what RE2 and `re` share.
HEX_PREFIX = r"0[xX]|\\\\?x|[adpw]:"
HEX = rf"(?:{HEX_PREFIX})?[0-9a-fA-F]+"
DECIMAL = r"[-+]?[0-9]+"
MARKED_BITS = r"0[bB][01]+|[bB]'[01]+'"
DNA = r"(?i:[ACGTUN]+(?:[-+][ACGTUN]+)?(?:-[0-9]+)?)"
BASE64 = r"[A-Za-z0-9+/_-]{2,}={0,2}"
FLOAT = r"[-+]?[0-9]+(?:[.,][0-9]*(?:[eE][-+]?[0-9]+)?|[eE][-+][0-9]+)"
LIST = r"[\[{(][-+0-9.,\s]+[\]})]"
BIT_CELL = r"(?i:[-+]?[01](?:[.,]0*)?(?:e\+00)?|true|false)"

_VECTOR_HEADING = re.compile(
    r"(hash(es)?|fingerprints?|barcodes?|signatures?|vectors?|embeddings?|sequences?"
    r"|\b(fp|seq|umi|pdq|hex))( ?(\d+|hex|int|value|str|string))?$"
)
_OTHER_HEADING = re.compile(
    r"\b(ids?|uuid|guid|index|idx|row|rowid|frame|time|timestamp|mtime|ts|date|at|created"
    r"|modified|updated|size|inode|count|name|filename|file|path|url)$"
)


def words_of(heading: str) -> str:
    """'imageId' and 'IMAGE_ID' both give 'image id'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def names_vectors(heading: str) -> bool:
    """Whether a heading such as 'phash' announces vectors."""
    return bool(_VECTOR_HEADING.search(words_of(heading)))


def names_other_data(heading: str) -> bool:
    """Whether a heading such as 'tweet_id' announces something else, however its cells look."""
    return bool(_OTHER_HEADING.search(words_of(heading)))


def spread(count: int) -> list[int]:
    """Rows to sample, from the first to the last."""
    size = min(count, SAMPLE_SIZE)
    return [step * (count - 1) // max(1, size - 1) for step in range(size)]


def share(pattern: str, cells: Collection[str]) -> float:
    """The fraction of the cells that match."""
    return sum(map(bool, map(re.compile(pattern).fullmatch, cells))) / max(1, len(cells))


def guess_form(sample: Collection[str]) -> str | None:
    """One of FORMS, 'float', 'list', 'digits' if only the whole column can tell, or None."""
    cells = set(sample)  # Blank images all hash alike, and must not outvote the rest.
    hexadecimal, dna = share(HEX, cells), share(DNA, cells)
    if share(MARKED_BITS, cells) > 0.5:
        return "bits"
    if dna == 1 or (dna >= 0.5 and hexadecimal < 1 and dna >= hexadecimal):
        return "dna"
    if _look_decimal(cells):
        return "decimal"
    if hexadecimal >= 0.5 and share("[0-9]+", cells) < hexadecimal:
        return "hex"
    for form, pattern in ("digits", DECIMAL), ("float", FLOAT), ("list", LIST):
        if share(pattern, cells) >= 0.5:
            return form
    return "base64" if _look_base64(cells) else None


def _look_decimal(cells: set[str]) -> bool:
    """Signs, or so many digits without a letter, in such lengths, that a letter is a slip."""
    if share("-[0-9]+", cells) and share(DECIMAL, cells) >= 0.5:
        return True
    if share("[01]+", cells) >= 0.5:
        return False
    if len(cells) >= 10 and share("[1-9][0-9]{8,14}", cells) >= 0.85:
        return True
    varied = len(set(map(len, cells))) > 1 and not share("0.+", cells)
    return share("[1-9][0-9]{16,}" if varied else "[1-9][0-9]{18}|1[0-9]{19}", cells) > 0.5


def _look_base64(cells: set[str]) -> bool:
    """Padding, or else whole groups of four in a mixture of cases that no word has."""
    cells = {cell for cell in cells if len(cell) % 4 == 0 and re.fullmatch(BASE64, cell)} or {""}
    if share(".+=", cells) > 0.5:
        return True
    text = "".join(cells)
    upper, lower = len(re.findall("[G-Z]", text)), len(re.findall("[g-z]", text))
    return min(map(len, cells)) >= 12 and min(upper, lower) > len(text) / 8


def looks_like_a_vector(cell: str) -> bool:
    """Whether one cell, seen alone, is more likely a vector than a heading or a small number."""
    if re.fullmatch(FLOAT, cell):
        two_fields = re.fullmatch("[^,]+,0*[1-9][0-9]*", cell)
        return not two_fields and abs(float(cell.replace(",", "."))) >= 1e14
    if len(cell) < 8:
        return bool(re.fullmatch(rf"[ACGTN]{{4,}}|[acgtn]{{6,}}|0[xb]\w+|{MARKED_BITS}", cell))
    return guess_form([cell]) is not None


def shown(cell: object) -> str:
    """A cell as a message quotes it: short, and free of control codes."""
    text = str(cell)
    return repr(text if len(text) <= 70 else text[:67] + "...")
