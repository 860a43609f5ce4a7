"""A program written against a release keeps working. Additions pass, and all else fails."""

import json
import math
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import released_record as installed
from released_calls import COMMAND_LINES, EXPRESSIONS

RELEASED = json.loads(installed.RECORD.read_text())


@pytest.fixture(autouse=True)
def among_the_files():
    with installed.among_the_files():
        yield


def keeps(found, released):
    """Whether the answer is the released one, but for rounding and for new keys."""
    if isinstance(released, float):
        return isinstance(found, float) and math.isclose(found, released, rel_tol=1e-8)
    if type(found) is not type(released):
        return False
    if isinstance(released, dict):
        return all(key in found and keeps(found[key], value) for key, value in released.items())
    if isinstance(released, list):
        return len(found) == len(released) and all(map(keeps, found, released))
    return found == released


def holds(fact, facts):
    """A function may come to need fewer arguments."""

    def needed(fact):
        return set(re.findall(r"\w+", fact)) if fact.startswith("needs") else {fact}

    return any(needed(found) <= needed(fact) for found in facts)


def test_every_call_has_a_recorded_answer():
    assert set(EXPRESSIONS) == set(RELEASED["expressions"])
    assert set(COMMAND_LINES) == set(RELEASED["command lines"])


def test_names_arguments_attributes_and_flags():
    facts = installed.python_facts() | installed.command_facts()
    broken = [
        f"{name} {fact}"
        for name, released in RELEASED["facts"].items()
        for fact in released
        if not holds(fact, facts.get(name, ()))
    ]
    assert broken == []


@pytest.mark.parametrize("expression", RELEASED["expressions"])
def test_answers_in_python(expression):
    found, released = installed.python_answer(expression), RELEASED["expressions"][expression]
    assert keeps(found, released), (found, released)


@pytest.mark.parametrize("line", RELEASED["command lines"])
def test_answers_and_statuses_of_commands(line):
    found, released = installed.command_answer(line), RELEASED["command lines"][line]
    assert keeps(found, released), (found, released)
    assert released.get("out") != {} or found["out"] == {}


def started(*arguments):
    command = [sys.executable, "-m", "closepair", *arguments, "--quiet"]
    return subprocess.Popen(command, stdout=subprocess.PIPE)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_status_after_a_signal(number, status):
    os.mkfifo("pipe")
    with started("closest", "pipe") as process:
        with Path("pipe").open("wb"):  # This waits until the command is reading.
            process.send_signal(number)
        assert process.wait() == status


def test_status_after_a_closed_pipe():
    with started("generate", "--rows", "100000", "--bits", "64", "--rho", "1") as process:
        process.stdout.close()
        assert process.wait() == 141


def test_status_after_a_fault(monkeypatch):
    monkeypatch.setattr(sys, "stdin", object())
    monkeypatch.setattr(sys, "argv", ["closepair", "inspect", "-"])
    assert installed.main() == 70
