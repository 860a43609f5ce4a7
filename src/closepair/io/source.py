"""The two wrappings around a file's content: compression, and the encoding of text.

Both are told from the bytes, never from the file's name, and both can be put back.
"""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from dataclasses import dataclass
from itertools import islice
from typing import Any

import pyarrow as pa

from closepair.errors import InputError
from closepair.io.limits import check_expansion

_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_CODE_PAGES += ["cp932", "euc_jp", "gb18030", "cp949", "cp950"]


def compression_of(data: bytes) -> str | None:
    return next((name for name, magic in _COMPRESSIONS.items() if re.match(magic, data)), None)


def decompress(data: bytes) -> bytes:
    name = compression_of(data)
    if name is None:
        return data
    packed, content = io.BytesIO(data), io.BytesIO()
    try:
        with _open(packed, name) as stream:
            while chunk := stream.read(4 << 20):
                content.write(chunk)
                check_expansion(
                    packed.tell(), content.tell(), "if it is genuine, decompress it first"
                )
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(
            f"the {name} data is damaged or cut short ({error}); copy the file again"
        ) from None
    return content.getvalue()


def _open(packed: io.BytesIO, name: str) -> Any:
    if name == "zstd":
        return pa.CompressedInputStream(packed, name)
    module: Any = {"gzip": gzip, "bz2": bz2, "xz": lzma}[name]
    return module.open(packed)


def compress(content: bytes, name: str | None) -> bytes:
    """The inverse of `decompress`."""
    if name == "gzip":
        return gzip.compress(content, compresslevel=6, mtime=0)
    if name == "zstd":
        return bytes(pa.compress(content, name, asbytes=True))
    if name is None:
        return content
    return bz2.compress(content) if name == "bz2" else lzma.compress(content)


@dataclass(frozen=True)
class Encoding:
    """How a text file stored its characters."""

    name: str
    mark: bytes = b""
    guessed: bool = False

    def restore(self, text: bytes) -> bytes:
        """UTF-8 text, stored as the file stored it."""
        return self.mark + (text if self.name == "utf-8" else text.decode().encode(self.name))


def to_utf8(data: bytes) -> tuple[bytes, Encoding]:
    """The text as valid UTF-8 without a byte-order mark, and the encoding that it had."""
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    data = data[len(mark) :]
    is_ascii = data.isascii()
    encoding = Encoding(_MARKS[mark], mark) if mark else _unmarked_encoding(data, is_ascii)
    if encoding.name != "utf-8" or not is_ascii:
        try:
            data = data.decode(encoding.name).encode()
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding.name, "replace").count("\n") + 1
            raise InputError(
                f"line {line:,} is not valid {encoding.name}; save the file as UTF-8"
            ) from None
    if (zero := data.find(0)) >= 0:
        line = data.count(b"\n", 0, zero) + 1
        raise InputError(f"line {line:,} holds a NUL character; remove it")
    return data, encoding


def _unmarked_encoding(data: bytes, is_ascii: bool) -> Encoding:
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return Encoding("utf-16-be" if even > odd else "utf-16-le")
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", head)) > 1 + len(head) / 50:
        raise InputError(
            "this is not text, nor a .npy, .npz, Parquet, Arrow or xlsx file. For raw packed "
            "bytes, save `np.fromfile(path, np.uint8).reshape(-1, bytes_per_row)` with np.save"
        )
    if is_ascii:
        return Encoding("utf-8")
    # A few stray bytes among valid sequences are damage to report, not a code page.
    valid = data.decode(errors="ignore")
    size = len(valid.encode())
    if len(data) - size <= (size - len(valid)) / 2:
        return Encoding("utf-8")
    return Encoding(_code_page(data), guessed=True)


def _code_page(data: bytes) -> str:
    """A guess. It can only spoil names: vectors are ASCII in every code page."""
    import charset_normalizer

    found = islice(re.finditer(rb'[\x80-\xff][^,;"\t\r\n]{0,200}', data), 500)
    words = b" ".join(word[0] for word in found)
    # Western names have an accent here and there, which is too little for a detector to go on.
    western = not re.search(rb"[\x80-\xff]{4}", words)
    matches = charset_normalizer.from_bytes(words, cp_isolation=_CODE_PAGES)
    for name in [match.encoding for match in matches if not western] + ["cp1252"]:
        if data.decode(name, "ignore").encode(name, "ignore") == data:
            return name
    return "latin-1"
