"""Finds an input's files and pipes, and undoes their compression and text encoding."""
