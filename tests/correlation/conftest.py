import io

import pytest

from closepair.cli import main


@pytest.fixture
def run(capsys):
    import pandas as pd  # The kernel tests load this file under qemu, which has no pandas.

    def run(*arguments, status=0):
        """Run the command, and return its table and its messages."""
        ended = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert ended == status, err
        types = {"chrom_i": str, "chrom_j": str}
        return out and pd.read_csv(io.StringIO(out), sep="\t", dtype=types), err

    return run
