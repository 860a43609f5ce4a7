"""An input past each limit is refused, in a process whose memory and CPU time are capped."""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reading import as_xlsx, lines, numbers_of, saved

MIB = 1 << 20
HASH = b"9f3c00001234abcd"

# The cap is on top of what the libraries have mapped by the time they have read one small file.
CAPPED = """
import json, pathlib, resource, sys
import closepair as cp, psutil

cp.read(sys.argv[1])
resource.setrlimit(resource.RLIMIT_DATA, (psutil.Process().memory_info().data + (600 << 20),) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in sys.argv[2:]:
    try:
        message = f"read {cp.read(path)}"
    except cp.LimitError as error:
        message = str(error)
    print(json.dumps([pathlib.Path(path).name, message]), flush=True)
"""


def bomb(compress):
    """Return compressed streams, end to end, that unpack to 4 GiB of the digit 0."""
    return compress(b"0" * (4 * MIB)) * 1024


def zip_bomb():
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.npy", saved(np.save, np.zeros(8, np.uint8)))
        archive.filelist[0].file_size = 3 << 30
    return out.getvalue()


def parquet_bomb():
    piece = pa.table({"hash": pa.nulls(16 * MIB, pa.bool_())})
    with pq.ParquetWriter(out := io.BytesIO(), piece.schema) as writer:
        for _ in range(9):
            writer.write_table(piece, 16 * MIB)
    return out.getvalue()


def arrow_bomb():
    piece = pa.record_batch({"hash": np.zeros(2 * MIB, np.uint64)})
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_stream(out := io.BytesIO(), piece.schema, options=options) as writer:
        for _ in range(64):
            writer.write(piece)
    return out.getvalue()


def far_cell():
    source = zipfile.ZipFile(io.BytesIO(as_xlsx(Data=[["hash"], [HASH.decode()]])))
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b'r="A2"', b'r="XFD1048576"'))
    return out.getvalue()


UNPACKS = "more than 250 times their size"
CASES = {
    "line": (lambda: HASH + b"\n" + b"f" * (16 * MIB + 1), "line 2 is past the limit of 16 MiB"),
    "hex width": (lambda: b"9f" * (MIB // 8 + 1), "past the limit of 1,048,576"),
    "dna width": (lambda: b">a\n" + b"ACGT" * MIB, "past the limit of 1,048,576"),
    "npy width": (lambda: saved(np.save, np.zeros((1, MIB + 1), bool)), "limit of 1,048,576"),
    "columns": (lambda: b"0,1," * MIB + b"0\n", "columns is past the limit of 20,000"),
    "digits": (lambda: b"-" + b"7" * MIB, "4,300 decimal digits"),
    "json digits": (lambda: b"[" + b"7" * MIB + b"]", "4,300 decimal digits"),
    "json lists": (lambda: b"[" * MIB, "nested past the limit of 100"),
    "json objects": (lambda: b'{"]":' * MIB, "nested past the limit of 100"),
    "json keys": (lambda: json.dumps([{n: 1} for n in range(15_000)]).encode(), UNPACKS),
    "padding": (lambda: (b"9f" * 100_000 + b"\n") * 2 + b"ab\n" * 100_000, UNPACKS),
    "gzip": (lambda: bomb(gzip.compress), UNPACKS),
    "bz2": (lambda: bomb(bz2.compress), UNPACKS),
    "xz": (lambda: bomb(lzma.compress), UNPACKS),
    "zstd": (lambda: bomb(lambda data: pa.compress(data, "zstd", asbytes=True)), UNPACKS),
    "npz": (zip_bomb, UNPACKS),
    "parquet": (parquet_bomb, UNPACKS),
    "arrow": (arrow_bomb, UNPACKS),
    "xlsx": (far_cell, UNPACKS),
}


@pytest.fixture(scope="module")
def capped_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    (folder / "small").write_bytes(b"a," + HASH)
    for name, (make, _) in CASES.items():
        (folder / name).write_bytes(make())
    command = [sys.executable, "-c", CAPPED, *(folder / name for name in ("small", *CASES))]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
@pytest.mark.parametrize("case", CASES)
def test_refused_under_a_cap(capped_run, case):
    messages = dict(map(json.loads, capped_run.stdout.splitlines()))
    assert CASES[case][1] in messages.get(case, f"{capped_run.returncode} {capped_run.stderr}")


def test_inputs_at_the_limits_are_read(read):
    assert read(lines(["9f" * (MIB // 8)] * 2)).width == MIB
    assert numbers_of(read('{"[a": ' * 99 + '["9f3c00001234abcd"]' + "}" * 99)) == [int(HASH, 16)]
    assert len(read(gzip.compress((HASH + b"\n") * 500_000))) == 500_000
