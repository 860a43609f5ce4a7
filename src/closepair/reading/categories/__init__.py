"""Tables whose cells are only ever equal or not: allele numbers, MinHashes, answers, letters."""
