"""PLINK .bed and VCF or BCF: a variant is a series that counts an allele in each person."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair import machine
from closepair.advice import option
from closepair.contents import NO_CALL, Series
from closepair.errors import InputError, LimitError, import_extra
from closepair.genetics.formats import format_of
from closepair.genetics.variants import allele_frequencies
from closepair.reading import strings
from closepair.reading.containers.lines import Lines
from closepair.reading.hints import Hints
from closepair.reading.series.matching import aligned
from closepair.reading.source.compression import check_bgzf_end
from closepair.reading.source.files import Files, Source
from closepair.reading.source.text import Text
from closepair.vectors import Records, Vectors
from closepair.writing.writer import to_arrow

_CELLS_AT_ONCE = 1 << 18
_FIELDS = 6  # In a .bim file and in a .fam file.
_ABSENT = -2  # cyvcf2 pads a call of lower ploidy with this. A missing allele is -1.
_ROUNDING = 0.05  # By so much the dosages of several alleles may add up past the ploidy.


def read_genotypes(files: Files, hints: Hints) -> Vectors:
    """Many files, such as one for each chromosome, are read as one."""
    parts = []
    for source in files.sources:
        with files.blaming(source):
            if (kind := format_of(source)) is None:
                raise InputError("it holds no genotypes, as other files here do")
            if source.compression not in ([None] if kind == "PLINK" else [None, "gzip"]):
                raise InputError(
                    "genotypes cannot be read in this compression; decompress the file"
                )
            parts.append(
                read_bed(source) if kind == "PLINK" else read_vcf(source, hints.haplotypes)
            )
    return parts[0] if len(parts) == 1 else _as_one(parts, [s.name for s in files.sources])


def _as_one(parts: list[Vectors], names: list[str]) -> Vectors:
    series = [part._content for part in parts if isinstance(part._content, Series)]
    first = series[0]
    for one, name in zip(series, names, strict=True):
        if sorted(one.observations or []) != sorted(first.observations or []):
            raise InputError(f"{name} and {names[0]} list different people; keep the same in both")
        if one.values.dtype != first.values.dtype:
            raise InputError(f"only one of {name} and {names[0]} holds dosages; use one kind")
    values = np.concatenate([aligned(first, one)[0].values for one in series])
    frequencies = np.concatenate([one.frequencies() for one in series if one.frequencies])
    columns = {
        field: pa.concat_arrays([getattr(part._records, field) for part in parts])
        for field in ("names", "chromosomes", "positions")
    }
    return Vectors(
        replace(first, values=values, frequencies=partial(np.array, frequencies)),
        f"{len(values):,} {parts[0]._description.partition(' ')[2]} in {len(parts):,} files",
        tuple(
            f"{name}: " + note for p, name in zip(parts, names, strict=True) for note in p._notes
        ),
        Records(**columns),
    )


def read_bed(source: Source) -> Vectors:
    if source.piped is not None:
        raise InputError("a .bed file needs its .bim and .fam beside it; give its path")
    chromosomes, names, _, positions, *_ = _companion(source.path.with_suffix(".bim"))
    people = _companion(source.path.with_suffix(".fam"))[1].to_pylist()
    shape = len(names), len(people)
    if (size := source.path.stat().st_size) != (expected := 3 + shape[0] * -(-shape[1] // 4)):
        raise InputError(
            f"it has {size:,} bytes, but the {shape[0]:,} variants of its .bim and the "
            f"{shape[1]:,} people of its .fam take {expected:,}; use three files of one set, "
            "uncompressed"
        )
    if shape[0] * shape[1] > machine.available_memory():
        raise LimitError(
            f"its genotypes take {shape[0] * shape[1] / 1e9:,.1f} GB, more than is available; "
            "keep fewer variants or people, with PLINK's --chr, --extract or --remove"
        )
    if not (whole := strings.matching(positions, r"-?[0-9]{1,12}")).all():
        raise InputError(
            f"variant {whole.argmin() + 1:,} of its .bim has no whole position; fix it"
        )

    values = _genotypes(source.path, *shape)
    if (unnamed := strings.matching(names, r"\.")).any():  # They are named as in a VCF.
        places = pc.binary_join_element_wise(chromosomes, positions, strings.text_array([":"])[0])
        names = pc.if_else(pa.array(unnamed), places, names)
    records = Records(names=names, chromosomes=chromosomes, positions=positions.cast(pa.int64()))
    description = f"{shape[0]:,} variants of {shape[1]:,} people, read as A1 counts from PLINK"
    return Vectors(
        Series(values, NO_CALL, people, partial(allele_frequencies, values, NO_CALL)),
        description,
        (),
        records,
    )


def _genotypes(path: Path, variants: int, people: int) -> NDArray[np.int8]:
    """Counts of A1. After three magic bytes, a byte holds four people."""
    codes = np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3
    table = np.array([2, NO_CALL, 1, 0], np.int8)[codes].view(np.int32)[:, 0]
    width = -(-people // 4)
    values = np.empty((variants, people), np.int8)
    with path.open("rb") as file:
        file.seek(3)
        for start in range(0, variants, step := 1 + _CELLS_AT_ONCE // people):
            packed = np.frombuffer(file.read(step * width), np.uint8).reshape(-1, width)
            values[start : start + step] = table.take(packed).view(np.int8)[:, :people]
    return values


def _companion(path: Path) -> list[pa.Array]:
    """The columns of a .bim or .fam file."""
    try:
        source = Source.of(path, path.name)
        lines = Lines(b"".join(Text(source, source.head).blocks()))
    except InputError as error:
        raise InputError(f"{path.name} must be beside it: {error}") from None
    numbers = np.flatnonzero(lines.filled())
    if not len(numbers):
        raise InputError(f"{path.name} is empty; use three files of one set")
    fields = pc.ascii_split_whitespace(strings.take(lines.trimmed, numbers))
    counts = strings.numbers(pc.list_value_length(fields)).astype(np.int64)
    if (short := counts < _FIELDS).any():
        raise InputError(
            f"line {numbers[short.argmax()] + 1:,} of {path.name} has {counts[short.argmax()]} "
            f"fields, not {_FIELDS}; correct it"
        )
    firsts = np.cumsum(counts) - counts
    return [strings.take(fields.flatten(), firsts + field) for field in range(_FIELDS)]


def read_vcf(source: Source, haplotypes: bool) -> Vectors:
    cyvcf2 = import_extra("cyvcf2", "genetics")
    names: list[str] = []
    chromosomes, positions, frequencies, rows = [], [], [], []
    several_alleles = 0
    with source.open() as stored:
        check_bgzf_end(stored)
    # The path is absolute, so htslib cannot take it for an address.
    with (
        source.on_disk(unpack=False) as path,
        _blaming_htslib(names),
        closing(cyvcf2.VCF(str(path))) as file,
    ):
        if not (people := list(file.samples)):
            raise InputError("it lists sites but no people; use the file with the genotypes")
        for variant in file:
            name = variant.ID or f"{variant.CHROM}:{variant.POS}"
            row, frequency = _values(variant, name, haplotypes)
            rows.append(row)
            frequencies.append(frequency)
            names.append(name)
            chromosomes.append(variant.CHROM)
            positions.append(variant.POS)
            several_alleles += len(variant.ALT) > 1
    if not rows:
        raise InputError("there are no variants in it")

    values = np.stack(rows)
    if values.dtype.kind == "f":
        values[values == NO_CALL] = np.nan
    records = Records(
        names=strings.text_array(names),
        chromosomes=strings.text_array(chromosomes),
        positions=to_arrow(np.array(positions, np.int64)),
    )
    way = "haplotypes" if haplotypes else "dosages" if values.dtype.kind == "f" else "ALT counts"
    description = f"{len(rows):,} variants of {len(people):,} people, read as {way} from VCF"
    notes = []
    if several_alleles:
        notes.append(f"{several_alleles:,} variants have several ALT alleles, which count as one")
    if np.isnan(frequencies).any():
        notes.append(
            "dosages pass 2 and GT gives no ploidy, so all people were taken to have the same"
        )
    series = Series(
        values,
        None if values.dtype.kind == "f" else NO_CALL,
        [f"{person}/{copy}" for person in people for copy in "12"] if haplotypes else people,
        partial(np.array, frequencies),
    )
    return Vectors(series, description, tuple(notes), records)


def _values(variant: Any, name: str, haplotypes: bool) -> tuple[NDArray[Any], float]:
    """A variant's row, and the share of its alleles that are not the reference, or else NaN."""
    calls = variant.genotype.array() if "GT" in variant.FORMAT else None
    has_dosages = "DS" in variant.FORMAT and not haplotypes
    if calls is None or (has_dosages and (calls[:, :-1] < 0).all()):
        if not has_dosages:
            raise InputError(f"variant {name} has no genotypes (GT); leave it out")
        dosages = variant.format("DS")
        if dosages.dtype.kind != "f":
            raise InputError("its header does not declare DS as a Float; add the ##FORMAT line")
        row = np.where(np.isnan(dosages[:, 0]), np.nan, np.nansum(dosages, axis=1))
        return _scaled_dosages(row, calls)
    alleles, phased = np.ascontiguousarray(calls[:, :-1].T), calls[:, -1]
    other = alleles > 0
    frequency = int(np.count_nonzero(other)) / max(1, int(np.count_nonzero(alleles >= 0)))
    if not haplotypes:
        row = other.sum(axis=0, dtype=np.int8)
        is_missing = (alleles == -1).any(axis=0) | (alleles[0] == _ABSENT)
        if (alleles[-1] == _ABSENT).any():
            row *= _weights((alleles != _ABSENT).sum(axis=0), is_missing, name)
        row[is_missing] = NO_CALL
        return row, frequency
    mixed = (alleles[0] != alleles[-1]) & (alleles[-1] != _ABSENT)
    if len(alleles) > 2 or (mixed & (phased == 0)).any():
        raise InputError(
            f"variant {name} is not phased and diploid; phase the file, or leave out "
            + option("haplotypes")
        )
    copies = np.full((len(calls), 2), NO_CALL, np.int8)
    copies[:, : len(alleles)] = np.where(alleles < 0, NO_CALL, other).T
    return copies.ravel(), frequency


def _weights(ploidies: NDArray[Any], is_missing: NDArray[np.bool_], name: str) -> NDArray[np.int8]:
    """What brings each call to one ploidy. As in PLINK, one copy beside two counts twice."""
    ploidies = np.where(is_missing, ploidies.max(), ploidies)
    common = math.lcm(*np.flatnonzero(np.bincount(ploidies)).tolist())
    if common > np.iinfo(np.int8).max:
        raise InputError(f"variant {name} mixes too many ploidies; split the people by ploidy")
    return np.asarray(common // ploidies, np.int8)


def _scaled_dosages(row: NDArray[Any], calls: NDArray[Any] | None) -> tuple[NDArray[Any], float]:
    """Even a missing call, such as ./././., tells the ploidy. A lone dot does not."""
    stated = np.zeros(len(row), int) if calls is None else (calls[:, :-1] != _ABSENT).sum(axis=1)
    most = max(2, int(stated.max()))
    ploidies = np.where(stated > 1, stated, most)
    if (row > ploidies + _ROUNDING).any():
        return row, math.nan
    frequency = float(np.nansum(row)) / max(1, int(ploidies[row >= 0].sum()))
    return row * (most / ploidies).astype(row.dtype), frequency


@contextmanager
def _blaming_htslib(names: list[str]) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:  # cyvcf2 raises plain exceptions, after htslib has printed the cause.
        where = f"after variant {names[-1]}" if names else "before its first variant"
        raise InputError(f"it is damaged or cut short {where}; check it with bcftools") from None
