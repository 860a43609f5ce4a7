"""Pictures of the exponents. They need the `plot` extra, and never open a window."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from closepair.errors import InputError, import_extra
from closepair.theory.correlation import crossover, light_bulb_exponent, rival_exponents
from closepair.theory.exponents import SHIFTS, Bound, best_delta2, exponent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_gap(delta: float = 0.01, *, bound: Bound = "gv") -> Figure:
    """Plot the gapped exponent just above `delta` (the paper's Figure 3), and up to one half."""
    plain = exponent(delta, bound=bound)
    if not 0 < delta < 0.5:
        raise InputError(f"there is no gap to plot at delta = {delta}; choose one inside 0 to 0.5")
    figure = _figure(9, 3.6)
    near, whole = figure.subplots(1, 2)
    dip = best_delta2(delta, min(0.5, 2 * delta), bound=bound)
    gaps = np.linspace(0, min(4 * dip / delta - 3, 0.5 / delta) - 1, 200)
    seconds = np.linspace(delta, 0.5, 200)
    for axes, ticks, values in ((near, gaps, delta * (1 + gaps)), (whole, seconds, seconds)):
        axes.plot(ticks, [exponent(delta, delta2=v, bound=bound) for v in values], label="gapped")
        axes.axhline(plain, color="tab:green", label="not gapped")
        axes.ticklabel_format(useOffset=False)
    lowest = exponent(delta, delta2=dip, bound=bound)
    near.plot(dip / delta - 1, lowest, "ko", label=f"dip at $\\delta'$ = {dip:.4g}")
    near.set(xlabel=r"$\epsilon$, where $\delta' = (1 + \epsilon)\,\delta$")
    near.set(ylabel=r"$c$, in $2^{cm}$ rounds")
    near.legend()
    whole.set(xlabel=r"second distance $\delta'$")
    figure.suptitle(f"Decoding to half the second distance, at $\\delta$ = {delta:g}")
    return figure


def plot_correlation(*, bound: Bound = "gv") -> Figure:
    """Plot the Light Bulb exponent against the correlation, for decoding and for its rivals."""
    figure = _figure(9, 4.4)
    axes = figure.subplots()
    rhos = 1 - np.geomspace(0.5, 1e-5, 300)
    for shifts in SHIFTS:
        powers = [light_bulb_exponent(rho, shifts=shifts, bound=bound) for rho in rhos]
        ahead = crossover(shifts=shifts, bound=bound)
        label = f"decode, {shifts}: below 1.582 from {ahead:.{_digits(ahead)}f}"
        axes.plot(rhos, powers, linewidth=2, label=label)
    rivals = [rival_exponents(rho) for rho in rhos]
    for name in rivals[0]:
        axes.plot(rhos, [rival[name] for rival in rivals], "--", linewidth=1, label=name)
    axes.set_xscale("logit")
    ticks = [0.5, 0.9, 0.99, 0.999, 0.9999, 0.99999]
    axes.set_xticks(ticks, map(str, ticks))
    axes.minorticks_off()
    axes.set(xlabel=r"correlation $\rho$", ylabel="power of $n$", xlim=ticks[::5], ylim=(1, 2))
    axes.set_title("Time to solve the Light Bulb problem")
    figure.legend(loc="outside right center", frameon=False, fontsize="small")
    return figure


def _figure(width: float, height: float) -> Figure:
    figure: Figure = import_extra("matplotlib.figure", "plot").Figure(
        (width, height), layout="constrained"
    )
    return figure


def _digits(rho: float) -> int:
    return max(4, 2 - int(np.log10(1 - rho)))
