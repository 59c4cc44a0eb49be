"""What every command starts with: options and a system that fit each other."""

from __future__ import annotations

import functools
import itertools
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hamsim_compiler.driver.black_box import BlackBox, system_of
from hamsim_compiler.driver.options import method_named, options_of
from hamsim_compiler.driver.phase_estimation import resolution, round_estimate
from hamsim_compiler.exceptions import InputError, check_clashes, located
from hamsim_compiler.frontend import load
from hamsim_compiler.frontend.coupling import backend_name
from hamsim_compiler.frontend.observables import (
    OCCUPATIONS,
    as_text,
    named_observables,
    read_observable,
)
from hamsim_compiler.frontend.recipes import Recipe, read_recipe
from hamsim_compiler.frontend.sources import reading_from
from hamsim_compiler.inputs import Inputs, current_inputs, recording
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.methods import METHODS
from hamsim_compiler.metrics import METRICS
from hamsim_compiler.options import (
    CHEMICAL_ACCURACY,
    FERMIONIC_GROUPINGS,
    REFERENCE,
    Options,
    Output,
    Reading,
    Search,
)
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.metric import Metric
from hamsim_compiler.planner.problem import ErrorBudget, Problem
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.targets import TARGETS
from hamsim_compiler.targets.target import Target

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Job:
    """A system as it was read, with options whose metric is set.

    The user's objects stand beside the options that name them: the ``backend``, a ``parameter``
    in whose place the time is 1, and the ``functions`` that are ``custom``. With a ``tree``,
    two-qubit gates go on its pairs of qubits only. The ``operators`` are the observables as read.
    The order of the modes ``is_order_open`` if it was ``auto``. ``inputs`` records the files that
    were read for it, and their readers' warnings. A job ``keeps_start`` if its steps were stored,
    because they were found for that initial state.
    """

    source: MappedSystem
    options: Options
    backend: Any = None
    parameter: Any = None
    functions: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    tree: Indices | None = None
    operators: tuple[Any, ...] = (None,)
    is_order_open: bool = False
    links: Indices | None = None
    inputs: Inputs = field(default_factory=current_inputs)
    keeps_start: bool = False

    def with_options(self, **changes: Any) -> Job:
        """Another job on the same system."""
        return replace(self, options=self.options.model_copy(update=changes))

    @property
    def may_reorder(self) -> bool:
        """Whether the order of the modes is ours to choose. A fixed mapping fixes it too."""
        return self.is_order_open or not {"mapping", "mode_order"} & self.options.model_fields_set

    def ordered(self) -> Job:
        """With the order of the modes that suits a lattice, or else the given one."""
        best = self.system.best_order if self.options.grouping not in FERMIONIC_GROUPINGS else None
        return self.with_options(mode_order=best and best[0])

    def observing(self, given: Any) -> Job:
        """With these observables for its metric, or by default the occupations."""
        if given is None:
            return self
        texts = tuple(itertools.starmap(as_text, named_observables(given).items()))
        with recording(self.inputs):
            read = [None if t == OCCUPATIONS else read_observable(self.source, t, t) for t in texts]
        operators = tuple(None if each is None else each.hamiltonian for each in read)
        job = replace(self.with_options(observable=texts), operators=operators)
        if any(isinstance(each, PauliTerms | SparseMatrix) for each in operators):
            job = job.with_options(mapping=job.options.mapping)  # Their qubits are this mapping's.
        with located("observable"):
            job.system.register.observables(operators)
        return job

    @functools.cached_property
    def system(self) -> MappedSystem:
        """With the mapping that the options name."""
        options, mixes = self.options, self.options.grouping in FERMIONIC_GROUPINGS
        order = options.mode_order if isinstance(options.mode_order, tuple) else None
        return replace(
            self.source,
            order=order,
            mapping=options.mapping,
            taper=options.taper,
            mix_orbitals=mixes,
        )

    @property
    def problem(self) -> Problem:
        """What the planner sees of it. The formula gets the error that the resolution leaves."""
        options, search, steps = self.options, Search.of(self.options), resolution(self.options)
        # If too few bits were asked for, a note says so.
        formula = options.error - steps if steps < options.error else options.error
        problem = Problem(
            self.system,
            options.time,
            next(metric for metric in METRICS if metric.name == options.metric),
            ErrorBudget(options.error, formula, steps, "error" in options.model_fields_set),
            search,
            options.has_control,
            _needs_symmetry(self),
            self.parameter is not None,
            self.tree,
            self.functions,
            self.operators,
            self.links,
            is_directional=options.directional,
            estimates_phase=options.phase_estimation is not None,
            keeps_toffolis=any(t.keeps_toffolis and t.gateset == options.gateset for t in TARGETS),
            is_pinned=options.initial_state is not None or options.prepare or options.taper,
        )
        return problem.searching(objective="rotations") if search.objective == "t" else problem

    @property
    def has_ancillas(self) -> bool:
        """Whether the circuit may be wider than the system."""
        options, method = self.options, method_named(self.options.formula)
        is_allowed = options.has_control or bool(options.ancillas) or options.synthesis == "oracle"
        return is_allowed or method.has_ancillas(method.Parameters.of(options))

    def methods(self, problem: Problem) -> list[Method]:
        """All of them, each with its own options."""
        cache = SynthesisCache(problem)
        return [method(cache, method.Parameters.of(self.options)) for method in METHODS]

    def target(self) -> Target:
        """The one that the options ask for."""
        return _target(self.options, self.backend)

    def laid_out(self, target: Target) -> Job:
        """With what a target settles, such as a device's placement."""
        may_remap = "mapping" not in self.options.model_fields_set
        choice = target.choose_layout(
            self.problem,
            may_remap=may_remap,
            may_reorder=self.may_reorder,
            has_ancillas=self.has_ancillas,
        )
        tree = self.tree if choice.tree is None else choice.tree
        return replace(
            self.with_options(**choice.choices),
            tree=tree,
            links=choice.links,
            backend=target.backend,
        )


@recording()
def prepare_job(
    source: Any,
    config: PathLike | Recipe | None,
    keywords: Mapping[str, Any],
    defaults: Mapping[str, Any] | None = None,
    *,
    is_rebuilding: bool = True,
    starts_from_zeros: bool = False,
) -> Job:
    """Read the source. Keywords override the ``config`` file, and that overrides the defaults.

    A command that does not rebuild a circuit takes only how to read from that circuit's recipe.
    """
    recipe = read_recipe(config)
    keywords, objects = _without_objects(keywords)
    options = _with_implied(options_of(recipe, keywords, defaults, is_rebuilding=is_rebuilding))
    # Defaults that have steps are the recipe within a circuit.
    keeps_start = options.steps is not None and (recipe.is_stored or "steps" in (defaults or {}))
    if isinstance(source, BlackBox):
        source = system_of(source, options.time, options.error)
    reading = Reading.of(options)
    if options.initial_state == REFERENCE:
        reading = reading.model_copy(update={"initial_state": None})
    with reading_from(source):
        system = load(source, reading, lambda: _graph(options, objects.get("backend")))
    if starts_from_zeros and system.reference is None and not system.is_fermionic:
        system = replace(system, reference=np.zeros(system.num_modes, bool))
    job = Job(
        MappedSystem(system.name, system.hamiltonian, system.reference, system.oracles),
        options,
        keeps_start=keeps_start,
        **objects,
    )
    if options.mode_order == "auto":
        job = replace(job.ordered(), is_order_open=True)
    elif options.mode_order is not None:
        if not system.is_fermionic:
            raise InputError(f"mode_order applies to fermions, and {system.name!r} is on qubits")
        if sorted(options.mode_order) != list(range(system.num_modes)):
            raise InputError(
                f"mode_order must list each mode from 0 to {system.num_modes - 1} once"
            )
    for name in ("phase_estimation", "prepare", "taper"):
        if getattr(options, name):
            job.system.check_reference(name)
    if options.initial_state == REFERENCE and system.reference is None:
        remedy = "set electrons, or give its bits" if system.is_fermionic else "give its bits"
        raise InputError(f"{system.name!r} has no reference for initial_state; {remedy}")
    if job.parameter is not None:
        job = _symbolic(job, keywords.get("guarantee"))
    job = job.with_options(metric=_metric(job).name)
    is_observed = job.problem.metric.is_observed
    check_clashes(
        (options.observable and not is_observed, "observable applies to metric 'observable'"),
        (is_observed and options.has_control, "metric 'observable' takes no control"),
    )
    if recipe.kind == "estimate" and options.phase_estimation and keywords.get("time") is None:
        job = job.with_options(**round_estimate(job.system, options, recipe.trotter_error))
    job = job.observing(options.observable)
    for method in job.methods(job.problem):
        method.check()
    return job


def _graph(options: Options, backend: Any) -> tuple[Indices, Indices]:
    from hamsim_compiler.targets.device.lookup import device_graph

    return device_graph(Output.of(options), backend)


def _metric(job: Job) -> Metric:
    """The one that is named, or else the first that suits."""
    options, system = job.options, job.system
    if (metric := next((each for each in METRICS if each.name == options.metric), None)) is None:
        is_spectral = options.phase_estimation is not None
        has_state = system.reference is not None and not _needs_symmetry(job)
        suited = (
            m for m in METRICS if m.is_spectral == is_spectral and (has_state or not m.needs_state)
        )
        metric = next(suited)
    if options.phase_estimation and not metric.is_spectral:
        raise InputError("phase_estimation needs metric 'energy'")
    if metric.is_spectral:
        system.check_ground()
    if metric.needs_state:
        system.check_reference(f"metric {metric.name!r}")
        if _needs_symmetry(job):
            raise InputError("directional needs metric 'operator' if the Hamiltonian is not real")
    return metric


def _needs_symmetry(job: Job) -> bool:
    """The formula back in time has no evidence of its own, unless it is the complex conjugate."""
    return bool(
        job.options.phase_estimation or (job.options.directional and not job.system.is_real)
    )


def _target(options: Options, backend: Any) -> Target:
    targets = (kind(Output.of(options), backend) for kind in TARGETS)
    return next(iter([target for target in targets if target.applies()]))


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
    if (given := plain.get("observable")) is not None:
        plain["observable"] = list(itertools.starmap(as_text, named_observables(given).items()))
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
        "phase_estimation": options.phase_estimation,
        "drop": options.drop,
    }
    for name in (name for name, is_set in needs.items() if is_set):
        raise InputError(f"{name} needs a number as the time")
    return job.with_options(guarantee="none")


def _with_implied(options: Options) -> Options:
    """Some options change the defaults of others."""
    implied, objective = dict[str, Any](), _target(options, None).objective
    if options.max_two_qubit is None and objective != options.objective:
        implied["objective"] = objective
    if options.phase_estimation:
        implied |= {"error": CHEMICAL_ACCURACY, "prepare": True}
    given = options.model_fields_set
    return options.model_copy(update={k: v for k, v in implied.items() if k not in given})
