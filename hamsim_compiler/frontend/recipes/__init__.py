"""Recipes: options stored as TOML, or in a JSON report."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path
from typing import Any

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.files import read_bytes
from hamsim_compiler.frontend.formats.json_text import parse_json
from hamsim_compiler.frontend.text import (
    Line,
    decode,
    held_warnings,
    is_real,
    lines_of,
    warning_about,
)
from hamsim_compiler.options import RECIPE_FORMAT
from hamsim_compiler.options.keywords import Keywords

_KEYS = {"format", *Keywords.__annotations__}
_SETTING = re.compile(r"(\w+)\s*[=;]\s*(.*?)[\s;]*")


def read_recipe(path: Path) -> dict[str, Any]:
    """The options that a file sets."""
    data = read_bytes(path, "the recipe")
    with located(repr(path.name)), warning_about(path.name):
        text = decode(data)
        if re.search(r"^OPENQASM ", text, re.MULTILINE):
            raise InputError("it is a circuit, which only verify reads; give the circuit's report")
        if _is_json(text):
            return recipe_options(parse_json(text))
        try:
            return recipe_options(tomllib.loads(_as_toml(text)))
        except (tomllib.TOMLDecodeError, RecursionError) as failure:
            raise InputError(f"not a valid recipe: {failure}") from None


def read_method(path: Path) -> dict[str, Any]:
    """If the file is a stored estimate, the arguments beside its recipe that give it again."""
    document = _estimate(path)
    return {k: document[k] for k in ("method", "rotation_model", "phase_error") if k in document}


def read_trotter_error(path: Path) -> float:
    """That of a stored estimate's step, or 0 if it states none."""
    match _estimate(path):
        case {"budget": {"trotter": float(error)}}:
            return error
    return 0.0


def _estimate(path: Path) -> dict[str, Any]:
    with located(repr(path.name)), held_warnings():  # Reading its recipe gives them.
        text = decode(read_bytes(path, "the recipe"))
        document = parse_json(text) if _is_json(text) else None
    return document if isinstance(document, dict) and "t_count" in document else {}


def recipe_options(document: Any) -> dict[str, Any]:
    """The options of a recipe, or of the report that holds one."""
    if not isinstance(document, dict):
        raise InputError("not a valid recipe: it must map options to values")
    is_report = isinstance(document.get("recipe"), dict) and bool(
        {"counts", "t_count"} & set(document)
    )
    values = dict(document["recipe"] if is_report else document)
    version = values.pop("format", document.get("format", RECIPE_FORMAT))
    if str(version).removesuffix(".0") != str(RECIPE_FORMAT):
        raise InputError(
            f"it has format {version!s:.20}, but this hamsim reads format {RECIPE_FORMAT}"
        )
    return values


def _is_json(text: str) -> bool:
    return any(line.text.startswith("{") for line in lines_of(text))


def _as_toml(text: str) -> str:
    """Mend what editors and spreadsheets do to a recipe, and keep each line's number."""
    rows, started = text.split("\n"), False
    for number, row in enumerate(rows, 1):
        content = row.partition("#")[0].strip()
        if not content.strip(";") or content.startswith(("//", "; ")):
            rows[number - 1] = ""
        elif (setting := _SETTING.fullmatch(content)) and setting[1] in _KEYS:
            started, (key, value) = True, setting.groups()
            if key in ("time", "error", "fit_tolerance", "drop") and is_real(value):
                value = value.replace(",", ".")
            # A bare value goes on as text, and is then read as a flag's is.
            rows[number - 1] = f"{key} = {value}" if value[:1] in "\"'[" else f'{key} = "{value}"'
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
