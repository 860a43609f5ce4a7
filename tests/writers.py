"""A table, as {heading: cells}, in every container, and a number in every form."""

import base64
import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from reading import as_csv, as_xlsx, lines, saved


def packed(number):
    return np.frombuffer(number.to_bytes(8, "big"), np.uint8)


def bits(number):
    return np.unpackbits(packed(number))


TEXT_FORMS = {
    "hex": "{:016x}".format,
    "0x": "0x{:016X}".format,
    "sql": "X'{:016x}'".format,
    "decimal": str,
    "signed": lambda n: str(n - (n >> 63 << 64)),
    "bits": "{:064b}".format,
    "base64": lambda n: base64.b64encode(packed(n)).decode(),
    "bytes": lambda n: repr(packed(n).tobytes()),
    "bytearray": lambda n: repr(bytearray(packed(n))),
    "list": lambda n: str(packed(n).tolist()),
    "list of scalars": lambda n: str(list(packed(n))),
    "list of bools": lambda n: str(bits(n).astype(bool).tolist()),
    "list of NumPy bools": lambda n: str(list(bits(n).astype(bool))),
    "array": lambda n: str(packed(n)),
    "array of int8": lambda n: str(packed(n).view(np.int8)),
    "wrapped array": lambda n: str(bits(n)),
    "array of floats": lambda n: str(bits(n).astype(float)),
    "array of signs": lambda n: str(2 * bits(n).astype(int) - 1),
    "nested array": lambda n: str(packed(n)[None]),
    "square of bools": lambda n: str(bits(n).reshape(8, 8).astype(bool)),
    "repr": lambda n: repr(bits(n)),
    "postgres bools": lambda n: "{" + ",".join("ft"[bit] for bit in bits(n)) + "}",
    "bitarray": "bitarray('{:064b}')".format,
}
TYPED_FORMS = {
    "int64": lambda n: n - (n >> 63 << 64),
    "blob": lambda n: packed(n).tobytes(),
    "typed list": lambda n: packed(n).tolist(),
}


def rows_of(table):
    return list(zip(*table.values(), strict=True))


def records_of(table):
    return [dict(zip(table, row, strict=True)) for row in rows_of(table)]


def as_sqlite(**tables):
    with tempfile.TemporaryDirectory() as folder:
        with closing(sqlite3.connect(path := Path(folder, "db"))) as database, database:
            database.execute("pragma page_size = 512")
            database.execute("pragma synchronous = off")
            for name, table in tables.items():
                database.execute(f"create table {name} ({', '.join(map(repr, table))})")
                marks = ", ".join("?" * len(table))
                database.executemany(f"insert into {name} values ({marks})", rows_of(table))
        return path.read_bytes()


def as_arrow(table, new=pa.ipc.new_stream):
    table = pa.table(table)
    with new(sink := pa.BufferOutputStream(), table.schema) as writer:
        writer.write_table(table, max_chunksize=7)
    return sink.getvalue().to_pybytes()


def as_parquet(table):
    return saved(lambda out: pq.write_table(pa.table(table), out, row_group_size=7))


def text(write):
    return lambda table: write(table).encode()


# Each writer, and the typed forms that it can hold.
CONTAINERS = {
    "csv": (text(lambda t: as_csv([list(t), *rows_of(t)])), []),
    "quoted csv": (text(lambda t: as_csv([list(t), *rows_of(t)], quoting=1)), []),
    "tsv": (text(lambda t: as_csv([list(t), *rows_of(t)], delimiter="\t")), []),
    "windows csv": (
        lambda t: as_csv([list(t), *rows_of(t)], delimiter=";", lineterminator="\r\n").encode(
            "utf-16"
        ),
        [],
    ),
    "json": (text(lambda t: json.dumps(records_of(t))), ["int64", "typed list"]),
    "json columns": (text(json.dumps), ["int64", "typed list"]),
    "json lines": (text(lambda t: lines(map(json.dumps, records_of(t)))), ["int64", "typed list"]),
    "parquet": (as_parquet, list(TYPED_FORMS)),
    "arrow stream": (as_arrow, list(TYPED_FORMS)),
    "arrow file": (lambda t: as_arrow(t, pa.ipc.new_file), list(TYPED_FORMS)),
    "sqlite": (lambda t: as_sqlite(photos=t), ["int64", "blob"]),
    "xlsx": (lambda t: as_xlsx(Data=[list(t), *rows_of(t)]), []),
    "npz": (lambda t: saved(np.savez, **t), ["int64", "typed list"]),
}
