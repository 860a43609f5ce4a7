"""The tests to run where all of them would take too long. Prints pytest's arguments, one a line."""

from pathlib import Path

# Between them, these reach every native loop on every instruction set.
_TESTS = {
    "tests/search/test_against_brute_force.py": [
        "test_pairs_within and not sample",
        "test_scan_counter",
        "test_enough_rows and planted and 256",
        "test_dna and 33",
    ],
    "tests/search/test_alignments.py": ["every_instruction_set"],
    "tests/search/test_copies.py": ["huge_group"],
    "tests/search/test_nearest.py": ["every_instruction_set"],
    "tests/search/test_similar.py": ["every_instruction_set"],
    "tests/correlation/test_genotypes.py": ["every_instruction_set"],
    "tests/engine/test_grouping.py": ["not split"],
    "tests/engine/test_text.py": ["lines_end or every_byte"],
    "tests/engine/test_running.py": ["threads or interrupted or two_to_the_31"],
    "tests/index/test_state_machine.py": ["probes"],
    "tests/index/test_probe.py": ["every_instruction_set and True and (64 or 256)"],
    "tests/index/test_durability.py": ["damage_gives"],
    "tests/codes": ["not (galois or every_erasure)"],
    "tests/decode": ["widths or own_decoder or many_batches or mirrored"],
}
_CHOSEN = " or ".join(
    f"({Path(path).name} and ({which}))" for path, some in _TESTS.items() for which in some
)
ARGUMENTS = ["--hypothesis-profile=brief", "-k", _CHOSEN, *_TESTS]

if __name__ == "__main__":
    print(*ARGUMENTS, sep="\n")
