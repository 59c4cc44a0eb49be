"""What a report says of its plan: the candidates, the stages and a combination."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from hamsim_compiler.analysis.counts import Counts
from hamsim_compiler.ir.bits import count
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.planner.contest import Entry
from hamsim_compiler.planner.families.combined import Combined
from hamsim_compiler.planner.job import Job
from hamsim_compiler.planner.search import Evidence, Plan
from hamsim_compiler.report.records import Combining, Stage, Weighed


def weighed(entry: Entry, plan: Plan, evidence: Evidence) -> Weighed:
    """A candidate of the search."""
    candidate = entry.candidate
    recipe = {"steps": entry.steps, **candidate.choices, "assignment": None}
    gates, rotations = candidate.cost(entry.steps, "two-qubit")
    return Weighed(
        recipe={name: value for name, value in recipe.items() if value is not None},
        two_qubit=round(gates) if math.isfinite(gates) else None,
        rotations=round(min(rotations, 1e300)),
        dropped=candidate.dropped,
        error=entry.error if math.isfinite(entry.error) else None,
        kind=str(evidence.kind),
        chosen=candidate is plan.candidate,
    )


def stages(job: Job, plan: Plan, schedule: Schedule | None, delivered: Counts) -> Iterator[Stage]:
    """The cost after each stage. Before synthesis, each rotation counts as a ladder."""

    def ladders(terms: PauliSum) -> int:
        return 2 * int(count(terms.x | terms.z).sum()) - 2 * len(terms)

    if schedule is not None:
        terms, parts = job.qubits.hamiltonian, [p.terms for p in schedule.parts.values()]
        yield Stage("mapping: one sweep", len(terms), ladders(terms))
        yield Stage("grouping: each part once", sum(map(len, parts)), sum(map(ladders, parts)))
        each = {name: ladders(part.terms) for name, part in schedule.parts.items()}
        gates = sum(each[sweep.part] * calls for sweep, calls in schedule.calls.items())
        yield Stage("formula: all sweeps", schedule.rotation_count, gates)
        gates = plan.candidate.layout.two_qubit_gates(schedule.calls)
        yield Stage("synthesis", schedule.rotation_count, gates)
    yield Stage("delivered", delivered.rotations, delivered.two_qubit)


def combining(job: Job, plan: Plan) -> Combining | None:
    """The figures of a multi-product formula; None for any other."""
    candidate, steps = plan.candidate, plan.steps
    if not isinstance(candidate, Combined):
        return None
    formula, state = candidate.formula, job.qubits.initial_state
    is_classical, expected = (
        formula.combination == "classical",
        candidate.cost(steps, "two-qubit")[0],
    )
    state = np.zeros(job.num_qubits, bool) if state is None else state
    odds, kind = (1.0, "bound") if is_classical else candidate.success(steps, state)
    return Combining(
        coefficients=[str(each) for each in formula.coefficients],
        one_norm=formula.one_norm,
        kappa=formula.kappa,
        success_probability=odds,
        kind=kind,
        success_bound=1.0 if is_classical else candidate.success_bound(steps),
        expected_two_qubit=expected if math.isfinite(expected) else None,
        shot_overhead=formula.one_norm**2 if is_classical else None,
    )
