"""Writes results, and the kept rows of an input."""
