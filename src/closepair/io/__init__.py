"""Reads vectors from files and columns, and writes results."""
