"""Command-line flags, made from the options so that the two cannot drift apart."""

from __future__ import annotations

import inspect
import itertools
import re
import typing
from collections.abc import Callable, Sequence
from typing import Annotated, Any, TypeVar

import typer

from hamsim_compiler.cli.wording import flag_of
from hamsim_compiler.options.keywords import Keywords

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
    **dict.fromkeys(("backend", "basis", "key"), "NAME"),
}


def with_flags(*names: str, **texts: str) -> Callable[[_Command], _Command]:
    """Turn a command's ``**options`` into flags: the named options, or else all.

    ``texts`` are further options, or the help of those that mean something else in this command.
    Values stay text, and None if not given, for ``Options`` to check as it checks any others.
    """

    def decorate(command: _Command) -> _Command:
        signature = inspect.signature(command, eval_str=True)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        wanted = dict.fromkeys(names or Keywords.__annotations__, "") | texts
        flags = (_flag(n, text) for n, text in wanted.items() if n not in signature.parameters)
        parameters = [*own, *flags]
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


def _flag(name: str, own_text: str) -> inspect.Parameter:
    kind, text = typing.get_args(Keywords.__annotations__[name])
    flag, text = flag_of(name), own_text or text
    annotation: Any
    if kind == bool | None:
        annotation = Annotated[bool | None, typer.Option(f"{flag}/--no-{flag[2:]}", help=text)]
    else:
        annotation = Annotated[
            (list[str] if Sequence[str] in typing.get_args(kind) else str) | None,
            typer.Option(flag, metavar=_placeholder(name, kind), help=text),
        ]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
