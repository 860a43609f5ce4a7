"""The flags that say how the inputs are read, and which of their rows may be paired."""

from __future__ import annotations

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


@dataclass(frozen=True)
class _Flags:
    """Each field but `exclude` is one of the `Hints`. Those that any table can need come first."""

    section = "Reading"

    id_column: Annotated[
        list[str] | None, Option(metavar="NAME", help="The column that names the rows.")
    ] = None
    query: Annotated[
        list[str] | None, Option(metavar="SQL", help="SQLite: the SELECT that makes the table.")
    ] = None
    header: Annotated[
        bool | None,
        Option(
            "--header/--no-header",
            help="Numbers, categories and texts: whether a table's first line is names.",
        ),
    ] = None
    missing_values: Annotated[
        list[str] | None,
        Option(
            "--missing-value",
            metavar="V",
            help="Numbers and categories: a number or word for a missing value. May be repeated.",
        ),
    ] = None

    exclude: Exclude = None

    def files(self, arguments: Sequence[str]) -> Files:
        """Several are pooled, but no two tables: elsewhere those are set against each other."""
        tables = [one for one in arguments if not is_many(one) and is_table(expanded(one))]
        if arguments[1:] and (tables or "-" in arguments):
            raise InputError("only folders, patterns and pictures are pooled" + MANY_FILES)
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
        """Read one file or two, and say how. `extra_hints` are further `Hints`."""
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
        """For the first or the last of so many files."""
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


@dataclass(frozen=True)
class Reading(_Flags):
    """For bits, letters, categories and texts."""

    column: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="The column that holds the vectors. A+B joins columns."),
    ] = None
    form: Annotated[
        list[str] | None,
        Option(
            "--form",
            metavar="FORM",
            help="How a vector is written: hex, decimal, bits, base64, dna, smiles or floats; "
            "text; sets, which list their members; or categories or alleles, whose cells are equal "
            "or not. Give this or a column flag twice to set FILE and OTHER apart.",
        ),
    ] = None
    bits: Annotated[int | None, Option(metavar="N", help="The width of a vector.")] = None
    shingles: Annotated[
        str | None,
        Option(
            metavar="KIND:N",
            help="Texts: compare runs of N words, as in the default words:5. For short texts and "
            "scripts without spaces, runs of characters, as in chars:5.",
        ),
    ] = None

    @property
    def _are_texts(self) -> bool:
        return self.shingles is not None or "text" in (self.form or ())


_NUMBERS = "Reading genotypes and numbers"


@dataclass(frozen=True)
class SeriesReading(_Flags):
    """For genotypes and numbers."""

    min_maf: Annotated[
        float | None,
        Option(
            metavar="F",
            min=0,
            max=0.5,
            section=_NUMBERS,
            help="Pair no variant whose minor allele is rarer. `dedupe` keeps those.",
        ),
    ] = None
    haplotypes: Annotated[
        bool,
        Option(
            "--haplotypes",
            section=_NUMBERS,
            help="Phased VCF: correlate haplotypes, not allele counts.",
        ),
    ] = False
    dosages: Annotated[
        bool,
        Option(
            "--dosages",
            section=_NUMBERS,
            help="Imputed VCF or .pgen: correlate the dosages (DS), not the calls (GT).",
        ),
    ] = False
    details: Annotated[
        bool,
        Option(
            "--details",
            section=_NUMBERS,
            help="Add each variant's counted allele, its frequency, and the other allele.",
        ),
    ] = False
    series: Annotated[
        str | None,
        Option(
            metavar="WAY", section=_NUMBERS, help="Whether a table's series are rows or columns."
        ),
    ] = None


@dataclass(frozen=True)
class AnyReading(SeriesReading, Reading):
    """For the commands that take any metric."""


@dataclass(frozen=True)
class Grouping:
    section = "Which pairs count"

    by: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help="Pair only rows with equal cells in this column. A+B joins columns. For "
            "pictures, 'folder' goes by their folders, and for genotypes 'chrom' by chromosome.",
        ),
    ] = None

    def keywords(self, x: Vectors, y: Vectors | None = None) -> dict[str, Any]:
        """The library's keywords, for inputs that were read with `by`."""
        labels = [one._records.labels for one in (x, y) if one is not None]
        if self.by and any(one is None for one in labels):
            raise InputError("--by needs a column in each input")
        return asdict(self) | {
            "by": (tuple(labels) if labels[1:] else labels[0]) if self.by else None
        }


@dataclass(frozen=True)
class Spacing(Grouping):
    """The same, for the commands that take variants."""

    min_gap: Annotated[
        int | None,
        Option(
            metavar="BP",
            min=0,
            help="Leave out variants that are fewer base pairs apart on one chromosome.",
        ),
    ] = None
    max_gap: Annotated[
        int | None,
        Option(
            metavar="BP",
            min=0,
            help="Pair only variants of one chromosome that are at most so many base pairs apart.",
        ),
    ] = None


def announced(vectors: Vectors) -> Vectors:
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
