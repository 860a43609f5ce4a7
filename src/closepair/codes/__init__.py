"""Error-correcting codes, for `closepair.Decode` and on their own.

Words are bool arrays of shape (words, length), one bit a cell.

>>> code = golay()
>>> sent = code.encode([[1, 0, 1, 1, 0, 0, 1, 0, 1, 0, 0, 1]])
>>> received = sent.copy()
>>> received[0, [2, 9, 20]] ^= True
>>> codewords, decoded = code.decode(received)
>>> bool(decoded[0] and (codewords == sent).all())
True
"""

from closepair.codes.base import Code
from closepair.codes.concatenation import concatenated
from closepair.codes.cyclic import bch, golay
from closepair.codes.greedy import gilbert, varshamov
from closepair.codes.parity import hamming, linear
from closepair.codes.polynomial import reed_solomon

__all__ = [
    "Code",
    "bch",
    "concatenated",
    "gilbert",
    "golay",
    "hamming",
    "linear",
    "reed_solomon",
    "varshamov",
]
