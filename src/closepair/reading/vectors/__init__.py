"""Turns a table, a list or an array into Vectors."""
