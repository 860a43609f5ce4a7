"""The folders are layers: no import runs upward or in a circle, and no question names a space."""

import ast
import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "src" / "closepair"
SOURCES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(PACKAGE.rglob("*.py"))
}
TREES = {name: ast.parse(path.read_text("utf-8")) for name, path in SOURCES.items()}
# From the bottom up. A part imports only from itself and from the lines above its own.
LAYERS = [
    "advice results runs machine",
    "errors search",
    "locks rows calls",
    "spill",
    "options contents",
    "vectors theory",
    "engine",
    "codes",
    "schemes",
    "spaces",
    "questions",
    "lightbulb reading",
    "writing",
    "genetics pictures",
    "inputs",
    "index",
    "api",
    "datasets",
    "closepair",
    "cli",
    "__main__",
]
RANKS = {part: rank for rank, parts in enumerate(LAYERS) for part in parts.split()}


def imported_by(tree):
    """Every module of the package that is imported, be it late or only for type checking."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in SOURCES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                if name.startswith("closepair."):
                    yield name if name in SOURCES or "._native" in name else node.module


def part_of(module):
    return [*module.split("."), "closepair"][1]


def upward_imports(trees):
    return [
        f"{name} imports {other}"
        for name, tree in trees.items()
        for other in imported_by(tree)
        if part_of(other) != part_of(name) and RANKS[part_of(other)] >= RANKS[part_of(name)]
    ]


def order_of(trees):
    return list(
        TopologicalSorter({n: set(imported_by(t)) for n, t in trees.items()}).static_order()
    )


def test_no_import_runs_upward_or_sideways():
    assert set(map(part_of, SOURCES)) == set(RANKS)
    assert upward_imports(TREES) == []
    late = ast.parse("def read():\n    from closepair.index.store import FolderStore")
    assert upward_imports({"closepair.reading.hints": late})


def test_no_import_runs_in_a_circle():
    assert set(SOURCES) <= set(order_of(TREES))
    with pytest.raises(CycleError):
        order_of(TREES | {"closepair.index.log": ast.parse("from closepair.index import store")})


def test_only_the_engine_imports_the_extension():
    users = {
        name for name, tree in TREES.items() if any("._native" in i for i in imported_by(tree))
    }
    assert set(map(part_of, users)) == {"engine"}


def test_no_question_names_a_space():
    modules = {name.split(".")[2] for name in SOURCES if name.startswith("closepair.spaces.")}
    names = {"r2", "jaccard", "vectors", "contents", "series", "genotypes", *modules} - {"base"}
    names -= {"parts", "packed", "differences"}  # These are also plain words.
    for name, tree in TREES.items():
        if part_of(name) == "questions":
            spaces = {other for other in imported_by(tree) if part_of(other) == "spaces"}
            assert spaces <= {"closepair.spaces.base"}, name
            assert not re.findall("|".join(names), SOURCES[name].read_text("utf-8").lower()), name


def test_only_the_command_line_spells_its_flags():
    from closepair.cli.app import _closepair

    program = _closepair()
    commands = [program.get_command(None, name) for name in program.list_commands(None)]
    flags = {flag for c in commands for p in c.params for flag in p.opts if flag.startswith("--")}
    pattern = re.compile(rf"({'|'.join(flags)})\b(?!-)")
    for name, tree in TREES.items():
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        texts = (
            n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and n not in docstrings
        )
        if part_of(name) != "cli":
            assert not [text for text in texts if isinstance(text, str) and pattern.search(text)], (
                name
            )
