"""``estimate``: the T gates for a ground-state energy by phase estimation."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from hamsim_compiler.api.ground import sector_notes
from hamsim_compiler.api.job import PathLike, prepare_job
from hamsim_compiler.exceptions import InputError, suggestion
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.options import CHEMICAL_ACCURACY, TRIALS
from hamsim_compiler.passes.grouping import natural_ordering
from hamsim_compiler.planner.comparison import Figures, LeftOut
from hamsim_compiler.planner.costing.model import T_MODEL, Bill
from hamsim_compiler.planner.costing.periods import cheapest_period
from hamsim_compiler.planner.costing.resolution import longest_unit
from hamsim_compiler.planner.job import Job
from hamsim_compiler.planner.partitions import partition_of
from hamsim_compiler.report.records import Estimate
from hamsim_compiler.report.terminal import plural

_KINDS = {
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


@serial_algebra()
def estimate(
    source: Any,
    *,
    figure: str | None = None,
    trial: str = "auto",
    config: PathLike | None = None,
    **options: Any,
) -> Estimate:
    """The T gates that find the ground energy within ``error``, by default 1.6 mHa.

    With a ``grouping`` or a ``figure``, this is the procedure of Mehendale et al. for the
    second-order formula. Otherwise the step is searched for, and ``taper`` is on by default.

    Args:
        source: The Hamiltonian, as for ``compile``.
        figure: The constant of the Trotter error: ``epsilon``, ``epsilon_2``, ``epsilon_app`` or
            ``alpha``; by default the first that can be had.
        trial: The state for ``epsilon_app``, as for ``errors``.
        config: A TOML recipe or a JSON report.
        **options: As for ``compile``; those on reading, ``error``, ``grouping``, ``ordering``,
            ``guarantee``, ``drop`` and ``effort`` matter here.

    Raises:
        InputError: An input cannot be used, or the figure that was named costs too much.
    """
    for name, value, known in (("figure", figure, (*_KINDS, None)), ("trial", trial, TRIALS)):
        if value not in known:
            raise InputError(
                f"unknown {name} {value!r}; {suggestion(str(value), filter(None, known))}"
            )
    job = prepare_job(source, config, options, {"error": CHEMICAL_ACCURACY}, is_rebuilding=False)
    job.check_ground()
    job, own = job.with_options(metric="energy"), job.options
    if own.guarantee == "none":
        raise InputError("an estimate needs an error figure, so guarantee cannot be 'none'")
    is_open = figure is None and own.grouping == "auto"
    if is_open and "taper" not in own.model_fields_set and job.system.reference is not None:
        job = job.with_options(taper=True)
    hamiltonian = job.qubits.hamiltonian
    if not 1e-90 < (hamiltonian.one_norm or 1.0) < 1e90 or own.error < 1e-13 * hamiltonian.one_norm:
        raise InputError(
            f"error {own.error:g} on these coefficients does not fit in floating point"
        )
    is_exact = commuting_prefix(hamiltonian) == len(hamiltonian)
    if is_exact:
        bill = Bill.by_law(len(hamiltonian), 0.0, longest_unit(job), own.error)
        return _record(job, bill, "bound", {}, ["All terms commute, so a step has no error."])
    if is_open and own.guarantee != "bound" and (period := cheapest_period(job)):
        notes = ["The shifts from dropping and from each group's rate are added by their sizes."]
        if period.dropped:
            notes.append(f"{period.dropped:,} terms are dropped, for {period.dropping:.1e} of it.")
        return _record(job, period.bill, period.kind, period.choices, notes)
    return _by_law(job, (figure,) if figure else _BY_GUARANTEE[own.guarantee], trial)


def _by_law(job: Job, wanted: tuple[str, ...], trial: str) -> Estimate:
    options, partition = (
        job.options,
        partition_of(job, job.options.grouping.replace("auto", "excitation")),
    )
    figures, reason = Figures(job, trial), ""
    for name in wanted:
        try:
            constant = abs(getattr(figures, name)(partition))
            note = f"The Trotter error is {name} = {constant:.3g} times the step squared."
            break
        except LeftOut as failure:
            reason = str(failure)
    else:
        if name != "alpha":
            raise InputError(f"{name} cannot be had: {reason}")
        constant = partition.bounds.pauli_constant(2)
        note = (
            f"The Trotter error is bounded by Pauli 1-norms: {constant:.3g} times the step squared."
        )
    if (error := options.error - partition.leftover) <= 0:
        raise InputError(f"the fit misses by up to {partition.leftover:.0e}; lower fit_tolerance")
    bill = Bill.by_law(partition.step(1.0).rotation_count, constant, longest_unit(job), error)
    choices = {
        "formula": "suzuki",
        "order": 2,
        "grouping": options.grouping.replace("auto", "excitation"),
    }
    is_usual = options.ordering in ("auto", "free")
    choices["ordering"] = (
        natural_ordering(str(choices["grouping"])) if is_usual else options.ordering
    )
    bill = replace(bill, trotter=bill.trotter + partition.leftover)
    return _record(job, bill, _KINDS[name], choices, [note])


def _record(job: Job, bill: Bill, kind: str, choices: dict[str, Any], notes: list[str]) -> Estimate:
    options = job.options
    recipe = options.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    recipe |= {"time": bill.time_step, "steps": 1} | {k: v for k, v in choices.items() if v != []}
    if options.taper:
        notes.append(f"Tapering removed {plural(job.system.num_modes - job.num_qubits, 'qubit')}.")
    return Estimate(
        source=job.system.name,
        error=options.error,
        t_count=math.ceil(bill.t_count),
        t_model=T_MODEL,
        qubits=job.num_qubits + 1,
        time_step=bill.time_step,
        rotations_per_step=bill.rotations,
        steps=math.ceil(bill.steps),
        t_per_rotation=bill.t_per_rotation,
        budget={name: getattr(bill, name) for name in ("trotter", "phase_estimation", "synthesis")},
        kind=kind,
        recipe=recipe,
        notes=[*notes, *sector_notes(job.system)],
    )
