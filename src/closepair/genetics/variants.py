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
    """Of the counted allele in each row of diploid people."""
    if isinstance(counts, Calls):
        zeros, ones, twos = native.count_calls(Symbols(counts.packed, counts.people, 2))[0].T
        return np.asarray((ones + 2 * twos) / np.maximum(1, 2 * (zeros + ones + twos)))
    frequencies = np.empty(len(counts))
    for rows in pieces(len(counts), _CELLS_AT_ONCE // max(1, counts.shape[1])):
        is_called = ~absent_in(counts[rows], missing)
        sums = np.where(is_called, counts[rows], 0).sum(axis=1, dtype=np.float64)
        frequencies[rows] = sums / np.maximum(1, 2 * is_called.sum(axis=1))
    return frequencies


def are_rare(frequencies: NDArray[Any], least: float) -> NDArray[np.bool_]:
    """An unknown frequency is not."""
    rarer = np.minimum(frequencies, 1 - frequencies)
    return np.asarray(rarer < least - 1e-12)  # 1 - 0.9 is just short of 0.1.


def several_alleles_note(variants: int) -> list[str]:
    return (
        [f"{variants:,} variants have several ALT alleles, which count as one"] if variants else []
    )


def common_only(series: Series, least: float) -> Series:
    """Only the variants whose rarer allele has this frequency or more."""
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
    """A matrix of only 0 and 1 could be haplotypes, whose frequencies would be twice as high."""
    values = series.values[:]
    called = values == values if series.missing is None else values != series.missing
    if values.min(initial=0, where=called) < 0 or not 1 < values.max(initial=0, where=called) <= 2:
        raise InputError(
            option("min_maf") + " needs genotypes: a PLINK or VCF file, or allele counts from 0 to "
            "2; leave it out"
        )
    return replace(series, frequencies=partial(allele_frequencies, values, series.missing))


def place_names(chromosomes: pa.Array, positions: pa.Array) -> pa.Array:
    """What a variant without an ID is called."""
    colon = strings.text_array([":"])[0]
    return pc.binary_join_element_wise(chromosomes, positions.cast(pa.large_string()), colon)


def made_up_names_note(records: Records, is_dropped: NDArray[np.bool_]) -> list[str]:
    """PLINK passes over the names in a list that it does not know."""
    places = place_names(records.chromosomes, records.positions)
    is_made_up = strings.flags(strings.whole(pc.equal(records.names, places)))
    note = (
        f"{np.count_nonzero(is_made_up & is_dropped):,} of the dropped are named CHROM:POS. If "
        "their IDs are '.', give PLINK `--set-missing-var-ids @:#`, or it will not know them"
    )
    return [note] if (is_made_up & is_dropped).any() else []


def by_chromosome(variants: Vectors) -> Vectors:
    """With each variant's chromosome as its label."""
    assert variants._records.chromosomes is not None
    coded = variants._records.chromosomes.dictionary_encode()
    names = strings.text_array(map(_plain, coded.dictionary.to_pylist())).take(coded.indices)
    return variants._with_records(labels=pa.table([names], ["chrom"]))


def _plain(chromosome: str) -> str:
    """One spelling for chrX, X and PLINK's 23."""
    name = chromosome.lower().removeprefix("chr")
    return _ALIASES.get(name, name)


def places_of(inputs: list[Records], keyword: str) -> list[Counts]:
    """Each variant's place on one line, where no two chromosomes come within MOST_GAP."""
    numbers: dict[str, int] = {}

    def number(chromosome: str) -> int:
        return numbers.setdefault(_plain(chromosome), len(numbers))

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
