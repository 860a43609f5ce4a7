"""`closepair collisions` compares each letter of an index at the cycle in which it is read."""

import random
from itertools import combinations, groupby

import pytest


@pytest.fixture
def check(run, tmp_path):
    def check(samples, *flags, reads="", heading="OverrideCycles"):
        """Each sample is its two indexes and its OverrideCycles."""
        rows = "".join(f"S{n},{','.join(sample)}\n" for n, sample in enumerate(samples))
        (path := tmp_path / "sheet.csv").write_text(
            f"[Header]\nFileFormatVersion,2\n[Reads]\n{reads}\n"
            f"[BCLConvert_Data]\nSample_ID,Index,Index2,{heading}\n{rows}"
        )
        return run("collisions", path, *flags)

    return check


def spelled(uses):
    return "".join(f"{use}{len(list(run))}" for use, run in groupby(uses))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("strict", [False, True])
def test_against_a_comparison_of_every_cycle(check, seed, strict):
    rng = random.Random(seed)
    cycles = [rng.choice([8, 8, 6]), rng.choice([8, 8, 5])]
    masks = ["IIIIIIII", "NNIIIIII", "IIIIIINN", "UUUIIIII", "IIINNIII", "NIIIIIIU", "NNNNNNNN"]
    samples, called = [], []
    for _ in range(40):
        uses = [rng.choice(masks[:-1]), rng.choice(masks)]
        bases = ["".join(rng.choices("ACGTN", [12, 5, 1, 1, 1], k=8)) for _ in uses]
        at = [[cycle for cycle in range(8) if use[cycle] == "I"] for use in uses]
        called.append(
            [
                {c: bases[n][c] for c in at[n] if c < cycles[n] and bases[n][c] != "N"}
                for n in (0, 1)
            ]
        )
        listed = [rng.choice([bases[n], "".join(bases[n][c] for c in at[n])]) for n in (0, 1)]
        reads = {"R1": "Y51", "I1": spelled(uses[0]), "I2": spelled(uses[1]), "R2": "U4Y47"}
        for label in rng.sample(["R1", "R2"], rng.randrange(3)):
            del reads[label]
        labelled = [f"{label}:{read}" for label, read in reads.items()]
        rng.shuffle(labelled)
        samples.append((*listed, ";".join(rng.choice([labelled, reads.values()]))))

    expected = []
    for (i, a), (j, b) in combinations(enumerate(called), 2):
        distances = [
            sum(x[c] != y[c] for c in x if c in y) if x.keys() & y.keys() else ""
            for x, y in zip(a, b, strict=True)
        ]
        close = [distance <= 2 for distance in distances if distance != ""]
        if not close or (any(close) if strict else all(close)):
            expected.append((i, j, *distances))
    stated = f"Index1Cycles,{cycles[0]}\nIndex2Cycles,{cycles[1]}"
    result = check(samples, *(["--strict"] if strict else []), reads=stated)
    assert [row[:4] for row in result.rows] == expected


@pytest.mark.parametrize(
    ("override", "reads", "distances"),
    [
        ("I2:I6;R2:Y51;I1:I6", "", (1, 2)),
        ("r1: y51; i2: i6;", "", ("", 2)),
        ("R2:Y51;I1:I6", "", (1, "")),
        ("R1:I6Y45;R2:Y51", "", (1, "")),
        ("I6;I6;Y51", "", (1, 2)),
        ("Y51;I6;Y51", "", (1, "")),
        ("N6;I6;Y51", "Index1Cycles,6\nIndex2Cycles,6\nRead2Cycles,51", ("", 2)),
        ("N6;I6;Y51", "Read1Cycles,6\nIndex1Cycles,6\nRead2Cycles,51", (1, "")),
        ("Y51;I6;Y51", "Index1Cycles,0\nIndex2Cycles,6", ("", 2)),
    ],
)
def test_which_read_is_which_index(check, override, reads, distances):
    result = check([("ACGTAC", "GGTTAA", override), ("ACGTAG", "GGTTCC", override)], reads=reads)
    assert [row[2:4] for row in result.rows] == [distances]


@pytest.mark.parametrize("override", ["R1:Y51;I6;I6", "R1:Y51;I1:I6;I3:I6", "I1:I6;I1:I6"])
def test_labels_that_say_too_little_are_refused(check, override):
    result = check([("ACGTAC", "GGTTAA", override)])
    assert (result.status, "labels R1, I1, I2 and R2" in result.err) == (2, True)


def test_the_notes_do_not_take_skipped_cycles_for_letters(check):
    head, tail = ("ACGTAC", "", "Y51;I6N2"), ("GTACTT", "", "Y51;N2I6")
    result = check([head, tail], heading="Override Cycles")
    assert [row[:3] for row in result.rows] == [(0, 1, 0)]
    assert "at different cycles" in result.err
    for untrue in "N in an index", "mixes", "only the letters":
        assert untrue not in result.err
    said = check([tail, ("ACGTACTT", "", "Y51;I8")]).err
    assert "6+0 and 8+0 letters" in said
    assert "over the cycles that they share" in said
    assert "N in an index" not in check([("NNGTACTT", "", "Y51;N2I6"), tail]).err
