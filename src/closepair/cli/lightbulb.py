"""`closepair lightbulb`."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from closepair.api.light_bulb import light_bulb_outcome
from closepair.cli.columns import with_names
from closepair.cli.flags import Argument, Option, shows_first
from closepair.cli.messages import say
from closepair.cli.options import PATHS, HammingSearchFlags, Other, Output
from closepair.cli.reading import Reading


@shows_first("--rho", "--output")
def lightbulb(
    file: Annotated[str, Argument(metavar="FILE", help="Bit sequences, one a row. " + PATHS)],
    other: Other = None,
    *,
    rho: Annotated[
        float | None,
        Option(
            "--rho",
            metavar="RHO",
            help="The correlation to expect, from -1 to 1. Without it, both signs are searched.",
        ),
    ] = None,
    reading: Reading,
    search: HammingSearchFlags,
    output: Output,
) -> None:
    """Find the correlated pair among random bit sequences.

    \b
    Examples:
      closepair lightbulb bulbs.npy
      closepair lightbulb bulbs.npy --rho -0.6

    Stops at the first pair that stands out from chance, and prints it with r = 1 - 2 * distance /
    bits. If there is none, prints only the header and says what was ruled out.

    Here --failure is 1e-6 by default. It bounds both the chance that noise yields a pair and the
    chance of missing one. With 0, the answer is the strongest pair, the same every time.
    """
    target = output.target(file, other)
    x, y = reading.read(file, other)
    with search.keywords() as keywords:
        pair, report, note = light_bulb_outcome(x, y, rho, keywords)  # type: ignore[arg-type]
    found = [pair] if pair else []
    columns = {
        name: np.array([getattr(pair, name) for pair in found], dtype)
        for name, dtype in {"i": np.int64, "j": np.int64, "r": np.float64}.items()
    }
    target.write(with_names([columns], i=x, j=x if y is None else y))
    if pair and note:
        say(note)
    verdict = f"a pair with r = {pair.r:.3g} stands out from chance" if pair else note
    say(f"{verdict}: {report}")
