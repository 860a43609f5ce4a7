"""Recognises other libraries' objects by their methods, so that no such library is imported."""

from __future__ import annotations

from collections.abc import Set
from typing import Any

from closepair.errors import LimitError
from closepair.rows import MAX_BITS


def is_bit_vector(kind: type) -> bool:
    """Whether the type is an RDKit bit vector, a `bitarray` or a `simhash.Simhash`."""
    is_simhash = any(base.__name__ == "Simhash" for base in kind.__mro__)
    return hasattr(kind, "ToBitString") or hasattr(kind, "to01") or is_simhash


def number_of(vector: Any) -> tuple[int, int]:
    """Return a bit vector as an integer, with item 0 the most significant bit, and its width."""
    if hasattr(vector, "ToBitString"):
        if (bits := vector.GetNumBits()) > MAX_BITS:
            raise LimitError(
                f"fingerprints of {bits:,} bits are past the limit of {MAX_BITS:,}; make folded "
                "ones, as with `GetFingerprint`"
            )
        text = vector.ToBitString()
    elif hasattr(vector, "to01"):
        text = vector.to01()
    else:
        return int(vector.value) % (1 << vector.f), int(vector.f)
    return int(text or "0", 2), len(text)


def is_missing(value: Any) -> bool:
    """Whether the value is NaN, or what pandas or NumPy put in an empty cell."""
    is_nan = isinstance(value, float) and value != value
    return is_nan or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def why_no_vector(kind: type) -> str:
    """Describe a type that could be mistaken for bits, with advice. Return "" for any other."""
    if issubclass(kind, Set):
        return (
            "sets, which have no order and no width. Pass nothing but sets, and compare them by "
            "`min_similarity`"
        )
    if is_image(kind):
        return (
            "pictures where vectors are expected. Pass a list of nothing but pictures, or "
            "`cp.hash_picture(picture)` for each"
        )
    return ""


def is_image(value: Any) -> bool:
    """Whether the value is a Pillow image, or the class of one."""
    return hasattr(value, "getpixel")


def is_sparse(values: Any) -> bool:
    """Whether the values are a SciPy sparse matrix."""
    return hasattr(values, "tocsr")


def is_frame(values: Any) -> bool:
    return hasattr(values, "columns")
