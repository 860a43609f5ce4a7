"""The list of commands. Each is a plain function, and its docstring is its help.

`closepair --help` imports every command, so each imports what is heavy only when it runs.
"""

from __future__ import annotations

import atexit
import gc
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from closepair.cli import index
from closepair.cli.closest import closest
from closepair.cli.collisions import collisions
from closepair.cli.correlated import correlated
from closepair.cli.exits import exiting_cleanly
from closepair.cli.flags import with_flag_groups
from closepair.cli.generate import generate
from closepair.cli.groups import clusters, dedupe
from closepair.cli.hash import hash
from closepair.cli.inspect import inspect
from closepair.cli.lightbulb import lightbulb
from closepair.cli.neighbours import nearest, similar
from closepair.cli.pairs import pairs, plan
from closepair.cli.theory import theory

_OBJECTS_BETWEEN_COLLECTIONS = 100_000

COMMANDS: list[Callable[..., None]] = [
    closest,
    pairs,
    nearest,
    similar,
    clusters,
    dedupe,
    hash,
    collisions,
    lightbulb,
    correlated,
    inspect,
    plan,
    theory,
    generate,
]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print("closepair", version("closepair"))
        except PackageNotFoundError:
            print("closepair, run from its source folder")
        raise typer.Exit


def _closepair(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the closest pairs among pictures, hashes, barcodes and other binary vectors.

    \b
    Examples:
      closepair dedupe photos --report duplicates.html
      closepair inspect hashes.csv
      closepair pairs hashes.csv --radius 10
      closepair pairs --help
    """


def _app(commands: list[Callable[..., None]]) -> typer.Typer:
    """Typer takes long to set up each command, so it is given only those that can be meant."""
    app = typer.Typer(
        add_completion=False,
        callback=_closepair,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # Rich's help takes longer to import than all the rest.
    )
    _register(commands, app)
    if commands in (COMMANDS, []):
        group = typer.Typer(help=index.HELP, no_args_is_help=True, rich_markup_mode=None)
        _register([index.add, index.remove, index.info], group)
        app.add_typer(group, name="index")
    return app


def _register(commands: list[Callable[..., None]], app: typer.Typer) -> None:
    for command in commands:
        app.command(context_settings={"allow_extra_args": True})(
            exiting_cleanly(with_flag_groups(command))
        )


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command line, by default this process's, and return its exit status."""
    first = (sys.argv[1:] if arguments is None else arguments)[:1]
    named = [command for command in COMMANDS if command.__name__ in first]
    if arguments is None:
        # The process is ours. Looking for garbage among the imports takes a tenth of a short run.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    try:
        _app(named if named or "index" in first else COMMANDS)(arguments, prog_name="closepair")
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0
