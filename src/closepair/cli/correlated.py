"""`closepair correlated`."""

from __future__ import annotations

import math
from typing import Annotated

from closepair.api.correlation import correlated_pairs, iter_correlated_pairs
from closepair.cli.flags import Argument, Option
from closepair.cli.messages import say
from closepair.cli.options import Other, Output, SearchFlags
from closepair.cli.reading import SeriesReading, Spacing
from closepair.cli.streams import FailIfFound, exit_if_found, write_in_order, write_whole
from closepair.errors import InputError
from closepair.results import counted


def correlated(
    file: Annotated[
        str, Argument(metavar="FILE", help=".bed, .pgen, VCF, BCF, .npy or a table; or a folder.")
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
        int | None,
        Option("--top", "-k", metavar="K", min=0, help="The K pairs with the largest |r|."),
    ] = None,
    sign: Annotated[
        str, Option("--sign", metavar="SIGN", help="both, positive or negative.")
    ] = "both",
    fail_if_found: FailIfFound = False,
    spacing: Spacing,
    reading: SeriesReading,
    search: SearchFlags,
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
    target = output.target(file, other)
    x, y = reading.read(file, other, wanted="series", by=spacing.by)
    with search.keywords(spacing.keywords(x, y) | {"sign": sign}) as keywords:
        if min_r is None:
            best = correlated_pairs(x, y, k=top, **keywords)
            count, report = write_whole(target, best, x, y, search.threads)
        else:
            batches = iter_correlated_pairs(x, y, min_r=min_r, **keywords)
            count, report = write_in_order(target, batches, x, y, search.threads)
    say(f"{counted(count, 'pair')}: {report}")
    exit_if_found(count, fail_if_found)
