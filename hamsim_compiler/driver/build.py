"""From a job to what is delivered: lay out, plan, control and lower."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.driver.first_run import compiling_ahead
from hamsim_compiler.driver.job import Job, prepare_job
from hamsim_compiler.driver.notes import warnings
from hamsim_compiler.driver.options import formulas_taking
from hamsim_compiler.driver.phase_estimation import resolved
from hamsim_compiler.driver.report_builder import built_report
from hamsim_compiler.driver.start import overlapping
from hamsim_compiler.evaluators import EVALUATORS
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.ir.system import System
from hamsim_compiler.options import REFERENCE
from hamsim_compiler.passes.synthesis.control import controlled
from hamsim_compiler.passes.synthesis.phase_estimation import phase_estimation
from hamsim_compiler.planner.candidate import ProductFormula, Scheduled
from hamsim_compiler.planner.problem import Problem
from hamsim_compiler.planner.search import Plan, plan
from hamsim_compiler.report.compilation import Report
from hamsim_compiler.simulation.statevector.energies import basis_state_energy

# Up to so many modes, and down to this error in a unit of time, planning a tapered molecule a
# second time takes a second or two.
_MOST_MODES_TO_COMPARE, _LEAST_ERROR_TO_COMPARE = 14, 5e-4


class Build:
    """The work behind a ``Result``."""

    @compiling_ahead()
    def __init__(self, job: Job) -> None:
        if job.options.phase_estimation and not job.keeps_start:
            job = overlapping(job)
        job = job.laid_out(target := job.target())
        if job.options.phase_estimation:
            job = job.with_options(**resolved(job.system, job.options))
        self._backend, self.job = job.backend, replace(job, backend=None)
        self.plan = target.plan(_to_plan(job), self._planned)
        candidate, steps = self.plan.candidate, self.plan.steps
        periods = 2 ** (job.options.phase_bits or 1) - 1
        program, self.global_phase = candidate.program(steps), self.plan.global_phase
        program = self._wrapped(replace(program, phase=program.phase + (self.global_phase or 0.0)))
        self.delivery = target.lower(program, self.plan, periods * abs(job.options.time))
        self.schedule = (
            candidate.delivered(steps)[1] if isinstance(candidate, ProductFormula) else None
        )

    def __getstate__(self) -> dict[str, Any]:
        """The plan holds the planner's caches. Only the report needs it, so that goes instead."""
        state = {"report": self.report, "branches": self.branches, **vars(self)}
        state["job"] = replace(self.job, functions={})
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
        if job.options.max_two_qubit is not None and not job.problem.budget.is_given:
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
        report = built_report(self.job, self.plan, self.recipe, self.delivery)
        self.warnings = [*warnings(self.job, report), *self.plan.candidate.warnings(report)]
        return replace(report, notes=[*report.notes, *self._untapered(report), *self.warnings])

    @functools.cached_property
    def branches(self) -> list[tuple[float, Build]]:
        """For a classical combination, the plain circuits with their weights."""
        job = replace(self.job, backend=self._backend)
        shared = dict.fromkeys(job.options.model_extra or ()) | self.delivery.branch_choices
        return [
            (weight, Build(job.with_options(**shared | choices, guarantee="none")))
            for weight, choices in self.plan.candidate.branches(self.plan.steps)
        ]

    def _untapered(self, report: Report) -> Iterator[str]:
        """Rotated orbitals break a point group, so tapering one can cost gates."""
        job, options, system = self.job, self.job.options, self.job.system
        is_open = options.steps is None and options.grouping == options.formula == "auto"
        if not (is_open and system.num_modes > system.num_qubits + 2 and not system.local):
            return
        if (
            job.problem.molecule is None
            or not job.problem.metric.of_orbitals
            or options.has_control
        ):
            return
        text = "Tapering the point group rules out double factorisation"
        is_quick = system.num_modes <= _MOST_MODES_TO_COMPARE and not options.has_device
        if not is_quick or options.error < _LEAST_ERROR_TO_COMPARE * abs(options.time):
            yield f"{text}, which may take fewer gates."
            return
        pinned = options.initial_state or REFERENCE
        with contextlib.suppress(InputError):
            other = Build(job.with_options(taper=False, initial_state=pinned, effort=0)).delivery
            if (gates := other.counts(options.error).two_qubit) < report.counts.two_qubit:
                yield (
                    f"{text}. Without taper, and with the state pinned, a quick search takes "
                    f"{gates:,} two-qubit gates on {system.num_modes} qubits."
                )

    def _planned(self, problem: Problem) -> Plan:
        methods = []
        for method in self.job.methods(problem):
            if method.applies():
                methods.append(method)
                if method.suffices():
                    break
        return plan(problem, methods, EVALUATORS)

    def _wrapped(self, program: GateProgram) -> GateProgram:
        """With its control, or the phase estimation round it, and its preparation."""
        options, system = self.job.options, self.job.system
        state = system.initial_bits
        if options.phase_estimation:
            assert state is not None and options.phase_bits is not None
            reference = basis_state_energy(system.qubits.hamiltonian, state)
            unit = controlled(
                replace(program, constant=program.constant - reference), directional=True
            )
            is_iterative = options.phase_estimation == "iterative"
            program = phase_estimation(unit, options.phase_bits, iterative=is_iterative)
        elif options.has_control and not self.plan.candidate.brings_control:
            program = controlled(program, directional=options.directional)
        if options.prepare and state is not None:
            program = replace(program, prepared=tuple(np.flatnonzero(state).tolist()))
        return replace(program, parameter=self.job.parameter)


def _to_plan(job: Job) -> Problem:
    """A search gets the error that the terms which the mapping left out leave it."""
    problem = replace(job.problem, plan_alone=_plan_alone)
    if job.options.steps or not (drift := problem.noise_drift):
        return problem
    if drift >= problem.budget.formula:
        raise InputError(
            f"error {job.options.error:g} is out of reach: the mapping leaves out terms below "
            f"1e-10 as noise, which may add {drift:.1e} in this time"
        )
    return problem.within(problem.budget.formula - drift)


def _plan_alone(system: System, options: Mapping[str, Any]) -> Plan:
    return Build(prepare_job(system, None, options)).plan
