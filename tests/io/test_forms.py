"""How one vector is written."""

import base64
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import as_csv, letters_of, lines, numbers_of

import closepair as cp

A, B = 0x9F3C_0000_1234_ABCD, 0x0A00_FFFF_0000_0E01


def signed(number, bits):
    return number - (number >> bits - 1 << bits)


def packed(number, bits):
    return number.to_bytes(bits // 8, "big")


WRITERS = {
    "hex": lambda n, bits: f"{n:0{bits // 4}x}",
    "HEX": lambda n, bits: f"{n:0{bits // 4}X}",
    "0x": lambda n, bits: f"0x{n:0{bits // 4}x}",
    "postgres": lambda n, bits: f"\\x{n:0{bits // 4}x}",
    "goimagehash": lambda n, bits: f"p:{n:0{bits // 4}x}",
    "excel text": lambda n, bits: f'="{n:0{bits // 4}x}"',
    "unsigned": lambda n, bits: str(n),
    "signed": lambda n, bits: str(signed(n, bits)),
    "bits": lambda n, bits: f"{n:0{bits}b}",
    "0b": lambda n, bits: f"0b{n:0{bits}b}",
    "sql bits": lambda n, bits: f"B'{n:0{bits}b}'",
    "base64": lambda n, bits: base64.b64encode(packed(n, bits)).decode(),
    "url-safe base64": lambda n, bits: base64.urlsafe_b64encode(packed(n, bits)).decode(),
    "list of bits": lambda n, bits: str([int(bit) for bit in f"{n:0{bits}b}"]),
    "list of bytes": lambda n, bits: str(list(packed(n, bits))),
}


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=6, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from([64, 128, 192, 256, 1024]), st.integers(3, 110))
@pytest.mark.slow
def test_random_vectors_come_back_in_every_form(tmp_path_factory, form, seed, bits, count):
    rng = random.Random(seed)
    numbers = [rng.getrandbits(bits) for _ in range(count)]
    cells = [WRITERS[form](number, bits) for number in numbers]
    path = tmp_path_factory.mktemp("forms") / "input"
    table = as_csv([(f"{row}.jpg", cell) for row, cell in enumerate(cells)])
    for text in lines(cells), table, "name,value\n" + table:
        path.write_text(text)
        vectors = cp.read(path)
        assert (numbers_of(vectors), vectors.width) == (numbers, bits)
    assert numbers_of(cp.read(cells)) == numbers


@pytest.mark.parametrize("symbols", ["0 1", "-1 1", "-1 +1", "false true", "FALSE TRUE", "0.0 1.0"])
@pytest.mark.parametrize("delimiter", [",", "\t", " ", ";"])
@pytest.mark.parametrize("header", ["", "b{}", "{}"])
def test_a_column_for_each_bit(read, table, symbols, delimiter, header):
    rows = [[symbols.split()[int(bit)] for bit in f"{n:064b}"] for n in table.numbers]
    rows[:0] = [[header.format(bit) for bit in range(64)]] * bool(header)
    assert numbers_of(read(as_csv(rows, delimiter=delimiter))) == table.numbers


def test_bit_columns_leave_out_the_index_and_the_label(read):
    vectors = read(",name,b0,b1,b2,label,\n0,x,1,0,1,1,\n1,y,0,1,1,0,\n2,z,,,,1,\n")
    assert (numbers_of(vectors), list(vectors.ids)) == ([0b101, 0b011, None], ["x", "y", "z"])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,2,0,1", "line 3, column 2: the cell is not a bit"),
        ("1,0,0,7", "line 3, column 4: the cell is not a bit"),
        ("1,,0,1", "line 3, column 2: a bit is missing"),
        ("1,-1,0,1", "mixes -1 and 0"),
    ],
)
def test_a_bad_bit_never_drops_its_column(read, row, message):
    with pytest.raises(cp.InputError, match=message):
        read(lines(["1,0,1,1", "0,0,1,1", row]))
    with pytest.raises(cp.InputError, match=message.replace("line 3", "line 2")):
        read(lines(["1,0,1,1", row]))


def test_odd_digit_counts(read):
    vectors = read("1fa2c\n0b3d4\n")
    assert (numbers_of(vectors), vectors.width) == ([0x1FA2C, 0x0B3D4], 20)


@pytest.mark.parametrize("write", [hex, bin, "{:x}".format, "{:b}".format])
def test_lost_leading_zeros_come_back_with_a_note(read, write):
    numbers = [A, B, A >> 8, A ^ 5, 0]
    vectors = read(lines(map(write, numbers)))
    assert (numbers_of(vectors), vectors.width) == (numbers, 64)
    assert "3 of the values" in vectors._notes[0]
    assert "line 2" in vectors._notes[0]
    listed = cp.read(map(write, numbers[:4]))
    assert (numbers_of(listed), len(listed._notes)) == (numbers[:4], 1)


def test_a_lone_value_that_lost_zeros_names_the_flag(read):
    assert "`bits=64`" in read(f"{B:x}\n")._description
    vectors = read(f"{B:x}\n", bits=64)
    assert (numbers_of(vectors), vectors.width) == ([B], 64)


def test_minus_one_is_all_ones(read):
    assert numbers_of(read("-1\n18446744073709551615\n-0\n")) == [2**64 - 1, 2**64 - 1, 0]


def test_signed_32_bit_numbers_need_their_width(read):
    text = "-1234567890\n987654321\n"
    with pytest.raises(cp.InputError, match="`bits=32`"):
        read(text)
    assert numbers_of(read(text, bits=32)) == [2**32 - 1234567890, 987654321]
    assert numbers_of(read(text, bits=128)) == [2**128 - 1234567890, 987654321]


@pytest.mark.parametrize("cell", ["6.39133E+18", "6391326009969272000.0", "6,39133E+18", "6e+18"])
@pytest.mark.parametrize("others", [[], [str(A), str(A + 1)], [f"{A:x}", f"{A + 1:x}"]])
def test_floats_are_refused(read, cell, others):
    with pytest.raises(cp.InputError, match=rf"line {len(others) + 1}: .* low bits"):
        read(lines(f"x.jpg;{value}" for value in [*others, cell]))


def test_rounded_numbers_get_a_warning(read):
    assert "ends in zeros" in read("6391326009969272000\n-1234567890123456800\n")._notes[0]
    assert "low bits" in read(lines(int(float(A // n)) for n in range(1, 10)))._notes[0]
    assert read("6391326009969272000\n1234567890123456801\n")._notes == ()


@pytest.mark.parametrize(
    "cells", [["8181818181818181"], ["0000001818000000", "1818181818181818"], ["12", "255", "7"]]
)
def test_digits_alone_need_a_form(read, cells):
    with pytest.raises(cp.InputError, match='form="hex"'):
        read(lines(cells))
    assert numbers_of(read(lines(cells), form="decimal")) == [int(cell) for cell in cells]
    assert numbers_of(read(lines(cells), form="hex")) == [int(cell, 16) for cell in cells]


def test_one_letter_anywhere_in_the_column_tells_hex(read):
    cells = [f"{number:016d}" for number in range(2, 1000)]
    cells[501] = "00000000000000ff"
    assert numbers_of(read(lines(cells))) == [int(cell, 16) for cell in cells]


def test_blank_images_do_not_make_a_column_bits(read):
    assert numbers_of(read(lines(["0" * 16] * 500 + [f"{A:x}"]))) == [0] * 500 + [A]


@pytest.mark.parametrize("form", ["hex", "unsigned", "bits", "base64"])
@pytest.mark.parametrize("row", [0, 3, 5])
@pytest.mark.parametrize("slip", ["O", "?", "-"])
def test_one_bad_cell_is_reported_on_its_line(read, table, form, row, slip):
    cells = [WRITERS[form](number, 64) for number in table.numbers]
    cells[row] = cells[row][:5] + ("!" if form == "base64" else slip) + cells[row][6:]
    with pytest.raises(cp.InputError, match=f"input: line {row + 1}: "):
        read(lines(cells))


@pytest.mark.parametrize("bits", [32, 64, 128])
def test_a_stray_letter_does_not_make_decimal_hex(read, bits):
    cells = [str(random.Random(seed).getrandbits(bits)) for seed in range(30)]
    cells[7] = cells[7][:3] + "e" + cells[7][4:]
    with pytest.raises(cp.InputError, match=r"line 8: .* not a decimal"):
        read(lines(cells))


@pytest.mark.parametrize("form", ["hex", "unsigned", "bits", "base64"])
def test_mixed_widths_are_refused(read, form):
    rng = random.Random(0)
    widths = [64, 64, 256, 64, 256, 256]
    cells = [WRITERS[form](rng.getrandbits(bits) | 1 << bits - 1, bits) for bits in widths]
    with pytest.raises(cp.InputError, match=r"64 bits.*line 1.*256 bits.*line 3"):
        read(lines(cells))


def test_one_digit_too_many_is_not_a_wider_hash(read, table):
    with pytest.raises(cp.InputError, match=r"68 bits \(1 row, first on line 7"):
        read(lines([*[f"{A + n:x}" for n in range(6)], f"{A:x}0"]))


def test_bits_states_the_width(read):
    assert read("01ff\n00a0\n", bits=9).width == 9
    assert numbers_of(read("01ff\n00a0\n", bits=100)) == [0x1FF, 0xA0]
    for text, form in ("00ff\n01a0\n", "hex"), ("255\n256\n", "decimal"), ("-128\n-129\n", None):
        with pytest.raises(cp.InputError, match="line 2: the value does not fit in 8 bits"):
            read(text, bits=8, form=form)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["ACGTAC", "acgtaa", "ACGUuu"], ["ACGTAC", "ACGTAA", "ACGTTT"]),
        (["ACGTA-1", "TTGCA-1"], ["ACGTA", "TTGCA"]),
        (["ACGT+TTGA", "CCGT-TTGC", "ACGT+TTGG-1"], ["ACGTTTGA", "CCGTTTGC", "ACGTTTGG"]),
        (["ACGTN", "ACGTA"], ["ACGTN", "ACGTA"]),
        (["AAAA", "AACC"], ["AAAA", "AACC"]),
    ],
)
def test_dna(read, cells, expected):
    assert letters_of(read(lines(cells))) == expected
    assert letters_of(read(lines(["barcode", *cells]))) == expected


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.integers(4, 70), st.sampled_from(["ACGT", "ACGTN"]))
def test_random_dna_comes_back(seed, length, alphabet):
    rng = random.Random(seed)
    cells = ["".join(rng.choices(alphabet, k=length)) for _ in range(20)]
    assert letters_of(cp.read(cells)) == cells


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["ACGTAC", "ACGTACG", "ACGTAA"], "6 letters .2 rows, first on line 1., 7 letters"),
        (["ACGT+TTG", "ACG+TTTG"], "3 letters in the first index"),
        (["ACGTACGTACGT", "ACGTACGTACZT", "TCGTACGTACGT"], "line 2: .* is not DNA"),
        (["aaaacccc", "acacacac"], '`form="hex"` or `form="dna"`'),
    ],
)
def test_dna_refusals(read, cells, message):
    with pytest.raises(cp.InputError, match=message):
        read(lines(cells))


@pytest.mark.parametrize("missing", ["None", "null", "NULL", "NA", "nan", "\\N", '""', "#N/A"])
def test_missing_values_keep_their_number(read, missing):
    vectors = read(lines([missing, f"{A:x}", "", missing, "  ", f"{B:016x}"]))
    assert numbers_of(vectors) == [None, A, None, B]
    assert "2 empty skipped, first on line 1" in vectors._description


@pytest.mark.parametrize("options", [{"form": "octal"}, {"bits": 0}, {"bits": 1.5}])
def test_bad_options(read, options):
    with pytest.raises(cp.InputError, match=f"`{next(iter(options))}` is"):
        read("ff00\n", **options)
