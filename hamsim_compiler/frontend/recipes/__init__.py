"""Recipes: options stored as TOML, or in a JSON report."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hamsim_compiler.exceptions import InputError, located, suggestion
from hamsim_compiler.frontend.files import read_bytes
from hamsim_compiler.frontend.formats.json_text import parse_json
from hamsim_compiler.frontend.recipes.migration import migrate
from hamsim_compiler.frontend.text import Line, decode, is_real, lines_of, warning_about
from hamsim_compiler.options.keywords import Keywords

_KINDS = ("recipe", "scan", "circuit", "report", "estimate")
_KEYS = {"format", "document", *Keywords.__annotations__}
_SETTING = re.compile(r"(\w+)\s*[=;]\s*(.*?)[\s;]*")


@dataclass(frozen=True)
class Recipe:
    """The options in a file, not yet checked. Without a file there are none.

    Attributes:
        kind: The file's key ``document``. A ``recipe`` or a ``scan`` was typed. hamsim stores a
            ``report``, an ``estimate``, and every choice behind a ``circuit``.
        options: They mean what the same keywords mean.
        name: The file's name, for messages.
        arguments: Those of ``estimate`` that give a stored estimate again, beside its options.
        trotter_error: That of a stored estimate's step, or 0 if it states none.
        folder: Where the file of its initial state is found.
    """

    kind: str = "recipe"
    options: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    arguments: Mapping[str, Any] = field(default_factory=dict)
    trotter_error: float = 0.0
    folder: Path = Path()

    @property
    def is_stored(self) -> bool:
        """Whether hamsim wrote it."""
        return self.kind not in ("recipe", "scan")


def read_recipe(config: str | os.PathLike[str] | Recipe | None) -> Recipe:
    """What a command's ``config`` holds.

    Args:
        config: The path of a TOML or JSON file, a recipe that was read already, or None.
    """
    if isinstance(config, Recipe | None):
        return config or Recipe()
    if not isinstance(config, str | os.PathLike):
        raise InputError("config must be the path of a recipe; pass a dictionary as keywords")
    data = read_bytes(path := Path(config), "the recipe")
    with located(repr(path.name)), warning_about(path.name):
        text = decode(data)
        if re.search(r"^OPENQASM ", text, re.MULTILINE):
            raise InputError("it is a circuit, which only verify reads; give the circuit's report")
        try:
            document = parse_json(text) if _is_json(text) else tomllib.loads(_as_toml(text))
        except (tomllib.TOMLDecodeError, RecursionError) as failure:
            raise InputError(f"not a valid recipe: {failure}") from None
        if (recipe := recipe_of(document, path.name)).kind == "scan":
            raise InputError("it is a scan, which only the command scan reads")
        return replace(recipe, folder=path.parent)


def recipe_of(document: Any, name: str = "") -> Recipe:
    """The recipe in parsed TOML or JSON, of any format so far."""
    if not isinstance(document, dict):
        raise InputError("not a valid recipe: it must map options to values")
    document = migrate(document)
    if (kind := document.pop("document")) not in _KINDS:
        raise InputError(f"unknown document {kind!r}; {suggestion(str(kind), _KINDS)}")
    if kind not in ("report", "estimate"):
        return Recipe(kind, document, name)
    if not isinstance(options := document.get("recipe"), dict):
        raise InputError(f"not a valid {kind}: it holds no recipe")
    names = "method", "rotation_model", "phase_error", "encoding", "confidence"
    own = {k: document[k] for k in names if k in document}
    if isinstance(total := document.get("total"), dict):
        own["is_start_chosen"] = total.get("is_start_chosen") is True
    match kind, document:
        case "estimate", {"budget": {"trotter": float(error)}}:
            return Recipe(kind, options, name, own, error)
    return Recipe(kind, options, name, own)


def _is_json(text: str) -> bool:
    return any(line.text.startswith("{") for line in lines_of(text))


def _as_toml(text: str) -> str:
    """Mend what editors and spreadsheets do to a recipe, and keep each line's number."""
    rows, started = text.split("\n"), False
    for number, row in enumerate(rows, 1):
        content = row.partition("#")[0].strip()
        if not content.strip(";") or content.startswith(("//", "; ", "```")):
            rows[number - 1] = ""
        elif (setting := _SETTING.fullmatch(content)) and setting[1] in _KEYS:
            started, (key, value) = True, setting.groups()
            if key in ("time", "error", "fit_tolerance", "drop") and is_real(value):
                value = value.replace(",", ".")
            # A bare value goes on as text, and is then read as a flag's is.
            rows[number - 1] = f"{key} = {value}" if value[:1] in "\"'[{" else f'{key} = "{value}"'
        elif (
            not started
            and _is_title(content)
            and any(_SETTING.match(r.strip()) for r in rows[number:])
        ):
            Line(number, content).skip_as_title()
            rows[number - 1] = ""
        else:
            started = True
    return "\n".join(rows)


def _is_title(text: str) -> bool:
    """Not a table's name, a setting, or one that lacks its equals sign."""
    is_setting = re.match(r"\[|.*=|[\w-]+;\s*[^\s;]|\w+\W+[-+.0-9]\S*$", text)
    return not is_setting and re.split(r"\W", text.strip("-"))[0] not in _KEYS
