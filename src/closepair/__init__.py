"""Exact closest pairs among millions of binary vectors in Hamming space.

Inputs. One input is joined with itself, and two with each other. Each may be:

- an integer array, read as bit patterns: shape (rows,) for one word a row, or (rows, words) with
  the most significant word and bit first, as from `np.packbits`. A matrix that holds only bytes
  is read as bytes, whatever its dtype;
- an array of shape (rows, bits) that holds only bools, only 0 and 1, or only -1 and +1;
- a list or column of ints, bytes, strings (hex, bits, base64 or DNA) or the objects of
  imagehash, RDKit, bitarray and simhash;
- what `read` returns, or an `Index`.

Options, shared by all the searches:

    method="auto"    Or "cover", "sample", "decode", "scan", or a `Decode(...)`.
    failure=0        The allowed chance of missing any one true pair. 0 is exact.
                     For `light_bulb` and `correlated_pairs` the default is 1e-6.
    seed=0           Exact results do not depend on it.
    threads=None     By default, every CPU that this process may use.
    memory=None      Bytes, or a size such as "2GB". By default, most of what is available.
    progress=False   True for a bar, or a function that is called with (done, total).
    client=None      A Dask client to run on.
    missing=None     "skip" leaves out, pair by pair, the positions that either row lacks: NaN in
                     a series; N, gaps and IUPAC codes in DNA. Otherwise NaN takes its row's mean
                     and N is a fifth letter, with a warning unless this is "mean" or "letter".

Only the names in `__all__` are public. The modules behind them can change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from closepair import codes, datasets, theory
    from closepair.errors import InputError, LimitError
    from closepair.index.api import Index
    from closepair.io.read import read
    from closepair.results import Pair, Pairs, SimilarPairs
    from closepair.schemes.decode import Decode
    from closepair.search.closest import closest_pair, closest_pairs
    from closepair.search.correlation.results import CorrelatedPair, CorrelatedPairs, NoPairWarning
    from closepair.search.correlation.search import correlated_pairs
    from closepair.search.groups import clusters, deduplicate
    from closepair.search.light_bulb.search import light_bulb
    from closepair.search.nearest.search import nearest
    from closepair.search.similar import similar_pairs
    from closepair.search.within import count_within, iter_pairs_within, pairs_within, plan
    from closepair.vectors import Vectors

__all__ = [
    "CorrelatedPair",
    "CorrelatedPairs",
    "Decode",
    "Index",
    "InputError",
    "LimitError",
    "NoPairWarning",
    "Pair",
    "Pairs",
    "SimilarPairs",
    "Vectors",
    "closest_pair",
    "closest_pairs",
    "clusters",
    "codes",
    "correlated_pairs",
    "count_within",
    "datasets",
    "deduplicate",
    "iter_pairs_within",
    "light_bulb",
    "nearest",
    "pairs_within",
    "plan",
    "read",
    "similar_pairs",
    "theory",
]

# A name is imported when it is first used, so that a command starts without the other searches.
_NAMES_IN = {
    "errors": "InputError LimitError",
    "index.api": "Index",
    "io.read": "read",
    "results": "Pair Pairs SimilarPairs",
    "schemes.decode": "Decode",
    "search.closest": "closest_pair closest_pairs",
    "search.correlation.results": "CorrelatedPair CorrelatedPairs NoPairWarning",
    "search.correlation.search": "correlated_pairs",
    "search.groups": "clusters deduplicate",
    "search.light_bulb.search": "light_bulb",
    "search.nearest.search": "nearest",
    "search.similar": "similar_pairs",
    "search.within": "count_within iter_pairs_within pairs_within plan",
    "vectors": "Vectors",
}

if not TYPE_CHECKING:  # A type checker would take any name for a real one.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'closepair' has no attribute {name!r}")
        for module, names in _NAMES_IN.items():
            if name in names.split():
                return globals().setdefault(
                    name, getattr(import_module(f"closepair.{module}"), name)
                )
        return import_module(f"closepair.{name}")


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
