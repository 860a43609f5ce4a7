"""Reads numeric series and genotypes, for `closepair correlated`."""
