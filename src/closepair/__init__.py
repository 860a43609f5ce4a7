"""Near-duplicates and nearest neighbours among millions of rows, with a guarantee.

Inputs. One input is joined with itself, and two with each other. Each may be:

- an integer array, read as bit patterns: shape (rows,) for one word a row, or (rows, words) with
  the most significant word and bit first, as from `np.packbits`. A matrix that holds only bytes
  is read as bytes, whatever its dtype;
- an array of shape (rows, bits) that holds only bools, only 0 and 1, or only -1 and +1;
- a list or column of ints, bytes, strings (hex, bits, base64 or DNA) or the objects of
  imagehash, RDKit, bitarray and simhash;
- a list of Pillow's pictures;
- any other matrix of floats, or a column of lists of floats, read as embeddings;
- a list of sets, or a sparse matrix;
- what `read` returns, which also makes texts, molecules and categories; or an `Index`;
- with the metric "cosine", "pearson" or "r2", any numbers in the shape (series, observations).

Metrics. A distance goes with `radius`, and a similarity with `min_similarity`.

    "hamming"        The bits, letters or categories that differ. The default for those. For
                     categories it is also a similarity: the share that agree.
    "tanimoto"       What both rows have over what either has; "jaccard" is the same. The default
                     for sets, texts and molecules, and for bits when a similarity is asked for.
    "cosine"         The default for floats. A row of zeros has none, and is in no pair.
    "pearson"        The signed r. A constant row has none, and is in no pair.
    "r2"             Its square. The default for genotypes.

Options, shared by all the searches:

    by=None          A label for each row, or a table of them; with two inputs, a pair of such.
                     Only rows with equal labels are paired.
    min_gap=None     For variants: the fewest base pairs between two on one chromosome.
    max_gap=None     For variants: the most. It also keeps a pair to one chromosome.
    match=None       For pictures. "copies": identical files, or pixels that agree everywhere.
                     "similar": also crops, borders and screenshots. "hash": hashes within the
                     radius, which is the default for all but `deduplicate` with no radius.
    method="auto"    Or "cover", "sample", "decode", "scan", or a `Decode(...)`.
    failure=0        The allowed chance of missing any one true pair. 0 is exact.
                     For cosines, correlations and `light_bulb` the default is 1e-6.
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
