"""The schemes that sort their keys: MinHash for rows of bits, and patterns for genotypes."""
