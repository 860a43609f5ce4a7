"""Plain lists are read without Arrow, to the same rows as with it."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

import closepair as cp


@pytest.mark.parametrize(
    "values",
    [
        [b"\xff\x00\x10", b"\x00\x00\x00"],
        [b"\x01\x00", b"\x00\x02"],
        [b"2778507cdbeef77a", b"91b7584a2265b1f5"],
        ["ACGTAC", "TTGACC"],
        ["ACGTAC", "TTGNCC"],
        ["ACGTAC", "ttgucc"],
        ["ACG", "NAN", "TTG"],
    ],
)
def test_a_list_is_read_as_a_column_is(values):
    plain, column = cp.read(values), cp.read(pa.array(values))
    assert plain._description.replace("a list", "a column") == column._description
    assert np.array_equal(plain._rows.symbols(), column._rows.symbols())


@pytest.mark.parametrize("values", [[b"\xff", b"\xff\0\0"], ["ACGT", "ACGTAC"]])
def test_mixed_lengths_are_refused(values):
    with pytest.raises(cp.InputError, match="different lengths"):
        cp.read(values)


def test_no_heavy_library_is_imported():
    script = (
        "import sys, closepair as cp; cp.read([bytes([200, 1])]); cp.read(['ACGT']);"
        "assert 'pyarrow' not in sys.modules; cp.read([b'ab']); assert 'pandas' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
