"""A circuit for each time. On a wide lattice, the search at the longest serves the others."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.dynamics.wide import MOST_DENSE_QUBITS
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.progress import tracked


def series(job: Job, evolutions: Sequence[Evolution]) -> Iterator[Build]:
    """In the order of the evolutions. Each has its own steps and its own evidence."""
    is_wide = job.system.num_qubits > MOST_DENSE_QUBITS and job.system.local is not None
    if is_wide and not job.output.has_device:
        job = _for_small_bonds(job)
    is_shared = is_wide and job.search.steps is None and job.search.max_two_qubit is None
    longest = Build(replace(job, evolution=max(evolutions, key=lambda each: abs(each.time))))
    for evolution in tracked(evolutions, "compiling each time"):
        own, time = replace(job, evolution=evolution), evolution.time
        if time == longest.job.evolution.time:
            yield longest
        else:
            yield _following(own, longest) if is_shared and time else Build(own)


def _for_small_bonds(job: Job) -> Job:
    """With layers, if that is left open. A free order's Clifford frames entangle distant sites."""
    is_open = job.search.grouping == job.search.ordering == job.search.synthesis == "auto"
    if not is_open or job.search.formula not in ("auto", *COMPOSITIONS) or job.search.drop:
        return job
    if not job.system.is_plain:  # Layers are then not local either.
        return job
    # Their given order rules out a fit, which takes far longer than the gates that it would save.
    ordering = "given" if job.search.max_two_qubit is None else "auto"
    return job.searching(grouping="layers", ordering=ordering)


def _following(job: Job, longest: Build) -> Build:
    """The longest time's kind of formula with the fewest steps, or else a search of its own."""
    choices = longest.plan.candidate.choices
    if choices["formula"] in ("fitted", *COMPOSITIONS):
        kind = {name: choices[name] for name in ("formula", "order", "grouping", "ordering")}
        with contextlib.suppress(InputError):
            return Build(job.searching(**kind))
    return Build(job)
