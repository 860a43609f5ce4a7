"""The planner's choice against every plan near it, on uniform rows and on real ones.

The real rows are Fashion-MNIST (Zalando Research, MIT licence), from Debian's package
dataset-fashion-mnist. Files of vectors can be added as FILE:RADIUS arguments.
"""

from __future__ import annotations

import gzip
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import harness
import numpy as np
from harness import THREADS, heading, line, shape, timed

import closepair as cp
from closepair.engine.join import Join
from closepair.engine.scheme import Scheme
from closepair.options import Options
from closepair.schemes import cover
from closepair.schemes.masked import Masked
from closepair.schemes.profile import Profile

FASHION = Path("/usr/share/datasets/fashion-mnist")
_HOPELESS = 3  # A plan priced at this many times the cheapest is not run.


@dataclass
class FixedCover:
    """A method that runs one given cover, and so pays for no search among them."""

    blocks: int
    shuffled: bool

    def strategy(self, join: Join, options: Options) -> FixedCover:
        self._profile = Profile(join, options.seed)
        return self

    def scheme(self, radius: int) -> Scheme:
        positions = self._profile.varying
        if self.shuffled:
            positions = np.random.default_rng(0).permutation(positions)
        stages = cover.stages(self._profile, radius, self.blocks, positions)
        return Masked("cover", radius, 0.0, stages, self._profile).scheme(THREADS)


def inputs() -> Iterator[tuple[str, Any, list[int]]]:
    for rows in 20_000, 200_000, 1_000_000:
        for bits, radii in (64, [2, 7, 11]), (256, [8, 32]), (1024, [64]):
            x = harness.uniform(rows, bits)
            harness.plant(x, radii[0])
            yield shape(rows, bits), x, radii
    if FASHION.exists():
        import imagehash
        from PIL import Image

        files = sorted(FASHION.glob("*images*"))
        pixels = b"".join(gzip.decompress(file.read_bytes())[16:] for file in files)
        images = np.frombuffer(pixels, np.uint8).reshape(-1, 28, 28)
        hashes = [imagehash.phash(Image.fromarray(image)) for image in images]
        yield "Fashion-MNIST, 70k x 64 pHash", cp.read(hashes), [2, 6]
        yield "Fashion-MNIST, 70k x 784 pixels", cp.read(images.reshape(-1, 784) > 127), [8, 24]
    for argument in sys.argv[1:]:
        path, _, radius = argument.rpartition(":")
        yield Path(path).name, cp.read(path), [int(radius)]


def main() -> None:
    heading("Rows", "Radius", "Pairs", "Chosen", "Seconds", "Best plan", "Its seconds", "Ratio")
    for name, x, radii in inputs():
        for radius in radii:
            options = {"radius": radius, "threads": THREADS}
            methods: list[Any] = ["scan"]
            for blocks in range(radius // 7 + 1, radius + 2, 1 + radius // 16):
                methods += [FixedCover(blocks, False), FixedCover(blocks, True)]
            prices = [cp.plan(x, method=method, **options).seconds for method in methods]
            chosen, *rivals = [
                partial(cp.pairs_within, x, method=method, **options)
                for method, price in zip(["auto", *methods], [0, *prices], strict=True)
                if price < _HOPELESS * min(prices) + 0.005
            ]
            best = min(rivals, key=lambda rival: timed(rival, 2)[0])
            # Timed again, as the least of many noisy times is too low.
            (ours, found), (theirs, its_pairs) = harness.timed_in_turns(chosen, best)
            if len(found) != len(its_pairs):
                raise SystemExit("two plans disagree")
            cells = describe(found), ours, describe(its_pairs), theirs, ours / theirs
            line(name, radius, len(found), *cells)


def describe(pairs: cp.Pairs) -> str:
    return "scan" if pairs.report.method == "scan" else f"cover, {pairs.report.rounds}"


if __name__ == "__main__":
    main()
