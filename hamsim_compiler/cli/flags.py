"""The shared arguments, and flags that are made from the options so that they cannot drift."""

from __future__ import annotations

import inspect
import itertools
import re
import typing
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeVar

import typer

from hamsim_compiler.cli.wording import flag_of
from hamsim_compiler.options.keywords import Keywords

Source = Annotated[
    str,
    typer.Argument(
        metavar="INPUT",
        help="The Hamiltonian: a built-in name (lih, hubbard-4x4), atoms ('H 0 0 0; H 0 0 1'), "
        "a file, or - for standard input.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]

Tables = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Save the result as .json or .csv, or plot it as .png, .svg or .pdf. Repeatable.",
    ),
]

_Command = TypeVar("_Command", bound=Callable[..., Any])

_OPTIONAL = {"--frozen-core": r"-?[0-9]+|true|false", "--phase-estimation": "textbook|iterative"}
_VALUES = {
    "phase_estimation": "[METHOD]",
    "frozen_core": "[N]",
    "active_space": "E,O",
    "initial_state": "STATE",
    "input_format": "FORMAT",
    "electrons": "N|UP,DOWN",
    "mode_order": "ORDER",
    "observable": "WHAT",
    "field": "E(t)",
    "polarisation": "AXIS",
    **dict.fromkeys(("backend", "basis", "key"), "NAME"),
}


class Flag(NamedTuple):
    """A flag whose value goes on to the API as it is. One of the ``kind`` bool takes no value."""

    placeholder: str | None
    help: str
    kind: Any = str
    default: Any = None


_CONFIG = Flag(
    "FILE", "Read options from a TOML file or from a JSON report. Flags override them.", Path
)


def with_flags(*names: str, **own: str | Flag) -> Callable[[_Command], _Command]:
    """Turn a command's ``**options`` into flags, with ``--config`` among them.

    Args:
        names: The options that it takes, or none for all. Their values stay text, and None if not
            given, for ``Options`` to check as it checks any others.
        own: The other keywords of the API's function. A text alone is the help of an option that
            means something else in this command.
    """

    def decorate(command: _Command) -> _Command:
        signature = inspect.signature(command, eval_str=True)
        parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        flags = dict.fromkeys(names or Keywords.__annotations__, "") | own | {"config": _CONFIG}
        parameters += (_parameter(name, flag) for name, flag in flags.items())
        command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def with_optional_values(arguments: Sequence[str]) -> list[str]:
    """Give a bare flag its value. Typer has no flags whose value may be left out."""
    return [
        f"{word}=true"
        if word in _OPTIONAL and not re.fullmatch(_OPTIONAL[word], following)
        else word
        for word, following in itertools.pairwise([*arguments, ""])
    ]


def _placeholder(name: str, kind: Any) -> str:
    """What stands for the flag's value in the help."""
    kinds = typing.get_args(kind)
    by_type = {Sequence[int]: "N,N", Sequence[float]: "X,X", int: "N", float: "X", str: "TEXT"}
    return _VALUES.get(name) or next((by_type[each] for each in by_type if each in kinds), "NAME")


def _parameter(name: str, flag: str | Flag) -> inspect.Parameter:
    spelling = flag_of(name)
    if isinstance(flag, str):
        kind, text = typing.get_args(Keywords.__annotations__[name])
        if kind == bool | None:
            spelling, flag = f"{spelling}/--no-{spelling[2:]}", Flag(None, flag or text, bool)
        else:
            is_list = Sequence[str] in typing.get_args(kind)
            flag = Flag(_placeholder(name, kind), flag or text, list[str] if is_list else str)
    option = typer.Option(spelling, metavar=flag.placeholder, help=flag.help)
    annotation: Any = Annotated[flag.kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=flag.default, annotation=annotation
    )
