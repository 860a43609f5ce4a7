"""Every guess that the reader makes. Nothing here reads a file or decodes a vector."""
