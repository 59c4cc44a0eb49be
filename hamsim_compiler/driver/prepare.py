"""From a source and flat options to a job. The options end here."""

import functools
import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hamsim_compiler.driver.black_box import BlackBox, system_of
from hamsim_compiler.driver.drives import sampling_for, with_samples
from hamsim_compiler.driver.initial_states import (
    with_default_overlap,
    with_initial_states,
    with_symmetric_vector,
)
from hamsim_compiler.driver.job import PLANNER, Job, target_for
from hamsim_compiler.driver.options import options_of
from hamsim_compiler.driver.phase_estimation import Readout
from hamsim_compiler.exceptions import InputError, not_static
from hamsim_compiler.frontend import load
from hamsim_compiler.frontend.coupling import backend_name
from hamsim_compiler.frontend.drives.field import in_field
from hamsim_compiler.frontend.drives.source import Sampling
from hamsim_compiler.frontend.observables import as_text, named_observables
from hamsim_compiler.frontend.recipes import Recipe, read_recipe
from hamsim_compiler.frontend.sources import reading_from
from hamsim_compiler.inputs import recording
from hamsim_compiler.ir.bits import Indices, bit_string
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.system import System
from hamsim_compiler.methods import METHODS
from hamsim_compiler.metrics import METRICS
from hamsim_compiler.metrics.energy import EnergyMetric
from hamsim_compiler.options import (
    CHEMICAL_ACCURACY,
    FERMIONIC_GROUPINGS,
    STATE_WORDS,
    Options,
    Output,
    Reading,
)
from hamsim_compiler.planner.accuracy import Accuracy, Metric
from hamsim_compiler.planner.evolution import Control, Evolution
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.system import MappedSystem

PathLike = str | os.PathLike[str]


@recording()
def prepare_job(
    source: Any,
    config: PathLike | Recipe | None,
    keywords: Mapping[str, Any],
    defaults: Mapping[str, Any] | None = None,
    *,
    is_rebuilding: bool = True,
    starts_from_zeros: bool = False,
    finds_energy: bool = False,
    static_for: str | None = "this command",
    times: Sequence[float] = (),
) -> Job:
    """Read the source, and check the options against it.

    Args:
        source: The Hamiltonian, as ``compile`` takes it.
        config: A recipe or its path.
        keywords: Options that override the recipe's.
        defaults: Options that the recipe overrides.
        is_rebuilding: Whether the command builds the recipe's circuit. If not, it takes from a
            circuit's recipe only how to read the input.
        starts_from_zeros: Whether qubits without an initial state get all zeros.
        finds_energy: Whether the command is about an energy, whatever the options say.
        static_for: The command's name, unless it takes a Hamiltonian that changes with time.
        times: The lengths of its evolutions, if those are not the option ``time``.
    """
    recipe = read_recipe(config)
    keywords, objects = _without_objects(keywords)
    options = _with_implied(options_of(recipe, keywords, defaults, is_rebuilding=is_rebuilding))
    finds_energy |= bool(options.phase_estimation) or options.metric == EnergyMetric.name
    options = with_default_overlap(options, finds_energy=finds_energy)
    sampling = sampling_for(options, times, static_for, objects.parameter is not None)
    system = _system(source, options, objects, sampling, starts_from_zeros)
    job = _job(system, with_samples(_as_resolved(options, system), system), objects)
    # Defaults that have steps are the recipe within a circuit.
    if options.steps is not None and (recipe.is_stored or "steps" in (defaults or {})):
        job = replace(job, keeps_start=True)
    if options.mode_order == "auto":
        job = job.ordered()
    if job.parameter is not None:
        job = _symbolic(job, keywords.get("guarantee"))
    if options.phase_estimation:
        unit = options.time if job.is_given("time") else None
        readout = Readout(options.phase_estimation == "iterative", unit, options.phase_bits)
        if recipe.kind == "estimate" and keywords.get("time") is None:
            readout = readout.round_estimate(job.system, options.error, recipe.trotter_error)
        job = job.reading(readout)
    job = job.observing(options.observable)
    PLANNER.check(job.evolution, job.accuracy, job.machine, job.search)
    return job


@dataclass(frozen=True)
class _Objects:
    """The user's objects, which stand beside the options that name them."""

    backend: Any
    parameter: Any
    functions: Mapping[str, Callable[[Any], Any]]


def _system(
    source: Any, options: Options, objects: _Objects, sampling: Sampling, starts_from_zeros: bool
) -> MappedSystem:
    if isinstance(source, BlackBox):
        source = system_of(source, options.time, options.error)
    reading = Reading.of(options)
    if not set(STATE_WORDS).isdisjoint(options.state_texts):  # These need the input's reference.
        reading = reading.changed(initial_state=None)
    with reading_from(source):
        read = load(source, reading, lambda: _graph(options, objects.backend), sampling)
    if starts_from_zeros and read.reference is None and not read.is_fermionic:
        read = replace(read, reference=np.zeros(read.num_modes, bool))
    if not isinstance(source, System):
        read = with_symmetric_vector(read, options)
    read = with_initial_states(read, options)
    if options.field is not None:  # The initial states are those of the molecule alone.
        field = objects.functions.get("field", options.field)
        read = in_field(read, field, options.polarisation or "z", sampling)
    elif options.polarisation is not None:
        raise InputError("polarisation applies to a field")
    if (order := options.mode_order if isinstance(options.mode_order, tuple) else None) is not None:
        if not read.is_fermionic:
            raise InputError(f"mode_order applies to fermions, and {read.name!r} is on qubits")
        if sorted(order) != list(range(read.num_modes)):
            raise InputError(f"mode_order must list each mode from 0 to {read.num_modes - 1} once")
    system = MappedSystem(
        read.name,
        read.hamiltonian,
        read.reference,
        read.oracles,
        read.states,
        read.overlap,
        read.dipole,
        drives=read.drives,
        mapping=options.mapping,
        taper=options.taper,
        order=order,
        mix_orbitals=options.grouping in FERMIONIC_GROUPINGS,
    )
    for name in ("phase_estimation", "prepare", "taper"):
        if getattr(options, name):
            system.check_reference(name)
    for name in ("phase_estimation", "prepare"):
        if getattr(options, name):
            system.check_one_state(name)
    if system.states:  # One that the mapping or the tapering cannot take is refused now.
        _ = system.starts
    return system


def _as_resolved(options: Options, system: MappedSystem) -> Options:
    """A basis state is named by its bits, in whichever form it came."""
    is_named = options.initial_state not in (None, *STATE_WORDS)
    if is_named and system.reference is not None and not (system.states or system.overlap):
        return options.changed(initial_state=bit_string(system.reference))
    return options


def _job(system: MappedSystem, options: Options, objects: _Objects) -> Job:
    controls = {
        Control.PHASE_ESTIMATION: options.phase_estimation,
        Control.BACKWARD: options.directional,
        Control.IDLE: options.controlled,
    }
    evolution = Evolution(
        system,
        options.time,
        is_pinned=options.initial_state is not None or options.prepare or options.taper,
        is_prepared=options.prepare,
        control=next((kind for kind, is_asked in controls.items() if is_asked), None),
        is_symbolic=objects.parameter is not None,
        clock=options.start or 0.0,
    )
    metric = _metric(evolution, options)
    given, output = options.model_fields_set, Output.of(options)
    accuracy = Accuracy(
        metric,
        options.error,
        options.error,
        is_given="error" in given,
        guarantee=options.guarantee,
        with_phase=evolution.has_control,
    )
    parameters = tuple(method.Parameters.of(options) for method in METHODS)
    functions = {name: own for name, own in objects.functions.items() if name != "field"}
    return Job(
        evolution,
        accuracy,
        target_for(output).machine,
        Search.of(options).changed(parameters=parameters, functions=functions),
        output,
        options,
        backend=objects.backend,
        parameter=objects.parameter,
        # Gates and tensors are laid out for one order of the modes.
        may_remap="mapping" not in given and (system.has_listed_states or not system.is_fermionic),
    ).judged_by(metric)


def _graph(options: Options, backend: Any) -> tuple[Indices, Indices]:
    from hamsim_compiler.targets.device.lookup import device_graph

    return device_graph(Output.of(options), backend)


def _metric(evolution: Evolution, options: Options) -> Metric:
    """The one that is named, or else the first that suits."""
    system = evolution.system
    if (metric := next((each for each in METRICS if each.name == options.metric), None)) is None:
        is_spectral = options.phase_estimation is not None
        has_state = system.reference is not None and not evolution.needs_symmetry
        suited = (each for each in METRICS if each.is_spectral == is_spectral)
        metric = next(each for each in suited if has_state or not each.needs_state)
    if system.drives and not metric.takes_drive:
        raise not_static(f"metric {metric.name!r}", system.name)
    if options.phase_estimation and not metric.is_spectral:
        raise InputError("phase_estimation needs metric 'energy'")
    if metric.is_spectral:
        system.check_ground()
        system.check_one_state(f"metric {metric.name!r}")
    if metric.needs_state:
        system.check_reference(f"metric {metric.name!r}")
        if evolution.needs_symmetry:
            raise InputError(
                "directional needs metric 'operator' if the Hamiltonian is not real, or the state"
            )
    if options.observable and not metric.is_observed:
        raise InputError("observable applies to metric 'observable'")
    if metric.is_observed and evolution.has_control:
        raise InputError("metric 'observable' takes no control")
    return metric


def _without_objects(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], _Objects]:
    """The keywords with a plain value for each object, and those objects."""
    plain, device, parameter, functions = dict(keywords), None, None, {}
    if not isinstance(backend := plain.get("backend"), str | None):
        plain["backend"] = backend_name(backend)
        if hasattr(backend, "operation_names"):  # A coupling map is all in its name.
            device = backend
    if hasattr(time := plain.get("time"), "parameters"):
        if not hasattr(time, "name"):
            raise InputError("time must be a number or a Parameter, not an expression")
        plain["time"], parameter = 1.0, time
    if (given := plain.get("observable")) is not None:
        plain["observable"] = list(itertools.starmap(as_text, named_observables(given).items()))
    for name in ("grouping", "formula", "field"):
        if callable(function := plain.get(name)):
            own = functools.partial(_grouped, function) if name == "grouping" else function
            plain[name], functions[name] = "custom", own
    return plain, _Objects(device, parameter, functions)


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
    options = job.asked
    if options.steps is None:
        raise InputError("a Parameter as the time needs steps, because no error can be worked out")
    needs = {
        f"guarantee {guarantee!r}": guarantee not in (None, "auto", "none"),
        "phase_estimation": options.phase_estimation,
        "drop": options.drop,
    }
    for name in (name for name, is_set in needs.items() if is_set):
        raise InputError(f"{name} needs a number as the time")
    return replace(job, accuracy=replace(job.accuracy, guarantee="none"))


def _with_implied(options: Options) -> Options:
    """Some options change the defaults of others."""
    implied, objective = dict[str, Any](), target_for(Output.of(options)).objective
    if options.max_two_qubit is None and objective != options.objective:
        implied["objective"] = objective
    if options.tail_cutoff or options.slow_tails:
        implied["grouping"] = "layers"
    if options.phase_estimation:
        implied |= {"error": CHEMICAL_ACCURACY, "prepare": True}
    given = options.model_fields_set
    return options.model_copy(update={k: v for k, v in implied.items() if k not in given})
