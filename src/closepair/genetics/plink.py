"""PLINK's .bed, which is searched as it lies in the file, and PLINK 2's .pgen."""

from __future__ import annotations

import os
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.advice import option
from closepair.calls import NO_CALL, Calls
from closepair.contents import Series
from closepair.engine.parallel import pieces
from closepair.errors import InputError, import_extra
from closepair.genetics.holder import Holder
from closepair.genetics.plink_lists import people_in, variants_in
from closepair.genetics.variants import allele_frequencies, several_alleles_note
from closepair.reading import strings
from closepair.reading.cells import spread
from closepair.reading.hints import Hints
from closepair.reading.source.files import Source
from closepair.vectors import Vectors
from closepair.writing.writer import to_arrow

_MAGIC_BYTES = 3
# A smaller file is copied into memory, so that nothing which later happens to it can matter.
LEAST_MAPPED_BYTES = 1 << 26
_CELLS_AT_ONCE = 1 << 20
_PGEN_MISSING = -9
_SAMPLED_VARIANTS = 256


def read_bed(source: Source, hints: Hints) -> Vectors:
    hints.refuse(["dosages"], "a .bed file holds only whole calls")
    variants = variants_in(_beside(source, ".bim"), with_alleles=hints.details)
    people = people_in(_beside(source, ".fam"))
    assert variants.names is not None
    count, width = len(variants.names), -(-len(people) // 4)
    if (size := source.path.stat().st_size) != (expected := _MAGIC_BYTES + count * width):
        raise InputError(
            f"it has {size:,} bytes, but the {count:,} variants of its .bim and the "
            f"{len(people):,} people of its .fam take {expected:,}; use three files of one set, "
            "uncompressed"
        )
    if size < LEAST_MAPPED_BYTES:
        packed = np.fromfile(source.path, np.uint8, offset=_MAGIC_BYTES)
    else:
        packed = np.asarray(np.memmap(source.path, np.uint8, "r", _MAGIC_BYTES))
    calls = Calls(packed.reshape(count, width), len(people))
    frequencies = partial(allele_frequencies, calls, NO_CALL)
    if hints.details:
        variants = replace(variants, frequencies=to_arrow(frequencies()))
    description = f"{count:,} variants of {len(people):,} people, read as A1 counts from PLINK"
    return Vectors(Series(calls, NO_CALL, people, frequencies), description, (), variants)


def read_pgen(source: Source, hints: Hints) -> Vectors:
    pgenlib = import_extra("pgenlib", "genetics")
    variants = variants_in(_beside(source, ".pvar", ".pvar.zst", ".bim"), with_alleles=True)
    people = people_in(_beside(source, ".psam", ".fam"))
    alleles = 2 + strings.numbers(pc.count_substring(variants.alleles, ",")).astype(np.uintp)
    offsets = np.append(np.uintp(0), alleles.cumsum(dtype=np.uintp)) if alleles.max() > 2 else None
    count, holder = len(alleles), Holder(people, hints.min_maf)
    frequencies = np.empty(count)
    try:
        file = pgenlib.PgenReader(
            os.fsencode(source.path), len(people), count, allele_idx_offsets=offsets
        )
        with closing(file):
            for rows in pieces(count, _CELLS_AT_ONCE // len(people)):
                records = np.arange(rows.start, rows.stop)
                values = _alt_values(file, records, hints.dosages)
                frequencies[rows] = allele_frequencies(values, None if hints.dosages else NO_CALL)
                holder.add(values, frequencies[rows], records)
            has_dosages = _has_dosages(file, np.flatnonzero(alleles == 2))
    except RuntimeError:
        raise InputError(
            f"it does not hold the {count:,} variants and {len(people):,} people that are listed "
            "beside it, or is damaged; check it with `plink2 --validate`"
        ) from None
    notes = several_alleles_note(int(np.count_nonzero(alleles > 2)))
    if has_dosages and not hints.dosages:
        notes.append("it also holds dosages; to correlate those, pass " + option("dosages"))
    if hints.details:
        variants = replace(variants, frequencies=to_arrow(frequencies))
    else:
        variants = replace(variants, alleles=None, other_alleles=None)
    way = "dosages" if hints.dosages else "ALT counts"
    description = f"{count:,} variants of {len(people):,} people, read as {way} from PLINK 2"
    return holder.vectors(variants, description, notes)


def _alt_values(file: Any, variants: NDArray[Any], dosages: bool) -> NDArray[Any]:
    """Return each person's count or dosage of all the alleles other than the reference."""
    values = np.empty((len(variants), file.get_raw_sample_ct()), np.float32 if dosages else np.int8)
    read = file.read_dosages_list if dosages else file.read_list
    read(variants.astype(np.uint32), values, allele_idx=0)
    missing = values.dtype.type(np.nan if dosages else NO_CALL)
    return np.where(values == _PGEN_MISSING, missing, 2 - values)


def _has_dosages(file: Any, variants: NDArray[Any]) -> bool:
    """Return whether a sample of the variants has a dosage that is not a whole number."""
    some = variants[spread(len(variants), _SAMPLED_VARIANTS)]
    return any((_alt_values(file, one, True) % 1 > 0).any() for one in some[:, None])


def _beside(source: Source, *suffixes: str) -> Path:
    """Return the file beside the source with the first suffix that exists, or else the first."""
    if source.piped is not None:
        raise InputError(
            "PLINK's genotypes need their lists of variants and people beside them; give the path"
        )
    paths = [source.path.with_suffix(suffix) for suffix in suffixes]
    return next(filter(Path.exists, paths), paths[0])
