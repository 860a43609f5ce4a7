"""Files of genotypes as one input: a variant is a series that counts an allele in each person."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from closepair.contents import Series
from closepair.engine.parallel import pieces
from closepair.errors import InputError
from closepair.genetics.formats import format_of
from closepair.genetics.holder import Holder
from closepair.genetics.plink import read_bed, read_pgen
from closepair.genetics.vcf import read_vcf
from closepair.reading.hints import Hints
from closepair.reading.series.matching import aligned
from closepair.reading.source.files import Files
from closepair.vectors import Records, Vectors

_READERS = {"PLINK": read_bed, "PLINK 2": read_pgen, "VCF": read_vcf}
_COLUMNS = "names", "chromosomes", "positions", "alleles", "other_alleles", "frequencies"
_CELLS_AT_ONCE = 1 << 22


def read_genotypes(files: Files, hints: Hints) -> Vectors:
    """Read one or more files, such as one for each chromosome, as one input."""
    parts = []
    for source in files.sources:
        with files.blaming(source):
            if (kind := format_of(source)) is None:
                raise InputError("it holds no genotypes, as other files here do")
            if source.compression not in ([None, "gzip"] if kind == "VCF" else [None]):
                raise InputError(
                    "genotypes cannot be read in this compression; decompress the file"
                )
            parts.append(_READERS[kind](source, hints))
    if len(parts) == 1:
        return parts[0]
    return _as_one(parts, [source.name for source in files.sources], hints.min_maf)


def _as_one(parts: list[Vectors], names: list[str], min_maf: float | None) -> Vectors:
    series = [part._content for part in parts if isinstance(part._content, Series)]
    first = series[0]
    for one, name in zip(series, names, strict=True):
        if sorted(one.observations or []) != sorted(first.observations or []):
            raise InputError(f"{name} and {names[0]} list different people; keep the same in both")
        if one.values.dtype != first.values.dtype:
            raise InputError(f"only one of {name} and {names[0]} holds dosages; use one kind")
    holder, start = Holder(first.observations or [], min_maf), 0
    for part, one in zip(parts, series, strict=True):
        assert one.frequencies
        frequencies, records = one.frequencies(), start + part._record_of_each_row
        for rows in pieces(len(one), _CELLS_AT_ONCE // one.width):
            values = aligned(first, replace(one, values=one.some_rows(rows)))[0].values
            holder.add(values, frequencies[rows], records[rows])
        start += len(part)
    columns = {
        field: pa.concat_arrays([getattr(part._records, field) for part in parts])
        for field in _COLUMNS
        if getattr(parts[0]._records, field) is not None
    }
    notes = [f"{name}: " + note for p, name in zip(parts, names, strict=True) for note in p._notes]
    description = f"{start:,} {parts[0]._description.partition(' ')[2]} in {len(parts):,} files"
    return holder.vectors(Records(**columns), description, notes)
