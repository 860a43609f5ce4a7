"""Moves files aside and back, so that a kill at any moment loses none.

A run first writes down every move that it will make, in a journal in the folder that it fills. Each
file is then given its new name before it loses its old one. So a file is always whole under one of
its two names, or under both, and `undo` needs only the journal to tell which.
"""

from __future__ import annotations

import errno
import filecmp
import json
import os
import shutil
import time
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from closepair.engine.progress import Progress
from closepair.errors import InputError
from closepair.pictures.library import entry_of
from closepair.reading.source.companions import Companions
from closepair.reading.source.pictures import is_picture
from closepair.reading.source.shunned import MOVES_FOLDER, is_managed
from closepair.writing.syncing import sync, sync_folder
from closepair.writing.targets import DRAFT_SUFFIX, Target, draft_beside

FORMAT = 1
_DRAFT_PREFIX = ".closepair-move-"  # `undo` deletes these drafts, and must spare all others.


class Move(NamedTuple):
    source: Path  # An absolute path.
    place: Path  # Where it goes, relative to the folder that is filled.


class Plan(NamedTuple):
    moves: list[Move]
    companions: int  # How many of the moves are of companions.
    shared: list[Path]  # Companions that stay with a picture that is not listed.
    missing: list[Path]


def plan(wanted: Sequence[Path], folder: Path) -> Plan:
    """Return the moves for these files. Raise InputError now if one is sure to fail."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is not a folder; name one that is, or a new one")
    earlier = set(_journal(folder))
    moved = {move.source for move in earlier if os.path.lexists(folder / move.place)}
    paths = list({entry_of(path): path for path in wanted if os.path.lexists(path)}.values())
    missing = [path for path in wanted if not os.path.lexists(path) and entry_of(path) not in moved]
    if missing and len(missing) == len(wanted):
        raise InputError(
            f"none of the listed files is there, such as {missing[0]}; run this from the folder "
            "where the list was made. Only whole files can be moved, and not the rows of a table"
        )
    going, shared = _companions(paths)
    # A picture goes after its companions, so that a second run still finds any that are left.
    moves = [Move(entry_of(path), _place_of(path)) for path in [*going, *paths]]
    _check(moves, folder, earlier)
    return Plan(moves, len(going), shared, missing)


def carry_out(moves: Sequence[Move], folder: Path, shows_bar: bool) -> None:
    """Write the journal, and then make the moves."""
    if not moves:
        return
    (journals := folder / MOVES_FOLDER).mkdir(parents=True, exist_ok=True)
    ignores_case = (folder / MOVES_FOLDER.upper()).exists()
    if ignores_case and len({str(move.place).casefold() for move in moves}) < len(moves):
        raise InputError(f"two of the names differ only in case, which {folder} cannot tell apart")
    # The time keeps apart the journals of two runs at once.
    number = max([time.time_ns(), *(int(path.stem) + 1 for path in _journals(folder))])
    entries = [[str(move.source), move.place.as_posix()] for move in moves]
    with Target(str(journals / f"{number}.json")).open() as stream:
        stream.write(json.dumps({"format": FORMAT, "moves": entries}, indent=1).encode())
    for written in journals, folder:
        sync_folder(written)
    with closing(Progress(shows_bar, "moving")) as bar:
        bar.expect(len(moves))
        for move in moves:
            _transfer(move.source, folder / move.place)
            bar.advance(1)


def undo(folder: Path, shows_bar: bool) -> tuple[int, list[Move]]:
    """Move the files back. Return their count, and the moves whose old names are now taken."""
    if not (folder / MOVES_FOLDER).is_dir():
        raise InputError(
            f"`closepair move` has put nothing in {folder}, or all of it is back already"
        )
    moves, restored, blocked = _journal(folder)[::-1], 0, []
    with closing(Progress(shows_bar, "moving back")) as bar:
        bar.expect(len(moves))
        for move in dict.fromkeys(moves):
            if os.path.lexists(aside := folder / move.place):
                if _is_free(move.source, aside):
                    _transfer(aside, move.source)
                    restored += 1
                else:
                    blocked.append(move)
            bar.advance(1)
    for parent in {path.parent for move in moves for path in (move.source, folder / move.place)}:
        # A draft is an interrupted copy of a file that is whole elsewhere.
        for draft in parent.glob(f"{_DRAFT_PREFIX}*{DRAFT_SUFFIX}"):
            draft.unlink()
    for made in sorted({up for move in moves for up in move.place.parents[:-1]}, reverse=True):
        with suppress(OSError):  # It is not empty.
            (folder / made).rmdir()
    if not blocked:
        shutil.rmtree(folder / MOVES_FOLDER)
    return restored, blocked


def _companions(paths: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Return the companions that move, and those that stay because an unlisted picture has them."""
    companions, listed = Companions(), set(map(entry_of, paths))
    found = {entry_of(c): c for path in filter(is_picture, paths) for c in companions.of(path)}
    found = {entry: path for entry, path in found.items() if entry not in listed}
    others = (other for up in {path.parent for path in paths if found} for other in up.iterdir())
    staying = (other for other in others if entry_of(other) not in listed and is_picture(other))
    shared = {entry_of(c) for other in staying for c in companions.of(other)}
    going = [path for entry, path in found.items() if entry not in shared]
    return going, [path for entry, path in found.items() if entry in shared]


def _place_of(path: Path) -> Path:
    """Return the path relative to the current folder, or if it lies outside, to the root."""
    if not path.is_absolute() and ".." not in path.parts:
        return path
    entry, here = entry_of(path), Path.cwd().resolve()
    return entry.relative_to(here if entry.is_relative_to(here) else entry.anchor)


def _check(moves: Iterable[Move], folder: Path, earlier: set[Move]) -> None:
    inside, sources = Path(os.path.realpath(folder)), {move.place: move.source for move in earlier}
    for move in moves:
        source, target = move.source, folder / move.place
        if source.is_dir() and not source.is_symlink():
            raise InputError(f"{source} is a folder; list only files")
        if is_managed(source):
            raise InputError(f"an application manages {source}; remove it in that application")
        if source.is_relative_to(inside):
            raise InputError(f"{source} is in {folder} already; name a folder beside it")
        if not os.access(source.parent, os.W_OK):
            raise InputError(f"cannot move {source}: its folder is read-only")
        is_resumed = move in earlier and _is_free(target, source)
        is_taken = os.path.lexists(target) and not is_resumed
        # A place stands for one source, or `undo` could put a file where another belongs.
        is_taken |= sources.setdefault(move.place, source) != source
        ups = [folder / up for up in move.place.parents[:-1]]
        if is_taken or any(up.is_symlink() or up.is_file() for up in ups):
            raise InputError(f"{target} is taken, and nothing is written over; name a new folder")


def _journals(folder: Path) -> list[Path]:
    paths = (folder / MOVES_FOLDER).glob("*.json")
    return sorted((path for path in paths if path.stem.isdecimal()), key=lambda p: int(p.stem))


def _journal(folder: Path) -> list[Move]:
    """Return every move that was planned for the folder, the earliest first."""
    moves = []
    for path in _journals(folder):
        try:
            content = json.loads(path.read_bytes())
            if content["format"] != FORMAT:
                raise InputError(f"a later closepair wrote {path}; use that one")
            moves += [Move(Path(source), Path(place)) for source, place in content["moves"]]
        except InputError:
            raise
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path} is damaged; move the files back by hand") from None
    for move in moves:
        if move.place.is_absolute() or ".." in move.place.parts or not move.source.is_absolute():
            raise InputError(f"the journal in {folder} is damaged; move the files back by hand")
    return moves


def _is_free(name: Path, file: Path) -> bool:
    """Return whether the name is unused, or holds the copy that an interrupted move left."""
    if not os.path.lexists(name):
        return True
    if entry_of(name) == entry_of(file):
        return False
    if name.is_symlink() or file.is_symlink():
        return name.is_symlink() and file.is_symlink() and name.readlink() == file.readlink()
    return filecmp.cmp(name, file, shallow=False)


def _transfer(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if not _is_free(target, source):
        raise FileExistsError(errno.EEXIST, "it is taken, and was left as it is", str(target))
    if not os.path.lexists(target):
        try:
            _rename(source, target)
            return
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
        _copy(source, target)
    sync_folder(target.parent)
    source.unlink()


def _copy(source: Path, target: Path) -> None:
    """Copy to another file system. The target appears only once it is whole and on the disk."""
    if source.is_symlink():
        target.symlink_to(source.readlink())
        return
    draft = draft_beside(target, _DRAFT_PREFIX)
    try:
        with source.open("rb") as original, draft.open("xb") as copy:
            shutil.copyfileobj(original, copy)
            copy.flush()
            sync(copy.fileno())
        with suppress(OSError):  # Some disks keep no modes.
            shutil.copystat(source, draft)
        _rename(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _rename(source: Path, target: Path) -> None:
    """Rename by a hard link where possible, since a link never replaces another file."""
    try:
        os.link(source, target, follow_symlinks=False)
    except (OSError, NotImplementedError) as error:
        if getattr(error, "errno", None) in (errno.EEXIST, errno.EXDEV):
            raise
        source.rename(target)  # FAT and many network disks have no hard links.
    else:
        source.unlink()
