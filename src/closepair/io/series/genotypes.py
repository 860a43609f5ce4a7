"""PLINK .bed and VCF or BCF: a variant is a series that counts an allele in each person."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair import machine
from closepair.errors import InputError, LimitError, import_extra
from closepair.io import strings
from closepair.io.containers.lines import Lines
from closepair.io.output.writer import to_arrow
from closepair.io.source.compression import check_bgzf_end
from closepair.io.source.files import Source
from closepair.io.source.text import Text
from closepair.series import NO_CALL, Series

_CELLS_AT_ONCE = 1 << 18
_FIELDS = 6  # In a .bim file and in a .fam file.
_ABSENT = -2  # cyvcf2 pads a call of lower ploidy with this. A missing allele is -1.
_ROUNDING = 0.05  # By so much the dosages of several alleles may add up past the ploidy.


def bed_meant_by(path: str) -> str:
    """PLINK's users name a file set by its prefix, or by any of its files."""
    prefix = path[:-4] if path.endswith((".bim", ".fam")) else path
    try:
        named = (prefix != path or not Path(path).exists()) and Path(f"{prefix}.bed").is_file()
    except OSError:
        return path
    return f"{prefix}.bed" if named else path


def kind_of(source: Source) -> str | None:
    """Either PLINK, or VCF for BCF too. None if the file holds no genotypes."""
    if not (magic := re.match(rb"(\x6c\x1b\x01)|##fileformat=VCF|BCF\x02", source.head)):
        if re.search(r"\.t?ped(\.gz)?$", source.name):  # Nothing in the content marks these.
            raise InputError(
                "this lists alleles as letters, not counts; convert it with `plink --make-bed`"
            )
        return None
    if source.compression not in ([None] if magic[1] else [None, "gzip"]):
        raise InputError("genotypes cannot be read in this compression; decompress the file")
    return "PLINK" if magic[1] else "VCF"


def read_bed(source: Source) -> Series:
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
            "keep fewer variants or people, with PLINK's --chr, --extract or --keep"
        )
    if not (whole := strings.matching(positions, r"-?[0-9]{1,12}")).all():
        raise InputError(
            f"variant {whole.argmin() + 1:,} of its .bim has no whole position; fix it"
        )

    values = _genotypes(source.path, *shape)
    labels = {"id": names, "chrom": chromosomes, "pos": positions.cast(pa.int64())}
    description = f"{shape[0]:,} variants of {shape[1]:,} people, read as A1 counts from PLINK"
    return Series(values, NO_CALL, description, (), labels, people, partial(_frequencies, values))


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


def _frequencies(values: NDArray[np.int8]) -> NDArray[np.float64]:
    called = np.array([np.count_nonzero(row != NO_CALL) for row in values])
    counted = values.sum(axis=1, dtype=np.int64) - NO_CALL * (values.shape[1] - called)
    frequencies: NDArray[np.float64] = counted / np.maximum(1, 2 * called)
    return frequencies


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


def read_vcf(source: Source, haplotypes: bool) -> Series:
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
    labels = {"id": strings.text_array(names), "chrom": strings.text_array(chromosomes)}
    labels["pos"] = to_arrow(np.array(positions, np.int64))
    way = "haplotypes" if haplotypes else "dosages" if values.dtype.kind == "f" else "ALT counts"
    description = f"{len(rows):,} variants of {len(people):,} people, read as {way} from VCF"
    notes = []
    if several_alleles:
        notes.append(f"{several_alleles:,} variants have several ALT alleles, which count as one")
    if np.isnan(frequencies).any():
        notes.append(
            "dosages pass 2 and GT gives no ploidy, so all people were taken to have the same"
        )
    return Series(
        values,
        None if values.dtype.kind == "f" else NO_CALL,
        description,
        tuple(notes),
        labels,
        [f"{person}/{copy}" for person in people for copy in "12"] if haplotypes else people,
        partial(np.array, frequencies),
    )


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
            f"variant {name} is not phased and diploid; phase the file, or leave out --haplotypes"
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
