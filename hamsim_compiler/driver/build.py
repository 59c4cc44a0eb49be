"""From a job to what is delivered: lay out, plan, control and lower."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.driver.job import PLANNER, Job
from hamsim_compiler.driver.notes import warnings
from hamsim_compiler.driver.options import formulas_taking
from hamsim_compiler.driver.preparation import (
    preparation_cost,
    preparation_error,
    preparation_for,
    within_light_cone,
)
from hamsim_compiler.driver.report_builder import built_report
from hamsim_compiler.driver.start import overlapping
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.ir.states.preparation import Preparation
from hamsim_compiler.planner.candidate import ProductFormula, Scheduled
from hamsim_compiler.planner.plan import Plan
from hamsim_compiler.report.compilation import Report
from hamsim_compiler.simulation.statevector.energies import basis_state_energy

# Up to so many modes, and down to this error in a unit of time, planning a tapered molecule a
# second time takes a second or two.
_MOST_MODES_TO_COMPARE, _LEAST_ERROR_TO_COMPARE = 14, 5e-4


class Build:
    """A job's circuit, and the work behind it.

    Attributes:
        job: As it was laid out.
        plan: The chosen candidate and its evidence.
        preparation: The gates that make the initial state, unless X gates do or nothing does.
        delivery: The circuit in the target's gates.
        schedule: Its Pauli rotations, if it is a product of those.
    """

    def __init__(self, job: Job, plan: Plan | None = None) -> None:
        """Lay out, plan and lower. A job that comes with its ``plan`` is only lowered."""
        if plan is None:
            job, plan, self.preparation = _planned(job)
        else:
            self.preparation = preparation_for(job)
        self._backend, self.job, self.plan = job.backend, replace(job, backend=None), plan
        candidate, periods = plan.candidate, 2 ** ((job.readout and job.readout.bits) or 1) - 1
        self.global_phase = plan.global_phase
        program = self._evolving()
        if self.preparation is not None:
            self.preparation = within_light_cone(self.preparation, program, job)
        program = self._prepared(program)
        self.delivery = job.target().lower(program, plan, periods * abs(job.evolution.time))
        self.schedule: Schedule | None = None
        if isinstance(candidate, ProductFormula):
            self.schedule = candidate.delivered(plan.steps)[1]

    def __getstate__(self) -> dict[str, Any]:
        """The plan holds the planner's caches. Only the report needs it, so that goes instead."""
        state = {"report": self.report, "branches": self.branches, **vars(self)}
        state["job"] = self.job.searching(functions={})
        return {name: value for name, value in state.items() if name not in ("plan", "_backend")}

    @functools.cached_property
    def recipe(self) -> dict[str, Any]:
        """Every choice but the guarantee, which is settled only with the evidence."""
        job, candidate = self.job, self.plan.candidate
        recipe = job.options.model_dump(mode="json") | {"steps": self.plan.steps}
        recipe |= candidate.choices | self.delivery.choices | {"global_phase": self.global_phase}
        if job.system.entries is not None and isinstance(candidate, Scheduled):
            recipe["colouring"] = "pauli"
        if job.parameter is not None:
            recipe["time"] = None
        if job.search.max_two_qubit is not None and not job.accuracy.is_given:
            recipe["error"] = None  # Nobody asked for the default, so verify must not demand it.
        formula = str(recipe["formula"])
        return {
            k: v
            for k, v in recipe.items()
            if v is not None and formula in (formulas_taking(k) or [formula])
        }

    @functools.cached_property
    def report(self) -> Report:
        """With the evidence worked out."""
        report = built_report(self.job, self.plan, self.recipe, self.delivery, self.preparation)
        self.warnings = [*warnings(self.job, report), *self.plan.candidate.warnings(report)]
        return replace(report, notes=[*report.notes, *self._untapered(report), *self.warnings])

    @functools.cached_property
    def branches(self) -> list[tuple[float, Build]]:
        """For a classical combination, the plain circuits with their weights."""
        job = self.job.delivering(synthesis_error=self.delivery.branch_error)
        job = replace(job, backend=self._backend)
        return [(weight, Build(job, plan)) for weight, plan in self.plan.branches()]

    def _untapered(self, report: Report) -> Iterator[str]:
        """Rotated orbitals break a point group, so tapering one can cost gates."""
        job = self.job
        evolution, search, system = job.evolution, job.search, job.system
        is_open = search.steps is None and search.grouping == search.formula == "auto"
        if not (is_open and system.num_modes > system.num_qubits + 2 and not system.local):
            return
        is_orbital = evolution.molecule is not None and job.accuracy.metric.of_orbitals
        if not is_orbital or job.readout:
            return
        text = "Tapering the point group rules out double factorisation"
        is_quick = system.num_modes <= _MOST_MODES_TO_COMPARE and not job.output.has_device
        if not is_quick or job.accuracy.error < _LEAST_ERROR_TO_COMPARE * abs(evolution.time):
            yield f"{text}, which may take fewer gates."
            return
        with contextlib.suppress(InputError):
            other = Build(job.on(replace(system, taper=False)).searching(effort=0)).delivery
            if (gates := other.counts(job.accuracy.error).two_qubit) < report.counts.two_qubit:
                yield (
                    f"{text}. Without taper, and with the state pinned, a quick search takes "
                    f"{gates:,} two-qubit gates on {system.num_modes} qubits."
                )

    def _evolving(self) -> GateProgram:
        """The candidate's gates with their control, or the phase estimation round them."""
        job, candidate, steps = self.job, self.plan.candidate, self.plan.steps
        if (readout := job.readout) is not None:
            assert job.system.reference_bits is not None and readout.bits is not None
            centre = basis_state_energy(job.evolution.hamiltonian, job.system.reference_bits)
            return candidate.estimation(steps, centre, readout.bits, readout.is_iterative)
        if job.evolution.has_control:
            return candidate.under_control(steps, self.global_phase or 0.0)
        program = candidate.program(steps)
        return replace(program, phase=program.phase + (self.global_phase or 0.0))

    def _prepared(self, program: GateProgram) -> GateProgram:
        """With its preparation, and with the parameter for its time."""
        job, bits = self.job, self.job.system.reference_bits
        if self.preparation is not None:
            program = self.preparation.before(program)
        elif job.evolution.is_prepared and bits is not None:
            program = replace(program, prepared=tuple(np.flatnonzero(bits).tolist()))
        return replace(program, parameter=job.parameter)


def _planned(job: Job) -> tuple[Job, Plan, Preparation | None]:
    if job.readout is not None and not job.keeps_start:
        job = overlapping(job)
    job = job.laid_out()
    if job.readout is not None:
        job = job.reading(job.readout.resolved(job.system, job.accuracy.error))
    preparation, search = preparation_for(job), job.search
    job = replace(job, accuracy=job.accuracy.after(preparation_error(preparation, job.accuracy)))
    if preparation is not None and search.max_two_qubit is not None:
        if (gates := preparation_cost(preparation).two_qubit) >= search.max_two_qubit:
            raise InputError(
                f"preparing the initial state takes {gates:,} two-qubit gates, "
                f"which leaves nothing of max_two_qubit {search.max_two_qubit:,}"
            )
        search = search.changed(max_two_qubit=search.max_two_qubit - gates)
    accuracy = job.accuracy if search.steps else job.accuracy.less_noise(job.evolution)
    plan = job.target().plan(PLANNER, job.evolution, accuracy, job.machine, search)
    return job, plan, preparation
