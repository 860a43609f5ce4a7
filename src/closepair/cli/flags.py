"""Lets commands share flags: a parameter whose type is a dataclass stands for its fields.

    def pairs(file: File, *, radius: Radius, output: Output) -> None: ...

gets `--radius`, then Output's `--output` and `--raw-ids`, and like every command `--quiet`.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

from closepair.cli import messages
from closepair.errors import InputError

_MANY_FILES = (
    ". To read many files as one table, pass their folder, or a pattern in quotes such as "
    "'shards/*.parquet'"
)
_QUIET = Parameter(
    "quiet",
    Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[
        bool, typer.Option("--quiet", "-q", help="Print nothing but errors on standard error.")
    ],
)


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command with the flat signature that Typer reads."""
    groups: dict[str, Any] = {}
    flat: list[Parameter] = []
    for parameter in _parameters(command):
        if is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flat += _parameters(groups[parameter.name])
        else:
            flat.append(parameter)
    flat += [_QUIET, Parameter("context", Parameter.KEYWORD_ONLY, annotation=typer.Context)]

    @functools.wraps(command)
    def run(*, quiet: bool, context: typer.Context, **flags: Any) -> None:
        messages.quiet.set(quiet)
        if context.args:
            raise InputError(
                f"there are too many arguments, from {context.args[0]!r} on"
                + _MANY_FILES * ("file" in flags)
            )
        built = {
            name: group(**{field.name: flags.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        with messages.saying_warnings():
            command(**flags, **built)

    run.__signature__ = Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


@functools.cache
def _parameters(owner: Any) -> list[Parameter]:
    # Not get_type_hints: on Python 3.10 it wraps in Optional what defaults to None, and so hides
    # the annotation from Typer.
    parameters = signature(owner, eval_str=True).parameters.values()
    return [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in parameters]
