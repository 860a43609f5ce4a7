"""Pearson's r between the rows of a numeric matrix."""
