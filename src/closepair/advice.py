"""Messages that name an option or a search, which Python and the command line spell differently.

Build one with `+`:

    "the value does not fit; correct " + option("bits")
    "for the most similar pairs, use " + call("similar_pairs", "similar")

The result is a string in Python's spelling, and it also keeps its parts, from which the command
line spells `--bits` and `closepair similar`. An f-string or `join` would keep only the text.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

# Python has no keyword for these flags, since it leaves the job to pandas or NumPy.
ONLY_FLAGS = frozenset({"series", "header", "no_header", "kept", "count"})
_FLAGS = {"k": "top", "missing_values": "missing_value"}

_LIMITS = {
    "min_similarity": "for the lowest similarity",
    "radius": "for the largest distance",
    "min_r": "for the lowest |r|",
    "min_r2": "for the lowest r^2",
}
# Words that users try as options, with the options that they may have meant.
_GUESSES = {
    "threshold cutoff min_score": _LIMITS,
    "similarity min_sim min_similarity": {n: _LIMITS[n] for n in _LIMITS if n != "radius"},
    "distance max_distance max_dist eps": {"radius": _LIMITS["radius"]},
    "r2 min_r2": {
        "min_r2": _LIMITS["min_r2"],
        "min_similarity": "which is r^2 for genotypes, or whenever the metric is r2",
    },
    "min_r": {"min_similarity": "but square the value: it is r^2 for genotypes and the metric r2"},
    "window window_kb ld_window ld_window_kb": {"max_gap": "in base pairs"},
    "k n top top_k topk limit": {"k": "for the number of best matches"},
    "jobs n_jobs workers cores": {"threads": "for the number of threads"},
}


class Option(NamedTuple):
    """A keyword, and perhaps the value that it should have."""

    name: str
    value: Any = None

    def in_python(self) -> str:
        if self.name in ONLY_FLAGS:
            return self.in_shell()
        if self.value is None:
            return f"`{self.name}`"
        return f"`{self.name}={json.dumps(self.value, ensure_ascii=False)}`"

    def in_shell(self) -> str:
        import shlex

        flag = "--" + _FLAGS.get(self.name, self.name).replace("_", "-")
        if self.value is None:
            return flag
        values = self.value if isinstance(self.value, list) else [self.value]
        return " ".join(f"{flag} {shlex.quote(str(value))}" for value in values)


class Call(NamedTuple):
    """A function, and the command that asks the same question."""

    function: str
    command: str

    def in_python(self) -> str:
        return f"`{self.function}`"

    def in_shell(self) -> str:
        return f"`closepair {self.command}`"


class Advice(str):
    parts: tuple[str | Option | Call, ...]

    def __new__(cls, *parts: str | Option | Call) -> Advice:
        text = "".join(part if isinstance(part, str) else part.in_python() for part in parts)
        advice = super().__new__(cls, text)
        advice.parts = parts
        return advice

    def __add__(self, other: str) -> Advice:
        return Advice(*self.parts, *_parts_of(other))

    def __radd__(self, other: str) -> Advice:
        return Advice(*_parts_of(other), *self.parts)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles hold only the text, so that they do not depend on this module."""
        return str, ("".join(self),)


def option(name: str, value: Any = None) -> str:
    return Advice(Option(name, value))


def call(function: str, command: str) -> str:
    return Advice(Call(function, command))


def meant_by(word: str) -> dict[Option, str]:
    """Return the options that an unknown one may stand for, each with a phrase to follow it."""
    meant = next((meant for words, meant in _GUESSES.items() if word in words.split()), {})
    return {Option(name): phrase for name, phrase in meant.items()}


def reworded(message: str, reword: Callable[[Option], str]) -> str:
    """Return the message with each option replaced by what `reword` makes of it."""
    parts = (reword(p) if isinstance(p, Option) else Advice(p) for p in _parts_of(message))
    return joined_by("", parts)


def joined_by(separator: str, messages: Iterable[str]) -> str:
    """Like `str.join`, but the parts are kept."""
    parts = [part for message in messages for part in (separator, *_parts_of(message))]
    return Advice(*parts[1:])


def options_in(message: str) -> list[Option]:
    return [part for part in _parts_of(message) if isinstance(part, Option)]


def in_shell(message: str) -> str:
    """Return the message with flags and commands in place of keywords and functions."""
    return "".join(
        part if isinstance(part, str) else part.in_shell() for part in _parts_of(message)
    )


def _parts_of(message: str) -> tuple[str | Option | Call, ...]:
    return message.parts if isinstance(message, Advice) else (message,)
