"""Reads texts, and lists of tokens or positions, as sets of hashes."""
