"""What every command starts with: options and a system that fit each other."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend import load
from hamsim_compiler.frontend.recipe import read_recipe
from hamsim_compiler.ir.system import QubitSystem, System
from hamsim_compiler.options import Options
from hamsim_compiler.passes.mapping import to_qubits

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Job:
    """A system as it was read and on qubits, with options whose metric is set."""

    system: System
    qubits: QubitSystem
    options: Options


def prepare_job(
    source: Any,
    config: PathLike | None,
    keywords: Mapping[str, Any],
    defaults: Mapping[str, Any] | None = None,
) -> Job:
    """Read the source. Keywords override the ``config`` file, and that overrides the defaults."""
    stored = {**(defaults or {}), **({} if config is None else read_recipe(Path(config)))}
    options = Options.parse(
        stored
        | {name: stored.get(name) if value is None else value for name, value in keywords.items()}
    )
    system = load(source)
    if options.initial_state is not None:
        if len(options.initial_state) != system.num_modes:
            raise InputError(
                f"initial_state must have {system.num_modes} bits for {system.name!r}, "
                f"not {len(options.initial_state)}"
            )
        system = replace(
            system, reference=np.array([c == "1" for c in options.initial_state[::-1]])
        )
    if system.reference is None and (options.metric == "state" or options.prepare):
        needs = "prepare" if options.prepare else "metric 'state'"
        raise InputError(
            f"{needs} needs an initial state, and a {system.name} has none; set initial_state"
        )
    metric = options.metric or ("operator" if system.reference is None else "state")
    qubits = to_qubits(system, mapping=options.mapping)
    return Job(system, qubits, options.model_copy(update={"metric": metric}))
