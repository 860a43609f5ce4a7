"""`closepair theory`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated

import numpy as np

import closepair.theory as formulas
from closepair.cli.flags import Option
from closepair.errors import InputError
from closepair.theory.exponents import BOUNDS, SHIFTS
from closepair.writing.plot import PlotTarget
from closepair.writing.writer import TableTarget

Figures = Iterator[tuple[str, float]]


def theory(
    delta: Annotated[
        float | None,
        Option(
            metavar="D",
            help="Show the code rates and exponents for a closest pair that differs in this "
            "fraction of its bits.",
        ),
    ] = None,
    delta2: Annotated[
        float | None,
        Option(
            metavar="D",
            help="With --delta, the fraction of bits in which the second closest pair differs.",
        ),
    ] = None,
    epsilon: Annotated[
        float | None,
        Option(metavar="E", help="With --delta, the step of the search for an unknown distance."),
    ] = None,
    rho: Annotated[
        float | None,
        Option("--rho", metavar="RHO", help="Show the Light Bulb exponents at this correlation."),
    ] = None,
    rows: Annotated[
        int | None,
        Option(metavar="N", help="With --rho, show how many bits to sample when there are N rows."),
    ] = None,
    plot: Annotated[
        str | None,
        Option(
            metavar="PNG",
            help="Draw the paper's Figure 3, or with --rho the exponent against the correlation, "
            "to a .png, .svg or .pdf file.",
        ),
    ] = None,
    output: Annotated[
        str, Option("--output", "-o", metavar="PATH", help="Write a .tsv, .csv or .jsonl file.")
    ] = "-",
) -> None:
    """Compute the bounds and exponents of the decode method's paper.

    \b
    Examples:
      closepair theory
      closepair theory --delta 0.01 --plot gap.png

    With no flags, prints the paper's Table 1, in which a length is bits / log2(rows) and the time
    is rows^exponent. With --delta, the number of rounds is 2^(exponent * bits). With --rho, the
    time is rows^exponent.

    \b
    More examples:
      closepair theory --rho 0.95 --rows 1000000 --plot correlation.png
    """
    if delta is not None and rho is not None:
        raise InputError("give either --delta or --rho")
    if delta is None and (delta2 is not None or epsilon is not None):
        raise InputError("--delta2 and --epsilon need --delta")
    if rho is None and rows is not None:
        raise InputError("--rows needs --rho")
    target, picture = TableTarget(output), None if plot is None else PlotTarget(plot)

    if delta is not None:
        columns = _columns(_at_distance(delta, delta2, epsilon))
    elif rho is not None:
        columns = _columns(_at_correlation(rho, rows))
    else:
        table = formulas.table()
        columns = dict(zip(table[0]._fields, np.round(table, 4).T.tolist(), strict=True))
    if picture is not None:
        if rho is not None:
            figure = formulas.plot_correlation()
        else:
            figure = formulas.plot_gap() if delta is None else formulas.plot_gap(delta)
        with picture.open() as stream:
            figure.savefig(stream, format=picture.suffix[1:], dpi=150)
    target.write([columns])


def _columns(figures: Figures) -> dict[str, list[object]]:
    names, values = zip(*figures, strict=True)
    return {"quantity": list(names), "value": [round(float(value), 6) for value in values]}


def _at_distance(delta: float, delta2: float | None, epsilon: float | None) -> Figures:
    for bound in BOUNDS:
        for shifts in SHIFTS:
            yield (
                f"exponent, {bound}, {shifts}",
                formulas.exponent(delta, shifts=shifts, bound=bound),
            )
        if epsilon is not None:
            yield (
                f"exponent, {bound}, search",
                formulas.exponent(delta, epsilon=epsilon, bound=bound),
            )
        if delta2 is not None:
            yield f"exponent, {bound}, gapped", formulas.exponent(delta, delta2=delta2, bound=bound)
        best = formulas.best_delta2(delta, 0.5 if delta2 is None else delta2, bound=bound)
        yield f"exponent, {bound}, best gap", formulas.exponent(delta, delta2=best, bound=bound)
        yield f"best delta2, {bound}", best
    yield "entropy", formulas.entropy(delta)
    yield "rate, hamming", formulas.hamming_bound(delta)
    yield "rate, gv", formulas.gv_bound(delta)
    yield "rate, zyablov", formulas.zyablov_bound(delta)


def _at_correlation(rho: float, rows: int | None) -> Figures:
    if rows is not None:
        yield "bits to sample", formulas.light_bulb_bits(rows, rho)
    variants = [(bound, shifts) for bound in BOUNDS for shifts in SHIFTS]
    for bound, shifts in variants:
        power = formulas.light_bulb_exponent(rho, shifts=shifts, bound=bound)
        yield f"exponent, {bound}, {shifts}", power
    for authors, power in formulas.rival_exponents(rho).items():
        yield f"exponent, {authors}", power
    for bound, shifts in variants:
        yield f"crossover rho, {bound}, {shifts}", formulas.crossover(shifts=shifts, bound=bound)
