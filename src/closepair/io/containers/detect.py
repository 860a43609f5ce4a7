"""Tells a file's container from its content, and parses it into the tables that it holds."""

from __future__ import annotations

import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import pyarrow as pa

from closepair.errors import InputError
from closepair.io import source
from closepair.io.containers import columnar, excel, numpy_files
from closepair.io.containers.delimited import parse_delimited
from closepair.io.containers.fps import parse_fps
from closepair.io.containers.json_text import is_json, parse_json
from closepair.io.containers.lines import Lines
from closepair.io.containers.sequences import parse_fasta, parse_fastq
from closepair.io.limits import check_expansion
from closepair.io.options import Options
from closepair.io.table import Table

_NOT_READ = {
    b"\x6c\x1b\x01": "PLINK genotypes are numbers, not bits; use `closepair correlated`",
    b"##fileformat=VCF": "VCF genotypes are numbers, not bits; use `closepair correlated`",
    b"\xd0\xcf\x11\xe0": "this is an old or encrypted Excel file; save it as xlsx or CSV",
    b"SQLite format": "this is an SQLite database; export the table with `sqlite3 -csv -header`",
    b"\x89HDF": "this is HDF5; load the dataset with h5py and pass the array to a search",
    b"\x80\x04\x95": "this is a pickle, which is never loaded; save it as .npy, Parquet or CSV",
    b"\x80\x05\x95": "this is a pickle, which is never loaded; save it as .npy, Parquet or CSV",
    b"\x89PNG": "this is an image; hash your images first, for example with imagehash",
    b"\xff\xd8\xff": "this is an image; hash your images first, for example with imagehash",
}


def parse(data: bytes, options: Options) -> list[Table]:
    content = source.decompress(data)
    for magic, advice in _NOT_READ.items():
        if content.startswith(magic):
            raise InputError(advice)
    if content.startswith(b"\x93NUMPY"):
        return [numpy_files.parse_npy(content)]
    if content.startswith(b"PAR1") and b"\0" in content[:100]:
        with _damaged("Parquet"):
            return [columnar.parse_parquet(content)]
    if content.startswith((b"ARROW1\0", b"\xff\xff\xff\xff")):
        with _damaged("Arrow"):
            return [columnar.parse_arrow(content)]
    if content.startswith(b"PK\x03\x04"):
        with _damaged("zip"):
            return _parse_zip(content, options)
    text, encoding = source.to_utf8(content)
    return [_with_encoding(table, encoding) for table in _parse_text(text, options)]


@contextmanager
def _damaged(kind: str) -> Iterator[None]:
    zip_errors = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, NotImplementedError)
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, EOFError, ValueError, *zip_errors) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f"the {kind} data is damaged or cut short ({cause}); copy the file again"
        ) from None


def _parse_zip(content: bytes, options: Options) -> list[Table]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(entry.file_size for entry in archive.infolist())
    check_expansion(len(content), size, "if it is genuine, save it as .npy or CSV")
    names = archive.namelist()
    if not any(entry.flag_bits & 1 for entry in archive.infolist()):  # Encrypted.
        if "xl/workbook.xml" in names:
            return excel.parse_xlsx(content, archive, options)
        if names and all(name.endswith(".npy") for name in names):
            return numpy_files.parse_npz(archive)
    raise InputError("this zip archive is neither .npz nor xlsx; unpack it, or save it as xlsx")


def _parse_text(text: bytes, options: Options) -> list[Table]:
    if is_json(text):
        return parse_json(text, options)
    lines, head = Lines(text), text[: 1 << 20].replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if re.match(rb"\s*(?:#.*\n){0,100}#(?:FPS1|num_bits *=)", head):
        return [parse_fps(lines)]
    if re.match(rb"\s*(?:[;#].*\n\s*){0,100}>", head):
        return [parse_fasta(lines)]
    if re.match(rb"\s*@.*\n.*\n *\+", head):
        return [parse_fastq(lines)]
    return [parse_delimited(lines, options)]


def _with_encoding(table: Table, encoding: source.Encoding) -> Table:
    notes, rewrite = table.notes, table.rewrite
    if encoding.guessed:
        notes += (
            f"the text is not UTF-8 and was read as {encoding.name}, which is a guess; "
            "if names look wrong, save the file as UTF-8",
        )
    if rewrite is None:
        return replace(table, notes=notes)
    return replace(table, notes=notes, rewrite=lambda keep: encoding.restore(rewrite(keep)))
