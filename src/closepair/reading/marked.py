"""Contents that record how they were read, for checks that need the second input or the search."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

from closepair.contents import Bits, Categories, Content, Sets
from closepair.vectors import Vectors


class Alleles(Categories):
    """Allele numbers, which mean something only at their own locus."""


class Documents(Sets):
    """Texts that are each a whole file."""


class Lines(Sets):
    """The lines of a file, which the user may have meant as one document."""


@dataclass(frozen=True, eq=False)
class RivalledBits(Bits):
    """Hashes that the reader chose over texts or embeddings, which the user may have meant."""

    doubt: str = ""  # What to tell a user who asks for a similarity and names no metric.
    is_refused: bool = True  # Otherwise the doubt is only a warning.


def marked(vectors: Vectors, kind: type[Content], **facts: Any) -> Vectors:
    """Return the vectors with their content as this subclass, which may have further fields."""
    content = vectors._content
    held = {field.name: getattr(content, field.name) for field in fields(content)}
    return replace(vectors, _content=kind(**held | facts))
