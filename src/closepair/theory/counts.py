"""Exact counts, which set the size of a code and the number of rounds."""

from __future__ import annotations

from math import comb

from closepair.errors import InputError


def ball_volume(length: int, radius: int) -> int:
    """Return the number of words of `length` bits within `radius` of a given one."""
    volume, shell = 0, 1
    for weight in range(min(radius, length) + 1):
        volume += shell
        shell = shell * (length - weight) // (weight + 1)
    return volume


def good_shifts(length: int, size: int, distance: int, radius: int) -> int:
    """Return how many of the 2^length shifts make two words at `distance` decode to one codeword.

    The code has `size` codewords and is decoded up to `radius`. A shift is good when it moves a
    word within `radius` of both onto a codeword.

    >>> good_shifts(23, 4096, distance=6, radius=3)  # The Golay code.
    81920
    """
    if not 0 <= distance <= length:
        raise InputError(f"distance must be from 0 to the length, {length}, not {distance}")
    # The middle word takes `near` of the differing bits from one side, and may spend what is left
    # of the radius on the bits where the two agree.
    return size * sum(
        comb(distance, near) * ball_volume(length - distance, radius - max(near, distance - near))
        for near in range(max(0, distance - radius), min(distance, radius) + 1)
    )
