"""`closepair generate`."""

from __future__ import annotations

from typing import IO, Annotated, Any

import numpy as np
from numpy.typing import NDArray

from closepair import datasets
from closepair.cli.flags import Option
from closepair.cli.messages import say
from closepair.errors import InputError
from closepair.writing.targets import Target

_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


def generate(
    rows: Annotated[int, Option(metavar="N", help="The number of vectors.")],
    bits: Annotated[int, Option(metavar="M", help="The number of bits in each vector.")],
    distance: Annotated[
        int | None,
        Option(metavar="D", help="Plant one pair at this distance, closer than every other pair."),
    ] = None,
    d2: Annotated[
        int | None,
        Option(
            metavar="D", help="With --distance, plant the second closest pair at this distance."
        ),
    ] = None,
    rho: Annotated[
        float | None, Option("--rho", metavar="RHO", help="Plant a pair with this correlation.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same rows.")] = 0,
    output: Annotated[
        str, Option("--output", "-o", metavar="PATH", help="Write a .txt or .npy file.")
    ] = "-",
) -> None:
    """Make random vectors with one close pair planted among them.

    \b
    Examples:
      closepair generate --rows 100000 --bits 64 --distance 4 -o planted.txt
      closepair generate --rows 100000 --bits 256 --rho 0.7 -o bulbs.npy

    Give either --distance or --rho. Text output has one vector a line: in hex, or as 0 and 1 if the
    bits do not fill whole bytes.

    \b
    More examples:
      closepair generate --rows 1000 --bits 64 --distance 2 --d2 10 | closepair closest -
    """
    target = Target(output)
    if target.suffix not in ("", ".txt", ".hex", ".npy") and not target.is_stream:
        raise InputError(f"cannot write {output} in that format; end its name in .txt or .npy")
    if rho is not None and distance is None and d2 is None:
        made = datasets.light_bulb(rows, bits, rho=rho, seed=seed)
    elif rho is not None or distance is None:
        raise InputError("give either --distance, with --d2 for a gap, or --rho")
    elif d2 is None:
        made = datasets.planted_pair(rows, bits, distance=distance, seed=seed)
    else:
        made = datasets.gapped_pair(rows, bits, distance=distance, d2=d2, seed=seed)
    with target.open() as stream:
        if target.suffix == ".npy":
            np.save(stream, made.x)
        else:
            _write_lines(stream, made.x)
    say(f"planted rows {made.i} and {made.j} at distance {made.distance}")


def _write_lines(stream: IO[bytes], x: NDArray[Any]) -> None:
    step = 1 + (1 << 20) // x.shape[1]
    for start in range(0, len(x), step):
        cells = x[start : start + step].view(np.uint8)
        if x.dtype != bool:
            cells = np.dstack([cells >> 4, cells & 15]).reshape(len(cells), -1)
        lines = np.pad(_DIGITS[cells], ((0, 0), (0, 1)), constant_values=ord("\n")).ravel().data
        while lines:  # A raw stream may take only a part.
            lines = lines[stream.write(lines) :]
