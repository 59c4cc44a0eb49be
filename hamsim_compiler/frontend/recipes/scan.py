"""Scans: a TOML recipe with ``inputs``, and tables of what to vary."""

import functools
import itertools
import math
import re
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hamsim_compiler.exceptions import InputError, located, suggestion
from hamsim_compiler.frontend.files import Content, read_bytes
from hamsim_compiler.frontend.numbers import spaced
from hamsim_compiler.frontend.observables import packed_observables
from hamsim_compiler.frontend.recipes import recipe_of
from hamsim_compiler.frontend.sources import packed
from hamsim_compiler.frontend.text import decode
from hamsim_compiler.options.keywords import Keywords
from hamsim_compiler.options.other_names import advice_for

COMMANDS = ("compile", "estimate", "inspect")
_OWN_KEYS = ("inputs", "commands", "geometry", "vary", "plot")
_MOST_JOBS = 100_000


@dataclass(frozen=True)
class Case:
    """One job: the cells that name its row, and all that it takes to run it on another machine.

    The ``files`` are those that its options name.
    """

    labels: dict[str, Any]
    source: str | Content
    commands: tuple[str, ...]
    options: dict[str, Any]
    files: dict[str, Content]


@dataclass(frozen=True)
class Sweeping:
    """A scan's jobs, and the columns to plot, where it names them."""

    cases: list[Case]
    x: str | None
    y: list[str] | None


def read_scan(
    path: Path, check: Callable[[dict[str, Any]], object], state_texts: Callable[[Any, Path], Any]
) -> Sweeping:
    """The files that it names are found beside it, and read now.

    Args:
        path: The scan's file.
        check: Refuses bad options.
        state_texts: Gives an initial state in a form that needs no file, from it and the folder.
    """
    data = read_bytes(path, "the scan")
    with located(repr(path.name)):
        try:
            document = tomllib.loads(decode(data))
        except (tomllib.TOMLDecodeError, RecursionError) as failure:
            raise InputError(f"not a valid scan: {failure}") from None
        inputs, commands, geometry, vary, plot = (document.pop(key, None) for key in _OWN_KEYS)
        fixed = dict(recipe_of(document).options)
        for key in set(fixed) - set(Keywords.__annotations__):
            known = [*_OWN_KEYS, *Keywords.__annotations__]
            hint = advice_for(key, known) or suggestion(key, known)
            raise InputError(f"unknown key {key!r}; {hint}")
        if not (inputs := _words("inputs", inputs)):
            raise InputError('a scan needs inputs, such as inputs = ["h2", "lih"]')
        for command in (commands := _words("commands", commands) or ["compile"]):
            if command not in COMMANDS:
                raise InputError(f"unknown command {command!r}; {suggestion(command, COMMANDS)}")
        geometry, vary = _values("geometry", geometry), _values("vary", vary)
        for name in geometry:
            if name in vary or name == "input" or not any(f"{{{name}}}" in text for text in inputs):
                raise InputError(
                    f"geometry's {name!r} must be a new name, in an input as {{{name}}}"
                )
        states: dict[str, Any] = {}

        def carried(options: dict[str, Any]) -> dict[str, Any]:
            if (state := options.get("initial_state")) is None:
                return options
            if repr(state) not in states:
                states[repr(state)] = state_texts(state, path.parent)
            return options | {"initial_state": states[repr(state)]}

        fixed = carried(fixed)
        for own in [fixed, *({name: value} for name, values in vary.items() for value in values)]:
            check(carried(own))
        if len(inputs) * math.prod(map(len, [*geometry.values(), *vary.values()])) > _MOST_JOBS:
            raise InputError(f"a scan is limited to {_MOST_JOBS:,} jobs")
        if not isinstance(plot := plot or {}, dict) or set(plot) - {"x", "y"}:
            raise InputError("plot takes x and y, which name columns")
        files_of = functools.cache(lambda texts: packed_observables(texts, path.parent))

        def named(options: dict[str, Any]) -> dict[str, Content]:
            return files_of(tuple(_words("observable", options.get("observable"))))

        cases = [
            Case({"input": text} | point | varied, source, tuple(commands), options, named(options))
            for text in inputs
            for point in _points({n: own for n, own in geometry.items() if f"{{{n}}}" in text})
            for source in [packed(_filled(text, point), path.parent)]
            for varied in _points(vary)
            for options in [fixed | carried(varied)]
        ]
        return Sweeping(
            cases, next(iter(_words("x", plot.get("x"))), None), _words("y", plot.get("y")) or None
        )


def _words(key: str, value: Any) -> list[str]:
    words = [value] if isinstance(value, str) else value or []
    if not isinstance(words, list) or not all(isinstance(word, str) for word in words):
        raise InputError(f"{key} must be a text or a list of texts")
    return words


def _values(key: str, table: Any) -> dict[str, list[Any]]:
    if not isinstance(table := table or {}, dict):
        raise InputError(f"{key} must be a table")
    found: dict[str, Any] = {
        name: spaced(own) if isinstance(own, str) else own for name, own in table.items()
    }
    for name, values in found.items():
        is_plain = isinstance(values, list) and all(
            isinstance(each, str | int | list)
            or (isinstance(each, float) and math.isfinite(each))
            or (isinstance(each, dict) and name == "initial_state")
            for each in values
        )
        if not (values and is_plain):
            raise InputError(f'{name} in {key} must be a list of values, or "START:END:COUNT"')
    return found


def _points(table: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(table, values, strict=True)) for values in itertools.product(*table.values()))


def _filled(text: str, point: dict[str, Any]) -> str:
    return re.sub(r"\{(\w+)\}", lambda match: str(point.get(match[1], match[0])), text)
