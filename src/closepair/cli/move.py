"""`closepair move`."""

from __future__ import annotations

import os
import shlex
from pathlib import Path
from typing import Annotated

from closepair.cli.flags import Argument, Option
from closepair.cli.messages import say, shows_progress
from closepair.errors import InputError
from closepair.pictures import moving
from closepair.reading.cells import listed
from closepair.reading.source.files import Source, blaming
from closepair.reading.source.listing import expanded
from closepair.reading.source.shunned import is_set_aside
from closepair.results import counted


def move(
    names: Annotated[
        str | None,
        Argument(
            metavar="LIST",
            help="A list of pictures or documents, one a line, written by --dropped or saved from "
            "the --report page. '-' is standard input.",
        ),
    ] = None,
    *,
    to: Annotated[
        str | None,
        Option(
            metavar="FOLDER",
            help="Move the files into this folder, which is created if it does not exist.",
        ),
    ] = None,
    undo: Annotated[
        str | None,
        Option(metavar="FOLDER", help="Put back everything that was moved to this folder."),
    ] = None,
) -> None:
    """Move the listed files into another folder, or put them back.

    \b
    Examples:
      closepair move dropped.txt --to spare
      closepair move --undo spare

    Run it from the folder where the list was made. Each picture takes along its raw file, video and
    sidecars, unless a picture that stays shares them. The files keep their tree of folders. Nothing
    is overwritten or deleted. If the command is interrupted, run it again or undo it.
    """
    if undo and names is None and to is None:
        _undo(expanded(undo))
        return
    if not (names and to) or undo is not None:
        raise InputError("give either a LIST and --to FOLDER, or --undo FOLDER")
    plan = moving.plan(_paths_in(names), expanded(to))
    folder = expanded(to)
    if plan.moves and folder.is_dir() and not is_set_aside(folder) and any(folder.iterdir()):
        say(f"{to} holds other files too. A search of the folder above it will now pass over all")
    moving.carry_out(plan.moves, folder, shows_progress())
    for paths, fate in (plan.missing, "not there"), (plan.shared, "left for pictures that stay"):
        if paths:
            say(f"{counted(len(paths), 'file')} {fate}: {listed(list(map(str, paths)), 5)}")
    files = counted(len(plan.moves) - plan.companions, "file")
    way_back = f". To put them back: closepair move --undo {shlex.quote(to)}" if plan.moves else ""
    say(f"Moved {files} and {counted(plan.companions, 'companion')} to {to}{way_back}")


def _undo(folder: Path) -> None:
    restored, blocked = moving.undo(folder, shows_progress())
    say(f"Put back {counted(restored, 'file')}")
    if blocked:
        raise InputError(
            f"left {counted(len(blocked), 'file')} in {folder}, since another file now has the old "
            f"name: {listed([str(move.source) for move in blocked], 5)}. Rename those, and run "
            "this again"
        )


def _paths_in(name: str) -> list[Path]:
    with blaming(name):
        content = (Source.of_stdin() if name == "-" else Source.of(expanded(name), name)).content()
    if b"\0" in content:
        raise InputError(f"{name} is not a list of files, one a line; write one with --dropped")
    lines = content.removeprefix(b"\xef\xbb\xbf").split(b"\n")  # An editor may add a BOM.
    return [Path(os.fsdecode(line)) for line in (one.removesuffix(b"\r") for one in lines) if line]
