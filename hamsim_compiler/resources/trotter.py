"""The cost of phase estimation over a product formula."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hamsim_compiler.comparison.figures import Figures, LeftOut
from hamsim_compiler.driver.ground import sector_notes
from hamsim_compiler.driver.job import Job, PathLike, prepare_job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.options import CHEMICAL_ACCURACY
from hamsim_compiler.passes.grouping import natural_ordering
from hamsim_compiler.planner.partitions import partition_of
from hamsim_compiler.report.estimate import Estimate
from hamsim_compiler.report.text import plural
from hamsim_compiler.resources.model import T_MODEL, ResourceEstimate
from hamsim_compiler.resources.multirate import cheapest_period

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


@serial_algebra()
def estimated(
    source: Any,
    config: PathLike | None,
    keywords: Mapping[str, Any],
    figure: str | None = None,
    trial: str = "auto",
) -> Estimate:
    """By a search for the step, or with a grouping or a figure by the law of Mehendale et al."""
    job = prepare_job(source, config, keywords, {"error": CHEMICAL_ACCURACY}, is_rebuilding=False)
    job.system.check_ground()
    job, own = job.with_options(metric="energy"), job.options
    if own.guarantee == "none":
        raise InputError("an estimate needs an error figure, so guarantee cannot be 'none'")
    is_open = figure is None and own.grouping == "auto"
    if is_open and "taper" not in own.model_fields_set and job.system.reference is not None:
        job = job.with_options(taper=True)
    hamiltonian = job.system.qubits.hamiltonian
    if not 1e-90 < (hamiltonian.one_norm or 1.0) < 1e90 or own.error < 1e-13 * hamiltonian.one_norm:
        raise InputError(
            f"error {own.error:g} on these coefficients does not fit in floating point"
        )
    is_exact = commuting_prefix(hamiltonian) == len(hamiltonian)
    if is_exact:
        resources = ResourceEstimate.by_law(
            len(hamiltonian), 0.0, job.problem.longest_unit, own.error
        )
        return _record(job, resources, "bound", {}, ["All terms commute, so a step has no error."])
    if is_open and own.guarantee != "bound" and (period := cheapest_period(job.problem)):
        notes = ["The shifts from dropping and from each group's rate are added by their sizes."]
        if period.dropped:
            notes.append(f"{period.dropped:,} terms are dropped, for {period.dropping:.1e} of it.")
        return _record(job, period.resources, period.kind, period.choices, notes)
    return _by_law(job, (figure,) if figure else _BY_GUARANTEE[own.guarantee], trial)


def _by_law(job: Job, wanted: tuple[str, ...], trial: str) -> Estimate:
    options, grouping = job.options, job.options.grouping.replace("auto", "excitation")
    partition = partition_of(job.problem, grouping)
    figures, reason = Figures(job.system, trial), ""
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
    resources = ResourceEstimate.by_law(
        partition.step(1.0).rotation_count, constant, job.problem.longest_unit, error
    )
    ordering = (
        natural_ordering(grouping) if options.ordering in ("auto", "free") else options.ordering
    )
    choices = {"formula": "suzuki", "order": 2, "grouping": grouping, "ordering": ordering}
    resources = replace(resources, trotter=resources.trotter + partition.leftover)
    return _record(job, resources, FIGURE_KINDS[name], choices, [note])


def _record(
    job: Job, resources: ResourceEstimate, kind: str, choices: dict[str, Any], notes: list[str]
) -> Estimate:
    options = job.options
    recipe = options.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    recipe |= {"time": resources.time_step, "steps": 1, "localise": options.localise} | {
        k: v for k, v in choices.items() if v != []
    }
    if options.taper:
        notes.append(
            f"Tapering removed {plural(job.system.num_modes - job.system.num_qubits, 'qubit')}."
        )
    return Estimate(
        source=job.system.name,
        error=options.error,
        t_count=math.ceil(resources.t_count),
        t_model=T_MODEL,
        qubits=job.system.num_qubits + 1,
        time_step=resources.time_step,
        rotations_per_step=resources.rotations,
        steps=math.ceil(resources.steps),
        t_per_rotation=resources.t_per_rotation,
        budget={
            name: getattr(resources, name) for name in ("trotter", "phase_estimation", "synthesis")
        },
        kind=kind,
        recipe=recipe,
        notes=[*notes, *sector_notes(job.system)],
    )
