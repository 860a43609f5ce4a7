"""Text reads the same wherever the batches happen to end, and valid RFC 4180 is always read."""

import gzip
import json
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import as_csv, kept_bytes, letters_of, lines, numbers_of
from writers import bits

import closepair as cp
from closepair.reading.containers import delimited
from closepair.reading.source import compression

pytestmark = pytest.mark.slow

NUMBERS = [random.Random(seed).getrandbits(64) for seed in range(150)]


def dna(number):
    return "".join("ACGT"[number >> shift & 3] for shift in range(0, 64, 2))


def each(record, top=""):
    return lambda numbers: top + "".join(map(record, numbers))


WRITERS = {
    "csv": each("é{0:d}.jpg,{0:016x}\n".format, "Scans\n\npath,phash\n"),
    "crlf": each("{0:016x}\r\n".format, "# made by a script\r\n" * 40),
    "cr": each("x.jpg\t{0:016x}\r".format),
    "ragged": each(lambda n: f"{n:016x},100,{'' if n % 7 else 'a,'}b.jpg\n", "hash,quality,file\n"),
    "line breaks": each(lambda n: f'"a\n\n# ""b"",\n",{n:016x}\n', "name,phash\n"),
    "wrapped": each(lambda n: f'a.jpg,"{bits(n)}"\n', "name,phash\n"),
    "printed": each(lambda n: f"{bits(n).reshape(8, 8)}\n"),
    "json lines": each(lambda n: json.dumps({"é": 1, "hash": n}, ensure_ascii=False) + "\n"),
    "json values": each(lambda n: json.dumps({"hash": [n, 1], "n": 2}, indent=1) + "\n"),
    "keyed": each("hash={0:016x},filename=a.jpg\n".format),
    "fps": each("{0:016x}\tmol\n".format, "#FPS1\n"),
    "fasta": each(lambda n: f">a\n{dna(n)[:9]}\n{dna(n)[9:]}\n"),
    "fastq": each(lambda n: f"@a\n{dna(n)}\n+\n{'@' * 32}\n"),
    "wrapped fastq": each(lambda n: f"@a\n{dna(n)[:9]}\n{dna(n)[9:]}\n+\n{'+' * 9}\n{'@' * 23}\n"),
}


@pytest.fixture(params=[61, 997])
def small_batches(request, monkeypatch):
    monkeypatch.setattr(compression, "CHUNK_BYTES", request.param)
    monkeypatch.setattr(compression, "_PACKED_BYTES", 17)
    monkeypatch.setattr(delimited, "_BATCH_BYTES_PER_COLUMN", 1)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    ("small_batches", "encoding"),
    [(61, "utf-8"), (997, "utf-8"), (499, "utf-16")],
    indirect=["small_batches"],
)
def test_records_and_their_copies(small_batches, put, name, encoding):
    content = WRITERS[name](NUMBERS).encode(encoding)
    vectors = cp.read(put(gzip.compress(content)))
    if "fast" in name:
        assert letters_of(vectors) == list(map(dna, NUMBERS))
    else:
        assert [n >> vectors.width - 64 for n in numbers_of(vectors)] == NUMBERS
    keep = np.random.default_rng(0).random(len(NUMBERS)) < 0.7
    kept = [number for number, flag in zip(NUMBERS, keep, strict=True) if flag]
    assert kept_bytes(put(content), keep) == WRITERS[name](kept).encode(encoding)


@pytest.mark.parametrize("name", ["csv", "crlf", "line breaks", "keyed", "fps"])
def test_a_late_fault_is_reported_on_its_line(small_batches, read, name):
    text = WRITERS[name](NUMBERS).replace(f"{NUMBERS[140]:016x}", "9f3c00001234abcX")
    line = len(WRITERS[name](NUMBERS[:140]).splitlines()) + 1
    with pytest.raises(cp.InputError, match=f"line {line}: "):
        read(text)


def test_what_shows_only_in_a_late_batch(small_batches, read):
    rows = [f"a.jpg,{number:016x}" for number in NUMBERS]
    vectors = read(lines([*rows, "café.jpg,", "b.jpg,ff"]).encode("cp1252"))
    assert (numbers_of(vectors), vectors.ids[-2]) == ([*NUMBERS, None, 255], "café.jpg")
    records = [{"name": "a"}] * 200 + [{"name": "b", "hash": number} for number in NUMBERS]
    assert numbers_of(read(lines(map(json.dumps, records)))) == [None] * 200 + NUMBERS


def test_one_json_document_over_many_batches(small_batches, read):
    assert numbers_of(read(json.dumps({"hashes": NUMBERS}, indent=1))) == NUMBERS


AWKWARD = st.lists(
    st.sampled_from([*"\",;|\t []():='\\-", "\n", "\r\n", "\n#", "a", "é"]), max_size=6
)


@given(
    st.lists(AWKWARD.map("".join), min_size=3, max_size=12), st.booleans(), st.sampled_from([0, 1])
)
def test_any_rfc_4180(read, names, name_first, quoting):
    names = [f"x{name}x" if not quoting else f"{name}x" for name in names]
    rows = [("name", "phash"), *zip(names, map("{:016x}".format, NUMBERS), strict=False)]
    rows = [row if name_first else row[::-1] for row in rows]
    vectors = read(as_csv(rows, quoting=quoting, lineterminator="\r\n"))
    assert numbers_of(vectors) == NUMBERS[: len(names)]
    assert [name.strip(" ") for name in vectors.ids] == [name.strip(" ") for name in names]


def test_a_quoted_field_of_any_length(read):
    rows = [("name", "phash"), *(('a "b",\n' * 30_000, f"{n:016x}") for n in NUMBERS[:3])]
    assert numbers_of(read(as_csv(rows))) == NUMBERS[:3]


@pytest.mark.parametrize("chunk", [40, 1 << 20])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("\n".join(map(json.dumps, enumerate(NUMBERS))), NUMBERS),
        (lines([*(json.dumps({"hash": n}) for n in NUMBERS), *["{}"] * 60]), NUMBERS + [None] * 60),
        (lines(json.dumps({"hash": n}) for n in NUMBERS) + "{}", [*NUMBERS, None]),
        ("".join(json.dumps({"hash": n}, indent=1) for n in NUMBERS), NUMBERS),
    ],
    ids=["rows", "empty records", "an empty last record", "no line between"],
)
def test_json_records_at_the_edge_of_a_batch(read, monkeypatch, chunk, text, expected):
    monkeypatch.setattr(compression, "CHUNK_BYTES", chunk)
    assert numbers_of(read(text)) == expected
