"""`closepair correlated`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from closepair.cli.flags import Argument, Option
from closepair.cli.messages import say
from closepair.cli.options import Other, Output, Search, say_how_paired
from closepair.errors import InputError
from closepair.io.output.writer import BATCH_ROWS, Columns, to_arrow
from closepair.results import counted
from closepair.search.correlation.results import CorrelatedPairs
from closepair.search.correlation.search import correlated_series
from closepair.series import Series


@dataclass(frozen=True)
class SeriesReading:
    """Flags for how the series are read, and which of them count."""

    section = "Reading"

    min_maf: Annotated[
        float | None,
        Option(metavar="F", min=0, max=0.5, help="Leave out variants whose minor allele is rarer."),
    ] = None
    min_gap: Annotated[
        int,
        Option(
            metavar="BP",
            min=0,
            help="Leave out pairs that are fewer base pairs apart on one chromosome.",
        ),
    ] = 0
    haplotypes: Annotated[
        bool, Option("--haplotypes", help="Phased VCF: correlate haplotypes, not allele counts.")
    ] = False
    series: Annotated[
        str | None, Option(metavar="WAY", help="Whether a table's series are rows or columns.")
    ] = None
    header: Annotated[
        bool | None, Option("--header/--no-header", help="Whether a table's first line is names.")
    ] = None
    id_column: Annotated[
        str | None, Option(metavar="NAME", help="The column that names a table's rows.")
    ] = None
    query: Annotated[
        str | None, Option(metavar="SQL", help="SQLite: the SELECT that makes the table.")
    ] = None
    missing_value: Annotated[
        list[str] | None,
        Option(
            metavar="V",
            help="Tables and .npy: a number or word that marks a missing value. May be repeated.",
        ),
    ] = None

    def read(self, paths: list[str], expects_gaps: bool) -> list[Series]:
        """Read one file or two, and say how."""
        from closepair.io.series import matching
        from closepair.io.series.read import Settings, read_series

        if paths == ["-", "-"]:
            raise InputError("standard input can be only one of the two files")
        if self.min_gap > matching.MOST_GAP:
            raise InputError(f"--min-gap can be at most {matching.MOST_GAP}, past any chromosome")
        codes = tuple(self.missing_value or ())
        settings = Settings(
            self.series, self.header, self.id_column, self.haplotypes, self.query, codes
        )
        inputs = []
        for path in paths:
            series = read_series(path, settings, expects_gaps)
            for line in (series.description, *series.notes):
                say(line)
            if self.min_maf is not None:
                series = matching.common_only(series, self.min_maf)
                rare = counted(series.unwanted, "variant")
                say(f"{path}: left out {rare} with a minor allele frequency below {self.min_maf:g}")
            inputs.append(series)
        if len(inputs) == 2:
            say_how_paired(paths[0], paths[1])
            inputs[1], note = matching.aligned(*inputs)
            if note:
                say(note)
        return matching.placed(inputs) if self.min_gap else inputs


def correlated(
    file: Annotated[
        str, Argument(metavar="FILE", help="PLINK .bed, VCF, BCF, .npy or a table; or a folder.")
    ],
    other: Other = None,
    *,
    min_r: Annotated[
        float | None, Option(metavar="R", help="Every pair with |r| of this or more.")
    ] = None,
    min_r2: Annotated[
        float | None, Option(metavar="R2", help="Every pair with r^2 of this or more.")
    ] = None,
    top: Annotated[
        int | None, Option(metavar="K", min=0, help="The K pairs with the largest |r|.")
    ] = None,
    sign: Annotated[
        str, Option("--sign", metavar="SIGN", help="both, positive or negative.")
    ] = "both",
    reading: SeriesReading,
    search: Search,
    output: Output,
) -> None:
    """Find the most correlated pairs of variants or series.

    Writes Pearson's r, in double precision. With --missing skip a pair rests on the n values that
    both series have, as in PLINK and pandas. Otherwise a missing value takes its series' mean.
    Constant series are skipped. --failure is 1e-6 unless given; 0 is exact.

    \b
    Examples:
      closepair correlated cohort.bed --min-r2 0.8 --missing skip -o ld.tsv
      closepair correlated cohort.vcf.gz --top 100 --min-maf 0.05 --min-gap 1000000
      closepair correlated prices.csv --min-r 0.9 --sign negative --missing skip
      closepair correlated out.012 --series columns --min-r2 0.8 --missing-value -1 --missing skip
    """
    if [min_r, min_r2, top].count(None) != 2:
        raise InputError("give one of --min-r, --min-r2 and --top")
    for flag, value in {"--min-r": min_r, "--min-r2": min_r2}.items():
        if value is not None and not 0 <= value <= 1:
            raise InputError(f"{flag} is from 0 to 1, not {value:g}; choose the sign with --sign")
    if min_r2 is not None:
        min_r = math.sqrt(min_r2)
    paths = [file] if other is None else [file, other]
    target = output.target(*paths)
    inputs = reading.read(paths, expects_gaps=search.missing is not None)
    with search.keywords() as keywords:
        pairs = correlated_series(inputs, min_r, top, sign, reading.min_gap, keywords)  # type: ignore[arg-type]
    target.write(_labelled(pairs, {"i": inputs[0], "j": inputs[-1]}), search.threads)
    say(f"{counted(len(pairs), 'pair')}: {pairs.report}")


def _labelled(pairs: CorrelatedPairs, sides: dict[str, Series]) -> Iterator[Columns]:
    for start in range(0, max(1, len(pairs)), BATCH_ROWS):
        piece = {name: all_[start : start + BATCH_ROWS] for name, all_ in pairs._columns().items()}
        for label in ("id", "chrom", "pos"):
            for side, series in sides.items():
                if label in series.labels:
                    piece[f"{label}_{side}"] = series.labels[label].take(to_arrow(piece[side]))
        yield piece
