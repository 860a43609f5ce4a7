"""The command line. Answers go to standard output, and all else to standard error."""

from closepair.cli.app import main

__all__ = ["main"]
