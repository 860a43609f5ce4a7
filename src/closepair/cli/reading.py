"""The flags that say how the inputs are read, and which of their rows may be paired."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from closepair.api.read import files_at, read_files
from closepair.cli.flags import MANY_FILES, Option
from closepair.cli.messages import say, shows_progress
from closepair.cli.options import Exclude
from closepair.contents import Bits
from closepair.errors import InputError
from closepair.reading.hints import Hints
from closepair.reading.source.files import Files
from closepair.reading.source.listing import expanded, is_index, is_many
from closepair.reading.source.pictures import is_table
from closepair.vectors import Vectors

_ONCE_A_FILE = ("column", "id_column", "form", "query", "by")


@dataclass(frozen=True, eq=False, repr=False)
class _Flags:
    """The reading flags that all kinds of input share. All but `exclude` are fields of `Hints`."""

    section = "Reading"

    id_column: Annotated[
        list[str] | None, Option(metavar="NAME", help="The column that names the rows.")
    ] = None
    query: Annotated[
        list[str] | None,
        Option(metavar="SQL", help="For an SQLite file, the SELECT statement that gives the rows."),
    ] = None
    header: Annotated[
        bool | None,
        Option(
            "--header/--no-header",
            help="Whether the first line of a table of numbers, categories or texts holds the "
            "column names. By default this is detected.",
        ),
    ] = None
    missing_values: Annotated[
        list[str] | None,
        Option(
            "--missing-value",
            metavar="V",
            help="In a table of numbers or categories, treat V as missing, such as -9. May be "
            "repeated.",
        ),
    ] = None

    exclude: Exclude = None

    def files(self, arguments: Sequence[str]) -> Files:
        """Return the files that the arguments name, as one input.

        Several arguments may not include a table, since other commands search one table against the
        other, and pooling them here would surprise.
        """
        tables = [one for one in arguments if not is_many(one) and is_table(expanded(one))]
        if arguments[1:] and (tables or "-" in arguments):
            two = "FILE OTHER" if arguments[2:] else shlex.join(arguments)
            raise InputError(
                "only folders, patterns and pictures are pooled"
                + MANY_FILES
                + f". To compare one file with another, use `closepair similar {two}` for texts, "
                f"embeddings or molecules, or `closepair pairs {two}` for hashes, DNA or alleles"
            )
        path = arguments if arguments[1:] else arguments[0]
        return files_at(path, self.exclude or (), are_texts=self._are_texts)

    @property
    def _are_texts(self) -> bool:
        return False

    def check_exclude(self, *arguments: str | None) -> None:
        many = (one for one in filter(None, arguments) if is_many(one))
        if self.exclude and all(is_index(expanded(one)) for one in many):
            raise InputError("--exclude leaves files out of a folder, and no rows out of a table")

    def read(
        self, file: str, other: str | None = None, **extra_hints: Any
    ) -> tuple[Vectors, Vectors | None]:
        """Read one input or two, and say how each was read."""
        if file == other == "-":
            raise InputError("standard input can be only one of the two files")
        self.check_exclude(file, other)
        if other is None:
            return announced(read_files(self.files([file]), self.hints(**extra_hints))), None
        hints = self.hints(0, 2, **extra_hints), self.hints(-1, 2, **extra_hints)
        x = announced(read_files(self.files([file]), hints[0]))
        y = announced(read_files(self.files([other]), hints[1]))
        # Two columns of one file are two inputs.
        _say_how_paired(file, other, len({(one.column, one.query) for one in hints}) > 1)
        return x, y

    def hints(self, side: int = 0, files: int = 1, **extra_hints: Any) -> Hints:
        """Return the hints for the first input (`side` 0) or the last (-1) of `files` inputs."""
        given = asdict(self) | extra_hints
        del given["exclude"]
        for name in given.keys() & _ONCE_A_FILE:
            if len(values := given[name] or ()) > files:
                join = "; A+B joins columns" if name in ("column", "by") else ""
                raise InputError(
                    f"give --{name.replace('_', '-')} at most once for each file{join}"
                )
            given[name] = (values[side] or None) if values else None
        given["missing_values"] = tuple(given.get("missing_values") or ())
        return Hints(progress=shows_progress(), is_for_both=files > 1, **given)


@dataclass(frozen=True, eq=False, repr=False)
class Reading(_Flags):
    """The reading flags for bits, letters, categories and texts."""

    column: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="The column to compare, by its name or its number from 1. A+B joins columns. By "
            "default it is detected.",
        ),
    ] = None
    form: Annotated[
        list[str] | None,
        Option(
            "--form",
            metavar="FORM",
            help="What the cells hold, if that is not detected. Hashes: hex, decimal, bits or "
            "base64. Others: dna, smiles, floats, text, or sets (lists of members). Tables "
            "whose cells are only equal or not: categories, or alleles for allele numbers. "
            "With two inputs, give this or a column flag twice to read each differently.",
        ),
    ] = None
    bits: Annotated[
        int | None,
        Option(
            metavar="N", help="The number of bits in each hash. Shorter values get leading zeros."
        ),
    ] = None
    shingles: Annotated[
        str | None,
        Option(
            metavar="KIND:N",
            help="How texts are cut up for comparison. words:5, the default, takes every run of 5 "
            "words. chars:5 takes runs of 5 characters, which suits short texts and scripts "
            "without spaces.",
        ),
    ] = None

    @property
    def _are_texts(self) -> bool:
        return self.shingles is not None or "text" in (self.form or ())


_NUMBERS = "Reading genotypes and numbers"


@dataclass(frozen=True, eq=False, repr=False)
class SeriesReading(_Flags):
    """The reading flags for genotypes and numbers."""

    min_maf: Annotated[
        float | None,
        Option(
            metavar="F",
            min=0,
            max=0.5,
            section=_NUMBERS,
            help="Leave out of the search the variants whose minor allele frequency is below F, "
            "from 0 to 0.5. `dedupe` keeps them.",
        ),
    ] = None
    haplotypes: Annotated[
        bool,
        Option(
            "--haplotypes",
            section=_NUMBERS,
            help="For a phased VCF, correlate the haplotypes instead of the allele counts.",
        ),
    ] = False
    dosages: Annotated[
        bool,
        Option(
            "--dosages",
            section=_NUMBERS,
            help="For an imputed VCF or .pgen, correlate the dosages (DS) instead of the calls "
            "(GT).",
        ),
    ] = False
    details: Annotated[
        bool,
        Option(
            "--details",
            section=_NUMBERS,
            help="Add columns for each variant's counted allele, its frequency, and the other "
            "allele.",
        ),
    ] = False
    series: Annotated[
        str | None,
        Option(
            metavar="WAY",
            section=_NUMBERS,
            help="rows or columns: which of the two are the series to compare in a table of "
            "numbers.",
        ),
    ] = None


@dataclass(frozen=True, eq=False, repr=False)
class AnyReading(SeriesReading, Reading):
    """All the reading flags, for the commands that take any metric."""


@dataclass(frozen=True, eq=False, repr=False)
class Grouping:
    section = "Which pairs count"

    by: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help="Pair only rows that have the same value in this column. A+B joins columns. For "
            "pictures, 'folder' pairs within each folder. For genotypes, 'chrom' pairs "
            "within each chromosome.",
        ),
    ] = None

    def keywords(self, x: Vectors, y: Vectors | None = None) -> dict[str, Any]:
        """Return the library's keywords, for inputs that were read with `by`."""
        labels = [one._records.labels for one in (x, y) if one is not None]
        if self.by and any(one is None for one in labels):
            raise InputError("--by needs a column in each input")
        return asdict(self) | {
            "by": (tuple(labels) if labels[1:] else labels[0]) if self.by else None
        }


@dataclass(frozen=True, eq=False, repr=False)
class Spacing(Grouping):
    """--by and the limits on the gap between two variants, for commands that take genotypes."""

    min_gap: Annotated[
        int | None,
        Option(
            metavar="BP",
            min=0,
            help="Leave out the pairs of variants that are less than BP base pairs apart on one "
            "chromosome.",
        ),
    ] = None
    max_gap: Annotated[
        int | None,
        Option(
            metavar="BP",
            min=0,
            help="Pair only variants on the same chromosome that are at most BP base pairs apart.",
        ),
    ] = None


def announced(vectors: Vectors) -> Vectors:
    """Say how the input was read, with any notes on it, and return it."""
    for line in (vectors._description, *vectors._notes):
        say(line)
    return vectors


def suggest_tanimoto(x: Vectors, metric: str | None, way: str) -> None:
    if metric is None and isinstance(x._content, Bits) and x._content.are_fingerprints:
        say(
            "This counts the bits that differ, which favours small molecules. For Tanimoto's "
            f"similarity, use {way}"
        )


def _say_how_paired(file: str, other: str, read_apart: bool) -> None:
    with suppress(OSError):
        if Path(file).samefile(other) and not read_apart:
            say(
                f"{file} is given twice, so each row pairs with itself and other pairs come twice; "
                "for the pairs within one file, give it once"
            )
            return
    say(
        f"Searching {file} (i) against {other} (j), and not within either. "
        "To search them as one table, pass their folder or a quoted pattern"
    )
