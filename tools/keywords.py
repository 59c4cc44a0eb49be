"""Write ``options/keywords.py`` from the options' declarations. ``make format`` runs this."""

from __future__ import annotations

import json
import typing
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from hamsim_compiler.driver.options import owners, plugged_words
from hamsim_compiler.options.fields import words_of

PATH = Path(__file__).parents[1] / "hamsim_compiler/options/keywords.py"

# What Python may pass beside an option's plain values.
_OBJECTS = {
    "time": "Symbol",
    "backend": "object",
    "mode_order": "Sequence[int] | str",
    "observable": "object",
    "field": "object",
    "polarisation": "Sequence[float]",
    "initial_state": "object",
    "grouping": "Callable[[Any], Any]",
    "formula": "Callable[[int], Any]",
    "phase_estimation": "bool",
    "steps": 'Literal["auto"]',
    "order": 'Literal["auto"]',
}
_HEAD = '''"""Each option's type and help. ``tools/keywords.py`` writes this file."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal, Protocol, TypedDict


class Symbol(Protocol):
    """A Qiskit ``Parameter``."""

    @property
    def name(self) -> str: ...


# fmt: off
class SharedKeywords(TypedDict, total=False):
    """Without the two that ``errors`` and ``run`` take in ways of their own."""

'''


def generated() -> str:
    """The module's text."""
    lines = {name: _line(name, group.model_fields[name]) for name, group in owners().items()}
    classes = [
        ("RunKeywords", "SharedKeywords", "Those of ``run``.", lines.pop("grouping")),
        ("Keywords", "RunKeywords", "All options.", lines.pop("observable")),
    ]
    rest = (
        f'\n\nclass {n}({base}, total=False):\n    """{doc}"""\n\n{line}'
        for n, base, doc, line in classes
    )
    return _HEAD + "".join([*lines.values(), *rest])


def _line(name: str, field: FieldInfo) -> str:
    words, text = plugged_words().get(name) or words_of(field.annotation), str(field.description)
    if words := tuple(word for word in words if word != "custom"):
        text += f" One of: {', '.join(words)}."
    if field.default is not None and field.default is not False:
        text += f" Default: {field.default}."
    kinds = [f"Literal{json.dumps(words)}"] if words else _kinds(field.annotation)
    kinds = list(dict.fromkeys([*kinds, *filter(None, [_OBJECTS.get(name)]), "None"]))
    return f"    {name}: Annotated[{' | '.join(kinds)}, {json.dumps(text)}]\n"


def _kinds(annotation: Any) -> list[str]:
    if annotation in (int, float, str, bool):
        return [annotation.__name__]
    if typing.get_origin(annotation) is tuple:
        (item, *_) = _kinds(typing.get_args(annotation)[0])
        return [item, f"Sequence[{item}]", "str"]
    return [kind for each in typing.get_args(annotation) for kind in _kinds(each)]


if __name__ == "__main__":
    PATH.write_text(generated())
