"""What is known of an input before it is read."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from numbers import Integral
from typing import Literal, NamedTuple

from closepair.advice import option
from closepair.errors import InputError
from closepair.options import Options, is_number
from closepair.results import counted
from closepair.rows import check_size
from closepair.spill import Fits, Shelf

FORMS = (
    *("hex", "decimal", "bits", "base64", "dna"),
    *("floats", "categories", "alleles", "smiles", "text", "sets"),
)
OTHER_FORMS = ("floats", "text", "sets")  # An input without bits may be read as one of these.
USUAL_SHINGLES = "words:5"
_LONGEST_SHINGLE = 64  # It would be easier to make the hashes of longer shingles collide.
_SHARE_OF_BUDGET = 16  # A table stays in memory if this many copies of it fit in the budget.


class Shingles(NamedTuple):
    by_words: bool  # Otherwise the length counts characters.
    length: int

    def __str__(self) -> str:
        return counted(self.length, "word" if self.by_words else "character")


@dataclass(frozen=True)
class Hints:
    """The user's options, and what the search wants. The reader decides any that is None."""

    column: str | int | None = None  # The vectors' column: a heading, a number from 1, or `a+b`.
    id_column: str | int | None = None  # The column that names the records.
    form: str | None = None  # One of FORMS.
    bits: int | None = None  # The width of a vector.
    query: str | None = None  # The SQL that makes the table, in a database.
    prefer: str | None = None  # The column of scores by which `dedupe` takes the rows.
    by: str | None = None  # The column of labels within which rows are paired, or `a+b`.
    mirrors: bool = False  # Whether pictures are hashed in every pose.
    shingles: str | None = None  # How texts are cut up. It implies that the rows are texts.

    # Each of these implies that the rows are numbers, unless the form says categories.
    series: str | None = None  # Whether they are a table's "rows" or its "columns".
    header: bool | None = None  # Whether their table starts with headings.
    missing_values: tuple[str, ...] = ()  # The codes that stand for a missing value.
    haplotypes: bool = False
    dosages: bool = False
    min_maf: float | None = None
    details: bool = False  # Whether variants keep their alleles and frequencies.

    # The kind of rows to read. `inputs/files.py` narrows the last three before parsing.
    wanted: Literal[
        "vectors", "series", "categories", "sets", "samples", "embeddings", "bits or sets", "any"
    ] = "vectors"
    # Those of OTHER_FORMS that the search accepts.
    other_forms: tuple[str, ...] = field(default=(), compare=False)
    headings: tuple[str, ...] = ()  # The header of an earlier file of the same input.
    # Whether the flags were given once for two inputs, and so may be meant for the other alone.
    is_for_both: bool = field(default=False, compare=False)
    # These say how the work is done, and do not affect what is read.
    memory: str | None = field(default=None, compare=False)
    shelf: Shelf | None = field(default=None, compare=False)  # Takes tables that outgrow memory.
    progress: bool = field(default=False, compare=False)
    threads: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.form is not None and self.form not in FORMS:
            raise InputError(option("form") + f" is one of {', '.join(FORMS)}, not {self.form!r}")
        if self.bits is not None:
            if not isinstance(self.bits, Integral) or self.bits < 1:
                raise InputError(
                    option("bits") + f" is a whole number from 1 up, not {self.bits!r}"
                )
            object.__setattr__(self, "bits", int(self.bits))
            check_size(0, self.bits)
        if self.series not in (None, "rows", "columns"):
            raise InputError(option("series") + f" is rows or columns, not {self.series!r}")
        if self.min_maf is not None and not (is_number(self.min_maf) and 0 <= self.min_maf <= 0.5):
            raise InputError(option("min_maf") + f" is from 0 to 0.5, not {self.min_maf!r}")
        if self.haplotypes and self.dosages:
            raise InputError("give either " + option("haplotypes") + " or " + option("dosages"))
        if (self.threads, self.memory) != (None, None):
            Options(threads=self.threads, memory=self.memory)
        if self.shingles is not None:
            _shingles_named(self.shingles)
            if self.form not in (None, "text"):
                raise InputError(option("shingles") + f" is for texts, and not for {self.form}")
            object.__setattr__(self, "form", "text")
        if self.query is not None and not isinstance(self.query, str):
            raise InputError(option("query") + f" is a string of SQL, not {self.query!r}")

    @property
    def shingling(self) -> Shingles:
        return _shingles_named(self.shingles or USUAL_SHINGLES)

    @property
    def fits(self) -> Fits:
        """A test of whether a table, or its sets, may stay in memory at a given size in bytes."""
        options = Options(memory=self.memory)
        return lambda size: options.affords(_SHARE_OF_BUDGET * size)

    @property
    def wants_sets(self) -> bool:
        return self.form in ("text", "sets")

    @property
    def wants_categories(self) -> bool:
        return self.form in ("categories", "alleles")

    @property
    def wants_numbers(self) -> bool:
        is_asked = self.wanted in ("series", "embeddings")
        if (self.wants_categories or self.wants_sets) and not is_asked:
            return False
        is_stated = is_asked or self.form == "floats"
        is_implied = (self.series, self.header, self.min_maf) != (None, None, None)
        return (
            is_stated
            or is_implied
            or any((self.haplotypes, self.dosages, self.details, self.missing_values))
        )

    def refuse(self, keywords: list[str], cause: str) -> None:
        """Raise if any of these options was given. `cause` says why it does not apply."""
        for keyword in keywords:
            if getattr(self, keyword) != getattr(Hints, keyword):
                is_off = keyword == "header" and not self.header
                raise InputError(
                    f"{cause}; leave out " + option("no_header" if is_off else keyword)
                )

    @property
    def joined(self) -> list[str]:
        """The headings in `column`, split at each plus sign."""
        return [] if self.column is None else str(self.column).split("+")


def _shingles_named(name: object) -> Shingles:
    parts = re.fullmatch(r"(words|chars):([0-9]{1,3})", name) if isinstance(name, str) else None
    if not parts or not 1 <= int(parts[2]) <= _LONGEST_SHINGLE:
        raise InputError(
            option("shingles")
            + f" is words:N or chars:N, with N from 1 to {_LONGEST_SHINGLE}, not {name!r}"
        )
    return Shingles(parts[1] == "words", int(parts[2]))
