"""Recognises other libraries' objects by their methods, so that no such library is imported."""

from __future__ import annotations

import sys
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


def with_smiles(values: Any) -> Any:
    """Return a list, a dict, an array or a pandas object with each RDKit molecule as its SMILES."""
    if (chem := sys.modules.get("rdkit.Chem")) is None:  # Then nothing can be a molecule.
        return values

    def spelled(value: Any) -> Any:
        if isinstance(value, chem.Mol):
            return chem.MolToSmiles(value)
        if isinstance(value, dict):
            return {key: spelled(item) for key, item in value.items()}
        if hasattr(value, "iloc") and value.ndim == 2:
            return value.apply(spelled)
        holds_objects = str(getattr(value, "dtype", "")) == "object"
        if holds_objects and hasattr(value, "iloc"):
            return type(value)(list(map(spelled, value)), value.index, object, value.name)
        is_sequence = holds_objects or isinstance(value, (list, tuple))
        return list(map(spelled, value)) if is_sequence else value

    return spelled(values)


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
