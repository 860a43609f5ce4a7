"""Readies one input or two for a search: the same people in one order, and which variants count."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from closepair.errors import InputError, warn
from closepair.io.cells import shown
from closepair.series import Series, is_numbering

MOST_GAP = 10**12
_CHROMOSOME_SPAN = 4 * MOST_GAP  # Positions have at most 12 digits.
_ALIASES = {"23": "x", "24": "y", "25": "xy", "26": "m", "mt": "m"}  # PLINK's codes.


def aligned(first: Series, second: Series) -> tuple[Series, str]:
    """The second input with its observations in the order of the first's, and a note if due."""
    a, b = first.observations, second.observations
    if a is None or b is None or a == b or len(a) != len(b):
        return second, ""
    if set(a) != set(b):
        a, b = _without_families(a, set(b)), _without_families(b, set(a))
    if set(a) == set(b) and len(set(a)) == len(a):
        column_of = {name: column for column, name in enumerate(b)}
        values = second.values.take([column_of[name] for name in a], axis=1)
        matched = replace(second, values=values, observations=first.observations)
        return matched, "the second input's values were matched by name"
    if is_numbering(a) or is_numbering(b):
        return second, ""
    ours, theirs = next(pair for pair in zip(a, b, strict=True) if pair[0] != pair[1])
    return second, (
        f"the inputs name their values differently, as in {shown(ours)} and "
        f"{shown(theirs)}; they were matched by their order"
    )


def _without_families(names: list[str], people: set[str]) -> list[str]:
    """PLINK writes a person into a VCF file as FAMILY_PERSON."""

    def person(name: str) -> str:
        endings = (name[cut.end() :] for cut in re.finditer("_", name))
        return next(filter(people.__contains__, endings), name)

    shortened = list(map(person, names))
    return shortened if set(shortened) == people else names


def one_after_another(parts: list[Series], names: list[str]) -> Series:
    """Many files of genotypes, such as one for each chromosome, as one."""
    if len(parts) == 1:
        return parts[0]
    import pyarrow as pa

    people = parts[0].observations or []
    for part, name in zip(parts, names, strict=True):
        if sorted(part.observations or []) != sorted(people):
            raise InputError(f"{name} and {names[0]} list different people; keep the same in both")
        if part.values.dtype != parts[0].values.dtype:
            raise InputError(f"only one of {name} and {names[0]} holds dosages; use one kind")
    parts = [aligned(parts[0], part)[0] for part in parts]
    values = np.concatenate([part.values for part in parts])
    frequencies = [part.frequencies for part in parts]
    how = parts[0].description.partition(" ")[2]
    return replace(
        parts[0],
        values=values,
        description=f"{len(values):,} {how} in {len(parts):,} files",
        notes=tuple(f"{n}: {note}" for p, n in zip(parts, names, strict=True) for note in p.notes),
        labels={key: pa.concat_arrays([p.labels[key] for p in parts]) for key in parts[0].labels},
        frequencies=lambda: np.concatenate([get() for get in frequencies if get]),
    )


def common_only(series: Series, least: float) -> Series:
    """Only the variants whose rarer allele has this frequency or more."""
    if series.frequencies is None:
        raise InputError("--min-maf needs genotypes, from a PLINK or VCF file; leave it out")
    frequencies = series.frequencies()
    if np.isnan(frequencies).any():
        raise InputError(
            "--min-maf needs the ploidy, which dosages above 2 do not tell; add GT to the file, "
            "or leave it out"
        )
    rarer = np.minimum(frequencies, 1 - frequencies)
    return replace(series, wanted=rarer >= least - 1e-12)  # 1 - 0.9 is just short of 0.1.


def placed(inputs: list[Series]) -> list[Series]:
    """With each variant's place on a line where no two chromosomes come within MOST_GAP."""
    from closepair.io import strings

    numbers: dict[str, int] = {}

    def number(chromosome: str) -> int:
        name = chromosome.lower().removeprefix("chr")
        return numbers.setdefault(_ALIASES.get(name, name), len(numbers))

    def with_places(series: Series) -> Series:
        if "pos" not in series.labels:
            raise InputError(
                "--min-gap needs positions, from a .bed, .traw or VCF file; leave it out"
            )
        coded = series.labels["chrom"].dictionary_encode()
        if "0" in coded.dictionary.to_pylist():
            warn("--min-gap also leaves out pairs of unplaced variants, on chromosome 0")
        starts = _CHROMOSOME_SPAN * np.array(list(map(number, coded.dictionary.to_pylist())))
        places = starts[strings.numbers(coded.indices)] + strings.numbers(series.labels["pos"])
        return replace(series, places=places)

    return list(map(with_places, inputs))
