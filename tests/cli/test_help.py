"""Each command's help opens with examples, and lists first the flags that most users need."""

import re

import pytest

from closepair.cli.app import _closepair

FIRST_FLAGS = {
    "dedupe": "--radius --min-similarity --report --kept --dropped --output",
    "clusters": "--radius --min-similarity --output --report --form",
    "nearest": "--top --radius --min-similarity --output --column",
    "similar": "--min-similarity --top --output --column",
    "pairs": "--radius --output --count --report --column",
    "closest": "--top --output --column",
    "inspect": "--plot --column --form",
    "plan": "--radius --min-similarity --memory",
    "hash": "--output --hash --bits --exclude --threads",
    "move": "--to --undo",
    "index add": "--if-new --radius --output --column",
    "index remove": "--rows",
    "index info": "--check",
    "index backup": "",
    "index compact": "",
    "correlated": "--min-r --min-r2 --top --missing --output",
    "collisions": "--mismatches --strict --output",
    "lightbulb": "--rho --output",
    "theory": "--delta --delta2 --epsilon --rho --rows --plot --output",
    "generate": "--rows --bits --distance --d2 --rho --seed --output",
}


def flags_listed_in(text):
    return re.findall(r"^  (?:-\w, )?(--[-\w]+)", text, re.MULTILINE)


def test_every_command_is_covered():
    assert {name.split()[0] for name in FIRST_FLAGS} == set(_closepair().list_commands(None))


@pytest.mark.parametrize("name", FIRST_FLAGS)
def test_the_usual_flags_come_first(run, name):
    text = run(*name.split(), "--help").out
    options = text.partition("\nOptions:\n")[2].partition("\n\n")[0]
    assert flags_listed_in(options) == [*FIRST_FLAGS[name].split(), "--help"]


@pytest.mark.parametrize("name", FIRST_FLAGS)
def test_help_opens_with_examples_and_all_have_real_flags(run, name):
    text = run(*name.split(), "--help").out
    _usage, _summary, opening = text.split("\n\n")[:3]
    assert re.fullmatch(rf"  Examples?:(\n    closepair {name}.*){{1,2}}", opening)
    examples = " ".join(re.findall(rf"^ +closepair {name}.*", text, re.MULTILINE))
    described = flags_listed_in(text.partition("\nOptions:\n")[2])
    assert set(re.findall(r"--[-\w]+", examples)) <= set(described)


def test_the_papers_tools_come_last_in_the_main_help(run):
    last_section = run("--help").out.split("\n\n")[-1]
    assert re.findall(r"^  (\w+)", last_section, re.MULTILINE) == [
        "lightbulb",
        "theory",
        "generate",
    ]


def test_the_settings_of_decode_come_last_in_a_commands_help(run):
    headings = [line for line in run("pairs", "--help").out.splitlines() if line[:1].isupper()]
    assert headings[-4:] == ["Output:", "Reading:", "Searching:", "The decode method:"]
