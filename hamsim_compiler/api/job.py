"""What every command starts with: options and a system that fit each other."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hamsim_compiler.api.black_box import BlackBox, system_of
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend import load
from hamsim_compiler.frontend.coupling import backend_name
from hamsim_compiler.frontend.recipe import read_recipe
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.options import CHEMICAL_ACCURACY, READING, Options
from hamsim_compiler.options.conflicts import FORMULA_OPTIONS
from hamsim_compiler.planner.job import Job

PathLike = str | os.PathLike[str]


def prepare_job(
    source: Any,
    config: PathLike | None,
    keywords: Mapping[str, Any],
    defaults: Mapping[str, Any] | None = None,
    *,
    is_rebuilding: bool = True,
) -> Job:
    """Read the source. Keywords override the ``config`` file, and that overrides the defaults.

    A command that does not rebuild a circuit takes only how to read from that circuit's recipe.
    """
    if not isinstance(config, str | os.PathLike | None):
        raise InputError("config must be the path of a recipe; pass a dictionary as keywords")
    keywords, objects = _without_objects(keywords)
    stored = {} if config is None else read_recipe(Path(config))
    if not is_rebuilding and {"steps", "synthesis", "seed"} <= set(stored):
        stored = {name: stored[name] for name in READING if stored.get(name, False) is not False}
    stored = {**(defaults or {}), **stored}
    stored = {name: stored[name] for name in stored if not _is_outdated(name, stored, keywords)}
    options = Options.parse(
        stored
        | {name: stored.get(name) if value is None else value for name, value in keywords.items()}
    )
    options = _with_implied(options)
    system = load(system_of(source, options) if isinstance(source, BlackBox) else source, options)
    users = {
        "metric 'state'": options.metric == "state",
        "phase_estimation": options.phase_estimation,
        "combination 'classical'": options.combination == "classical",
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
    job = Job(system, options, **objects)
    if job.parameter is not None:
        job = _symbolic(job, keywords.get("guarantee"))
    if metric == "energy":
        job.check_ground()
    if metric == "state" and job.needs_symmetry:
        if options.metric == "state":
            raise InputError("directional needs metric 'operator' if the Hamiltonian is not real")
        metric = "operator"
    return job.with_options(metric=metric)


def _without_objects(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keywords with a plain value for each object, and those objects as a job holds them."""
    plain, objects = dict(keywords), dict[str, Any](functions={})
    if not isinstance(backend := plain.get("backend"), str | None):
        plain["backend"] = backend_name(backend)
        if hasattr(backend, "operation_names"):  # A coupling map is all in its name.
            objects["backend"] = backend
    if hasattr(time := plain.get("time"), "parameters"):
        if not hasattr(time, "name"):
            raise InputError("time must be a number or a Parameter, not an expression")
        plain["time"], objects["parameter"] = 1.0, time
    for name in ("grouping", "formula"):
        if callable(function := plain.get(name)):
            own = functools.partial(_grouped, function) if name == "grouping" else function
            plain[name], objects["functions"][name] = "custom", own
    return plain, objects


def _grouped(function: Callable[[Any], Any], terms: PauliSum) -> Indices:
    """The user's function sees the terms, without the identity, as a ``SparsePauliOp``."""
    from hamsim_compiler.backends.qiskit import to_operator

    if not len(terms):
        return np.zeros(0, np.int64)
    groups = np.asarray(function(to_operator(replace(terms, constant=0.0).as_terms())))
    if groups.shape != (len(terms),) or groups.dtype.kind not in "biu":
        raise InputError(f"the grouping must give a whole number for each of {len(terms):,} terms")
    return groups.astype(np.int64)


def _symbolic(job: Job, guarantee: str | None) -> Job:
    """Nothing that depends on the time's value can be worked out."""
    options = job.options
    if options.steps is None:
        raise InputError("a Parameter as the time needs steps, because no error can be worked out")
    needs = {
        f"guarantee {guarantee!r}": guarantee not in (None, "auto", "none"),
        "gateset 'clifford+t'": options.gateset != "cx",
        "phase_estimation": options.phase_estimation,
        "drop": options.drop,
    }
    for name in (name for name, is_set in needs.items() if is_set):
        raise InputError(f"{name} needs a number as the time")
    return job.with_options(guarantee="none")


def _with_implied(options: Options) -> Options:
    """Some options change the defaults of others."""
    implied: dict[str, Any] = {}
    if options.gateset == "clifford+t" and options.max_two_qubit is None:
        implied["objective"] = "t"
    if options.phase_estimation:
        implied |= {"error": CHEMICAL_ACCURACY, "metric": "energy", "prepare": True}
    given = options.model_fields_set
    return options.model_copy(update={k: v for k, v in implied.items() if k not in given})


def _is_outdated(name: str, stored: Mapping[str, Any], keywords: Mapping[str, Any]) -> bool:
    """Whether a stored choice went with another one that the keywords now override."""

    def is_overridden(option: str) -> bool:
        return keywords.get(option) not in (None, stored.get(option))

    if name == "error":
        return is_overridden("max_two_qubit")
    if name == "synthesis_error":
        return any(map(is_overridden, ("gateset", "error", "steps")))
    if name == "phase_bits":
        return is_overridden("error")
    if name == "multiples" and (is_overridden("spacing") or is_overridden("branches")):
        return True
    if name == "attempts" and is_overridden("combination"):
        return True
    if name in ("placement", "routing"):
        return any(map(is_overridden, ("backend", "routing", "taper")))
    if name not in FORMULA_OPTIONS:
        return False
    if "steps" in stored and keywords.get("steps") == "auto":
        return True
    if is_overridden("formula"):
        return name != "drop" or keywords["formula"] == "multirate"
    return name == "orders" and is_overridden("order")
