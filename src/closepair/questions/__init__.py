"""The questions, each written once for every space. No file here names a space."""
