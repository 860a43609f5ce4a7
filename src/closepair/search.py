"""Keeps pickles loadable that name their class's module `closepair.search.correlation.results`."""

import sys

from closepair import results

sys.modules[f"{__name__}.correlation"] = sys.modules[f"{__name__}.correlation.results"] = results
