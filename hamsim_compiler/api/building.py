"""From a job to what is delivered: plan, lower, control, approximate, and fit to a device."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler._version import __version__
from hamsim_compiler.analysis.energies import basis_state_energy
from hamsim_compiler.api.accounts import combining, stages, weighed
from hamsim_compiler.api.delivery import Delivery, DeviceDelivery
from hamsim_compiler.api.notes import notes, warnings
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.options.conflicts import FORMULA_OPTIONS
from hamsim_compiler.passes.synthesis.clifford_t import clifford_t
from hamsim_compiler.passes.synthesis.control import controlled
from hamsim_compiler.passes.synthesis.phase_estimation import phase_estimation
from hamsim_compiler.planner.costing.resolution import resolution, resolved
from hamsim_compiler.planner.families.combined import Combined
from hamsim_compiler.planner.job import Job
from hamsim_compiler.planner.search import Plan, fewest_t
from hamsim_compiler.planner.sparse import plan
from hamsim_compiler.report.records import Budget, ErrorFigure, Report

# T grows with a root of the formula's error but only with the logarithm of the words', so the
# words get about the order over that logarithm.
_SYNTHESIS_SHARE = 0.1


class Build:
    """The work behind a ``Result``."""

    def __init__(self, job: Job, device: Device | None = None) -> None:
        if job.options.has_device:
            from hamsim_compiler.api.devices import find_device, for_device

            device = device or find_device(job)
            job = replace(for_device(job, device), backend=None)
        self.job = job = resolved(job) if job.options.phase_estimation else job
        self._plan, self._device = _plan(job), device
        self._program, self._synthesis = self._finished(
            self._plan.candidate.program(self._plan.steps)
        )
        self.delivery = Delivery(self._program)
        if device is not None:
            self.delivery = DeviceDelivery(self.delivery, device, job.options.placement)
        candidate = self._plan.candidate
        self.schedule = candidate.schedule(self._plan.steps) if candidate.is_pauli else None

    def __getstate__(self) -> dict[str, Any]:
        """The plan holds the planner's caches. Only the report needs it, so that goes instead."""
        state = {"report": self.report, "branches": self.branches, **vars(self)}
        state["job"] = replace(self.job, functions={})
        return {name: value for name, value in state.items() if name not in ("_plan", "_device")}

    @functools.cached_property
    def recipe(self) -> dict[str, Any]:
        """Every choice but the guarantee, which is settled only with the evidence."""
        recipe = self.job.options.model_dump(mode="json") | {"steps": self._plan.steps}
        recipe |= self._plan.candidate.choices
        if (device := self.delivery.on_device) is not None:
            recipe["placement"] = device.placement
        if self.job.entries is not None and self._plan.candidate.layout.parts:
            recipe["colouring"] = "pauli"
        if self.job.parameter is not None:
            recipe["time"] = None
        if self._synthesis is not None:
            recipe["synthesis_error"] = self._synthesis_error
        unused = {name for name, own in FORMULA_OPTIONS.items() if recipe["formula"] not in own}
        return {
            name: value for name, value in recipe.items() if not (value is None or name in unused)
        }

    @functools.cached_property
    def report(self) -> Report:
        """With the evidence worked out."""
        job, options, evidence = self.job, self.job.options, self._plan.evidence()
        value, kind, budget = evidence.value, evidence.kind, None
        if self._synthesis is not None or options.phase_estimation:
            budget = Budget(value, kind, self._synthesis or 0.0, resolution(options))
            value = None if value is None else value + budget.synthesis + budget.resolution
            kind = "bound" if kind == "measured" else kind
        report = Report(
            version=__version__,
            source=job.system.name,
            qubits=job.num_qubits,
            terms=job.term_count,
            initial_state=job.initial_state,
            recipe=self.recipe | {"guarantee": evidence.kind or "none"},
            error=ErrorFigure(str(options.metric), value, kind, options.error),
            counts=self.delivery.counts(options.error),
            notes=[],
            candidates=[weighed(entry, self._plan, evidence) for entry in self._plan.weighed],
            ancillas=self._program.ancillas,
            device=self.delivery.on_device,
            budget=budget,
            combination=combining(job, self._plan),
            parameter=getattr(job.parameter, "name", None),
        )
        remarks = [*notes(job, self._plan.candidate, evidence), *warnings(job, report)]
        costs = list(stages(job, self._plan, self.schedule, report.counts))
        return replace(report, notes=remarks, stages=costs)

    @functools.cached_property
    def branches(self) -> list[tuple[float, Build]]:
        """For a classical combination, the plain circuits with their weights."""
        candidate = self._plan.candidate
        if not isinstance(candidate, Combined) or candidate.formula.combination != "classical":
            return []
        plain = dict.fromkeys(name for name, own in FORMULA_OPTIONS.items() if "suzuki" not in own)
        job = self.job.with_options(**plain | candidate.base.choices, guarantee="none")
        formula, steps = candidate.formula, self._plan.steps
        if self._synthesis is not None:
            job = job.with_options(synthesis_error=self._synthesis_error / formula.one_norm)
        return [
            (weight, Build(job.with_options(steps=steps * multiple), self._device))
            for multiple, weight in zip(formula.multiples, formula.weights.tolist(), strict=True)
        ]

    def _finished(self, program: GateProgram) -> tuple[GateProgram, float | None]:
        """With its control and its gate set, and what approximating the rotations may add."""
        job, options, spent = self.job, self.job.options, None
        state, duration = job.initial_bits, abs(options.time)
        if options.phase_estimation:
            assert state is not None and options.phase_bits is not None
            reference = basis_state_energy(job.qubits.hamiltonian, state)
            unit = controlled(
                replace(program, constant=program.constant - reference), directional=True
            )
            is_iterative = options.phase_estimation == "iterative"
            program = phase_estimation(unit, options.phase_bits, iterative=is_iterative)
            duration *= 2**options.phase_bits - 1
        elif options.has_control:
            program = controlled(program, directional=options.directional)
        if options.gateset == "clifford+t":
            from hamsim_compiler.backends.gridsynth import gridsynth

            unit_error = (duration or 1.0) if options.metric == "energy" else 1.0
            unit_error /= self._magnification
            program, spent = clifford_t(program, self._synthesis_error * unit_error, gridsynth)
            is_one_of_several = options.combination == "classical"
            spent = self._synthesis_error if is_one_of_several else spent / unit_error
        if options.prepare and state is not None:
            program = replace(program, prepared=tuple(np.flatnonzero(state).tolist()))
        return replace(program, parameter=job.parameter), spent

    @property
    def _magnification(self) -> float:
        """Post-selection scales an error in the circuit up with its block."""
        candidate = self._plan.candidate
        if not isinstance(candidate, Combined) or candidate.formula.combination == "amplify":
            return 1.0
        if candidate.formula.combination == "classical":
            return candidate.formula.one_norm
        return math.exp(min(self._plan.steps * math.log(candidate.formula.one_norm), 200))

    @functools.cached_property
    def _synthesis_error(self) -> float:
        """All that the formula leaves of the target."""
        options = self.job.options
        if options.synthesis_error is not None:
            return options.synthesis_error
        room, used = options.error - resolution(options), self._plan.evidence().value
        if used is None or used >= room:
            return (
                0.999 * options.error
                if self._plan.candidate.exact
                else _SYNTHESIS_SHARE * options.error
            )
        return 0.999 * (room - used)


def _plan(job: Job) -> Plan:
    """The formula gets what the resolution and the words of Clifford and T gates leave."""
    options, job = job.options, replace(job, whole_error=job.options.error)
    if options.objective == "t":
        job = job.with_options(objective="rotations")
    room = options.error - resolution(options)
    room = room if room > 0 else options.error  # Too few bits were asked for, which a note says.
    if options.gateset == "cx" or options.max_two_qubit is not None:
        return plan(job if room == options.error else job.with_options(error=room))
    if options.synthesis_error is not None:
        if options.synthesis_error >= room and options.steps is None:
            raise InputError(
                f"synthesis_error {options.synthesis_error:g} leaves nothing of the error"
            )
        return plan(job.with_options(error=max(room - options.synthesis_error, room / 1e6)))
    return fewest_t(job.with_options(error=room), _SYNTHESIS_SHARE, plan)
