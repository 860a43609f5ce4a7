"""What is known of an input before it is read."""

from __future__ import annotations

from dataclasses import dataclass, field
from numbers import Integral
from typing import Literal

from closepair.errors import InputError
from closepair.options import Options
from closepair.rows import check_size

FORMS = ("hex", "decimal", "bits", "base64", "dna")


@dataclass(frozen=True)
class Hints:
    """The user's flags, and what the command is looking for. None leaves a thing to the reader."""

    column: str | int | None = None  # Of the vectors: a heading, a number from 1, or `a+b`.
    id_column: str | int | None = None  # Of the names.
    form: str | None = None  # One of FORMS.
    bits: int | None = None  # The width of a vector.
    query: str | None = None  # The SQL that makes the table, in a database.
    prefer: str | None = None  # The column of scores by which `dedupe` takes the rows.
    header: bool | None = None  # Whether a table of series starts with headings.
    missing_values: tuple[str, ...] = ()  # The user's words for a missing value in a series.
    wanted: Literal["vectors", "series", "samples"] = "vectors"
    headings: tuple[str, ...] = ()  # Those of an earlier file of the same input.
    mirrors: bool = False  # Whether pictures are hashed in every pose.
    # Whether the flags were given once for two inputs, and so may be meant for the other alone.
    is_for_both: bool = field(default=False, compare=False)
    # How pictures are hashed, which changes nothing that is read.
    progress: bool = field(default=False, compare=False)
    threads: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.form is not None and self.form not in FORMS:
            raise InputError(f"--form is one of {', '.join(FORMS)}, not {self.form!r}")
        if self.bits is not None:
            if not isinstance(self.bits, Integral) or self.bits < 1:
                raise InputError(f"--bits is a whole number from 1 up, not {self.bits!r}")
            object.__setattr__(self, "bits", int(self.bits))
            check_size(0, self.bits)
        if self.threads is not None:
            Options(threads=self.threads)
        if self.query is not None and not isinstance(self.query, str):
            raise InputError(f"--query is a string of SQL, not {self.query!r}")

    @property
    def joined(self) -> list[str]:
        """The headings in `column`, if it is read as a join."""
        return [] if self.column is None else str(self.column).split("+")
