"""Command-line flags, made from the options so that the two cannot drift apart."""

from __future__ import annotations

import inspect
import itertools
import re
import typing
from collections.abc import Callable, Sequence
from typing import Annotated, Any, TypeVar

import typer

from hamsim_compiler.options.keywords import Keywords

_Command = TypeVar("_Command", bound=Callable[..., Any])

_OPTIONAL = {"--frozen-core": r"-?[0-9]+|true|false", "--phase-estimation": "textbook|iterative"}
_VALUES = {
    "phase_estimation": "[METHOD]",
    "frozen_core": "[N]",
    "active_space": "E,O",
    "initial_state": "BITS",
    "input_format": "FORMAT",
}


def with_flags(*names: str) -> Callable[[_Command], _Command]:
    """Turn a command's ``**options`` into flags: the named options, or else all.

    Values stay text, and None if not given, for ``Options`` to check as it checks any others.
    """

    def decorate(command: _Command) -> _Command:
        signature = inspect.signature(command, eval_str=True)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        wanted = (
            name for name in names or Keywords.__annotations__ if name not in signature.parameters
        )
        parameters = [*own, *map(_flag, wanted)]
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


def _flag(name: str) -> inspect.Parameter:
    (kind, text), flag = (
        typing.get_args(Keywords.__annotations__[name]),
        "--" + name.replace("_", "-"),
    )
    annotation: Any
    if kind == bool | None:
        annotation = Annotated[bool | None, typer.Option(f"{flag}/--no-{flag[2:]}", help=text)]
    else:
        annotation = Annotated[
            (list[str] if Sequence[str] in typing.get_args(kind) else str) | None,
            typer.Option(flag, metavar=_VALUES.get(name, name.upper()), help=text),
        ]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
