"""What the user says about an input, and what the reader says back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Integral

from closepair.errors import InputError
from closepair.io.forms import FORMS
from closepair.rows import check_size
from closepair.vectors import Vectors


@dataclass(frozen=True)
class Options:
    column: str | int | None = None
    id_column: str | int | None = None
    form: str | None = None
    bits: int | None = None

    def __post_init__(self) -> None:
        if self.form is not None and self.form not in FORMS:
            raise InputError(f"--form is one of {', '.join(FORMS)}, not {self.form!r}")
        if self.bits is not None:
            if not isinstance(self.bits, Integral) or self.bits < 1:
                raise InputError(f"--bits is a whole number from 1 up, not {self.bits!r}")
            object.__setattr__(self, "bits", int(self.bits))
            check_size(0, self.bits)


def described(vectors: Vectors, where: str) -> Vectors:
    """Complete a decoder's word on the form, such as 'hex', to the line that the user sees."""
    rows = vectors._rows
    line = f"{len(rows):,} {'vector' if len(rows) == 1 else 'vectors'} of {rows.length:,} "
    line += f"{rows.alphabet.unit}, read as {vectors._description} from {where}"
    return replace(vectors, _description=line)
