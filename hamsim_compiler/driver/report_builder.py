"""The report of a plan that has been lowered."""

import math
from collections.abc import Iterator
from typing import Any

from hamsim_compiler._version import __version__
from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.notes import notes
from hamsim_compiler.driver.options import method_named
from hamsim_compiler.driver.preparation import preparation_cost
from hamsim_compiler.ir.bits import count
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.states.preparation import Preparation
from hamsim_compiler.planner.candidate import ProductFormula
from hamsim_compiler.planner.evaluator import NEIGHBOUR_FACTOR
from hamsim_compiler.planner.plan import Plan
from hamsim_compiler.planner.selection import Entry
from hamsim_compiler.report.compilation import Budget, Report, Stage, Weighed
from hamsim_compiler.report.record import ErrorFigure
from hamsim_compiler.targets.target import Delivery


def built_report(
    job: Job,
    plan: Plan,
    recipe: dict[str, Any],
    delivery: Delivery,
    preparation: Preparation | None,
) -> Report:
    """With the notes on how to read it, but not yet the warnings."""
    system, accuracy, evidence = job.system, job.accuracy, plan.evidence
    kind, budget, counts = evidence.kind, None, delivery.counts(accuracy.error)
    value = None if evidence.value is None else evidence.value + accuracy.noise_drift(job.evolution)
    if delivery.error is not None or job.readout or accuracy.preparation:
        parts = delivery.error or 0.0, accuracy.resolution
        budget = Budget(value, kind, *parts, delivery.is_drawn, accuracy.preparation)
        value = None if value is None else value + sum(parts) + budget.preparation
        kind = "bound" if kind == "measured" else kind
    neighbours = None
    if (own := evidence.neighbours) is not None and own.value is not None:
        most = own.value + (delivery.error or 0.0)
        neighbours = ErrorFigure("state", most, own.kind, (NEIGHBOUR_FACTOR + 1) * accuracy.error)
    start = None if preparation is None else preparation_cost(preparation)
    stages = list(_stages(plan))
    if start is not None:
        stages.append(Stage("preparation", start.rotations, start.two_qubit))
    report = Report(
        version=__version__,
        source=system.name,
        qubits=system.num_qubits,
        terms=system.term_count,
        initial_state=system.initial_state,
        recipe=recipe | {"guarantee": evidence.kind or "none"},
        error=ErrorFigure(accuracy.metric.name, value, kind, accuracy.error),
        counts=counts,
        notes=[*notes(job, plan), *delivery.notes],
        candidates=[_weighed(entry, plan) for entry in plan.weighed],
        ancillas=delivery.program.ancillas,
        device=delivery.on_device,
        budget=budget,
        parameter=getattr(job.parameter, "name", None),
        stages=[*stages, Stage("delivered", counts.rotations, counts.two_qubit)],
        formula=method_named(recipe["formula"], job.evolution.driven is not None).describe(recipe),
        window=None if job.readout is None else job.readout.window(system),
        neighbours=neighbours,
        preparation=start,
        overlap=system.overlap,
    )
    return plan.candidate.annotated(report, plan.steps)


def _weighed(entry: Entry, plan: Plan) -> Weighed:
    candidate = entry.candidate
    recipe = {"steps": entry.steps, **candidate.choices}
    gates, rotations = candidate.cost(entry.steps, "two-qubit")
    shown = (name for name in recipe if name not in ("assignment", "fragments"))
    return Weighed(
        recipe={name: recipe[name] for name in shown if recipe[name] is not None},
        two_qubit=round(gates) if math.isfinite(gates) else None,
        rotations=round(min(rotations, 1e300)),
        dropped=candidate.dropped,
        error=entry.error if math.isfinite(entry.error) else None,
        kind=str(plan.evidence.kind),
        chosen=candidate is plan.candidate,
    )


def _stages(plan: Plan) -> Iterator[Stage]:
    """The cost after each stage. Before synthesis, each rotation counts as a ladder."""

    def ladders(terms: PauliSum) -> int:
        return 2 * int(count(terms.x | terms.z).sum()) - 2 * len(terms)

    if isinstance(plan.candidate, ProductFormula):
        synthesised, schedule = plan.candidate.delivered(plan.steps)
        terms = plan.candidate.evolution.hamiltonian
        parts = [part.terms for part in schedule.parts.values()]
        yield Stage("mapping: one sweep", len(terms), ladders(terms))
        yield Stage("grouping: each part once", sum(map(len, parts)), sum(map(ladders, parts)))
        each = {name: ladders(part.terms) for name, part in schedule.parts.items()}
        gates = sum(each[sweep.part] * calls for sweep, calls in schedule.calls.items())
        yield Stage("formula: all sweeps", schedule.rotation_count, gates)
        gates = synthesised.two_qubit_gates(schedule.calls)
        yield Stage("synthesis", schedule.rotation_count, gates)
