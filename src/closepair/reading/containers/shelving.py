"""Moves the batches of a table that outgrows the memory budget to a mapped file."""

from __future__ import annotations

import pyarrow as pa

from closepair.reading.hints import Hints


def shelved(values: pa.Array, hints: Hints) -> pa.Array:
    """Return the values, moved to the mapped file if the shelf has no room for them in memory.

    Code that reads them all should call `spill.release` now and then.
    """
    shelf = hints.shelf
    if shelf is None or "dictionary" in str(values.type):
        return values
    if shelf.has_room_for(values.get_total_buffer_size()):
        return values
    if isinstance(values, pa.ChunkedArray):
        return pa.chunked_array([shelved(chunk, hints) for chunk in values.chunks], values.type)
    batch = pa.record_batch([values], ["values"])
    stored = pa.py_buffer(shelf.put(batch.serialize()))
    return pa.ipc.read_record_batch(stored, batch.schema).column(0)


def shelved_batch(batch: pa.RecordBatch | pa.Table, hints: Hints) -> pa.RecordBatch | pa.Table:
    if hints.shelf is None:
        return batch
    columns = [shelved(column, hints) for column in batch.columns]
    return type(batch).from_arrays(columns, schema=batch.schema)
