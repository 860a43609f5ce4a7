"""Near-duplicates and nearest neighbours among millions of rows, with a guarantee.

Inputs. A search pairs rows within one input, or between two. Each input may be:

- an integer array, read as bit patterns: shape (rows,) for one word a row, or (rows, words) with
  the most significant word and bit first, as from `np.packbits`. A matrix that holds only bytes
  is read as bytes, whatever its dtype;
- an array of shape (rows, bits) that holds only bools, only 0 and 1, or only -1 and +1;
- a list or column of ints, bytes, strings (hex, bits, base64 or DNA) or the objects of
  imagehash, RDKit, bitarray and simhash;
- a list of Pillow's pictures;
- any other matrix of floats, or a column of lists of floats, read as embeddings;
- a list of sets, or a sparse matrix;
- what `read` returns, which is the way to pass files, texts, molecules and categories;
- an `Index`;
- with the metric "cosine", "pearson" or "r2", any numbers in the shape (series, observations).

Metrics. A distance goes with `radius`, and a similarity with `min_similarity`.

    "hamming"        The number of bits, letters or categories that differ, and the default for
                     those. For categories it is also a similarity: the share that agree.
    "tanimoto"       The size of the intersection over that of the union; "jaccard" is the same.
                     The default for sets, texts and molecules, and for bits when a similarity is
                     asked for.
    "cosine"         The default for floats. A row of zeros has no cosine, and is in no pair.
    "pearson"        Pearson's r, with its sign. A constant row has no r, and is in no pair.
    "r2"             The square of r. The default for genotypes.

Options, shared by all the searches:

    by=None          Pair only rows with equal labels. Give a label for each row, or a table of
                     them. With two inputs, give a tuple with the labels of each.
    min_gap=None     Leave out pairs of variants that are fewer base pairs apart on a chromosome.
    max_gap=None     Pair only variants on one chromosome, at most this many base pairs apart.
    match=None       For pictures. "copies": identical files, or pixels that agree everywhere.
                     "similar": also crops, borders and screenshots. "hash": hashes within the
                     radius, which is the default for all but `deduplicate` with no radius.
    method="auto"    Or "cover", "sample", "decode", "scan", or a `Decode(...)`.
    failure=0        The allowed chance of missing any one true pair. 0 is exact.
                     For cosines, correlations and `light_bulb` the default is 1e-6.
    seed=0           The seed of the random choices. Exact results do not depend on it.
    threads=None     By default, every CPU that this process may use.
    memory=None      Bytes, or a size such as "2GB". By default, most of what is available.
    progress=False   True for a bar, or a function that is called with (done, total).
    client=None      A Dask client to run on.
    missing=None     "skip": compare only the positions that both rows have, leaving out NaN in a
                     series, and N, gaps and IUPAC codes in DNA. "mean": fill NaN with the row's
                     mean. "letter": treat N as a fifth base. None acts as "mean" or "letter",
                     with a warning if a value is missing.

Only the names in `__all__` are public. The modules behind them can change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from closepair import codes, datasets, theory
    from closepair.api.correlation import correlated_pairs
    from closepair.api.groups import clusters, deduplicate
    from closepair.api.light_bulb import light_bulb
    from closepair.api.nearest import nearest
    from closepair.api.page import write_page
    from closepair.api.pairs import (
        closest_pair,
        closest_pairs,
        count_within,
        iter_pairs_within,
        pairs_within,
        plan,
    )
    from closepair.api.pictures import hash_picture
    from closepair.api.read import read
    from closepair.api.sheets import collisions
    from closepair.api.similar import iter_similar_pairs, similar_pairs
    from closepair.errors import InputError, LimitError
    from closepair.index.api import Index
    from closepair.results import (
        CorrelatedPair,
        CorrelatedPairs,
        NoPairWarning,
        Pair,
        Pairs,
        SimilarPairs,
    )
    from closepair.schemes.decode import Decode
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
    "collisions",
    "correlated_pairs",
    "count_within",
    "datasets",
    "deduplicate",
    "hash_picture",
    "iter_pairs_within",
    "iter_similar_pairs",
    "light_bulb",
    "nearest",
    "pairs_within",
    "plan",
    "read",
    "similar_pairs",
    "theory",
    "write_page",
]

# A name is imported when it is first used, so that a command starts without the other searches.
_NAMES_IN = {
    "api.correlation": "correlated_pairs",
    "api.groups": "clusters deduplicate",
    "api.light_bulb": "light_bulb",
    "api.nearest": "nearest",
    "api.page": "write_page",
    "api.pairs": "closest_pair closest_pairs count_within iter_pairs_within pairs_within plan",
    "api.pictures": "hash_picture",
    "api.read": "read",
    "api.sheets": "collisions",
    "api.similar": "iter_similar_pairs similar_pairs",
    "errors": "InputError LimitError",
    "index.api": "Index",
    "results": "CorrelatedPair CorrelatedPairs NoPairWarning Pair Pairs SimilarPairs",
    "schemes.decode": "Decode",
    "vectors": "Vectors",
}

if not TYPE_CHECKING:  # With a `__getattr__` in sight, a type checker would accept any name.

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
