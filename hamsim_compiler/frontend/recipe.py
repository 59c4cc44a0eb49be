"""Recipes: options stored as TOML, or in a JSON report."""

from __future__ import annotations

import json
import tomllib
from pathlib import Path
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.text import read_text
from hamsim_compiler.options import RECIPE_FORMAT, Options


def read_recipe(path: Path) -> dict[str, Any]:
    """The options that a file sets."""
    text = read_text(path)
    try:
        document = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
    except (ValueError, RecursionError) as failure:
        raise InputError(f"{path.name!r} is not a valid recipe: {failure}") from None
    return recipe_options(document, path.name)


def recipe_options(document: dict[str, Any], name: str) -> dict[str, Any]:
    """The checked options of a recipe, or of a document that holds one under ``recipe``."""
    is_report = isinstance(document.get("recipe"), dict)
    values = dict(document["recipe"] if is_report else document)
    version = values.pop("format", document.get("format", RECIPE_FORMAT))
    if version != RECIPE_FORMAT:
        raise InputError(
            f"{name!r} has format {version!r}, but this hamsim reads format {RECIPE_FORMAT}"
        )
    try:
        Options.parse(values)
    except InputError as failure:
        raise InputError(f"{name!r}: {failure}") from None
    return values
