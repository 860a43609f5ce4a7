"""`deduplicate(directional=True)` against UMI-tools.

    pip install 'setuptools<80' wheel cython && pip install --no-build-isolation umi_tools

Both start from the UMIs as strings, with their counts, in memory. UMI-tools takes UMIs of equal
count in the order that it is given them, as closepair does, so the groups must be the same.
"""

import numpy as np
import pandas as pd
from harness import THREADS, heading, line, timed_in_turns
from umi_tools import UMIClusterer

import closepair as cp


def counted_umis(groups, molecules, letters):
    """A molecule has about 20 reads, and each letter of a read is drawn again once in 100."""
    rng = np.random.default_rng(0)
    group = np.arange(groups).repeat(1 + rng.poisson(molecules - 1, groups))
    reads = rng.geometric(1 / 20, len(group))
    cells = rng.integers(4, size=(len(group), letters), dtype=np.uint8).repeat(reads, axis=0)
    misread = rng.random(cells.shape, np.float32) < 0.01
    cells[misread] = rng.integers(4, size=misread.sum())
    umis = np.frombuffer(b"ACGT", np.uint8)[cells].view(f"S{letters}").ravel().astype(str)
    group = group.repeat(reads)
    table = pd.DataFrame({"cell": group // 100, "gene": group % 100, "umi": umis})
    return table.groupby(list(table)).size().rename("count").reset_index()


def compare(name, table):
    bundles = {}
    for cell, gene, umi, count in table.itertuples(index=False):
        bundles.setdefault((cell, gene), {})[umi.encode()] = count
    clusterer = UMIClusterer(cluster_method="directional")

    def ours():
        options = {"prefer": table["count"], "by": table[["cell", "gene"]], "threads": THREADS}
        return cp.deduplicate(table.umi, radius=1, directional=True, **options)

    def theirs():
        return [clusterer(counts, threshold=1) for counts in bundles.values()]

    (seconds, leaders), (slow, groups) = timed_in_turns(ours, theirs, repeats=3)
    expected = [
        (key, sorted(group)) for key, some in zip(bundles, groups, strict=True) for group in some
    ]
    found = {}
    for leader, (cell, gene, umi, _) in zip(leaders, table.itertuples(index=False), strict=True):
        found.setdefault(leader, ((cell, gene), []))[1].append(umi.encode())
    assert sorted(found.values()) == sorted(expected)
    line(name, len(table), len(found), slow, seconds, slow / seconds)


if __name__ == "__main__":
    heading("Input", "UMIs", "Groups", "UMI-tools, s", "closepair, s", "Times faster")
    compare("One dense locus, 10 letters", counted_umis(1, 20_000, 10))
    compare("100,000 cells and genes, 12 letters", counted_umis(100_000, 4, 12))
