"""SMILES and SDF, read as Morgan fingerprints through RDKit."""
