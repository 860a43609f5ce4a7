"""Unpacks gzip, bz2, xz and zstd, which are told from the bytes and never from the file's name.

Streams may follow each other, as after `cat`. Python's own file objects for bz2 and xz silently
ignore trailing data that they cannot read, so this module walks the streams to the last byte.
"""

from __future__ import annotations

import bz2
import lzma
import re
import sys
import zlib
from collections.abc import Iterator
from typing import IO, Any

from closepair.errors import InputError
from closepair.reading.limits import check_expansion

CHUNK_BYTES = 8 << 20
# The size of one read. It is small because the end of each stream copies the unused rest.
_PACKED_BYTES = 1 << 17
_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
_MAGIC_BYTES = 16
_BGZF = rb"(?s)\x1f\x8b\x08\x04.{8}BC"  # bgzip's blocks. An empty one marks the end.
_BGZF_END_BYTES = 28


def compression_of(data: bytes) -> str | None:
    return next((name for name, magic in _MAGIC.items() if re.match(magic, data)), None)


def zstd_module() -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd


def unpacked(file: IO[bytes], chunk_bytes: int | None = None) -> Iterator[bytes]:
    """Yield the file's content in chunks, decompressed if it is compressed."""
    data, chunk_bytes = file.read(_MAGIC_BYTES), chunk_bytes or CHUNK_BYTES
    if (name := compression_of(data)) is None:
        yield from _stored_chunks(file, chunk_bytes)
        return
    size = 0
    while data := _next_stream(file, data):
        if compression_of(data) is None:
            raise InputError(
                f"the {name} data is damaged, or followed by something else, from byte "
                f"{file.tell() - len(data):,} on; copy the file again"
            )
        name = str(compression_of(data))
        stream = _decompressor(name)
        for chunk in _stream_chunks(stream, name, data, file, chunk_bytes):
            size += len(chunk)
            check_expansion(file.tell(), size, "if it is genuine, decompress it first")
            yield chunk
        data = stream.unused_data
    check_bgzf_end(file)


def _stored_chunks(file: IO[bytes], chunk_bytes: int) -> Iterator[bytes]:
    """Yield a plain file in chunks. Ending them at a nearby line end saves `Text` a copy."""
    start = 0
    while True:
        file.seek(start + chunk_bytes)
        size = chunk_bytes + len(file.readline(_PACKED_BYTES))
        file.seek(start)
        if not (chunk := file.read(size)):
            return
        start += len(chunk)
        yield chunk


def check_bgzf_end(file: IO[bytes]) -> None:
    """Refuse a bgzip file without its end mark. Cut between two blocks, it is still valid gzip."""
    size = file.seek(0, 2)
    file.seek(0)
    if re.match(_BGZF, file.read(_MAGIC_BYTES)):
        file.seek(max(0, size - _BGZF_END_BYTES))
        if not re.match(_BGZF, file.read()):
            raise InputError(
                "the bgzip data lacks its end mark, so it is cut short; copy the file again, "
                "or if it is whole, decompress it first"
            )


def _next_stream(file: IO[bytes], data: bytes) -> bytes:
    """Return the first bytes of the next stream, past any zeros, or b"" at the end of the file."""
    while len(data := data.lstrip(b"\0")) < _MAGIC_BYTES and (more := file.read(_PACKED_BYTES)):
        data += more
    return data


def _decompressor(name: str) -> Any:
    if name == "zstd":  # By default it refuses the long windows of `zstd --long`.
        window = zstd_module().DecompressionParameter.window_log_max
        return zstd_module().ZstdDecompressor(options={window: window.bounds()[1]})
    if name == "gzip":
        return zlib.decompressobj(wbits=31)
    return bz2.BZ2Decompressor() if name == "bz2" else lzma.LZMADecompressor()


def _stream_chunks(
    stream: Any, name: str, data: bytes, file: IO[bytes], chunk_bytes: int
) -> Iterator[bytes]:
    while not stream.eof:
        try:
            chunk = stream.decompress(data, chunk_bytes)
        except MemoryError:
            raise
        except Exception as error:  # Each library has an error of its own.
            raise _damaged(name, str(error)) from None
        yield chunk
        data = getattr(stream, "unconsumed_tail", b"")  # Only zlib hands back unused input.
        if not (chunk or data or stream.eof) and not (data := file.read(_PACKED_BYTES)):
            raise _damaged(name, "it ends inside a stream")


def _damaged(name: str, cause: str) -> InputError:
    return InputError(f"the {name} data is damaged or cut short ({cause}); copy the file again")
