"""Writes answers: as a table on a terminal, or as a file that is whole or absent."""
