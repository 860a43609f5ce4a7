"""The list of commands. Each is a plain function, and is imported only if it is asked for."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import click

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_HELP = """Find near-duplicates, nearest neighbours and the closest pairs in your data.

\b
Examples, by what you have:
  Photographs    closepair dedupe photos --report duplicates.html
  Texts          closepair dedupe corpus/ --min-similarity 0.8 --kept clean/
  Embeddings     closepair nearest embeddings.npy --top 10
  Hashes or DNA  closepair pairs hashes.csv --radius 10
  SNPs           closepair correlated cohort.bed --min-r2 0.8 --missing skip
  Allele tables  closepair clusters alleles.tsv --form alleles --radius 7
  Molecules      closepair similar library.smi --min-similarity 0.7

Each picture, text, variant or other item is a "row", and rows are numbered from 0. For a
command's flags, run `closepair COMMAND --help`.
"""
_INDEX_HELP = """Store hashes or DNA in an index, and check new ones against it.

An index is a folder. The other commands accept it as an input, in place of a file.

\b
Examples:
  closepair index add uploads.index today.csv --if-new --radius 8
  closepair nearest suspects.csv uploads.index
"""


class _Group(click.Group):
    def __init__(self, name: str, text: str, sections: dict[str, dict[str, str | _Group]]) -> None:
        """`sections` maps each heading to its commands, and each command to its module or group."""
        settings = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
        super().__init__(name, help=text, context_settings=settings)
        self._sections = sections
        self._members = {name: one for some in sections.values() for name, one in some.items()}

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._members)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if not isinstance(member := self._members.get(cmd_name), str):
            return member
        from closepair.cli.flags import command_of

        return command_of(getattr(import_module(f"closepair.cli.{member}"), cmd_name))

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self._members))
        for heading, members in self._sections.items():
            commands = {name: self.get_command(ctx, name) for name in members}
            with formatter.section(heading):
                formatter.write_dl(
                    [(n.ljust(width), c.get_short_help_str(100)) for n, c in commands.items() if c]
                )


def _print_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print("closepair", version("closepair"))
        except PackageNotFoundError:
            print("closepair, run from its source folder")
        context.exit()


def _closepair() -> click.Group:
    upkeep = "add", "remove", "info", "backup", "compact"
    index = _Group("index", _INDEX_HELP, {"Commands": dict.fromkeys(upkeep, "index")})
    sections: dict[str, dict[str, str | _Group]] = {
        "Commands": {
            "dedupe": "groups",
            "clusters": "groups",
            "nearest": "neighbours",
            "similar": "neighbours",
            "pairs": "pairs",
            "closest": "closest",
        },
        "Before a search": {"inspect": "inspect", "plan": "pairs"},
        "For pictures and growing collections": {"hash": "hash", "move": "move", "index": index},
        "For genetics and time series": {"correlated": "correlated", "collisions": "collisions"},
        "Tools from the paper on the decode method": {
            "lightbulb": "lightbulb",
            "theory": "theory",
            "generate": "generate",
        },
    }
    with_version = click.option(
        "--version",
        is_flag=True,
        expose_value=False,
        callback=_print_version,
        help="Show the version.",
    )
    return with_version(_Group("closepair", _HELP, sections))


def run(arguments: Sequence[str] | None) -> None:
    """Run one command line, by default this process's."""
    if arguments is None and "numpy" not in sys.modules:
        # closepair is the main program, so it may tune the process. Garbage collection during the
        # imports takes a tenth of a short run, and so does starting BLAS's threads, which the
        # searches never use.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    program = _closepair()
    if "_CLOSEPAIR_COMPLETE" in os.environ:  # A shell is asking for tab completions.
        program.main(arguments, prog_name="closepair")
    # Click's own `main` would turn Ctrl-C and a closed pipe into status 1, which means "found".
    try:
        words = list(sys.argv[1:] if arguments is None else arguments)
        with program.make_context("closepair", words) as context:
            program.invoke(context)
    except click.exceptions.Exit as stop:
        sys.exit(stop.exit_code)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
