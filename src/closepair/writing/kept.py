"""Writes an input again, in its own layout, with only some of its records."""

from __future__ import annotations

import filecmp
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading.cells import listed
from closepair.reading.source.files import Files, Source, blaming
from closepair.reading.source.listing import expanded, is_many
from closepair.reading.source.pictures import is_picture
from closepair.writing.targets import Target

if TYPE_CHECKING:
    from closepair.reading.containers.load import FileShare
    from closepair.reading.table import Keep

_CONTAINERS = (".csv", ".tsv", ".json", ".jsonl", ".parquet", ".npy", ".npz", ".xlsx")
# The kind of table that each ending promises. Delimited text has many kinds, and is left out.
_KINDS = {
    **dict.fromkeys((".sdf", ".sd", ".mol"), "SDF"),
    **dict.fromkeys((".smi", ".smiles"), "SMILES"),
    **dict.fromkeys((".fa", ".fna", ".fasta"), "FASTA"),
    **dict.fromkeys((".fq", ".fastq"), "FASTQ"),
    **dict.fromkeys((".jsonl", ".ndjson"), "JSON Lines"),
    **dict.fromkeys((".arrow", ".feather"), "Arrow"),
    **dict.fromkeys((".db", ".sqlite"), "SQLite"),
    ".json": "JSON",
    ".fps": "FPS",
    ".parquet": "Parquet",
    ".npy": ".npy",
    ".npz": ".npz",
    ".xlsx": "xlsx",
}


class KeptFiles:
    """Where `--kept` writes: one file, or for an input of many files, a folder of as many."""

    def __init__(self, path: str, *arguments: str) -> None:
        argument = listed(arguments, 3)
        self.file = None if arguments[1:] or is_many(argument) else Target(path, [argument])
        self._folder = expanded(path)
        if self.file:
            _check_file(self.file, argument)
        elif path in ("", "-") or self._folder.is_file() or self._folder.suffix in _CONTAINERS:
            raise InputError(
                f"{argument} is many files, so "
                + option("kept")
                + " writes one for each; name a folder for them"
            )
        elif not self._folder.absolute().parent.is_dir():
            raise InputError(
                f"cannot write {path}: there is no folder {self._folder.parent}; create it"
            )
        elif any(self._folder.resolve().is_relative_to(expanded(a).resolve()) for a in arguments):
            raise InputError(f"{path} is inside the input; name a folder beside it")

    def write(self, files: Files, parts: Sequence[FileShare], keep: Keep) -> tuple[str, ...]:
        """Write the kept records, and return any notes.

        Each file keeps its container, header, comments and encoding.
        """
        # A file that cannot be written without its rows is left out if none of them is kept.
        shares = [(p, k) for p, k in _shares(parts, keep) if p.rewrite or k.any() or not p.size]
        if files.are_pictures:  # Those that cannot be read were named when they were skipped.
            shares = [(p, k) for p, k in shares if os.access(p.source.path, os.R_OK)]
        for part, kept in shares:
            if part.rewrite is None and not kept.all():
                raise InputError(
                    f"{part.source.name}: this {part.kind} file cannot be written again without "
                    "changing more than its rows; save it as CSV first, or list the kept rows "
                    "with -o instead"
                )
        sources = [part.source for part, _ in shares]
        paths = [self._folder / source.name for source in sources]
        targets = [self.file] if self.file else _in_folder(paths, sources, files)
        for target, (part, kept) in zip(targets, shares, strict=True):
            is_same = part.rewrite is None or not part.size
            with target.open() as stream, blaming(part.source.name):
                stream.writelines(part.source.chunks() if is_same else part.rewrite(kept))  # type: ignore[misc]
        return _ending_note(self.file, parts[0]) if self.file else self._leftovers_note(paths)

    def _leftovers_note(self, written: list[Path]) -> tuple[str, ...]:
        """Return a note on other files in the folder, which could be taken for kept rows."""
        others = sorted(set(filter(Path.is_file, self._folder.rglob("*"))) - set(written))
        names = listed([path.relative_to(self._folder).as_posix() for path in others], 5)
        if not names:
            return ()
        return (f"{self._folder} also holds {names}, which this run did not write",)


class _CopyTarget(Target):
    may_be_a_picture = True


def _in_folder(paths: list[Path], sources: list[Source], files: Files) -> list[Target]:
    inputs = {source.path.resolve() for source in files.sources}
    if taken := next((path for path in paths if path.resolve() in inputs), None):
        raise InputError(f"{taken} is also the input; write to another folder")
    for path, source in zip(paths, sources, strict=True):
        is_there = files.are_pictures and os.path.lexists(path)
        if is_there and not filecmp.cmp(path, source.path, shallow=False):
            raise InputError(
                f"{path} is another {'picture' if is_picture(path) else 'file'}, which is never "
                "written over; name a new folder"
            )
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
    return [_CopyTarget(str(path)) for path in paths]


def _shares(parts: Sequence[FileShare], keep: Keep) -> Iterator[tuple[FileShare, Keep]]:
    """Yield each file with its own slice of `keep`."""
    for part in parts:
        yield part, keep[: part.size]
        keep = keep[part.size :]


def _ending_note(copy: Target, part: FileShare) -> tuple[str, ...]:
    """Return a note if the copy's name promises another format than the input's, which it has."""
    if copy.suffix in Path(part.source.name.lower()).suffixes:
        return ()
    if copy.suffix in (".csv", ".tsv"):
        is_misnamed = part.kind in _KINDS.values()
    else:
        is_misnamed = _KINDS.get(copy.suffix, part.kind) != part.kind
    if not is_misnamed:
        return ()
    return (
        f"{copy.name} is not a {copy.suffix} file: "
        + option("kept")
        + f" keeps the format of {part.source.name}. Rename it, or convert it",
    )


def _check_file(copy: Target, file: str) -> None:
    if copy.is_terminal:
        raise InputError(
            option("kept") + " copies FILE's own bytes, which may upset a terminal; name a file"
        )
    own = [suffix for suffix in Path(file.lower()).suffixes if suffix in _CONTAINERS]
    if own and copy.suffix in _CONTAINERS and copy.suffix != own[-1]:
        remedy = f"end the name in {own[-1]}"
        if own[-1] == ".xlsx":
            remedy = "save the workbook as CSV first, or list the kept rows with -o instead"
        raise InputError(
            option("kept")
            + f" keeps the layout of {file}, so it cannot make a {copy.suffix} file; {remedy}"
        )
