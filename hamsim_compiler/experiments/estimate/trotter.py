"""The cost of phase estimation over a product formula."""

import math
from collections.abc import Iterator
from dataclasses import replace

from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.levels import Levels
from hamsim_compiler.driver.start import start_bits
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.errors.figures import Figures, LeftOut
from hamsim_compiler.experiments.estimate.counted import Costed, Runner, counted
from hamsim_compiler.experiments.estimate.model import ResourceEstimate, RotationModel, StepGates
from hamsim_compiler.experiments.estimate.multirate import cheapest_period
from hamsim_compiler.experiments.estimate.start import started
from hamsim_compiler.experiments.estimate.step import Estimation, Step
from hamsim_compiler.experiments.estimate.tiles import tiled_step
from hamsim_compiler.ir.bits import bit_string
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.program import T_PER_TOFFOLI
from hamsim_compiler.ir.schedule import WHOLE, Part, Schedule, Sweep
from hamsim_compiler.methods.tiles import NOT_HUBBARD_LIKE
from hamsim_compiler.passes.grouping import natural_ordering
from hamsim_compiler.planner.partitions import partition_of
from hamsim_compiler.report.estimate import Estimate
from hamsim_compiler.report.text import plural

FIGURE_KINDS = {
    "epsilon": "measured",
    "epsilon_2": "estimated",
    "epsilon_app": "estimated",
    "alpha": "bound",
}
_BY_GUARANTEE = {
    "auto": ("epsilon", "epsilon_app", "alpha"),
    "measured": ("epsilon",),
    "estimated": ("epsilon_app", "alpha"),
    "bound": ("alpha",),
}


# The phase estimation is counted if its step has up to so many terms, and terms times qubits.
# Either takes two or three seconds.
_MOST_TERMS, _MOST_LETTERS = 150_000, 2e7
_MOST_MODES_FOR_A_HINT = 600
# A step that spans the window by itself gives the excited levels far better than a longer one,
# which is worth this factor in T gates. In place of more short steps, it never costs so little.
_PLAIN_PRICE, _MOST_SPARED = 1.5, 3


def trotterised(job: Job, model: RotationModel, figure: str | None, trial: str) -> Costed:
    """The step is searched for. With a grouping or a figure, it follows Mehendale et al."""
    is_open = figure is None and job.search.grouping == "auto"
    if is_open and not job.is_given("taper") and job.system.can_taper:
        job = job.on(replace(job.system, taper=True))
    norm, error = job.system.qubits.hamiltonian.one_norm, job.accuracy.error
    if not 1e-90 < (norm or 1.0) < 1e90 or error < 1e-13 * norm:
        raise InputError(f"error {error:g} on these coefficients does not fit in floating point")
    levels = Levels.of(job.system, error)
    system = replace(job.system.qubits, initial_state=start_bits(job.system))

    def cheapest(longest: float) -> Estimation:
        steps = sorted(
            _steps(job, model, figure, trial, longest), key=lambda s: s.resources.t_count
        )
        best, *others = (
            Estimation(system, step, job.search.ancillas or 0, levels) for step in steps
        )
        for other in others:
            if other.floor < best.resources.t_equivalent:
                best = min(best, other, key=lambda each: each.resources.t_equivalent)
        return best

    best = cheapest(levels.longest_step)
    if is_open and 0 < best.resources.short_steps <= _MOST_SPARED:
        plain = cheapest(levels.longest_unit)
        if plain.resources.t_equivalent <= _PLAIN_PRICE * best.resources.t_equivalent:
            best = plain
    return started((_record(job, best), _runner(job, best)))


def _runner(job: Job, estimation: Estimation) -> Runner:
    resources, (low, high) = estimation.resources, estimation.window
    model, each = resources.gates.model, resources.t_per_rotation

    def price(rotations: int, distance: float) -> float:
        """The errors of unitary words shift the levels, and those of channels add up."""
        return max(each, model.t_gates(distance**2 / max(1, rotations)) * model.is_channel)

    return Runner(
        job,
        lambda: estimation.program,
        lambda steps, coarse: replace(estimation.of_length(steps, coarse), prepared=()),
        math.pi / 2 / resources.time_step,
        lambda energies: (energies - low) / (high - low),
        2 << resources.short_steps,
        price,
        estimation.step.eigenstates,
    )


def _steps(
    job: Job, model: RotationModel, figure: str | None, trial: str, longest: float
) -> Iterator[Step]:
    """Those that the options leave open, up to the ``longest``."""
    hamiltonian = job.evolution.hamiltonian
    is_open = figure is None and job.search.grouping == "auto"
    if job.search.formula == "tiles":
        if figure or job.accuracy.guarantee == "measured":
            raise InputError("formula 'tiles' has its own error figure, an estimate or a bound")
        if (step := tiled_step(job.evolution, job.accuracy, model, longest)) is None:
            raise InputError(NOT_HUBBARD_LIKE)
        yield step
    elif commuting_prefix(hamiltonian) == len(hamiltonian):
        gates = StepGates(len(hamiltonian), model)
        resources = ResourceEstimate.by_law(gates, 0.0, longest, job.accuracy.error)
        parts, note = {WHOLE: Part(hamiltonian)}, "All terms commute, so there is no Trotter error."
        schedule = Schedule(parts, Sweep(WHOLE), resources.time_step, hamiltonian.constant)
        yield Step(schedule, resources, "bound", {}, [note])
    else:
        is_searched = is_open and job.accuracy.guarantee != "bound"
        wanted = (figure,) if figure else _BY_GUARANTEE[job.accuracy.guarantee]
        yield (
            is_searched and cheapest_period(job.evolution, job.accuracy, job.search, model, longest)
        ) or _by_law(job, model, wanted, trial, longest)
        may_tile = is_open and job.search.formula == "auto" and job.accuracy.guarantee != "measured"
        if may_tile and (step := tiled_step(job.evolution, job.accuracy, model, longest)):
            yield step


def trotter_constant(job: Job, model: RotationModel) -> float:
    """A second-order step through all terms shifts the ground energy by this times its square."""
    hamiltonian = job.evolution.hamiltonian
    if commuting_prefix(hamiltonian) == len(hamiltonian):
        return 0.0
    wanted = _BY_GUARANTEE[job.accuracy.guarantee]
    found = _by_law(job.searching(grouping="auto"), model, wanted, "auto", math.inf).resources
    return found.trotter / found.time_step**2


def _by_law(
    job: Job, model: RotationModel, wanted: tuple[str, ...], trial: str, longest: float
) -> Step:
    grouping = job.search.grouping.replace("auto", "excitation")
    partition = partition_of(job.evolution, job.accuracy, job.search, grouping)
    figures, reason = Figures(job.system, trial), ""
    for name in wanted:
        try:
            constant = abs(getattr(figures, name)(partition))
            note = f"The Trotter error is {name} = {constant:.3g} times the time step squared."
            break
        except LeftOut as failure:
            reason = str(failure)
    else:
        if name != "alpha":
            raise InputError(f"{name} cannot be had: {reason}")
        constant = partition.bounds.pauli_constant(2)
        note = f"Pauli 1-norms bound the Trotter error: {constant:.3g} times the time step squared."
    if (error := job.accuracy.error - partition.leftover) <= 0:
        raise InputError(f"the fit misses by up to {partition.leftover:.0e}; lower fit_tolerance")
    gates = StepGates(partition.step(1.0).rotation_count, model)
    resources = ResourceEstimate.by_law(gates, constant, longest, error)
    ordering: str = job.search.ordering
    if ordering in ("auto", "free"):
        ordering = natural_ordering(grouping)
    choices = {"formula": "suzuki", "order": 2, "grouping": grouping, "ordering": ordering}
    resources = replace(resources, trotter=resources.trotter + partition.leftover)
    # What a fit misses of the identity term is put back, as in ``compile``.
    identity = job.evolution.hamiltonian.constant if grouping == "cdf" else partition.constant
    schedule = replace(partition.step(resources.time_step), constant=identity)
    return Step(schedule, resources, FIGURE_KINDS[name], choices, [note])


def _record(job: Job, estimation: Estimation) -> Estimate:
    options, step, resources = job.options, estimation.step, estimation.resources
    gates, steps = resources.gates, math.ceil(resources.steps)
    start = estimation.system.initial_state
    recipe = options.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    recipe |= {
        "time": resources.time_step,
        "steps": 1,
        "localise": options.localise,
        "stabilise": options.stabilise,
    } | {k: v for k, v in step.choices.items() if v != []}
    terms = sum(len(part.terms) for part in step.schedule.parts.values())
    is_counted = terms <= _MOST_TERMS and terms * job.system.num_qubits <= _MOST_LETTERS
    return Estimate(
        source=job.system.name,
        error=job.accuracy.error,
        t_count=math.ceil(resources.t_count),
        t_model=gates.model.words,
        qubits=job.system.num_qubits + 1 + estimation.ancillas_used,
        time_step=resources.time_step,
        rotations_per_step=gates.rotations,
        steps=steps,
        t_per_rotation=resources.t_per_rotation,
        budget={
            name: getattr(resources, name) for name in ("trotter", "phase_estimation", "synthesis")
        },
        kind=step.kind,
        recipe=recipe,
        notes=[*step.notes, *_notes(job, estimation)],
        evidence={"trotter": step.kind, "phase_estimation": "estimated", "synthesis": "bound"},
        reference_energy=estimation.levels.centre,
        toffoli_count=math.ceil(gates.toffolis * resources.steps),
        counted=counted(estimation.program, steps) if is_counted else None,
        window=estimation.window,
        short_steps=resources.short_steps,
        initial_state=None if start is None else bit_string(start),
    )


def _notes(job: Job, estimation: Estimation) -> Iterator[str]:
    resources, system = estimation.resources, job.system
    is_tiled = estimation.step.choices.get("formula") == "tiles"
    if used := estimation.ancillas_used:
        yield (
            f"Hamming-weight phasing takes {plural(used, 'ancilla')} "
            f"and {plural(resources.gates.toffolis, 'Toffoli')} a step."
        )
    elif job.search.ancillas is None and is_tiled and system.num_modes <= _MOST_MODES_FOR_A_HINT:
        wider = replace(estimation, ancillas=system.num_modes)
        if wider.ancillas_used:
            yield (
                f"With ancillas={wider.ancillas_used}, Hamming-weight phasing would take "
                f"{wider.resources.t_equivalent:.2e} T gates, at {T_PER_TOFFOLI} for a Toffoli."
            )
    if resources.gates.model.is_channel:
        change = resources.synthesis * resources.time_step * resources.steps
        yield (
            "Mixed rotations are channels: they shift no level, "
            f"but may change an outcome's probability by {change:.2g} (bound)."
        )
    if job.system.taper:
        yield f"Tapering removed {plural(system.num_modes - system.num_qubits, 'qubit')}."
