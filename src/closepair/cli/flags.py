"""Make a Click command from a plain function's annotations and docstring.

A parameter whose type is a dataclass stands for its fields, so that commands can share flags:

    def pairs(file: File, *, radius: Radius, output: Output) -> None: ...

gets `--radius`, then Output's `--output` and `--raw-ids`, and like every command `--quiet`. Such
classes go without `eq` and `repr`, since every method that is generated slows the start-up.

In --help, the flags named by `shows_first` come first, under "Options". Every other flag goes under
the section of its `Option`, or else of its dataclass. The docstring opens the help, except that its
"More examples" follow the first flags.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, is_dataclass
from inspect import Parameter, getdoc, signature
from types import UnionType
from typing import Annotated, Any, NamedTuple, TypeVar, get_args, get_origin

import click

from closepair.cli import messages
from closepair.errors import InputError

_SECTIONS = (
    "Arguments",
    "Options",
    "Which rows are kept",
    "Pictures",
    "Which pairs count",
    "Output",
    "Reading",
    "Reading genotypes and numbers",
    "Searching",
    "The decode method",
)
_MORE_EXAMPLES = "\b\nMore examples:\n"
MANY_FILES = (
    ". To read many files as one table, pass their folder, or a pattern in quotes such as "
    "'shards/*.parquet'"
)


Function = TypeVar("Function", bound=Callable[..., None])


class Argument(NamedTuple):
    metavar: str
    help: str


class Option:
    """A flag. Without `names` it takes its parameter's name. `section` is its heading in --help."""

    def __init__(
        self,
        *names: str,
        help: str,
        metavar: str | None = None,
        min: float | None = None,
        max: float | None = None,
        section: str | None = None,
    ) -> None:
        self.names, self.help, self.metavar = names, help, metavar
        self.limits, self.section = (min, max), section


_Quiet = Annotated[
    bool,
    Option("--quiet", "-q", help="Print nothing but errors on standard error.", section="Output"),
]


def shows_first(*flags: str) -> Callable[[Function], Function]:
    """Decorate a command so that its help lists these flags first, in this order."""

    def mark(function: Function) -> Function:
        vars(function)["first_flags"] = flags
        return function

    return mark


def command_of(function: Callable[..., None]) -> click.Command:
    groups: dict[str, Any] = {}
    flat: list[tuple[Parameter, str]] = []
    for parameter in _parameters(function):
        if is_dataclass(parameter.annotation):
            groups[parameter.name] = group = parameter.annotation
            flat += [(field, getattr(group, "section", "Options")) for field in _parameters(group)]
        else:
            flat.append((parameter, "Options"))
    flat.append((Parameter("quiet", Parameter.KEYWORD_ONLY, default=False, annotation=_Quiet), ""))

    def run(*, quiet: bool, **flags: Any) -> None:
        messages.quiet.set(quiet)
        if extra := click.get_current_context().args:
            remedy = MANY_FILES if "file" in flags else ""
            raise InputError(f"there are too many arguments, from {extra[0]!r} on{remedy}")
        built = {
            name: group(**{field.name: flags.pop(field.name) for field in fields(group)})
            for name, group in groups.items()
        }
        with messages.saying_warnings():
            function(**flags, **built)

    return _Command(function, run, flat)


class _Command(click.Command):
    """A command whose help also describes its arguments, and groups its flags under headings."""

    def __init__(
        self,
        function: Callable[..., None],
        run: Callable[..., None],
        flat: list[tuple[Parameter, str]],
    ) -> None:
        text, _, examples = (getdoc(function) or "").partition(_MORE_EXAMPLES)
        super().__init__(
            function.__name__,
            {"allow_extra_args": True},
            run,
            params=[_for_click(parameter) for parameter, _ in flat],
            help=text,
        )
        self._flat, self._more_examples = flat, examples
        self._first_flags: tuple[str, ...] = getattr(function, "first_flags", ())

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            from closepair.cli.guesses import advice_on

            if advice := advice_on(error.option_name, ctx):
                raise InputError(advice) from None
            raise

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections, first = defaultdict(list), {}
        for (parameter, section), made in zip(self._flat, self.params, strict=True):
            about = parameter.annotation.__metadata__[0]
            if isinstance(about, Argument):
                sections["Arguments"].append((about.metavar, about.help))
            elif record := made.get_help_record(ctx):
                line = record[0], _help_text(about, parameter.default)
                if made.opts[0] in self._first_flags:
                    first[made.opts[0]] = line
                else:
                    sections[about.section or section].append(line)
        sections["Options"][:0] = [first[flag] for flag in self._first_flags]
        sections["Options"].append(("-h, --help", "Show this message and exit."))
        for name in filter(sections.__contains__, _SECTIONS):
            with formatter.section(name):
                formatter.write_dl(sections[name])
            if name == "Options" and self._more_examples:
                with formatter.section("More examples"):
                    formatter.write(self._more_examples + "\n")


class _Number(click.ParamType):  # type: ignore[type-arg]  # Older Clicks take no subscript.
    """A flag's number. A refusal says in plain words what the flag takes."""

    def __init__(self, kind: type[float], about: Option) -> None:
        self.name, self._kind, self._about = kind.__name__, kind, about

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        least, most = self._about.limits
        with suppress(ValueError):
            number = self._kind(value)
            if (least is None or number >= least) and (most is None or number <= most):
                return number
        wanted = "a whole number" if self._kind is int else "a number"
        if self._about.metavar == "BP":
            wanted += " of base pairs, such as 500000 for 500 kb"
        elif least is not None:
            wanted += f", {least:g} or more" if most is None else f" from {least:g} to {most:g}"
        elif most is not None:
            wanted += f", {most:g} or less"
        raise InputError(f"{param.opts[0] if param else 'it'} takes {wanted}, not {value!r}")


def _help_text(about: Option, default: object) -> str:
    """Return a flag's help with its default."""
    if default is Parameter.empty:
        return f"{about.help}  [required]"
    return about.help if default in (None, 0, "-") else f"{about.help}  [default: {default}]"


def _parameters(owner: Any) -> list[Parameter]:
    # Not get_type_hints: on Python 3.10 it wraps in Optional what defaults to None.
    return list(signature(owner, eval_str=True).parameters.values())


def _for_click(parameter: Parameter) -> click.Parameter:
    kind, about = get_args(parameter.annotation)
    kind = get_args(kind)[0] if isinstance(kind, UnionType) else kind  # X | None becomes X.
    is_list, is_needed = get_origin(kind) is list, parameter.default is Parameter.empty
    if isinstance(about, Argument):
        metavar = about.metavar if is_needed else f"[{about.metavar}]"
        count = -1 if is_list else 1
        return click.Argument([parameter.name], required=is_needed, metavar=metavar, nargs=count)
    settings: dict[str, Any] = {"required": True} if is_needed else {"default": parameter.default}
    if kind is bool:
        settings |= {"is_flag": True}
    elif is_list:
        settings = {"multiple": True}
    elif kind in (int, float):
        settings |= {"type": _Number(kind, about)}
    else:
        settings |= {"type": kind}
    return click.Option(
        [*(about.names or [f"--{parameter.name.replace('_', '-')}"]), parameter.name],
        help=about.help,
        metavar=about.metavar,
        **settings,
    )
