"""The reader's limits. Each is checked before the memory that it guards is spent."""

from __future__ import annotations

from closepair.errors import LimitError

MAX_LINE_BYTES = 16 << 20
MAX_COLUMNS = 20_000
MAX_JSON_DEPTH = 100
MAX_DECIMAL_DIGITS = 4_300  # Python's own limit: longer numbers take quadratic time.

# Any input may unpack to FREE_BYTES. Past that, it may grow only MAX_EXPANSION times, which is
# enough for real hashes but stops a decompression bomb.
FREE_BYTES = 128 << 20
MAX_EXPANSION = 250


def check_expansion(packed: int, unpacked: int, remedy: str) -> None:
    """Refuse an input that would take far more memory than its own size suggests."""
    if unpacked > max(FREE_BYTES, MAX_EXPANSION * packed):
        raise LimitError(
            f"{packed:,} bytes unpack to more than {FREE_BYTES >> 20} MiB and more than "
            f"{MAX_EXPANSION} times their size, which is past the limit; " + remedy
        )


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise LimitError(
            f"{count:,} columns is past the limit of {MAX_COLUMNS:,}; "
            "write each vector as one string of bits or hex, or use a .npy file"
        )


def too_many_digits() -> LimitError:
    return LimitError(
        f"a number is past the limit of {MAX_DECIMAL_DIGITS:,} decimal digits; write it in hex"
    )
