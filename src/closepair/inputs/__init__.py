"""Turns whatever the user passed or named into rows of one space that can be compared."""
