"""The right answers, from one symbol a cell and nothing of closepair."""

import re

import numpy as np
from scipy.sparse.csgraph import connected_components


def shared(x, y):
    """For each two rows of flags, how many both have. A matrix product is too slow under qemu."""
    x, y = (
        np.packbits(np.pad(side, ((0, 0), (0, -side.shape[1] % 64))), axis=1) for side in (x, y)
    )
    counts = np.zeros((len(x), len(y)), np.int32)
    for a, b in zip(
        *(np.ascontiguousarray(side).view(np.uint64).T for side in (x, y)), strict=True
    ):
        counts += np.bitwise_count(a[:, None] & b.copy())
    return counts.astype(np.int64)


def distances(x, y=None):
    y = x if y is None else y
    x, y = np.asarray(x), np.asarray(y)
    symbols = np.union1d(np.unique(np.concatenate([x.ravel(), y.ravel()])), [0])
    return x.shape[1] - sum(shared(x == symbol, y == symbol) for symbol in symbols)


def within(x, y, radius):
    """(i, j, distance) in (i, j) order."""
    table = distances(x, y)
    close = table <= radius
    i, j = np.nonzero(np.triu(close, 1) if y is None else close)
    return list(zip(i.tolist(), j.tolist(), table[i, j].tolist(), strict=True))


def within_among_many(x, radius):
    """`within` for bits, on more rows than a table of all the distances has room for."""
    packed = np.packbits(x, axis=1)
    words = np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8))).view(np.uint64).T.copy()
    found = []
    for i in range(len(x)):
        # Most rows are out of reach after their first word or two.
        begun = sum(
            np.bitwise_count(word[i + 1 :] ^ word[i]) for word in words[: 1 + (radius > 16)]
        )
        later = i + 1 + np.flatnonzero(begun <= radius)
        whole = np.bitwise_count(words[:, later] ^ words[:, i, None]).sum(axis=0)
        found += [
            (i, j, d) for j, d in zip(later.tolist(), whole.tolist(), strict=True) if d <= radius
        ]
    return found


def closest(x, y, k):
    table = distances(x, y)
    everything = np.ones(table.shape, bool)
    i, j = np.nonzero(np.triu(everything, 1) if y is None else everything)
    first = np.argsort(table[i, j], kind="stable")[:k]
    i, j = i[first], j[first]
    return list(zip(i.tolist(), j.tolist(), table[i, j].tolist(), strict=True))


def counts(x, y, radius):
    found = np.array([pair[2] for pair in within(x, y, radius)], np.int64)
    return np.bincount(found, minlength=radius + 1).tolist()


def clusters(x, radius):
    if not len(x):
        return []
    labels = connected_components(distances(x) <= radius, directed=False)[1].tolist()
    return [labels.index(label) for label in labels]


def keepers(x, radius):
    table, kept, answer = distances(x), [], []
    for row in range(len(x)):
        near = np.flatnonzero(table[row, kept] <= radius)
        answer.append(kept[near[0]] if len(near) else row)
        if not len(near):
            kept.append(row)
    return answer


def rows(rng, count, width, *, kind="planted", reach=4, symbols=2):
    """Rows of one symbol a cell, a third of them near-copies of others."""
    x = rng.integers(0, symbols, (count, width), dtype=np.uint8)
    if kind == "biased":
        x *= rng.random((count, width)) < rng.random(width) ** 3
    elif kind == "constant":
        x[:, rng.random(width) < 0.6] = 1
    elif kind == "copied":
        x = x[:, np.arange(width) % max(1, width // 3)]
    elif kind == "twins" and count:
        x = x[rng.integers(0, 1 + count // 8, count) ** 2 % count]
    for _ in range(count // 3):
        source, target = rng.integers(0, count, 2)
        changed = rng.choice(width, min(width, rng.integers(0, reach + 2)), replace=False)
        x[target] = x[source]
        x[target, changed] = (x[target, changed] + rng.integers(1, symbols, len(changed))) % symbols
    return x.astype(bool) if symbols == 2 else x


def clustered(rng, count, width, reach):
    """Skewed bits, as real hashes have, in clusters from lone rows to over a hundred."""
    centres = rng.random((count // 2, width)) < rng.uniform(0.3, 0.7, width)
    x = centres[(len(centres) * rng.random(count) ** 1.8).astype(int)]
    return x ^ (rng.random(x.shape) < rng.random((count, 1)) * reach / width)


def dna(letters):
    return ["".join("ACGTN"[letter] for letter in row) for row in letters]


def letter_distances(x, y=None):
    """Between strings, over the positions where both have one of A, C, G and T."""
    x, y = (np.array([list(row.upper()) for row in side]) for side in (x, y or x))
    known = shared(np.isin(x, list("ACGT")), np.isin(y, list("ACGT")))
    return known - sum(shared(x == letter, y == letter) for letter in "ACGT")


def alignment(rng, count, length, masked, changes=2):
    """Descendants of one sequence. Most lack this share of their letters, in runs."""
    x = np.tile(rng.choice(list("ACGT"), length), (count, 1))
    for row in range(1, count):
        x[row] = x[rng.integers(row)]
        places = rng.integers(length, size=rng.poisson(changes))
        x[row, places] = rng.choice(list("ACGT"), len(places))
    for row in np.flatnonzero(rng.random(count) < 0.7) if masked else ():
        for start in rng.integers(length, size=2):
            run = np.arange(start, start + rng.poisson(masked * length / 1.5))
            x[row, run % length] = rng.choice(list("NNNn--RY?"))
    return list(map("".join, x))


def genotypes(rng, count, people, masked, rarest=0.005):
    """Variants in linked families, of either allele, from rare to common. NaN is missing."""
    frequencies = rarest * (0.5 / rarest) ** rng.random((1 + count // 4, 1, 1))
    alleles = (rng.random((len(frequencies), people, 2)) < frequencies)[
        rng.integers(len(frequencies), size=count)
    ]
    alleles &= rng.random(alleles.shape) > rng.choice([0, 0, 0.05, 0.3], (count, 1, 1))
    x = alleles.sum(axis=2).astype(float)
    x = np.where(rng.random((count, 1)) < 0.3, 2 - x, x)
    return with_gaps(rng, x, masked)


def genotype_r(x):
    """Of every two rows, and how many people both have. The sums are whole, so they are exact."""
    called, values = ~np.isnan(x), np.array([1, 2], np.int64)
    people, counts = shared(called, called), [shared(x == a, called) for a in values]
    products = sum(a * b * shared(x == a, x == b) for a in values for b in values)
    sums = counts[0] + 2 * counts[1]
    spreads = people * (counts[0] + 4 * counts[1]) - sums**2
    with np.errstate(invalid="ignore", divide="ignore"):
        return (people * products - sums * sums.T) / np.sqrt(spreads * spreads.T), people


def with_gaps(rng, x, masked):
    """Some rows stay whole, and the others lack up to this share, at random or at one end."""
    shares = masked * rng.choice([0, 0.1, 1, 1], (len(x), 1))
    order = np.linspace(0, 1, x.shape[1])
    draws = np.choose(
        rng.integers(4, size=(len(x), 1)), [order, 1 - order, *[rng.random(x.shape)] * 2]
    )
    return np.where(draws < shares, np.nan, x)


def similarities(x, y=None):
    """Tanimoto's, and 0 for two empty rows."""
    x, y = (np.asarray(side) for side in (x, x if y is None else y))
    both = shared(x, y)
    return both / np.maximum(1, x.sum(axis=1)[:, None] + y.sum(axis=1) - both)


def nearest(table, k, within, sign=1, radius=np.inf):
    """(i, j, score) in (i, sign * score, j) order."""
    found = []
    for i, scores in enumerate(table):
        order = np.argsort(sign * scores, kind="stable")
        order = (order[order != i] if within else order)[:k]
        found += [(i, j, scores[j].item()) for j in order.tolist() if scores[j] <= radius]
    return found


def fingerprints(rng, count, width, ones):
    """Sparse and skewed, in families, with copies and empty rows."""
    chances = rng.random(width) ** 3
    chances *= ones / chances.sum()
    families = rng.random((1 + count // 5, width)) < chances * rng.uniform(
        0.3, 2, (1 + count // 5, 1)
    )
    x = families[rng.integers(len(families), size=count)]
    noise = rng.choice([0, 0.05, 0.2], (count, 1))
    x = x & (rng.random(x.shape) >= noise) | (rng.random(x.shape) < noise * chances)
    return x & (rng.random((count, 1)) > 0.03)


def shingles(text, length=5, by_words=True):
    units = re.findall(r"\w+", text.lower())
    units = units if by_words else " ".join(units)
    return {tuple(units[k : k + length]) for k in range(max(1, len(units) - length + 1))} - {()}


def jaccards(x, y=None):
    """Of Python's sets. NaN beside an empty one."""
    rows = [[len(a & b) / len(a | b) if a and b else np.nan for b in y or x] for a in x]
    return np.array(rows, float)


def cosines(x, y=None):
    """In extended precision, where the machine has it. NaN beside a row of zeros."""
    sides = [np.array(side, np.longdouble) for side in (x, x if y is None else y)]
    with np.errstate(invalid="ignore"):
        sides = [side / abs(side).max(axis=1, keepdims=True) for side in sides]
        a, b = (side / np.sqrt((side * side).sum(axis=1, keepdims=True)) for side in sides)
    return (a @ b.T).astype(float)


def reaching(table, least, within):
    i, j = np.nonzero(np.triu(table >= least, 1) if within else table >= least)
    return list(zip(i.tolist(), j.tolist(), table[i, j].tolist(), strict=True))
