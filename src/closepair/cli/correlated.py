"""`closepair correlated`."""

from __future__ import annotations

import math
from typing import Annotated

from closepair.api.correlation import correlated_pairs, iter_correlated_pairs
from closepair.cli.flags import Argument, Option, shows_first
from closepair.cli.messages import say
from closepair.cli.options import Other, Output, SearchFlags
from closepair.cli.reading import SeriesReading, Spacing
from closepair.cli.streams import FailIfFound, exit_if_found, write_in_order, write_whole
from closepair.errors import InputError
from closepair.results import counted


@shows_first("--min-r", "--min-r2", "--top", "--missing", "--output")
def correlated(
    file: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="Genotypes in a .bed, .pgen, VCF or BCF file, or numbers in a .npy file or a "
            "table. A folder of such files is read as one.",
        ),
    ],
    other: Other = None,
    *,
    min_r: Annotated[
        float | None, Option(metavar="R", help="List every pair whose |r| is at least R.")
    ] = None,
    min_r2: Annotated[
        float | None, Option(metavar="R2", help="List every pair whose r^2 is at least R2.")
    ] = None,
    top: Annotated[
        int | None,
        Option("--top", "-k", metavar="K", min=0, help="List the K pairs with the largest |r|."),
    ] = None,
    sign: Annotated[
        str,
        Option(
            "--sign",
            metavar="SIGN",
            section="Which pairs count",
            help="Which correlations count: both, positive or negative.",
        ),
    ] = "both",
    fail_if_found: FailIfFound = False,
    spacing: Spacing,
    reading: SeriesReading,
    search: SearchFlags,
    output: Output,
) -> None:
    """Find the most correlated pairs of SNPs or of numeric series.

    \b
    Examples:
      closepair correlated cohort.bed --min-r2 0.8 --missing skip -o ld.tsv
      closepair correlated prices.csv --min-r 0.9 --sign negative --missing skip

    Give one of --min-r, --min-r2 and --top. Prints the numbers i and j of each pair, and Pearson's
    r in double precision. With --missing skip, r uses the n values that both series have, as in
    PLINK and pandas. Otherwise a missing value is filled with its series' mean. Constant series are
    skipped. The search may miss a pair with a chance of 1e-6; --failure 0 makes it exact.

    \b
    More examples:
      closepair correlated cohort.vcf.gz --top 100 --min-maf 0.05 --min-gap 1000000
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
