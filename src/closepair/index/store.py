"""Where an index lives: in memory, or in a folder that many processes may share.

A segment is on the disk before the commit that names it, and is deleted only after the commit that
drops it. Readers map their segments inside a transaction, so none goes away before it is open.
"""

from __future__ import annotations

import errno
import os
import shutil
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from closepair.errors import InputError
from closepair.index.arrays import Arrays, ByName, FileArrays, damaged
from closepair.index.fitting import Kind
from closepair.index.log import Entry, Log, Mark
from closepair.index.records import NumberedRows
from closepair.index.segment import Segment
from closepair.index.snapshot import Change, Snapshot
from closepair.locks import Lock
from closepair.reading.source.listing import INDEX_FILE
from closepair.writing.syncing import sync_folder
from closepair.writing.targets import draft_beside

Commit = Callable[[Change, Kind], None]

MOST_ENTRIES = 512
_HOLDER = "another thread's call of this index"
_SEGMENTS = "*.segment"
# Written once the log exists, so that a log that was lost never passes for a new index.
_NOTE = "closepair.txt"
_NOTE_TEXT = "This folder is a closepair index. To copy it, run `closepair index backup`.\n"


class Store:
    """Holds the snapshot of an index in memory."""

    def __init__(self) -> None:
        self.snapshot = Snapshot()
        self._lock = Lock(_HOLDER)

    def refresh(self) -> None:
        """Take in what others have written."""

    @contextmanager
    def writing(self) -> Iterator[Commit]:
        """Lock out other writers and update `snapshot`. Call the yielded commit at most once."""

        def commit(change: Change, kind: Kind) -> None:
            snapshot = replace(self.snapshot, kind=kind).after(change)
            self.snapshot = snapshot.merged(Arrays) if snapshot.needs_merging else snapshot

        with self._lock:
            yield commit

    def compact(self) -> None:
        """Rewrite every segment that holds a removed row."""
        with self._lock:
            self.snapshot = self.snapshot.merged(Arrays, purging=True)

    def backup(self, folder: Path) -> None:
        """Write the latest snapshot as a new index, which appears whole or not at all.

        A snapshot never changes and its files are mapped, so this takes no lock.
        """
        if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
            raise InputError(f"{folder} exists already, and is never replaced; name a new folder")
        folder = folder.resolve()
        if (folder.parent / INDEX_FILE).exists():
            raise InputError(f"{folder} is inside an index; name a folder elsewhere")
        self.refresh()
        draft = draft_beside(folder)
        try:
            _make_folder(draft)
            _start(draft, _copied(self.snapshot, draft))
            if folder.exists():  # Windows renames nothing over a folder, even an empty one.
                shutil.copymode(folder, draft)
                folder.rmdir()
            draft.rename(folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        sync_folder(folder.parent)


class _State(NamedTuple):
    """What has been read of the log. It is one value, so Ctrl-C cannot leave it half updated."""

    snapshot: Snapshot
    mark: Mark
    checkpoint: int  # The number of the log's first entry.
    identity: str  # Tells the index from a later one in the same place.


class FolderStore(Store):
    def __init__(self, folder: Path, *, create: bool) -> None:
        super().__init__()
        self.folder = folder.absolute()
        self._log = self.folder / INDEX_FILE
        self._state = _State(Snapshot(), Mark(), 0, "")
        self._catching_up = Lock(_HOLDER)
        self._is_tidy = False
        if not (self.folder / _NOTE).exists():
            self._create(str(folder), create)
        if not self._log.exists():
            raise damaged(f"{self._log} is missing")
        self.refresh()

    def refresh(self) -> None:
        with Log.open(self._log, writing=False) as log, self._catching_up:
            self._catch_up(log)

    @contextmanager
    def writing(self) -> Iterator[Commit]:
        with self._transaction() as log:
            yield lambda change, kind: self._commit(log, change, kind)

    def compact(self) -> None:
        with self._transaction() as log:
            self._commit_merged(log, self.snapshot, purging=True)
        # Other writers may have left files, and only under the lock is it known which those are.
        self._is_tidy = False
        with self._transaction():
            for path in self._leftovers():
                raise OSError(
                    errno.EBUSY, "cannot be deleted; close the index elsewhere", str(path)
                )

    def size(self) -> int:
        """Return the size of the index's files, in bytes."""
        return self._log.stat().st_size + sum(f.size for f in _files_of(self.snapshot).values())

    @contextmanager
    def _transaction(self) -> Iterator[Log]:
        """Take a turn to write. If a merge fails, take another to delete the files it left."""
        with self._lock:
            log = None
            try:
                with self._turn() as log:
                    yield log
            except BaseException:
                if log and not self._is_tidy:  # Only the log knows whether the commit was made.
                    with suppress(OSError, InputError), self._turn():
                        pass
                raise

    @contextmanager
    def _turn(self) -> Iterator[Log]:
        """Take the log's write lock, catch up with other writers, and delete any leftovers."""
        with Log.open(self._log, writing=True) as log:
            with self._catching_up:
                self._catch_up(log)
            if not self._is_tidy:  # A writer that failed or was killed may have left files.
                _delete(self._leftovers())
                self._is_tidy = True
            yield log

    def _leftovers(self) -> set[Path]:
        """Return the segment files that the snapshot does not use."""
        return set(self.folder.glob(_SEGMENTS)) - _files_of(self.snapshot).keys()

    def _create(self, name: str, allowed: bool) -> None:
        exists = self.folder.exists()
        if exists and not self.folder.is_dir():
            raise InputError(f"{name} is a file, but an index is a folder; name another path")
        others = exists and any(not path.name.startswith(".") for path in self.folder.iterdir())
        if not self._log.exists():
            if others and not allowed:
                raise InputError(f"{name} is not an index; check the path")
            if others:
                raise InputError(f"{name} is neither an index nor empty; name a new folder")
            if not allowed:
                raise InputError(f"there is no index at {name}; check the path")
            _make_folder(self.folder)
        elif not os.access(self.folder, os.W_OK):
            return
        _start(self.folder, Snapshot())

    def _catch_up(self, log: Log) -> None:
        snapshot, mark, checkpoint, identity = self._state
        entries, mark = log.entries_after(mark)
        if entries and entries[0].is_checkpoint:
            if identity not in ("", entries[0].header["identity"]):
                raise InputError(f"{self.folder} is now another index; open it again")
            checkpoint, identity = mark.number - len(entries) + 1, entries[0].header["identity"]
            snapshot = self._restored(entries.pop(0))
        if not identity:
            raise damaged(f"{self._log} has lost its entries")
        if entries:
            snapshot = snapshot.after(_change_in(entries))
        self._publish(_State(snapshot, mark, checkpoint, identity))

    def _commit(self, log: Log, change: Change, kind: Kind) -> None:
        before, mark, checkpoint, _ = self._state
        after = replace(before, kind=kind).after(change)
        if after.needs_merging or kind != before.kind or mark.number - checkpoint >= MOST_ENTRIES:
            self._commit_merged(log, after)
        else:
            self._append(log, _entry_of(change), after)

    def _commit_merged(self, log: Log, snapshot: Snapshot, *, purging: bool = False) -> None:
        files = _files_of(self.snapshot).keys()
        self._is_tidy = False
        snapshot = snapshot.merged(partial(_write_segment, self.folder), purging=purging)
        sync_folder(self.folder)
        self._append(log, _checkpoint(snapshot, self._state.identity), snapshot)
        _delete(files - _files_of(snapshot).keys())

    def _append(self, log: Log, entry: Entry, snapshot: Snapshot) -> None:
        with self._catching_up:
            _, mark, checkpoint, identity = self._state
            mark = log.commit(entry, mark)
            checkpoint = mark.number if entry.is_checkpoint else checkpoint
            self._publish(_State(snapshot, mark, checkpoint, identity))

    def _publish(self, state: _State) -> None:
        self._state, self.snapshot = state, state.snapshot

    def _restored(self, checkpoint: Entry) -> Snapshot:
        """Return the snapshot that a checkpoint describes, reusing files that are mapped."""
        header, mapped = checkpoint.header, _files_of(self.snapshot)
        kind = header["kind"]
        if kind:
            kind = Kind(**kind | header.get("origin", {}) | {"headings": tuple(kind["headings"])})
        segments = []
        for listed in header["segments"]:
            path = self.folder / Path(listed["file"]).name
            arrays = mapped.get(path) or FileArrays(path, listed["arrays"], listed["size"])
            if (removed := checkpoint.arrays.get(path.name)) is not None:
                removed = np.frombuffer(zlib.decompress(removed.data), np.uint8)
            segments.append(Segment(arrays, kind.model, listed["first"], removed))
        return Snapshot(kind, header["next_row"], header["has_names"], tuple(segments))


def _make_folder(folder: Path) -> None:
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in missing:
        sync_folder(path.parent)


def _start(folder: Path, snapshot: Snapshot) -> None:
    """Make the folder an index of this snapshot, unless another writer has just made it one."""
    with Log.open(folder / INDEX_FILE, writing=True, creating=True) as log:
        # Segments beside a blank log would mean that the log was lost.
        if log.is_blank() and set(folder.glob(_SEGMENTS)) == _files_of(snapshot).keys():
            log.create()
            log.commit(_checkpoint(snapshot, os.urandom(8).hex()), Mark())
    (folder / _NOTE).write_text(_NOTE_TEXT)
    sync_folder(folder)


def _copied(snapshot: Snapshot, folder: Path) -> Snapshot:
    """Return a snapshot of the same rows, with each part in a new file of this folder."""
    segments = (
        replace(part, arrays=_write_segment(folder, part.arrays.read_all()))
        for part in snapshot.parts
    )
    return replace(snapshot, segments=tuple(segments), newest=None)


def _write_segment(folder: Path, arrays: ByName) -> Arrays:
    return FileArrays.write(folder / _SEGMENTS.replace("*", os.urandom(8).hex()), arrays)


def _checkpoint(snapshot: Snapshot, identity: str) -> Entry:
    segments, removed = [], {}
    for segment, file in zip(snapshot.segments, _files_of(snapshot).values(), strict=True):
        name = file.path.name
        segments.append(
            {"file": name, "size": file.size, "arrays": file.layout, "first": segment.first}
        )
        if segment.removed is not None:
            removed[name] = np.frombuffer(zlib.compress(segment.removed.data, 1), np.uint8)
    kind = snapshot.kind and asdict(snapshot.kind)
    # The keys of "kind" are fixed by the format. Further facts stand apart, and may be absent.
    origin = {name: kind.pop(name) for name in ("first_index", "made_by")} if kind else {}
    header = {
        "identity": identity,
        "kind": kind,
        "origin": origin,
        "next_row": snapshot.next_row,
        "has_names": snapshot.has_names,
        "segments": segments,
    }
    return Entry(header, removed)


def _entry_of(change: Change) -> Entry:
    added = change.added.to_arrays() if change.added else {}
    return Entry({"next_row": change.next_row}, added | {"removed": change.removed})


def _change_in(entries: Sequence[Entry]) -> Change:
    """Combine the entries into one change.

    Row numbers are never reused, so all the removals can come after all the additions.
    """
    added = [NumberedRows.from_arrays(entry.arrays) for entry in entries if "words" in entry.arrays]
    return Change(
        next_row=entries[-1].header["next_row"],
        added=NumberedRows.concatenate(added) if added else None,
        removed=np.concatenate([entry.arrays["removed"] for entry in entries]),
    )


def _files_of(snapshot: Snapshot) -> dict[Path, FileArrays]:
    files = (segment.arrays for segment in snapshot.segments)
    return {file.path: file for file in files if isinstance(file, FileArrays)}


def _delete(paths: set[Path]) -> None:
    for path in paths:
        with suppress(OSError):  # Windows keeps a mapped file. A later writer removes it.
            path.unlink()
