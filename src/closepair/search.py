"""Lets pickles open that name `closepair.search.correlation.results` as the home of their class."""

import sys

from closepair import results

sys.modules[f"{__name__}.correlation"] = sys.modules[f"{__name__}.correlation.results"] = results
