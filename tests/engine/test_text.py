"""The native loops over text, against Python's own."""

import random

import numpy as np
import pytest

from closepair.engine import native

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("alphabet", [b"\n", b"ab\n", b"a\r\n", b'abcdefg\r"[\xff', b"a"])
def test_lines_end_where_splitlines_ends_them(alphabet):
    rng = random.Random(0)
    for size in *range(20), 239, 240, 241, 242, 481, 5000:
        drawn = bytes(rng.choices(alphabet, k=size))
        for text in drawn, drawn.replace(b"\n", b"\r\n"):
            offsets, *marks = native.lines_in(text)
            assert offsets.tolist() == np.cumsum([0, *map(len, text.splitlines(True))]).tolist()
            assert marks == [b'"' in text, b"[" in text]


@pytest.mark.parametrize("place", [0, 1, 76, 139])
def test_every_byte_is_hex_or_is_refused(place):
    digits = np.frombuffer(b"0123456789abcdefABCDEF" * 7, np.uint8)[:140].copy()
    decoded = np.empty(70, np.uint8)
    for byte in range(256):
        digits[place] = byte
        is_hex = chr(byte) in "0123456789abcdefABCDEF"
        assert native.decode_hex(digits, decoded) == is_hex
        assert not is_hex or decoded.tobytes() == bytes.fromhex(digits.tobytes().decode())
