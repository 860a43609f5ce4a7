"""The manual runs, its links lead somewhere, and imports are declared and point one way."""

import ast
import doctest
import importlib
import inspect
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

import closepair as cp
from closepair.cli.app import _closepair

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCES = {
    ".".join(path.relative_to(ROOT / "src").with_suffix("").parts): path
    for path in sorted((ROOT / "src" / "closepair").rglob("*.py"))
}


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
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
            target = page.parent / (name or page.name)
            assert target.exists(), f"{page.name} links to {name}"
            assert not anchor or anchor in anchors_of(target), f"{page.name} links to #{anchor}"


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def imports_that_run(node):
    """The top-level modules that are imported, but not for type checking alone."""
    if isinstance(node, ast.Import):
        yield from (alias.name.partition(".")[0] for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield node.module.partition(".")[0]
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports_that_run(child)


def test_every_import_is_declared():
    extra_of = {}
    for requirement in metadata.requires("closepair"):
        extra = re.search(r"extra == .(\w+)", requirement)
        extra_of[re.match(r"[\w-]+", requirement)[0].replace("-", "_")] = extra and extra[1]
    extra_of["PIL"], extra_of["cv2"] = map(extra_of.pop, ["pillow", "opencv_python_headless"])
    # matplotlib is imported once `import_extra` has found it, and pandas only by `to_pandas`.
    checked_first = {"matplotlib": ("plot", "plots"), "pandas": ("results",)}
    used, own = set(), {*sys.stdlib_module_names, "compression", "closepair"}  # That is 3.14's.
    for name, path in SOURCES.items():
        text = path.read_text("utf-8")
        for module in set(imports_that_run(ast.parse(text))) - own:
            used.add(module)
            if path.stem not in checked_first.get(module, ()):
                assert extra_of.get(module, "none") is None, f"{name} imports {module}"
        for module, extra in re.findall(r'import_extra\("(\w+)[\w.]*", "(\w+)"\)', text):
            used.add(module)
            assert extra_of.get(module) == extra, f"{name} imports {module}"
    assert set(extra_of) - used == {"bed_reader"}  # Programs that open a .bed rely on the extra.


def test_each_public_name_can_be_the_first_one_used():
    """Imports are lazy, so a circle among them would show for only some names."""
    script = """if True:
        import sys, closepair
        for name in closepair.__all__:
            for module in list(sys.modules):
                if module.startswith("closepair") and not module.endswith("_native"):
                    del sys.modules[module]
            print(getattr(__import__("closepair"), name).__name__.rpartition(".")[2])
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == cp.__all__


def test_the_reference_gives_the_real_signatures():
    """It may leave out an argument that a table of its own explains."""
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    calls = re.findall(r"^\| `cp\.(\w+)\((.*?)\)` \|", text, re.MULTILINE)
    assert len(calls) > 10
    for name, arguments in calls:
        real = inspect.signature(getattr(cp, name)).parameters
        for keyword, default in re.findall(r"(\w+)(?:=([^,]+))?", arguments):
            assert not default or real[keyword].default == ast.literal_eval(default), name
            assert keyword in real, name
        unlisted = real.keys() - {"options", *re.findall(r"\w+", arguments)}
        assert all(re.search(rf"`{keyword}[`=]", text) for keyword in unlisted), name


def test_the_manual_names_every_flag_and_only_real_ones():
    def flags_of(command):
        inner = getattr(command, "list_commands", lambda _: [])(None)
        own = {flag for one in command.params for flag in one.opts + one.secondary_opts}
        return own.union(*(flags_of(command.get_command(None, name)) for name in inner))

    real = {flag for flag in flags_of(_closepair()) if flag.startswith("--")} | {"--help"}
    manual = "\n".join(page.read_text("utf-8") for page in PAGES)
    assert real - set(re.findall(r"--[a-z][-a-z0-9]*", manual)) <= {"--output", "--version"}
    commands = re.findall(r"(?:^|`)closepair [^`#\n]*", manual, re.MULTILINE)
    assert set(re.findall(r"--[a-z][-a-z0-9]*", " ".join(commands))) <= real
