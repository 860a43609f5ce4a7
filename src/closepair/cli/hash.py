"""`closepair hash`."""

from __future__ import annotations

from typing import Annotated

from closepair.cli.flags import Argument, Option, shows_first
from closepair.cli.messages import say, shows_progress
from closepair.cli.options import Exclude, Output, Threads
from closepair.reading.hints import Hints
from closepair.reading.source.files import Files
from closepair.reading.source.listing import expanded
from closepair.results import counted


@shows_first("--output", "--hash", "--bits")
def hash(
    folder: Annotated[
        str,
        Argument(
            metavar="FOLDER",
            help="A folder of pictures, including its subfolders, or a pattern in quotes.",
        ),
    ],
    *,
    name: Annotated[
        str,
        Option(
            "--hash", metavar="NAME", help="The kind of perceptual hash: phash, dhash or ahash."
        ),
    ] = "phash",
    bits: Annotated[int, Option(metavar="N", help="The bits in each hash: 64 or 256.")] = 64,
    exclude: Exclude = None,
    output: Output,
    threads: Threads = None,
) -> None:
    """Hash a folder of pictures, for the other commands to read.

    \b
    Example:
      closepair hash photos -o hashes.csv

    Prints each picture's path within the folder, its hash, width, height, size in bytes and time of
    last change. If the -o file exists from an earlier run, only new and changed pictures are
    opened.
    """
    import pyarrow as pa

    from closepair.pictures.folder import hash_all, stamp_of, table_of
    from closepair.pictures.hashing import Hasher
    from closepair.pictures.saved import saved_hashes

    hasher, target = Hasher(name, bits), output.target()
    is_there = not target.is_stream and expanded(target.name).exists()
    files = Files.of(folder, only_pictures=True, exclude=exclude or ())
    known = saved_hashes(target.name, hasher) if is_there else {}
    hashed = hash_all(files, hasher, Hints(progress=shows_progress(), threads=threads), known)
    table = table_of(files, hasher, hashed)
    for note in (*files.notes, *(f"{folder}: {note}" for note in table.notes)):
        say(note)
    columns = {column.name: column.with_nulls() for column in table.columns}
    numbers = {name: columns[name].cast(pa.int64()) for name in ("width", "height", "bytes")}
    target.write([columns | numbers | {"path": table.columns[0].values}])
    unchanged = sum(stamp_of(source) in known for source in files.sources) if known else 0
    summary = f"Hashed {counted(len(hashed) - unchanged, 'picture')}"
    say(f"{summary}; {unchanged:,} were unchanged" if unchanged else summary)
