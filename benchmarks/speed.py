"""pairs_within beside the best exact setting of faiss, with a check that they agree."""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path

import harness
from harness import THREADS, heading, line, shape, timed

import closepair as cp
from closepair.engine import native

CASES = [
    (1_000_000, 64, 3),
    (1_000_000, 64, 6),
    (1_000_000, 64, 10),
    (10_000_000, 64, 3),
    (1_000_000, 256, 2),
    (1_000_000, 256, 31),
    (200_000, 1024, 100),
]


def search_once(rows: int, bits: int, radius: int) -> None:
    x = harness.uniform(rows, bits)
    harness.plant(x, radius)
    cp.pairs_within(x, radius=radius, threads=THREADS)


def main() -> None:
    import peers  # Not at the top, or faiss would count towards the memory of `search_once`.

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chart", type=Path, help="also draw the times to this picture")
    chart = parser.parse_args().chart

    kernels = [name for name in native.RUNNABLE if name != "portable"] or ["portable"]
    ours = [f"{name}, {unit}" for name in kernels for unit in ("s", "times faster")]
    heading("Rows x bits", "Radius", "Best faiss", "faiss, s", *ours, "Peak MB")
    bars = {}
    for rows, bits, radius in CASES:
        x = harness.uniform(rows, bits)
        planted = harness.plant(x, radius)
        contenders = peers.every_contender(x, radius)
        peer = min(contenders, key=lambda timing: timing.seconds)
        cells = []
        for name in kernels:
            with harness.instruction_set(name):
                seconds, found = timed(partial(cp.pairs_within, x, radius=radius, threads=THREADS))
            if not harness.holds_all(found, planted):
                raise SystemExit("a planted pair is missing")
            if not all(timing.agrees_with(found) for timing in contenders):
                raise SystemExit("closepair and faiss disagree")
            cells += [seconds, peer.seconds / seconds]
        peak = harness.in_new_process(search_once, rows, bits, radius)[1]
        peer_seconds = f"{peer.seconds:,.1f}{'*' * peer.scaled}"
        line(shape(rows, bits), radius, peer.name, peer_seconds, *cells, peak)
        bars[f"{shape(rows, bits)} bits, radius {radius}"] = peer.seconds, cells[0]
    print("\n* Timed on the first rows as queries, and scaled. All answers agree.")
    if chart:
        draw(bars, chart)


def draw(bars: dict[str, tuple[float, float]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    for side, (label, colour) in enumerate([("best exact faiss", "0.7"), ("closepair", "C0")]):
        times = [pair[side] for pair in bars.values()]
        drawn = axes.barh([k + 0.4 * side for k in range(len(bars))], times, 0.38, color=colour)
        drawn.set_label(label)
        texts = [f"{time:,.0f} s" if time >= 10 else f"{time:.2g} s" for time in times]
        axes.bar_label(drawn, texts, padding=3, fontsize=9)
    axes.set_yticks([k + 0.2 for k in range(len(bars))], list(bars))
    axes.set(
        xscale="log", xlabel=f"seconds to find every close pair, {THREADS} threads (log scale)"
    )
    axes.margins(x=0.1)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main()
