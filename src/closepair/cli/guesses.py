"""What to say of a flag that the command does not have."""

from __future__ import annotations

from collections.abc import Iterator

import click

from closepair.advice import meant_by

# Of the commands that have one of these flags, this one lists the pairs within that limit.
_NAMED_FIRST = {"--min-similarity": "similar", "--radius": "pairs", "-r": "pairs"}


def advice_on(flag: str, context: click.Context) -> str | None:
    """Return the command's own flag for the same job, or else the commands that have this one."""
    guesses = meant_by(flag.lstrip("-").replace("-", "_")) if flag.startswith("--") else {}
    meant = {option.in_shell(): phrase for option, phrase in guesses.items()}
    lacks = f"`{context.command_path}` has no {flag}"
    if own := [f"{one}, {meant[one]}" for one in meant if one in _flags_of(context.command)]:
        return f"{lacks}; use " + ", or ".join(own)
    commands = dict(_commands_in(context.find_root().command, context))
    for one in flag, *meant:
        if owners := [name for name, command in commands.items() if one in _flags_of(command)]:
            first, *rest = sorted(owners, key=lambda name: name != _NAMED_FIRST.get(one))
            also = f" (and of {', '.join(rest)})" if rest else ""
            return f"{lacks}; {'it' if one == flag else one} is a flag of `closepair {first}`{also}"
    return None


def _flags_of(command: click.Command) -> set[str]:
    return {flag for one in command.params for flag in (*one.opts, *one.secondary_opts)}


def _commands_in(group: click.Command, ctx: click.Context) -> Iterator[tuple[str, click.Command]]:
    assert isinstance(group, click.Group)
    for name in group.list_commands(ctx):
        if isinstance(command := group.get_command(ctx, name), click.Group):
            yield from ((f"{name} {inner}", one) for inner, one in _commands_in(command, ctx))
        elif command:
            yield name, command
