"""The manual runs, its links lead somewhere, and imports point one way."""

import ast
import doctest
import importlib
import re
from pathlib import Path

import numpy as np
import pytest

import closepair as cp

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = {
    ".".join(path.relative_to(ROOT / "src").with_suffix("").parts): path
    for path in sorted((ROOT / "src" / "closepair").rglob("*.py"))
}
LAYERS = [
    {"rows", "arrays", "vectors", "results", "options", "machine", "errors"},
    {"engine", "codes", "theory"},
    {"schemes"},
    {"io", "search", "datasets"},
    {"cli", "__init__", "__main__"},
]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if ">>>" in page.read_text("utf-8")], ids=lambda page: page.name
)
def test_examples_in_the_manual(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = page.read_text("utf-8").replace("```", "\n")
    test = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0


@pytest.mark.parametrize(
    "name", [n for n, path in SOURCES.items() if ">>> " in path.read_text("utf-8")]
)
def test_examples_in_docstrings(name):
    module = importlib.import_module(name.removesuffix(".__init__"))
    outcome = doctest.testmod(module, extraglobs={"np": np, "cp": cp})
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_links_in_the_manual():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("closepair"):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer(name):
    """A name that the package itself exports counts as the top."""
    part = name.split(".")[1]
    return next((rank for rank, parts in enumerate(LAYERS) if part in parts), len(LAYERS) - 1)


def test_imports_point_one_way():
    for name, path in SOURCES.items():
        for imported in imported_by(path):
            assert layer(imported) <= layer(name), f"{name} imports {imported}"
            assert "._native" not in imported or name.startswith("closepair.engine.")
