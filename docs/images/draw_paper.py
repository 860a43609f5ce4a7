"""Draws the pictures of docs/paper.md beside this file: python docs/images/draw_paper.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from closepair import theory

ROWS = {"a": (0.0, 0.0), "b": (1.25, 0.3), "c": (2.2, -1.15), "d": (-1.4, -0.25)}
CODEWORDS = np.array([(2.3 * x + 1.15 * (y % 2), 2 * y) for x in range(-2, 3) for y in (-1, 0, 1)])
SHIFTS = {
    "A bad shift: a and b decode apart": (0.5, 0.1),
    "A good shift: they decode alike": (-0.6, -0.3),
}


def draw_shifts():
    figure = Figure((9, 3.3), layout="constrained")
    for axes, (title, shift) in zip(figure.subplots(1, 2), SHIFTS.items(), strict=True):
        for codeword in CODEWORDS:
            axes.add_patch(Circle(codeword, 1, facecolor="#e8eef6", edgecolor="#9fb3cc"))
        axes.plot(*CODEWORDS.T, "s", color="#33507a", markersize=5, label="codeword")
        for name, row in ROWS.items():
            word = np.add(row, shift)
            colour = "tab:red" if name in "ab" else "dimgray"
            axes.plot(*word, "o", color=colour)
            distances = np.linalg.norm(CODEWORDS - word, axis=1)
            away = (0, 7) if word[1] >= CODEWORDS[distances.argmin(), 1] else (0, -15)
            axes.annotate(
                f"{name} + y", word, away, textcoords="offset points", ha="center", color=colour
            )
            if distances.min() <= 1:
                arrow = {"arrowstyle": "->", "color": colour, "shrinkA": 4, "shrinkB": 4}
                axes.annotate("", CODEWORDS[distances.argmin()], word, arrowprops=arrow)
        axes.set(title=title, xlim=(-2.9, 3.5), ylim=(-2.4, 1.5), aspect=1, xticks=[], yticks=[])
    figure.supxlabel(
        "Squares are codewords, and discs their decoding radius. A word in no disc is dropped.",
        fontsize="medium",
    )
    return figure


if __name__ == "__main__":
    pictures = {
        "shifts": draw_shifts(),
        "gap": theory.plot_gap(),
        "correlation": theory.plot_correlation(),
    }
    for name, figure in pictures.items():
        figure.savefig(Path(__file__).with_name(f"decode-{name}.png"), dpi=100)
