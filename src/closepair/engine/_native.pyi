from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_U32 = NDArray[np.uint32]
_U64 = NDArray[np.uint64]
_I64 = NDArray[np.int64]
_Sets = tuple[_U64, _I64, _U32]
_Rarity = tuple[NDArray[np.uint8], int, float]
_Sparse = tuple[_U64, _U32, _U64]
_Symbols = tuple[NDArray[np.uint8], int]
_Counted = tuple[_Symbols, _U32, _U32]
_Draws = tuple[_U32, _U64, _U32, _U32]
_Partitions = tuple[_U64, NDArray[np.uint16], _U32, int, int, _U32 | None, int]

class Control:
    """What may change while the kernels of one search run."""

    @property
    def stopped(self) -> bool: ...
    def stop(self) -> None: ...
    def want(self, radius: int, last_i: int) -> None:
        """Report pairs nearer than `radius`, and those at it whose i is at most `last_i`."""

class Kernels:
    name: str
    def project(self, rows: _U64, terms: _U64, windows: _U64, control: Control) -> None: ...
    def make_keys(
        self,
        symbols: _Symbols,
        rows: _U32,
        numbers: _U32,
        draws: _Draws,
        scratch: _U64,
        entries: _U64,
        most: int,
        number_bits: int,
        control: Control,
    ) -> int: ...
    def first_meetings(
        self, x: _Symbols, y: _Symbols, i: _U32, j: _U32, draws: _Draws, rounds: _U32
    ) -> None: ...
    def minhash_keys(
        self,
        x: _U64,
        rows: _U32,
        ranks: NDArray[np.int16],
        first_round: int,
        entries: _U64,
        first_column: int,
        first_number: int,
        number_bits: int,
        control: Control,
    ) -> None:
        """Fill a column of `entries` for each row. Each line of it is one round."""

    def pairs_by_key(
        self,
        entries: _U64,
        number_bits: int,
        first_y: int,
        signatures: tuple[_U64, _U64] | None,
        pairs: _U64,
        most: int,
        control: Control,
    ) -> int: ...
    def count_calls(self, calls: _Symbols, counts: _U32, hashes: _U64) -> None: ...
    def screen(
        self, x: _Counted, y: _Counted, i: _U32, j: _U32, strength: float, passed: _U32
    ) -> int: ...
    def screen_runs(
        self,
        x: _Counted,
        y: _Counted,
        first: int,
        starts: _U32,
        stops: _U32,
        strength: float,
        pairs: _U32,
    ) -> int: ...
    def correlate(
        self,
        x: _Symbols,
        y: _Symbols,
        i: NDArray[Any],
        j: NDArray[Any],
        r: NDArray[np.float64],
        people: _U32,
    ) -> None: ...
    def count_shared(self, x: _U64, y: _U64, i: _U32, j: _U32, out: _U32) -> None: ...
    def count_unshared(self, x: _U64, y: _U64, i: _U32, j: _U32, out: _U32) -> None: ...
    def count_unlike(
        self, x: NDArray[Any], y: NDArray[Any], i: _U32, j: _U32, radius: int, counts: _U32
    ) -> None: ...
    def count_letters(
        self, x: _Sparse, y: _Sparse, consensus: _U64, i: _U32, j: _U32, radius: int, out: _U32
    ) -> None: ...
    def dots(
        self, x: NDArray[Any], y: NDArray[Any], i: _U32, j: _U32, results: NDArray[np.float64]
    ) -> None: ...
    def near_points(
        self,
        panels: NDArray[np.uint16],
        panel_offsets: NDArray[np.uint16],
        rows: int,
        queries: NDArray[np.int8],
        query_offsets: NDArray[np.uint16],
        query_rows: _U32,
        limit: int,
        pairs: _U32,
    ) -> tuple[int, int]:
        """Returns how many queries are done, and how many pairs they gave."""

class Joiner:
    """One thread's handle on the kernels.

    Pairs are written to the rows (i, j, distance) of `pairs`. `on_pairs` is called with their
    number whenever that is full, and at the end of a call.
    """

    def __init__(
        self,
        kernels: Kernels,
        x: _U64,
        y: _U64,
        shift: int,
        upper: bool,
        control: Control,
        pairs: _U32,
    ) -> None: ...
    def with_mates(
        self, windows: _U64, others: _U64, same: bool, mask: int, cells: _U64, found: _U32
    ) -> int:
        """List the windows that may share their key with one of the others, and count them.

        `cells` is scratch space. With one for every four others, about 6% of the rest get through.
        """

    def count(self, windows: _U64, mask: int, bits: int, sizes: _U32) -> None:
        """Add up the size of each of 2^bits partitions."""

    def partition(self, windows: _U64, mask: int, bits: int, first: int, to: _Partitions) -> bool:
        """Move the rows of the partitions from `first` on. Returns whether they fitted."""

    def compare(
        self,
        x: _Partitions,
        y: _Partitions | None,
        masks: _U64,
        first: int,
        last: int,
        limit: int,
        stages: tuple[_U64, _U32, _U64, _U32] | None,
        stage: int,
        on_pairs: Callable[[int], None],
    ) -> int:
        """Run rounds `first` to `last`. Returns the distances computed."""

    def scan(
        self,
        query_begin: int,
        query_end: int,
        sliced_begin: int,
        sliced_end: int,
        slices_x: bool,
        on_pairs: Callable[[int], None],
    ) -> None: ...
    def overlaps(
        self,
        query_begin: int,
        starts: _U32,
        sliced_begin: int,
        sliced_end: int,
        bounds: NDArray[np.int32],
        on_pairs: Callable[[int], None],
    ) -> None: ...

PAGE_BYTES: int
LARGEST_COORDINATE: int
PANEL_ROWS: int
PADDING: int

class Segment:
    """cpp/index/probe.h describes the parts. `file` is its bytes, a flag for each page that has
    been checked, and the function that checks one.
    """

    def __init__(
        self,
        rows: _U64,
        numbers: NDArray[np.int64] | None,
        first: int,
        removed: NDArray[np.uint8] | None,
        tables: tuple[Any, ...] | None,
        file: tuple[NDArray[np.uint8], NDArray[np.uint8], Callable[[int], None]] | None,
    ) -> None: ...

class Prober:
    def __init__(
        self,
        kernels: Kernels,
        segments: list[Segment],
        words: int,
        shift: int,
        pack: Callable[[object], bytes],
        plain_bytes: int,
    ) -> None:
        """`pack` makes a query big-endian bytes, unless it comes as `plain_bytes` of them."""

    def query(self, vector: object, radius: int, most: int) -> list[tuple[int, int]]:
        """The number and distance of the nearest rows."""

    def first(
        self,
        queries: _U64,
        own: NDArray[np.int64],
        radius: int,
        earliest: bool,
        budget: float,
        found: NDArray[np.int64],
    ) -> tuple[int, int, float]:
        """For each query, the number and distance of the nearest or earliest row but its own.

        The number is -1 if there is none. It stops early once the cost, in scanned rows, has passed
        the budget. Returns the queries answered, the distances computed, and the cost.
        """

def lay_views(
    rows: _U64, positions: _U32, key_bits: int, begin: int, end: int, keys: _U32, windows: _U32
) -> None: ...
def sort_windows(windows: _U32, starts: _U32, places: _U32) -> None: ...
def runnable_kernels() -> list[Kernels]: ...
def first_identical(rows: _U64, first: _U32, control: Control) -> None: ...
def survey(x: _U64, y: _U64 | None, masks: _U64, limit: int, meetings: _U64) -> None: ...
def keep_new(pairs: _U64, known: _U64) -> int: ...
def count_pairs(i: _U32, counts: _U64) -> None: ...
def deal_pairs(
    i: _U32, j: _U32, scores: _U32, first: int, last: int, next: _U64, packed: _U64
) -> None:
    """Puts each j << 32 | score at the next place of its i, for these rows."""

def unpack_pairs(starts: _U64, first: int, last: int, i: _U64, packed: _U64, scores: _U32) -> None:
    """Sorts the pairs of these rows, and leaves their j in `packed`."""

def unite(parents: _U32, i: _U32, j: _U32) -> None: ...
def flatten(parents: _U32) -> None: ...
def claim_reachable(keeper: _U32, i: _U32, j: _U32) -> None: ...
def claim_neighbours(keeper: _U32, i: _U32, j: _U32) -> None: ...
def keep_rarest(rows: _U64, frequencies: _U32, kept: _U32) -> None: ...
def offer(heaps: NDArray[np.float64], i: _U32, j: _U32, keys: NDArray[np.float64]) -> None: ...
def sort_heaps(heaps: NDArray[np.float64]) -> None: ...
def take_census(text: NDArray[np.uint8]) -> tuple[int, bool, bool]: ...
def find_lines(text: NDArray[np.uint8], offsets: NDArray[np.int64]) -> None: ...
def decode_hex(digits: NDArray[np.uint8], bytes: NDArray[np.uint8]) -> bool:
    """Fills `bytes`, and says whether all the digits were hex."""

def __getattr__(name: str) -> Any: ...  # The decoders, which decoders.py describes.

# cpp/sets/ describes these.
def hash_shingles(
    text: NDArray[np.uint8],
    offsets: _I64,
    letters: _U32,
    by_words: bool,
    length: int,
    hashes: _U64,
    ends: _I64,
) -> None: ...
def hash_tokens(text: NDArray[np.uint8], offsets: _I64, hashes: _U64) -> None: ...
def make_sets(hashes: _U64, ends: _I64) -> None: ...
def count_members(sets: _Sets, counts: NDArray[np.uint8], begin: int, end: int) -> None: ...
def list_prefixes(
    sets: _Sets, ranks: _U32, rarity: _Rarity, entries: _U64, signatures: _U64
) -> int: ...
def meet_prefixes(
    queries: _Sets,
    lowest_ranks: _U32,
    rarity: _Rarity,
    entries: _U64,
    directory: _I64,
    sizes: _I64,
    signatures: _U64,
    is_met: NDArray[np.uint8],
    pairs: _U32,
) -> tuple[int, int]: ...
def count_common(x: _Sets, y: _Sets, threshold: float, common: _I64) -> None: ...
