"""Draws histograms of distances."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair.errors import InputError, import_extra
from closepair.writing.targets import Target


class PlotTarget(Target):
    """A target for a picture."""

    may_be_a_picture = True

    def __init__(self, path: str, inputs: Iterable[str | None] = ()) -> None:
        super().__init__(path, inputs)
        if self.suffix not in (".png", ".svg", ".pdf"):
            raise InputError(f"cannot draw to {path}; end its name in .png, .svg or .pdf")
        import_extra("matplotlib", "plot")

    def draw(self, title: str, unit: str, histograms: dict[str, NDArray[Any]]) -> None:
        """Draw a panel for each histogram, whose counts are for distances 0, 1 and so on."""
        from matplotlib.figure import Figure
        from matplotlib.ticker import MaxNLocator, NullFormatter

        figure = Figure(figsize=(7, 1.5 + 2.5 * len(histograms)), dpi=150, layout="constrained")
        panels = figure.subplots(len(histograms), sharex=True, squeeze=False)[:, 0]
        for panel, (label, counts) in zip(panels, histograms.items(), strict=True):
            if len(counts) <= 100:
                panel.bar(np.arange(len(counts)), counts)
            else:  # Bars this thin would blur, and take long to draw.
                panel.stairs(counts, np.arange(len(counts) + 1) - 0.5, fill=True)
            if counts.max() > 100:  # Chance pairs outnumber near-duplicates by powers of ten.
                panel.set_yscale("log")
                panel.set_ylim(bottom=0.5)
                panel.yaxis.set_minor_formatter(NullFormatter())
            else:
                panel.set_ylim(0, max(1, counts.max()) * 1.05)
                panel.yaxis.set_major_locator(MaxNLocator(integer=True))
            panel.set_ylabel(label)
            panel.spines[["top", "right"]].set_visible(False)
        panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        panels[-1].set_xlabel(f"distance in {unit}")
        panels[0].set_title(title, parse_math=False)
        with self.open() as stream:
            figure.savefig(stream, format=self.suffix[1:])
