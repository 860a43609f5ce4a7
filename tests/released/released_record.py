"""Describes the installed closepair by public means alone: its names, its flags and its answers.

After a release, `python tests/released/released_record.py` adds what is new to `released.json`.
It changes no entry. A wrong result that was corrected is changed there by hand, with its reason
in the commit.
"""

import inspect
import io
import json
import lzma
import os
import pickle
import re
import shlex
import sys
import tempfile
import warnings
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from importlib.metadata import entry_points
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from released_calls import COMMAND_LINES, EXPRESSIONS, OBJECTS
from released_inputs import variables, write_files
from released_samples import copy_samples, unpickled

import closepair as cp

RECORD = Path(__file__).with_name("released.json")
MODULES = {"cp": cp, "cp.codes": cp.codes, "cp.datasets": cp.datasets, "cp.theory": cp.theory}
SIGNATURES = {".png": b"\x89PNG", ".pdf": b"%PDF", ".svg": b"<?xml", ".html": b"<!"}
PROTOCOLS = ("__len__", "__iter__", "__getitem__")
# Their wording and their predictions may improve. The columns of a plan may not change.
PROSE, PREDICTED = ("inspect", "--version"), ("plan",)
# `index info` must give these, but their values may change.
STORAGE = ("segments", "bytes", "format")


def warning_of(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return caught[-1].message


def warns(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return any(issubclass(warning.category, UserWarning) for warning in caught)


def error_of(call):
    try:
        call()
    except Exception as error:
        return error


def with_simd(name, call):
    with patch.dict(os.environ, CLOSEPAIR_SIMD=name):
        return call()


def without(package, call):
    modules = [package, *(name for name in sys.modules if name.startswith(f"{package}."))]
    with patch.dict(sys.modules, dict.fromkeys(modules)):
        return call()


def rdkit_vectors(rows):
    from rdkit.DataStructs import CreateFromFPSText

    return [CreateFromFPSText(row.tobytes().hex()) for row in rows]


def after(thing, *steps):
    for step in steps:
        step(thing)
    return thing


def interruption_of(call):
    def stop(done, total):
        raise KeyboardInterrupt

    try:
        call(stop)
    except KeyboardInterrupt as interruption:
        return interruption


def index_of(x, ids=None, path=None):
    index = cp.Index(path)
    index.add(x, ids)
    return index


def progress_of(call):
    notes = []
    call(lambda done, total: notes.append(done == total))
    return notes[-1]


HELPERS = [after, error_of, index_of, interruption_of, progress_of, rdkit_vectors, unpickled]
HELPERS += [warning_of, warns, with_simd, without]
SCOPE = {"cp": cp, "np": np, "pa": pa, "pickle": pickle, "Path": Path, **variables()}
SCOPE |= {helper.__name__: helper for helper in HELPERS}


def python_facts():
    """For each public thing, sentences that must stay true of it."""
    facts = {}
    for prefix, module in MODULES.items():
        facts[prefix] = [f"exports {name}" for name in module.__all__]
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(inspect.unwrap(thing)) or thing in (cp.Decode, cp.Index):
                facts[f"{prefix}.{name}"] = list(_argument_facts(thing))
            elif inspect.isclass(thing):
                facts[f"{prefix}.{name}"] = [*_base_facts(thing), *_attribute_facts(thing)]
    for expression in OBJECTS:
        thing = eval(expression, SCOPE)
        facts[expression] = [*_base_facts(type(thing)), *_attribute_facts(thing)]
    return facts


def _argument_facts(function):
    arguments = inspect.signature(function).parameters.values()
    named = [a for a in arguments if a.kind not in (a.VAR_KEYWORD, a.VAR_POSITIONAL)]
    yield f"needs ({', '.join(a.name for a in named if a.default is a.empty)})"
    for place, argument in enumerate(named):
        if argument.kind != argument.KEYWORD_ONLY:
            yield f"takes {argument.name} in place {place}"
        if argument.kind != argument.POSITIONAL_ONLY:
            yield f"takes {argument.name} by name"
        if argument.default is not argument.empty:
            yield f"{argument.name} is {argument.default!r} by default"


def _base_facts(kind):
    public = [getattr(module, name) for module in MODULES.values() for name in module.__all__]
    for base in kind.__mro__[:-1]:
        if base.__module__ == "builtins" or any(base is thing for thing in public):
            yield f"derives from {base.__name__}"
    if hasattr(kind, "_fields"):
        yield f"unpacks as {', '.join(kind._fields)}"


def _attribute_facts(thing):
    inherited = {*dir(tuple), *dir(Exception), "add_note", "strategy"} - set(PROTOCOLS)
    for name in dir(thing):
        if name in PROTOCOLS or not (name.startswith("_") or name in inherited):
            yield f"has {name}"
            if not name.startswith("_") and inspect.ismethod(method := getattr(thing, name)):
                yield from (f"{name} {fact}" for fact in _argument_facts(method))


def command_facts():
    """The same for each command, from its help."""
    listing = _run(["--help"])[1]
    commands = re.findall(r"^  (\w+)", listing.partition("Commands:")[2], re.MULTILINE)
    facts = {"closepair": [*_flag_facts(listing), *(f"has {name}" for name in commands)]}
    for name in *commands, "index add", "index remove", "index info":
        facts[f"closepair {name}"] = list(_flag_facts(_run([*name.split(), "--help"])[1]))
    return facts


def _flag_facts(text):
    flags = r"^  (-[-\w]+(?:(?:, | / )-[-\w]+)*)( [^ ]+)?(?:  |$)"
    for names, value in re.findall(flags, text, re.MULTILINE):
        yield from (f"has {name}{' VALUE' * bool(value)}" for name in re.split(", | / ", names))


def python_answer(expression):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return _plain(eval(expression, SCOPE))
    except (cp.InputError, cp.LimitError, TypeError) as error:
        kinds = cp.InputError, cp.LimitError, TypeError
        return {"raises": next(kind.__name__ for kind in kinds if isinstance(error, kind))}


def _plain(value):
    if isinstance(value, (cp.Pair, cp.CorrelatedPair)):
        return _plain(value[:3])
    if isinstance(value, cp.Vectors):
        ids = None if value.ids is None else list(value.ids[:4])
        return {"len": len(value), "width": value.width, "first ids": ids}
    if isinstance(value, np.ndarray):
        return {value.dtype.name: _plain(value.tolist())}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, cp.Pairs, cp.CorrelatedPairs, cp.SimilarPairs)):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def command_answer(line):
    """The exit status, and what was written to standard output and to each named file."""
    *earlier, line = line.split(" && ")
    for command in earlier:
        assert _run(shlex.split(command))[0] == 0, command
    line, _, files = line.partition(" => ")
    line, _, piped = line.partition(" < ")
    status, out = _run(shlex.split(line), Path(piped).read_bytes() if piped else b"")
    answer = {"status": status}
    if line.startswith(PROSE):
        return answer | {"prints": bool(out)}
    if line.startswith("index info"):
        facts = dict(re.split(" {2,}", fact) for fact in out.splitlines())
        return answer | {"out": {name: name in STORAGE or fact for name, fact in facts.items()}}
    answer["out"] = _columns(out)
    if line.startswith(PREDICTED):
        answer["out"] = {name: len(cells) for name, cells in answer["out"].items()}
    return answer | {name: _content(Path(name)) for name in files.split()}


def main():
    """What the `closepair` script runs."""
    (script,) = entry_points(group="console_scripts", name="closepair")
    return script.load()()


def _run(arguments, piped=b""):
    out = io.TextIOWrapper(io.BytesIO(), write_through=True)
    with (
        patch.multiple(
            sys, argv=["closepair", *arguments], stdin=io.TextIOWrapper(io.BytesIO(piped))
        ),
        redirect_stdout(out),
        redirect_stderr(io.StringIO()),
    ):
        status = main()
    return status, out.buffer.getvalue().decode()


def _content(path):
    if path.is_dir():
        return sorted(file.relative_to(path).as_posix() for file in path.rglob("*.*"))
    if path.suffix in SIGNATURES:
        return path.read_bytes().startswith(SIGNATURES[path.suffix])
    if path.suffix in (".gz", ".bz2", ".xz", ".zst"):
        with lzma.open(path) if path.suffix == ".xz" else pa.input_stream(path) as stream:
            path = Path("unpacked" + path.suffixes[-2])
            path.write_bytes(stream.read())
    if path.suffix == ".parquet":
        return pyarrow.parquet.read_table(path).to_pydict()
    if path.suffix in (".jsonl", ".ndjson"):
        return [json.loads(line) for line in path.read_text().splitlines()]
    return _columns(path.read_text(), "," if path.suffix == ".csv" else "\t")


def _columns(text, delimiter="\t"):
    """Each column under its number and heading, so that more may follow but none may move."""
    columns = zip(*(line.split(delimiter) for line in text.splitlines()), strict=True)
    return {
        f"{number} {heading}": [float(c) if re.fullmatch(r"-?\d+\.\d+", c) else c for c in cells]
        for number, (heading, *cells) in enumerate(columns)
    }


@contextmanager
def among_the_files():
    """Work in a new folder that holds the inputs and the kept samples."""
    before = Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            write_files()
            copy_samples()
            yield
        finally:
            os.chdir(before)


def record():
    afresh = among_the_files()  # As a decorator, it gives each call a folder of its own.
    found = {
        "facts": afresh(python_facts)() | command_facts(),
        "expressions": {text: afresh(python_answer)(text) for text in EXPRESSIONS},
        "command lines": {line: afresh(command_answer)(line) for line in COMMAND_LINES},
    }
    kept = json.loads(RECORD.read_text()) if RECORD.exists() else {part: {} for part in found}
    for name, facts in kept["facts"].items():
        facts += [fact for fact in found["facts"][name] if fact not in facts]
    parts = []
    for part, entries in found.items():
        lines = [f" {json.dumps(k)}: {json.dumps(v)}" for k, v in (entries | kept[part]).items()]
        parts.append(f"{json.dumps(part)}: {{\n" + ",\n".join(lines) + "\n}")
    RECORD.write_text("{" + ",\n".join(parts) + "}\n")


if __name__ == "__main__":
    record()
