"""What only variants have: an allele frequency, and a place on a chromosome."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.advice import option
from closepair.calls import Calls
from closepair.contents import Series, absent_in
from closepair.engine import native
from closepair.engine.native import Symbols
from closepair.engine.parallel import pieces
from closepair.errors import InputError, warn
from closepair.reading import strings
from closepair.runs import Counts
from closepair.vectors import Records, Vectors

MOST_GAP = 10**12  # Positions have at most 12 digits.
_CHROMOSOME_SPAN = 4 * MOST_GAP
_CELLS_AT_ONCE = 1 << 18
_ALIASES = {"23": "x", "24": "y", "25": "xy", "26": "m", "mt": "m"}  # PLINK's codes.


def allele_frequencies(counts: NDArray[Any] | Calls, missing: int | None) -> NDArray[np.float64]:
    """Return the frequency of the counted allele in each row, taking the people as diploid."""
    if isinstance(counts, Calls):
        zeros, ones, twos = native.count_calls(Symbols(counts.packed, counts.people))[0].T
        return np.asarray((ones + 2 * twos) / np.maximum(1, 2 * (zeros + ones + twos)))
    frequencies = np.empty(len(counts))
    for rows in pieces(len(counts), _CELLS_AT_ONCE // max(1, counts.shape[1])):
        is_called = ~absent_in(counts[rows], missing)
        sums = np.where(is_called, counts[rows], 0).sum(axis=1, dtype=np.float64)
        frequencies[rows] = sums / np.maximum(1, 2 * is_called.sum(axis=1))
    return frequencies


def are_rare(frequencies: NDArray[Any], least: float) -> NDArray[np.bool_]:
    """Mark the variants whose minor allele frequency is below `least`. NaN is not rare."""
    rarer = np.minimum(frequencies, 1 - frequencies)
    return np.asarray(rarer < least - 1e-12)  # 1 - 0.9 is just short of 0.1.


def several_alleles_note(variants: int) -> list[str]:
    return (
        [f"{variants:,} variants have several ALT alleles, which count as one"] if variants else []
    )


def common_only(series: Series, least: float) -> Series:
    """Return the series with only those variants wanted whose MAF is at least `least`."""
    if series.frequencies is None:
        series = _as_allele_counts(series)
    assert series.frequencies is not None
    frequencies = series.frequencies()
    if np.isnan(frequencies).any():
        raise InputError(
            option("min_maf") + " needs the ploidy, which dosages above 2 do not tell; add GT to "
            "the file, or leave it out"
        )
    return replace(series, wanted=~are_rare(frequencies, least))


def _as_allele_counts(series: Series) -> Series:
    """Give a plain matrix its allele frequencies, or refuse it if it is not counts up to 2.

    A matrix of only 0 and 1 could be haplotypes, whose frequencies would be twice as high.
    """
    values = series.values[:]
    called = values == values if series.missing is None else values != series.missing
    if values.min(initial=0, where=called) < 0 or not 1 < values.max(initial=0, where=called) <= 2:
        raise InputError(
            option("min_maf") + " needs genotypes: a PLINK or VCF file, or allele counts from 0 to "
            "2; leave it out"
        )
    return replace(series, frequencies=partial(allele_frequencies, values, series.missing))


def place_names(chromosomes: pa.Array, positions: pa.Array) -> pa.Array:
    """Return CHROM:POS for each variant, which is the name of one that has no ID."""
    colon = strings.text_array([":"])[0]
    return pc.binary_join_element_wise(chromosomes, positions.cast(pa.large_string()), colon)


def made_up_names_note(records: Records, is_dropped: NDArray[np.bool_]) -> list[str]:
    """Return a note if dropped variants are named CHROM:POS, which PLINK may not recognise."""
    places = place_names(records.chromosomes, records.positions)
    is_made_up = strings.flags(strings.whole(pc.equal(records.names, places)))
    note = (
        f"{np.count_nonzero(is_made_up & is_dropped):,} of the dropped are named CHROM:POS. If "
        "their IDs are '.', give PLINK `--set-missing-var-ids @:#`, or it will not know them"
    )
    return [note] if (is_made_up & is_dropped).any() else []


def by_chromosome(variants: Vectors) -> Vectors:
    """Return the variants with their chromosomes as labels."""
    assert variants._records.chromosomes is not None
    coded = variants._records.chromosomes.dictionary_encode()
    names = strings.text_array(map(_normalized, coded.dictionary.to_pylist())).take(coded.indices)
    return variants._with_records(labels=pa.table([names], ["chrom"]))


def _normalized(chromosome: str) -> str:
    """Return one spelling for chrX, X and PLINK's 23."""
    name = chromosome.lower().removeprefix("chr")
    return _ALIASES.get(name, name)


def places_of(inputs: list[Records], keyword: str) -> list[Counts]:
    """Return each variant's place on one axis, where chromosomes lie more than MOST_GAP apart."""
    numbers: dict[str, int] = {}

    def number(chromosome: str) -> int:
        return numbers.setdefault(_normalized(chromosome), len(numbers))

    def places(records: Records) -> Counts:
        if records.chromosomes is None or records.positions is None:
            raise InputError(
                option(keyword) + " needs positions, from a .bed, .traw or VCF file. To pair only "
                "the rows of one group, use " + option("by")
            )
        coded = records.chromosomes.dictionary_encode()
        chromosomes = coded.dictionary.to_pylist()
        if "0" in chromosomes:
            warn(option(keyword) + " takes the unplaced variants, on chromosome 0, as placed there")
        starts = _CHROMOSOME_SPAN * np.array(list(map(number, chromosomes)), np.int64)
        positions = strings.numbers(records.positions).astype(np.int64)
        if (unplaced := int(np.count_nonzero(positions < 0))) > 0:
            warn(
                option(keyword)
                + f" takes {unplaced:,} unplaced variants, at negative positions, as placed there"
            )
        return starts[strings.numbers(coded.indices).astype(np.intp)] + positions

    return list(map(places, inputs))
