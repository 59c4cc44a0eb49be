"""What every command starts with: options and a system that fit each other."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend import load
from hamsim_compiler.frontend.recipe import read_recipe
from hamsim_compiler.options import FORMULA_OPTIONS, Options
from hamsim_compiler.planner.job import Job

PathLike = str | os.PathLike[str]


def prepare_job(
    source: Any,
    config: PathLike | None,
    keywords: Mapping[str, Any],
    defaults: Mapping[str, Any] | None = None,
) -> Job:
    """Read the source. Keywords override the ``config`` file, and that overrides the defaults."""
    if not isinstance(config, str | os.PathLike | None):
        raise InputError("config must be the path of a recipe; pass a dictionary as keywords")
    stored = {**(defaults or {}), **({} if config is None else read_recipe(Path(config)))}
    if keywords.get("steps") == "auto" and "steps" in stored:
        stored = {name: value for name, value in stored.items() if name not in FORMULA_OPTIONS}
    elif keywords.get("formula") not in (None, stored.get("formula", "auto")):
        formula = keywords["formula"]
        stored = {
            k: v
            for k, v in stored.items()
            if k not in FORMULA_OPTIONS or (k == "drop" and formula in FORMULA_OPTIONS[k])
        }
    options = Options.parse(
        stored
        | {name: stored.get(name) if value is None else value for name, value in keywords.items()}
    )
    system = load(source, options)
    users = {
        "metric 'state'": options.metric == "state",
        "prepare": options.prepare,
        "taper": options.taper,
    }
    for user, is_set in users.items():
        if is_set and system.reference is None:
            remedy = "electrons or initial_state" if system.is_fermionic else "initial_state"
            raise InputError(
                f"{user} needs an initial state, and {system.name!r} has none; set {remedy}"
            )
    metric = options.metric or ("operator" if system.reference is None else "state")
    return Job.of(system, options.model_copy(update={"metric": metric}))
