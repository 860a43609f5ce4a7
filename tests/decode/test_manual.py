"""The examples in docs/paper.md and in the docstrings run as they stand."""

import doctest
import re
from pathlib import Path

import pytest

import closepair as cp
from closepair.schemes.decode import method
from closepair.theory import counts


def test_the_page():
    page = (Path(__file__).parents[2] / "docs" / "paper.md").read_text("utf-8")
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})


@pytest.mark.parametrize("module", [cp.codes, cp.theory, cp.datasets, counts, method])
def test_the_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert failed == 0 < attempted
