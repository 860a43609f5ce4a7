"""Every byte is accounted for: a file that is cut short or added to loses no record in silence."""

import bz2
import gzip
import json
import lzma
import random
import struct
import zlib

import numpy as np
import pytest
from reading import as_csv, letters_of, lines, numbers_of, saved
from writers import CONTAINERS, as_arrow, packed

import closepair as cp
from closepair.reading.source.compression import zstd_module

pytestmark = pytest.mark.slow

zstd = zstd_module()


def table_of(numbers):
    return {"path": [f"{n % 997}.jpg" for n in numbers], "phash": [f"{n:016x}" for n in numbers]}


def bgzip(data):
    """Compress each line as one block, and add the empty block that marks the end."""
    blocks = []
    for piece in [*data.splitlines(keepends=True), b""]:
        body = zlib.compress(piece)[2:-4]
        header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
        blocks.append(header + body + struct.pack("<II", zlib.crc32(piece), len(piece)))
    return b"".join(blocks)


def dna(number):
    return "".join("ACGT"[number >> shift & 3] for shift in range(62, -2, -2))


def each(line):
    return lambda numbers: lines(map(line, numbers)).encode()


def csv(numbers):
    return CONTAINERS["csv"][0](table_of(numbers))


WRITERS = {
    **{name: lambda n, write=write: write(table_of(n)) for name, (write, _) in CONTAINERS.items()},
    "gzip": lambda n: gzip.compress(csv(n)),
    "bgzip": lambda n: bgzip(csv(n)),
    "bz2": lambda n: bz2.compress(csv(n)),
    "xz": lambda n: lzma.compress(csv(n)),
    "zstd": lambda n: zstd.compress(csv(n)),
    "npy": lambda n: saved(np.save, np.array(list(map(packed, n)))),
    "npy of words": lambda n: saved(np.save, np.array(n, np.uint64)),
    "json list": lambda n: json.dumps(table_of(n)["phash"]).encode(),
    "json mapping": lambda n: json.dumps({f"{k % 997}.jpg": f"{k:016x}" for k in n}).encode(),
    "lines": each("{:016x}".format),
    "decimal lines": each(str),
    "name last": each(lambda n: f"{n:016x}  {n % 997}.jpg"),
    "no header": each(lambda n: f"{n % 997}.jpg,{n:016x}"),
    "printed": each(lambda n: np.unpackbits(packed(n))),
    "keyed": each(lambda n: f"hash={n:016x},filename={n % 997}.jpg"),
    "fps": lambda n: b"#FPS1\n#num_bits=64\n" + each("{:016x}\tmol".format)(n),
    "fasta": each(lambda n: f">read\n{dna(n)[:20]}\n{dna(n)[20:]}"),
    "fastq": each(lambda n: f"@read\n{dna(n)}\n+\n{'I' * 32}"),
    "wrapped fastq": each(
        lambda n: f"@read\n{dna(n)[:20]}\n{dna(n)[20:]}\n+\n{'@' * 20}\n{'+' * 12}"
    ),
}
# Text has no mark at its end, so a cut between two records leaves a valid file.
UNMARKED = {"csv", "quoted csv", "tsv", "windows csv", "json lines", *list(WRITERS)[-10:]}
JOINABLE = {"arrow stream", "arrow file", "gzip", "bgzip", "bz2", "xz", "zstd", "npy", *UNMARKED}
FIRST, SECOND = (
    [random.Random(seed).getrandbits(64) for seed in range(n, n + 15)] for n in (0, 15)
)


def outcome(read, content):
    """Return the numbers that were read, or None if the reader refuses or warns."""
    try:
        vectors = read(content)
    except cp.InputError:
        return None
    if vectors._notes:
        return None
    if vectors._rows.alphabet.unit == "bits":
        return numbers_of(vectors)
    known = {dna(number): number for number in FIRST + SECOND}
    return [letters and known.get(letters, letters) for letters in letters_of(vectors)]


@pytest.mark.parametrize("name", WRITERS)
def test_cut_short(read, name):
    write, rng = WRITERS[name], random.Random(name)
    content = write(FIRST)
    assert outcome(read, content) == FIRST
    sizes = [len(write(FIRST[:count])) for count in range(1, 16)]
    cuts = {*rng.sample(range(sizes[2], len(content)), 40)} if name in UNMARKED else set()
    cuts |= {*rng.sample(range(len(content) // 4, len(content)), 40), *sizes[2:]}
    for cut in sorted(cuts | {len(content) - back for back in range(1, 30)} - {len(content)}):
        if (found := outcome(read, content[:cut])) is None or found == FIRST:
            continue
        assert name in UNMARKED, cut
        whole = sum(size <= cut for size in sizes)
        assert found[:whole] == FIRST[:whole], cut
        # The record that was cut may still have its vector, or be reported as having none.
        if name != "decimal lines":  # A decimal that lost digits is still a valid number.
            assert found[whole:] in ([], [None], FIRST[whole : whole + 1]), cut


@pytest.mark.parametrize("name", WRITERS)
def test_added_to(read, name):
    first, second = WRITERS[name](FIRST), WRITERS[name](SECOND)
    joined = outcome(read, first + second)
    assert joined == FIRST + SECOND if name in JOINABLE else joined is None
    for content in first + b"\n" + second, first + bytes(8) + second, first[:-1] + second:
        assert outcome(read, content) in (None, FIRST + SECOND)
    for other in WRITERS:
        found = outcome(read, first + WRITERS[other](SECOND))
        assert found is None or [n for n in found if n is not None] == FIRST + SECOND, other
    if name not in UNMARKED:
        assert outcome(read, first + second[: len(second) // 2]) is None
        assert outcome(read, first[: len(first) // 2] + second) is None
        assert outcome(read, first + b"?") is None


def checked_zstd(data):
    return zstd.compress(data, options={zstd.CompressionParameter.checksum_flag: 1})


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress, checked_zstd])
def test_streams_with_padding_and_a_damaged_later_one(read, compress):
    first, second = compress(csv(FIRST)), compress(csv(SECOND))
    assert numbers_of(read(first + bytes(12) + second + bytes(4))) == FIRST + SECOND
    for place in 0, 4, len(second) // 2:
        with pytest.raises(cp.InputError, match="damaged"):
            read(first + second[:place] + b"?" * 12 + second[place + 12 :])


def test_a_long_window_of_zstd(read):
    compressor = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 31})
    assert numbers_of(read(compressor.compress(csv(FIRST)) + compressor.flush())) == FIRST


def test_arrow_streams_of_different_tables(read):
    with pytest.raises(cp.InputError, match=r"different columns.*folder"):
        read(as_arrow(table_of(FIRST)) + as_arrow({"dhash": table_of(SECOND)["phash"]}))


def test_a_last_vector_that_was_cut_is_not_padded(read):
    with pytest.raises(cp.InputError, match=r"line 16 has no line end.*cut short"):
        read(csv(FIRST)[:-6])
    assert numbers_of(read(csv(FIRST)[:-6] + b"\n"))[-1] == FIRST[-1] >> 20


@pytest.mark.parametrize("name", ["csv", "tsv", "lines", "name last", "keyed", "fps"])
def test_comments_that_look_like_records_are_counted(read, name):
    rows = WRITERS[name](FIRST).decode().splitlines()
    rows[4], rows[9] = f"# {rows[4]}", f"# {rows[9]}"
    vectors = read(lines([*rows, "# the end, at last"]))
    assert len(vectors) == 13
    assert "left out 2 of the lines as comments" in vectors._notes[0]
    assert "first line 5" in vectors._notes[0]


def test_titles_and_marks_repeated_by_cat(read):
    def titled(numbers):
        return ("Scans of March\n\n" + csv(numbers).decode()).encode("utf-8-sig")

    assert numbers_of(read(titled(FIRST) + titled(SECOND))) == FIRST + SECOND


def test_a_zero_that_may_be_a_header_gets_a_note(read):
    vectors = read(as_csv([[0], *([n] for n in FIRST)]))
    assert (numbers_of(vectors), "pandas" in vectors._notes[0]) == ([0, *FIRST], True)
