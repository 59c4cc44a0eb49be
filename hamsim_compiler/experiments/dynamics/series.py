"""A circuit for each time. On a wide lattice, the search at the longest serves the others."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.dynamics.wide import MOST_DENSE_QUBITS
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.progress import tracked


def builds(job: Job, times: Sequence[float]) -> Iterator[Build]:
    """In the order of the times. Each has its own steps and its own evidence."""
    is_wide = job.system.num_qubits > MOST_DENSE_QUBITS and job.system.local is not None
    if is_wide and not job.options.has_device:
        job = _for_small_bonds(job)
    is_shared = is_wide and job.options.steps is None and job.options.max_two_qubit is None
    longest = Build(job.with_options(time=max(times, key=abs)))
    for time in tracked(times, "compiling each time"):
        own = job.with_options(time=time)
        if time == longest.job.options.time:
            yield longest
        else:
            yield _following(own, longest) if is_shared and time else Build(own)


def _for_small_bonds(job: Job) -> Job:
    """With layers, if that is left open. A free order's Clifford frames entangle distant sites."""
    options = job.options
    is_open = options.grouping == options.ordering == options.synthesis == "auto"
    if not is_open or options.formula not in ("auto", *COMPOSITIONS) or options.drop:
        return job
    if not job.system.is_plain:  # Layers are then not local either.
        return job
    # Their given order rules out a fit, which takes far longer than the gates that it would save.
    ordering = "given" if options.max_two_qubit is None else "auto"
    return job.with_options(grouping="layers", ordering=ordering)


def _following(job: Job, longest: Build) -> Build:
    """The longest time's kind of formula with the fewest steps, or else a search of its own."""
    recipe = longest.recipe
    if recipe["formula"] in ("fitted", *COMPOSITIONS):
        kind = {name: recipe[name] for name in ("formula", "order", "grouping", "ordering")}
        with contextlib.suppress(InputError):
            return Build(job.with_options(**kind))
    return Build(job)
