"""CSV and other text tables, as people and tools save them."""

import bz2
import codecs
import gzip
import hashlib
import io
import lzma
import os
import sys
import uuid

import pyarrow as pa
import pytest
from reading import as_csv, letters_of, lines, numbers_of

import closepair as cp

HEADER = ("file", "phash")


def check(vectors, table):
    assert numbers_of(vectors) == table.numbers
    assert list(vectors.ids) == table.names


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "top",
    [
        [],
        [HEADER],
        [(" FILE ", " Picture Code ")],
        [("Scans of March",), (), HEADER],
        [("Scans of March", ""), ("", ""), HEADER],
        [("Scans of March", ""), ("", "")],
        [("Exported", "2024-03-01"), ("Method", "perceptual hash"), HEADER],
        [("# made by a script",), ("#file", "phash")],
    ],
)
def test_delimiters_line_ends_and_titles(read, table, delimiter, end, top):
    rows = [*top, *table.rows[:2], (), ("", ""), ("# a comment",), *table.rows[2:], ()]
    check(read(as_csv(rows, delimiter=delimiter, lineterminator=end)), table)


@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        ("utf-8-sig", b""),
        ("utf-16", b""),
        ("utf-16-le", b""),
        ("utf-16-be", b""),
        ("utf-16-be", codecs.BOM_UTF16_BE),
        ("utf-32", b""),
        ("cp1252", b""),
    ],
)
def test_encodings(read, table, encoding, mark):
    vectors = read(mark + as_csv([HEADER, *table.rows]).encode(encoding))
    check(vectors, table)
    assert any("guess" in note for note in vectors._notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", "фотография отпуск море солнце дача зима"),
        ("cp932", "写真 東京の夜 さくら 旅行 ねこ 家族"),
    ],
)
def test_other_code_pages(read, table, encoding, words):
    table.names = words.split()
    check(read(as_csv(zip(table.names, table.hexes, strict=True)).encode(encoding)), table)


@pytest.mark.parametrize(("byte", "message"), [(b"\xe9", "not valid utf-8"), (b"\0", "NUL")])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_stray_byte_is_reported(read, table, byte, message, end):
    with pytest.raises(cp.InputError, match=f"line 4 .*{message}"):
        read(as_csv(table.rows, lineterminator=end).encode().replace(b"plain", b"pl" + byte))


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress, zstd])
def test_compression(read, table, compress):
    first, rest = (compress(as_csv(rows).encode()) for rows in (table.rows[:2], table.rows[2:]))
    check(read(first + rest), table)
    with pytest.raises(cp.InputError, match="cut short"):
        read(first + rest[:-9])


def test_standard_input(monkeypatch, table):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(as_csv(table.rows).encode())))
    vectors = cp.read("-")
    check(vectors, table)
    assert vectors._description.startswith("standard input: 6 vectors of 64 bits, read as hex")


@pytest.mark.skipif(not os.access("/dev/fd", os.R_OK), reason="needs process substitution")
def test_a_pipe_with_a_name(table):
    source, sink = os.pipe()
    os.write(sink, as_csv(table.rows).encode())
    os.close(sink)
    check(cp.read(f"/dev/fd/{source}"), table)
    os.close(source)


@pytest.mark.parametrize(
    "layout",
    [
        "{hex}  {name}",
        "{name} {hex}",
        "{name},{hex}",
        "{hex},{name}",
        '"{name}", "{hex}"',
        " {name} ; {hex} ;",
        "{hex},100,{name}",
        "hash={hex},quality=100,filename={name}",
    ],
)
def test_unquoted_names(read, table, layout):
    check(read(lines(layout.format(name=name, hex=hex) for name, hex in table.rows)), table)


@pytest.mark.parametrize("layout", ["{0} {1}", "{0}: {1}", "{0}:{1}", "{1} 100 {0}", "{0},{1}"])
@pytest.mark.parametrize("names", [["C:\\My Photos\\a.jpg", "b c.png"], ["Ann, Lee", "Bo", "Cy"]])
def test_names_cut_by_the_delimiter_are_whole(read, table, layout, names):
    vectors = read(lines(map(layout.format, names, table.hexes)))
    assert (numbers_of(vectors), list(vectors.ids)) == (table.numbers[: len(names)], names)


@pytest.mark.parametrize("header", ["a,b", "c1,c2", "who,face", "path/to/file,value"])
def test_odd_headings(read, table, header):
    check(read(f"{header}\n{as_csv(table.rows)}"), table)


def test_a_first_line_with_a_vector_is_never_a_heading(read, table):
    with pytest.raises(cp.InputError, match="line 1: "):
        read(lines([f"{table.hexes[0]} # a remark", *table.hexes]))


@pytest.mark.parametrize(
    ("top", "row", "end"),
    [
        (" file | hash\n------+-----", " {} | {}", "(6 rows)"),
        ("+--+--+\n| file | hash |\n+--+--+", "| {} | {} |", "+--+--+"),
        ("```\n| file | hash |\n|---|---|", "| {} | {} |", "```"),
    ],
)
def test_tables_as_databases_print_them(read, table, top, row, end):
    check(read(lines([top, *map(row.format, table.names, table.hexes), end])), table)


def test_pdq_names_keep_their_commas_and_quotes(read):
    names = ['a, b and "c".jpg', "d,e.png"]
    vectors = read(lines(f"{'9f' * 32},100,{name}" for name in names))
    assert (list(vectors.ids), vectors.width) == (names, 256)


def test_vpdq(read):
    vectors = read(lines(f"{n},100,{'9f' * 31}0{n},{n / 30:.3f}" for n in range(4)))
    assert [number % 256 for number in numbers_of(vectors)] == [0, 1, 2, 3]
    assert vectors.ids is None


def test_names_come_out_as_they_went_in(read, table):
    table.names = ["two\n\n# lines", 'a "quote"', " padded ", "#1.jpg", "NA", "=1+1"]
    rows = list(zip(table.names, table.hexes, strict=True))
    check(read(as_csv([HEADER, *rows], quoting=1)), table)
    vectors = read(as_csv([HEADER, *rows]))
    assert numbers_of(vectors) == table.numbers
    assert "line 7 starts with #" in vectors._notes[0]


def test_an_open_quote_swallows_no_rows(read, table):
    with pytest.raises(cp.InputError, match="line 2: a quote opens"):
        read(lines(f"{hex},{'' if row != 1 else chr(34)}x" for row, hex in enumerate(table.hexes)))


@pytest.mark.parametrize("headed", [False, True])
def test_ids_counters_times_and_uuids_are_not_the_hash(read, table, headed):
    rows = [
        (
            row + 1,
            9_000_000_000_000_000_000 + row,
            1_700_000_000_123_456_789 + 10**15 * (row % 3),
            uuid.UUID(int=number << 64 | number, version=4),
            uuid.UUID(int=number << 64 | number, version=4).hex,
            20240301 + row,
            number,
        )
        for row, number in enumerate(table.numbers)
    ]
    header = [list("mnopqrs")] if headed else []
    assert numbers_of(read(as_csv(header + rows))) == table.numbers


def test_a_heading_tells_an_id_that_looks_like_a_hash(read, table):
    vectors = read(as_csv([("tweetId", "value"), *((n // 3, n) for n in table.numbers)]))
    assert numbers_of(vectors) == table.numbers
    assert list(vectors.ids) == [str(n // 3) for n in table.numbers]
    with pytest.raises(cp.InputError, match="none of the columns"):
        read(as_csv([("tweet_id", "size"), *((n, 5) for n in table.numbers)]))


def test_several_hash_columns_are_listed(read, table):
    rows = [(name, hashlib.md5(name.encode()).hexdigest(), hex) for name, hex in table.rows]
    text = as_csv([("file", "dhash", "phash"), *rows])
    with pytest.raises(cp.InputError, match=r"'dhash', 'phash'.*`column`"):
        read(text)
    for column in "phash", "PHASH", 3, "3":
        check(read(text, column=column), table)
    assert read(text, column="phash", id_column="dhash").ids[0] == rows[0][1]
    with pytest.raises(cp.InputError, match=r"no column 'ahash'.*'file', 'dhash', 'phash'"):
        read(text, column="ahash")


def test_a_shifted_row_cannot_put_another_hash_in_the_column(read, table):
    rows = [f"{name},{hex},{hex[::-1]},1" for name, hex in table.rows]
    with pytest.raises(cp.InputError, match=r"line 4: .* has 5 fields"):
        read(lines(["file,phash,dhash,size", *rows]), column="dhash")


@pytest.mark.parametrize("cell", ["ERROR", "#DIV/0!", "inf", "unreadable", "9f3c00001234abcX"])
def test_a_bad_first_record_is_not_taken_for_the_header(read, table, cell):
    with pytest.raises(cp.InputError, match="line 1: "):
        read(as_csv([("first.jpg", cell), *table.rows]))
    with pytest.raises(cp.InputError, match="line 2: "):
        read(as_csv([HEADER, ("first", cell), *table.rows]))


@pytest.mark.parametrize("top", [[], [HEADER]])
def test_records_without_a_vector_can_come_first(read, table, top):
    vectors = read(as_csv([*top, ("a.jpg", ""), ("b.jpg", "NA"), *table.rows]))
    assert numbers_of(vectors) == [None, None, *table.numbers]


def test_many_records_without_a_vector_can_come_first(read, table):
    vectors = read(as_csv([HEADER, *((f"{n}.jpg", "") for n in range(300)), *table.rows]))
    assert numbers_of(vectors) == [None] * 300 + table.numbers


def test_headers_of_pandas_and_r(read, table):
    indexed = [(row, hex) for row, hex in enumerate(table.hexes)]
    for text in lines(["0", *table.hexes]), as_csv([("", 0), *indexed]):
        assert numbers_of(read(text)) == table.numbers
    check(read(as_csv([("phash",), *table.rows], delimiter="\t")), table)
    check(read("sep=,\n" + as_csv(table.rows)), table)


def test_short_vectors_under_a_heading(read):
    assert numbers_of(read("id,hash\n1,ff0a\n2,00b1\n")) == [0xFF0A, 0xB1]
    assert numbers_of(read("hash\nff0a\n00b1\n")) == [0xFF0A, 0xB1]
    assert numbers_of(read("name,code\nx,5\ny,7\n", column="code", form="decimal")) == [5, 7]
    assert numbers_of(read("name,code\nx,0101\ny,0111\n")) == [5, 7]


def test_an_illumina_sample_sheet(read):
    sheet = """[Header]
        Date,2024-03-01
        [Settings]
        Adapter,AGATCGGAAGAGC
        [Data]
        Sample_ID,Sample_Name,I7_Index_ID,index
        S1,liver,D701,ATTACTCG
        S2,lung,D702,TCCGGAGA
        """
    vectors = read(sheet)
    assert (letters_of(vectors), list(vectors.ids)) == (["ATTACTCG", "TCCGGAGA"], ["S1", "S2"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no vectors"),
        (b"# nothing\n\n", "no vectors"),
        (b"file,hash\n", "no vectors"),
        (b"Dear reader,\nthis is,\n", "`column`"),
        (bytes(range(256)) * 4, "not text"),
        (b"\x6c\x1b\x01\xff", "input.bim must be beside it"),
    ],
)
def test_files_without_vectors(read, content, message):
    with pytest.raises(cp.InputError, match=f"input: .*{message}"):
        read(content)


def test_paths_that_are_no_file(tmp_path):
    with pytest.raises(cp.InputError, match=r"absent\.csv: there is no such file"):
        cp.read(tmp_path / "absent.csv")
    with pytest.raises(cp.InputError, match="no files of data"):
        cp.read(tmp_path)
