"""Tells a file's container from its content, and parses it into the tables that it holds.

The rarer formats are imported when they are met, since every command waits for this module.
"""

from __future__ import annotations

import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from closepair import spill
from closepair.advice import option
from closepair.errors import InputError
from closepair.reading.containers import columnar, molecules
from closepair.reading.containers.delimited import parse_delimited
from closepair.reading.containers.fps import parse_fps
from closepair.reading.containers.keyed import is_keyed, parse_keyed
from closepair.reading.containers.sequences import parse_fasta, parse_fastq
from closepair.reading.hints import Hints
from closepair.reading.limits import check_expansion
from closepair.reading.source.files import Source
from closepair.reading.source.text import Text
from closepair.reading.table import Table

_FAISS = "this is a faiss index; in Python, take `index = faiss.read_index{}(path)` and save {}"
_VECTORS = "`{0}.reconstruct_n(0, {0}.ntotal)` with np.save"
_NOT_READ = {
    rb"\x6c\x1b[\x01-\x21]": "PLINK genotypes are numbers, not bits; use `closepair correlated`",
    rb"##fileformat=VCF|BCF\x02": "VCF genotypes are numbers, not bits; use `closepair correlated`",
    rb"\x6c\x1b\x00": "this .bed file is in PLINK's old order; rewrite it with `plink --make-bed`",
    # Older BGEN files have zeros in place of the magic number.
    rb".{6}\0\0.{8}bgen|...\0\x14\0\0\0.{8}\0{4}[\0-\x0a]\0\0[\0\x80]": (
        "this is a BGEN file; convert it with `plink2 --bgen FILE ref-first --sample FILE.sample "
        "--make-bed --out PREFIX`, and pass the .bed file to `closepair correlated`"
    ),
    rb"IBM[p2]..\0\0": _FAISS.format("_binary", _VECTORS.format("index.index")),
    rb"IBHm..\0\0": _FAISS.format("_binary", _VECTORS.format("index.storage")),
    rb"IBHh..\0\0": "this is a faiss IndexBinaryHash; save the array that was added to it as .npy",
    rb"IB[A-Za-z]{2}..\0\0": _FAISS.format("_binary", _VECTORS.format("index")),
    rb"I[xwvHNRL]\w\w..\0\0": _FAISS.format("", _VECTORS.format("index")),
    rb"\xd0\xcf\x11\xe0": "this is an old or encrypted Excel file; save it as xlsx or CSV",
    rb"closepair segment\n|SQLite format 3\0.{52}clpr": "this is part of an index; pass its folder",
    rb"(?:\xef\xbb\xbf)?>[^\n]*(?: {3}[0-9]+ bits set\s|\n>[^\n]* {3}Tanimoto from )": (
        "this is Open Babel's display of fingerprints, which is not read; write them as FPS, "
        "with `obabel MOLECULES -ofps -O FILE.fps`"
    ),
    rb"\x89HDF": "this is HDF5; load the dataset with h5py and pass the array to a search",
    rb"\x80[\x04\x05]\x95": "this is a pickle, which is never loaded; save it as .npy or Parquet",
    rb"\x89PNG|\xff\xd8\xff": "this is a picture, which is read only as a file; pass its name",
    rb".{257}ustar[\0 ]": "this is a tar archive; unpack it, and pass the folder",
}
_JSON_START = re.compile(
    r"""\s* (?: (?:\#|//|/\*) [^\n]*\n\s* ){0,100}
    (?: \{ \s* (?: ["'}/] | [A-Za-z_]+\s*: )
      | (?:\[\s*)+ (?: ["'\]{/] | true | false | null | NaN | \Z
                    | -?[0-9][-+.eE0-9]* \s* (?: , | \Z | \][\]\s]* (?: [\[,] | \Z ) ) )
    )""",
    re.VERBOSE,
)


def parse(source: Source, hints: Hints) -> list[Table]:
    head = source.head
    for magic, advice in _NOT_READ.items():
        if re.match(magic, head, re.DOTALL):
            raise InputError(advice)
    if head.startswith(b"SQLite format 3\0"):
        from closepair.reading.containers.sqlite import parse_sqlite

        return parse_sqlite(source, hints)
    if hints.query is not None:
        raise InputError(
            option("query") + " is for SQLite files, and this is not one; leave it out"
        )
    if head.startswith(b"\x93NUMPY"):
        from closepair.reading.containers.numpy_files import parse_npy

        return [parse_npy(source)]
    if head.startswith(b"PAR1") and b"\0" in head[:100]:
        with _damaged("Parquet"):
            return [columnar.parse_parquet(_content(source, hints), hints)]
    if head.startswith((columnar.ARROW_FILE, b"\xff\xff\xff\xff")):
        with _damaged("Arrow"):
            return [columnar.parse_arrow(_content(source, hints), hints)]
    if head.startswith(b"PK\x03\x04"):
        with _damaged("zip"):
            return _parse_zip(source.content(), hints)
    text = Text(source, head)
    if hints.wanted == "sets":
        from closepair.reading.containers.texts import is_table_of_texts, parse_lines

        if not is_table_of_texts(source, hints):
            return [parse_lines(text, hints)]
        return _parse_text(text, hints)
    if re.match(molecules.SDF_START, text.head):
        return [molecules.parse_sdf(text, hints)]
    if not _is_json(text.head) and molecules.is_smi(source.name, text.head, hints):
        return [molecules.parse_smi(text)]
    return _parse_text(text, hints)


def _content(source: Source, hints: Hints) -> Any:
    """Return the source's bytes, memory-mapped if they would take too much of the budget."""
    shelf, size = hints.shelf, source.stamp[0] if source.stamp else 0
    if shelf is None or source.compression or not size or hints.fits(size):
        return source.content()
    # Have every batch copied to the shelf, so that none changes if the file is written again.
    shelf.close_memory()
    with source.open() as file:
        return spill.mapped(file)


@contextmanager
def _damaged(kind: str) -> Iterator[None]:
    """Turn a parser's errors into an InputError that says that the data is damaged."""
    zip_errors = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, NotImplementedError)
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, EOFError, ValueError, *zip_errors) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f"the {kind} data is damaged, cut short or followed by something else ({cause}); "
            "copy the file again"
        ) from None


def _parse_zip(content: bytes, hints: Hints) -> list[Table]:
    from closepair.reading.containers import excel, numpy_files

    archive = zipfile.ZipFile(io.BytesIO(content))
    entries, names = archive.infolist(), archive.namelist()
    # zipfile finds the last archive in a file, and passes over all before and after it.
    end = content.rfind(b"PK\x05\x06")
    end += 22 + int.from_bytes(content[end + 20 : end + 22], "little")
    if min((entry.header_offset for entry in entries), default=1) or content[end:].strip(b"\0"):
        raise InputError(
            "there is more in the file than one zip archive, as after `cat`; keep each file "
            "apart, and pass their folder"
        )
    if len(set(names)) < len(names):
        raise InputError(
            "two entries of the archive have one name, so one would be lost; save it again"
        )
    size = sum(entry.file_size for entry in entries)
    check_expansion(len(content), size, "if it is genuine, save it as .npy or CSV")
    if not any(entry.flag_bits & 1 for entry in entries):  # Bit 0 marks an encrypted entry.
        if "xl/workbook.xml" in names:
            return excel.parse_xlsx(content, archive, hints)
        if all(name.endswith(".npy") for name in names):
            return numpy_files.parse_npz(archive)
    raise InputError("this zip archive is neither .npz nor xlsx; unpack it, or save it as xlsx")


def _parse_text(text: Text, hints: Hints) -> list[Table]:
    if _is_json(text.head):
        from closepair.reading.containers.json_text import parse_json

        return parse_json(text, hints)
    if hints.wanted not in ("series", "sets"):
        if re.match(r"\s*(?:#.*\n){0,100}#(?:FPS1|num_bits *=)", text.head):
            return [parse_fps(text)]
        if re.match(r"\s*(?:[;#].*\n\s*){0,100}>", text.head):
            return [parse_fasta(text)]
        if re.match(r"\s*@.*\n(?:.*\n|(?:[A-Za-z]+[ \t]*\n)+)(?: *\+|[A-Za-z]{40,}\Z)", text.head):
            return [parse_fastq(text)]
        if hints.wanted != "categories" and is_keyed(text.head):
            return [parse_keyed(text)]
    return [parse_delimited(text, hints)]


def _is_json(head: str) -> bool:
    """Whether a text starts like JSON.

    A printed array is not JSON if it has no commas, is shortened with "...", or is followed by a
    name.
    """
    is_printed = re.match(r'[^"{]*\.\.\.|\s*\[[^\[\]"{]*\][ \t,;|]+[^\s,\[]', head)
    return bool(_JSON_START.match(head)) and not is_printed
