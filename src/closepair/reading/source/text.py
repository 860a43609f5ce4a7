"""Decodes a source to UTF-8 in blocks of whole lines, and can encode text back as it was."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from closepair.errors import InputError
from closepair.reading.source.files import Source

_MARKS = {  # UTF-32 first: its little-endian mark starts with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_CODE_PAGES += ["cp932", "euc_jp", "gb18030", "cp949", "cp950"]


class Text:
    def __init__(self, source: Source, head: bytes) -> None:
        self._source, self.name = source, source.name
        self._mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
        # With no byte-order mark and no sign of UTF-16, this is None until a byte is not ASCII.
        self._encoding = _MARKS[self._mark] if self._mark else _unmarked_utf16(head[:4096])
        start = head[len(self._mark) :].decode(self._encoding or "utf-8", "replace")
        self.head = start.replace("\r\n", "\n").replace("\r", "\n")

    @property
    def notes(self) -> tuple[str, ...]:
        """A note if the encoding was guessed. That is known only once the blocks have been read."""
        if (self._encoding or "utf").startswith("utf"):
            return ()
        return (
            f"the text is not UTF-8 and was read as {self._encoding}, which is a guess; "
            "if names look wrong, save the file as UTF-8",
        )

    def blocks(self) -> Iterator[bytes]:
        """Yield valid UTF-8 without a byte-order mark. Only the last block may end mid-line."""
        chunks = _without_first(len(self._mark), self._source.chunks())
        is_wide = (self._encoding or "").startswith(("utf-16", "utf-32"))
        if is_wide:
            chunks = map(str.encode, codecs.iterdecode(chunks, str(self._encoding)))
        try:
            for block in _whole_lines(chunks):
                if b"\0" in block:
                    raise self._refusal()
                if not is_wide and not block.isascii():
                    self._encoding = self._encoding or self._narrow_encoding(block)
                    decoded = block.decode(self._encoding)
                    block = block if self._encoding == "utf-8" else decoded.encode()
                yield block
        except UnicodeDecodeError:
            raise self._refusal() from None

    def stored(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        """Encode UTF-8 blocks as the file was encoded, with its byte-order mark."""
        yield self._mark
        for block in blocks:
            is_same = self._encoding in (None, "utf-8")
            yield block if is_same else block.decode().encode(str(self._encoding))

    def _refusal(self) -> InputError:
        """Return the error for a NUL or an invalid byte. It rereads the file to find the line."""
        data, encoding = self._source.content(), self._encoding or "latin-1"
        try:
            before, cause = data.decode(encoding).partition("\0")[0], "holds a NUL character"
            remedy = "remove it, or copy the file again if it is damaged"
        except UnicodeDecodeError as error:
            before, cause = data[: error.start].decode(encoding), f"is not valid {encoding}"
            remedy = "save the file as UTF-8, or copy it again if it is damaged"
        line = max(before.count("\n"), before.count("\r")) + 1
        return InputError(f"line {line:,} {cause}; {remedy}")

    def _narrow_encoding(self, block: bytes) -> str:
        """Guess the encoding. A wrong code page can spoil only names, as vectors are ASCII."""
        # A few stray bytes among valid sequences are damage to report, not a code page.
        valid = block.decode(errors="ignore")
        size = len(valid.encode())
        if len(block) - size <= (size - len(valid)) / 2:
            return "utf-8"
        for name in _likely_code_pages(block):
            blocks = _whole_lines(self._source.chunks())
            if all(data.decode(name, "ignore").encode(name, "ignore") == data for data in blocks):
                return name
        return "latin-1"


def _without_first(count: int, chunks: Iterator[bytes]) -> Iterator[bytes]:
    for chunk in chunks:
        yield chunk[count:]
        count = max(0, count - len(chunk))


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    held: list[bytes | memoryview] = []
    for chunk in chunks:
        # A last CR may be the first half of a CRLF.
        if end := chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1:
            is_whole = end == len(chunk) and not any(held)
            yield chunk if is_whole else b"".join([*held, memoryview(chunk)[:end]])
            held.clear()
        held.append(chunk[end:])
    if rest := b"".join(held):
        yield rest


def _unmarked_utf16(head: bytes) -> str | None:
    """Return the encoding if the zeros suggest UTF-16, or else None. Raise if it is not text."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    starts_narrow = re.match(rb"[\t-\r -~]{64}", head)  # If so, any UTF-16 was appended later.
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd) and not starts_narrow:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", head)) > 1 + len(head) / 50:
        raise InputError(
            "this is not text, nor a .npy, .npz, Parquet, Arrow, SQLite or xlsx file. For raw "
            "packed bytes, save `np.fromfile(path, np.uint8).reshape(-1, bytes_per_row)` with "
            "np.save"
        )
    return None


def _likely_code_pages(data: bytes) -> list[str]:
    import charset_normalizer

    found = islice(re.finditer(rb'[\x80-\xff][^,;"\t\r\n]{0,200}', data), 500)
    words = b" ".join(word[0] for word in found)
    # Western names have an accent here and there, which is too little for a detector to go on.
    if not re.search(rb"[\x80-\xff]{4}", words):
        return ["cp1252"]
    matches = charset_normalizer.from_bytes(words, cp_isolation=_CODE_PAGES)
    return [*(match.encoding for match in matches), "cp1252"]
