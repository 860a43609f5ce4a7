"""Exact closest pairs among millions of binary vectors in Hamming space."""

from closepair import codes, theory
from closepair.errors import InputError, LimitError
from closepair.io.read import read
from closepair.results import Pair, Pairs
from closepair.vectors import Vectors

__all__ = ["InputError", "LimitError", "Pair", "Pairs", "Vectors", "codes", "read", "theory"]
