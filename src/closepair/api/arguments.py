"""Refuses a call whose arguments are misnamed or misplaced, before any of them is used.

Any later complaint would mislead: it might ask for a limit that the caller believes was given.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Collection
from functools import wraps
from typing import Any, TypeVar, cast

from closepair.advice import meant_by
from closepair.errors import InputError
from closepair.options import Keywords, is_number
from closepair.rows import MAX_BITS

Function = TypeVar("Function", bound=Callable[..., Any])


def checks_arguments(function: Function) -> Function:
    """Decorate a public search, which takes its own arguments and the shared `Keywords`."""
    code = function.__code__
    positional = code.co_varnames[: code.co_argcount]
    own = code.co_varnames[code.co_argcount : code.co_argcount + code.co_kwonlyargcount]
    known = [*own, *Keywords.__annotations__]

    @wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        name = function.__name__
        if unknown := {k: v for k, v in keywords.items() if k not in known and k not in positional}:
            remedy = _remedy(name, unknown, known)
            raise TypeError(f"unknown option {next(iter(unknown))!r} for {name}; {remedy}")
        if is_number(y := dict(zip(positional, arguments, strict=False)).get("y")):
            limits = " or ".join(f"`{limit}={y}`" for limit in _limits_for(y, own))
            raise InputError(
                f"the argument after x is the other input, y, and cannot be the number {y}"
                + (f". Give a limit by its name, as in {limits}" if limits else "")
                + ("" if y % 1 else ". To search for one vector, pass a list of one")
            )
        return function(*arguments, **keywords)

    return cast(Function, checked)


def _limits_for(number: float, own: Collection[str]) -> list[str]:
    if number > MAX_BITS:  # It is more likely a hash.
        return []
    fitting = ("min_similarity", "min_r", "rho") if number % 1 else ("radius", "k")
    return [name for name in fitting if name in own]


def _remedy(function: str, unknown: dict[str, Any], known: list[str]) -> str:
    """Return the advice on the first of the unknown keywords."""
    from closepair.api.read import read

    word, value = next(iter(unknown.items()))
    of_read = read.__kwdefaults__ or {}
    if word in of_read:
        given = ", ".join(f"{k}={_spelled(v)}" for k, v in unknown.items() if k in of_read)
        return (
            f"it is an option of `read`, so pass `closepair.read(x, {given})` to {function} in "
            "place of each input x"
        )
    if word in ("r2", "min_r2") and "min_r" in known:
        least = value if is_number(value) else 0.8
        return f"for r^2 >= {least}, pass its square root: `min_r={least} ** 0.5`"
    meant = [f"`{o.name}`, {phrase}" for o, phrase in meant_by(word).items() if o.name in known]
    return "use " + ", or ".join(meant) if meant else "its options are " + ", ".join(known)


def _spelled(value: object) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return repr(value) if isinstance(value, (int, float, list, tuple)) else "..."
