"""VCF and BCF, through htslib."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import groupby, islice
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from closepair.advice import option
from closepair.calls import NO_CALL
from closepair.errors import InputError, LimitError, import_extra
from closepair.genetics.holder import Holder
from closepair.genetics.variants import several_alleles_note
from closepair.reading import strings
from closepair.reading.hints import Hints
from closepair.reading.source.compression import check_bgzf_end
from closepair.reading.source.files import Source
from closepair.vectors import Records, Vectors
from closepair.writing.writer import to_arrow

_ABSENT = -2  # cyvcf2 pads a call of lower ploidy with this. A missing allele is -1.
_ROUNDING = 0.05  # The dosages of several alleles may add up to this much over the ploidy.
_CELLS_AT_ONCE = 1 << 20


def read_vcf(source: Source, hints: Hints) -> Vectors:
    cyvcf2 = import_extra("cyvcf2", "genetics")
    with source.open() as stored:
        check_bgzf_end(stored)
    sites = _Sites(hints)
    # The path is absolute, so htslib cannot take it for an address.
    with (
        source.on_disk(unpack=False) as path,
        _blaming_htslib(sites),
        closing(cyvcf2.VCF(str(path))) as file,
    ):
        if not (people := list(file.samples)):
            raise InputError("it lists sites but no people; use the file with the genotypes")
        copies = [f"{person}/{copy}" for person in people for copy in "12"]
        holder = Holder(copies if hints.haplotypes else people, hints.min_maf)
        rows = map(sites.read, file)
        while block := list(islice(rows, 1 + _CELLS_AT_ONCE // len(people))):
            for _, alike in groupby(block, lambda entry: entry[0].dtype):
                holder.add(*map(np.array, zip(*alike, strict=True)))
            sites.end_block()
    if not sites.count:
        raise InputError("there are no variants in it")
    if hints.dosages and not sites.have_dosages:
        raise InputError("it holds no dosages (DS); leave out " + option("dosages"))

    vectors = holder.vectors(sites.records(), "", sites.notes())
    way = "haplotypes" if hints.haplotypes else "dosages" if sites.gave_dosages else "ALT counts"
    description = f"{sites.count:,} variants of {len(people):,} people, read as {way} from VCF"
    return replace(vectors, _description=description)


class _Sites:
    """Reads one variant after another, and keeps all that is known of each but its row."""

    def __init__(self, hints: Hints) -> None:
        self._hints = hints
        self._fields = ["names", "chromosomes", "positions"]
        self._fields += ["alleles", "other_alleles", "frequencies"] if hints.details else []
        self._latest: list[tuple[Any, ...]] = []
        self._blocks: list[list[pa.Array]] = []
        self.count, self.last_name = 0, ""
        self.have_dosages = self.gave_dosages = False
        self._several_alleles = 0
        self._left_dosages = self._lack_ploidy = False

    def read(self, variant: Any) -> tuple[NDArray[Any], float, int]:
        """Return the variant's row, its allele frequency and its number."""
        name = variant.ID or f"{variant.CHROM}:{variant.POS}"
        row, frequency = _values(variant, name, self._hints)
        alleles = ",".join(variant.ALT) or ".", variant.REF
        self._latest.append((name, variant.CHROM, variant.POS, *alleles, frequency))
        has_dosages, gave_dosages = "DS" in variant.FORMAT, row.dtype.kind == "f"
        self.have_dosages |= has_dosages
        self.gave_dosages |= gave_dosages
        self._left_dosages |= has_dosages and not gave_dosages
        self._lack_ploidy |= math.isnan(frequency)
        self._several_alleles += len(variant.ALT) > 1
        self.count, self.last_name = self.count + 1, name
        return row, frequency, self.count - 1

    def end_block(self) -> None:
        """Move the latest variants to Arrow, which needs a tenth of Python's memory."""
        columns = islice(zip(*self._latest, strict=True), len(self._fields))
        self._blocks.append(list(map(_as_arrow, columns)))
        self._latest = []

    def records(self) -> Records:
        columns = map(pa.concat_arrays, zip(*self._blocks, strict=True))
        return Records(**dict(zip(self._fields, columns, strict=True)))

    def notes(self) -> list[str]:
        notes = several_alleles_note(self._several_alleles)
        if self._lack_ploidy:
            notes.append(
                "dosages pass 2 and GT gives no ploidy, so all people were taken to have the same"
            )
        if self._left_dosages and not self._hints.haplotypes:
            notes.append(
                "it has dosages (DS) beside the calls (GT), which were read; to correlate the "
                "dosages, pass " + option("dosages")
            )
        return notes


def _as_arrow(cells: tuple[Any, ...]) -> pa.Array:
    return strings.text_array(cells) if isinstance(cells[0], str) else to_arrow(np.array(cells))


def _values(variant: Any, name: str, hints: Hints) -> tuple[NDArray[Any], float]:
    """Return a variant's row, and the frequency of its non-reference alleles, or NaN."""
    calls = variant.genotype.array() if "GT" in variant.FORMAT else None
    has_dosages = "DS" in variant.FORMAT and not hints.haplotypes
    if has_dosages and (hints.dosages or calls is None or (calls[:, :-1] < 0).all()):
        return _dosages(variant.format("DS"), calls)
    if calls is None:
        raise InputError(f"variant {name} has no genotypes (GT); leave it out")
    alleles, phased = np.ascontiguousarray(calls[:, :-1].T), calls[:, -1]
    other = alleles > 0
    frequency = int(np.count_nonzero(other)) / max(1, int(np.count_nonzero(alleles >= 0)))
    if not hints.haplotypes:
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
    """Return the factors that bring all calls to one ploidy.

    As in PLINK, a haploid call among diploid ones counts twice.
    """
    ploidies = np.where(is_missing, ploidies.max(), ploidies)
    common = math.lcm(*np.flatnonzero(np.bincount(ploidies)).tolist())
    if common > np.iinfo(np.int8).max:
        raise InputError(f"variant {name} mixes too many ploidies; split the people by ploidy")
    return np.asarray(common // ploidies, np.int8)


def _dosages(dosages: NDArray[Any], calls: NDArray[Any] | None) -> tuple[NDArray[Any], float]:
    """Return a row of dosages and its allele frequency. A call stands in for a missing dosage.

    Even a missing call, such as ./././., tells the ploidy. A lone dot does not.
    """
    if dosages.dtype.kind != "f":
        raise InputError("its header does not declare DS as a Float; add the ##FORMAT line")
    row = np.where(np.isnan(dosages[:, 0]), np.nan, np.nansum(dosages, axis=1))
    alleles = np.full((len(row), 1), -1) if calls is None else calls[:, :-1]
    stated = (alleles != _ABSENT).sum(axis=1)
    is_called = (alleles != -1).all(axis=1) & (stated > 0)
    most = max(2, int(stated.max()))
    ploidies = np.where((stated > 1) | is_called, stated, most)
    if (row[ploidies == 1] > 1 + _ROUNDING).any():  # Some programs give one copy a dosage up to 2.
        ploidies[(ploidies == 1) & ~np.isnan(row)] = 2
    np.copyto(row, (alleles > 0).sum(axis=1), "unsafe", where=np.isnan(row) & is_called)
    if (row > ploidies + _ROUNDING).any():
        return row, math.nan
    frequency = float(np.nansum(row)) / max(1, int(ploidies[row >= 0].sum()))
    return row * (most / ploidies).astype(row.dtype), frequency


@contextmanager
def _blaming_htslib(sites: _Sites) -> Iterator[None]:
    try:
        yield
    except (InputError, LimitError, MemoryError):
        raise
    except Exception:  # cyvcf2 raises plain exceptions, after htslib has printed the cause.
        where = f"after variant {sites.last_name}" if sites.count else "before its first variant"
        raise InputError(f"it is damaged or cut short {where}; check it with bcftools") from None
