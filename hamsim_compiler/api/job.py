"""What every command starts with: options and a system that fit each other."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend import load
from hamsim_compiler.frontend.coupling import backend_name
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
    backend = keywords.get("backend")
    if not isinstance(backend, str | None):
        keywords = {**keywords, "backend": backend_name(backend)}
    stored = {**(defaults or {}), **({} if config is None else read_recipe(Path(config)))}
    stored = {name: stored[name] for name in stored if not _is_outdated(name, stored, keywords)}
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
    is_object = hasattr(backend, "operation_names")  # A coupling map is all in its name.
    return Job(system, options, backend if is_object else None).with_options(metric=metric)


def _is_outdated(name: str, stored: Mapping[str, Any], keywords: Mapping[str, Any]) -> bool:
    """Whether a stored choice went with another one that the keywords now override."""

    def is_overridden(option: str) -> bool:
        return keywords.get(option) not in (None, stored.get(option))

    if name == "error":
        return is_overridden("max_two_qubit")
    if name in ("placement", "routing"):
        return any(map(is_overridden, ("backend", "routing", "taper")))
    if name not in FORMULA_OPTIONS:
        return False
    if "steps" in stored and keywords.get("steps") == "auto":
        return True
    if is_overridden("formula"):
        return name != "drop" or keywords["formula"] == "multirate"
    return name == "orders" and is_overridden("order")
