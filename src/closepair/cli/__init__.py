"""The command line. Answers go to standard output, and all else to standard error."""

from __future__ import annotations

from collections.abc import Sequence

from closepair.cli.exits import status_of

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command line, by default this process's, and return its exit status."""

    def program() -> None:
        # Most of a short run is imports, so Ctrl-C must find them inside `status_of` too.
        from closepair.cli.app import run

        run(arguments)

    return status_of(program)
