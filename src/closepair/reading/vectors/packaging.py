"""Fingerprints that come wrapped in other bytes, which must not be searched as their bits."""

from __future__ import annotations

import base64
import codecs
import re
import struct
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from closepair.contents import Bits
from closepair.errors import InputError
from closepair.reading.cells import Place
from closepair.rows import BINARY, Rows
from closepair.vectors import Vectors

# PubChem writes the number of bits in four bytes, then the bits, then zeros to fill the last byte.
PUBCHEM_BITS = 881
_PUBCHEM_PREFIX = np.frombuffer(PUBCHEM_BITS.to_bytes(4, "big"), np.uint8)
_PUBCHEM_WRAPPED_BITS = 920

_RDKIT_VERSION = b"\xe0\xff\xff\xff"
_RDKIT_REFUSAL = (
    "these are RDKit's compressed fingerprints, from `ToBinary()` or `ToBase64()`, and not their "
    "bits. Load each with `DataStructs.ExplicitBitVect(data)`, or for base64 with `FromBase64`, "
    "and pass those objects, or save their `ToBitString()`"
)


def unwrapped(vectors: Vectors, place: Place) -> Vectors:
    """Return the vectors without PubChem's prefix and padding, if they have those."""
    rows = vectors._rows
    if (rows.length, rows.alphabet) != (_PUBCHEM_WRAPPED_BITS, BINARY):
        return vectors
    packed = rows.to_bytes()
    is_wrapped = (packed[:, :4] == _PUBCHEM_PREFIX).all(axis=1) & (packed[:, -1] % 128 == 0)
    if 2 * is_wrapped.sum() <= len(rows):
        return vectors
    if not is_wrapped.all():
        raise InputError(
            f"{place(int(is_wrapped.argmin()))} does not start and end as the other PubChem "
            "fingerprints do; correct it or empty it"
        )
    shifted = packed[:, 3:-1] << np.uint8(1) | packed[:, 4:] >> np.uint8(7)
    shifted[:, 0] &= 1
    content = Bits(Rows.from_bytes(shifted, PUBCHEM_BITS), bit_order="cells")
    return replace(vectors, _content=content, _description="PubChem's " + vectors._description)


def wrapped_like(rows: Rows, model: Rows) -> Rows:
    """Return PubChem's fingerprints with their prefix again, if `model` was stored with it."""
    is_binary = rows.alphabet == model.alphabet == BINARY
    if not is_binary or (rows.length, model.length) != (PUBCHEM_BITS, _PUBCHEM_WRAPPED_BITS):
        return rows
    prefixes = np.tile(_PUBCHEM_PREFIX, (len(rows), 1))
    return Rows.from_bytes(np.hstack([prefixes, np.packbits(rows.symbols(), axis=1)]))


def refuse_rdkit_binary(sample: Iterable[object]) -> None:
    """Refuse RDKit's compressed fingerprints, as bytes, hex, base64 or Python's printed bytes."""
    verdicts = [_is_rdkit_binary(_bytes_in(cell)) for cell in sample]
    if 2 * sum(verdicts) > len(verdicts):
        raise InputError(_RDKIT_REFUSAL)


def _bytes_in(cell: object) -> bytes:
    if not isinstance(cell, str):
        return cell if isinstance(cell, bytes) else b""
    with suppress(ValueError):
        if digits := re.match(r"(?i)(?:0x|\\+x|x')?(e0ffffff[0-9a-f]*)", cell):
            return bytes.fromhex(digits[1])
        if cell.startswith(("4P///", "4P___")):
            return base64.urlsafe_b64decode(cell + "==")
        if printed := re.fullmatch(r"""(?s)b(['"])(\\xe0\\xff\\xff\\xff.*)\1""", cell):
            return codecs.escape_decode(printed[2].encode())[0]
    return b""


def _is_rdkit_binary(data: bytes) -> bool:
    """Whether the data is RDKit's version, the width, the popcount, and then runs of zeros."""
    if not data.startswith(_RDKIT_VERSION) or len(data) <= 12:
        return False
    width, ones = struct.unpack_from("<II", data, 4)
    return bool(ones <= width and ones + 1 <= len(data) - 12 <= 4 * (ones + 1))
