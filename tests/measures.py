"""Every measure, with rows that try it and their true scores. A new measure adds one entry."""

from collections.abc import Callable
from typing import NamedTuple

import brute
import numpy as np

import closepair as cp


class Measure(NamedTuple):
    rows: Callable  # From a generator and a count, an array with one row a record.
    read: Callable  # From some of those rows, what a search takes.
    scores: Callable  # From two such arrays, each pair's score. NaN if it has none.
    limit: dict  # `radius` or `min_similarity`, with the metric and the options that go with it.
    is_exact: bool = True  # Otherwise rounding may decide between pairs that tie.
    blank: Callable | None = None  # Makes these rows of the array ones that have no score.


def with_empty_records(spell):
    """A row of -1 is a record without a vector."""
    return lambda rows: cp.read([None if row.flat[0] < 0 else spell(row) for row in rows])


def leaving_out_empty_records(scores):
    def of(x, y):
        is_held = np.outer(x.reshape(len(x), -1)[:, 0] >= 0, y.reshape(len(y), -1)[:, 0] >= 0)
        return np.where(is_held, scores(x.clip(min=0), y.clip(min=0)), np.nan)

    return of


def emptied(rows, which):
    rows[which] = -1


def made_constant(rows, which):
    rows[which] = 1


def made_zero(rows, which):
    rows[which] = 0


def letters(rng, count):
    x = brute.rows(rng, count, 14, reach=3, symbols=4).astype(int)
    return np.where(rng.random(x.shape) < 0.1 * (rng.random((count, 1)) < 0.5), 4, x)


def poses(rng, count):
    cells = rng.integers(2, size=(count, 8, 64))
    centres = rng.integers(2, size=(1 + count // 6, 64))[rng.integers(1 + count // 6, size=count)]
    for pose in rng.integers(8, size=count), rng.integers(2, size=count):
        cells[np.arange(count), pose] = centres ^ (rng.random((count, 64)) < 0.03)
    return cells


def read_poses(rows):
    upright, all_poses = (cp.read(cells > 0) for cells in (rows[:, 0], rows.reshape(len(rows), -1)))
    return upright._with_content(poses=all_poses._rows)


def pose_distances(x, y):
    ways = [(x[:, pose], y[:, 0]) for pose in range(8)] + [(x[:, 0], y[:, p]) for p in range(8)]
    return np.min([brute.distances(*sides) for sides in ways], axis=0)


def series(rng, count):
    families = rng.standard_normal((1 + count // 5, 20))[rng.integers(1 + count // 5, size=count)]
    noise = rng.choice([0.1, 0.5, 1], (count, 1)) * rng.standard_normal((count, 20))
    return (families + noise) * rng.choice([-2, 1, 3], (count, 1))


def correlations(x, y):
    """Over the values that both rows have."""
    both = ~np.isnan(x[:, None] + y)
    a, b = (np.where(both, side, 0) for side in (x[:, None], y[None]))
    with np.errstate(invalid="ignore", divide="ignore"):
        a, b = (both * (s - s.sum(2, keepdims=True) / both.sum(2, keepdims=True)) for s in (a, b))
        return (a * b).sum(2) / np.sqrt((a * a).sum(2) * (b * b).sum(2))


def of_numbers(rows, metric, **options):
    return Measure(
        rows=rows,
        read=lambda rows: cp.read(rows, form="floats"),
        scores=correlations if metric == "pearson" else lambda x, y: correlations(x, y) ** 2,
        limit={"min_similarity": 0.6180339, "metric": metric, **options},
        is_exact=False,
        blank=made_constant,
    )


def profiles(rng, count):
    """0 is missing. No row lacks half."""
    x = 1 + brute.rows(rng, count, 70, reach=8, symbols=9).astype(int)
    return np.where((rng.random(x.shape) < rng.choice([0, 0, 0.03, 0.3], (count, 1))), 0, x)


def unlike(x, y, as_share=False):
    both = (x[:, None] > 0) & (y > 0)
    differing, shared = (both & (x[:, None] != y)).sum(axis=2), both.sum(axis=2)
    scores = (shared - differing) / np.maximum(shared, 1) if as_share else differing
    return np.where((x > 0).any(axis=1)[:, None] & (y > 0).any(axis=1), scores, np.nan)


def of_categories(as_share, **limit):
    return Measure(
        profiles,
        lambda rows: cp.read(rows, form="alleles"),
        lambda x, y: unlike(x, y, as_share),
        limit,
        blank=emptied,
    )


def word_numbers(rng, count):
    """A text for each row, in which -1 stands for no word."""
    x = brute.rows(rng, count, 24, reach=3, symbols=5).astype(int)
    return np.where(np.arange(24) < rng.choice([1, 9, 22, 24, 24], (count, 1)), x, -1)


def texts_of(rows):
    return [
        ", ".join(["Ab", "é", "日本", "x_1", "7"][word] for word in row if word >= 0)
        for row in rows
    ]


def sets_of(rows):
    return [set(np.flatnonzero(row > 0).tolist()) for row in rows]


as_bits = with_empty_records(lambda row: "0b" + "".join(map(str, row)))
as_dna = with_empty_records(lambda row: brute.dna([row])[0])

MEASURES = {
    "bits": Measure(
        lambda rng, count: brute.rows(rng, count, 70, reach=8).astype(int),
        as_bits,
        leaving_out_empty_records(brute.distances),
        {"radius": 7},
        blank=emptied,
    ),
    "three bits": Measure(  # Many pairs tie, even at the farthest distance.
        lambda rng, count: rng.integers(2, size=(count, 3)),
        as_bits,
        leaving_out_empty_records(brute.distances),
        {"radius": 1, "metric": "hamming"},
        blank=emptied,
    ),
    "letters": Measure(
        letters,
        as_dna,
        leaving_out_empty_records(brute.distances),
        {"radius": 4, "missing": "letter"},
        blank=emptied,
    ),
    "letters with gaps": Measure(
        letters,
        as_dna,
        leaving_out_empty_records(lambda x, y: brute.letter_distances(*map(brute.dna, (x, y)))),
        {"radius": 3, "missing": "skip"},
        blank=emptied,
    ),
    "mirrors": Measure(poses, read_poses, pose_distances, {"radius": 5}),
    "tanimoto": Measure(
        lambda rng, count: brute.fingerprints(rng, count, 100, 6).astype(int),
        as_bits,
        leaving_out_empty_records(lambda x, y: brute.similarities(x > 0, y > 0)),
        {"min_similarity": 0.6, "metric": "tanimoto"},
        blank=emptied,
    ),
    "sets": Measure(
        lambda rng, count: brute.fingerprints(rng, count, 100, 6).astype(int),
        lambda rows: cp.read(sets_of(rows)),
        lambda *sides: brute.jaccards(*map(sets_of, sides)),
        {"min_similarity": 0.6, "metric": "jaccard"},
        blank=emptied,
    ),
    "texts": Measure(
        word_numbers,
        lambda rows: cp.read(texts_of(rows), shingles="words:3"),
        lambda *sides: brute.jaccards(
            *([brute.shingles(t, 3) for t in texts_of(s)] for s in sides)
        ),
        {"min_similarity": 0.5},
        blank=emptied,
    ),
    "cosine": Measure(
        lambda rng, count: series(rng, count) + 0.3,
        cp.read,
        brute.cosines,
        {"min_similarity": 0.6180339, "metric": "cosine"},
        is_exact=False,
        blank=made_zero,
    ),
    "categories": of_categories(False, radius=6),
    "the share of categories": of_categories(True, min_similarity=0.9),
    "pearson": of_numbers(series, "pearson"),
    "r2": of_numbers(series, "r2"),
    "pearson by sketches": of_numbers(series, "pearson", method="sample", failure=1e-9),
    "pearson with gaps": of_numbers(
        lambda rng, count: brute.with_gaps(rng, series(rng, count), 0.4), "pearson", missing="skip"
    ),
    "pearson of genotypes": of_numbers(
        lambda rng, count: brute.genotypes(rng, count, 70, 0, 0.05), "pearson"
    ),
    "r2 of genotypes with gaps": of_numbers(
        lambda rng, count: brute.genotypes(rng, count, 70, 0.3, 0.05), "r2", missing="skip"
    ),
}
