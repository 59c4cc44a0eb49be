"""A circuit for each time. On a wide lattice, the searches share their fits and their evidence."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.job import Job
from hamsim_compiler.experiments.dynamics.wide import MOST_DENSE_QUBITS
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.planner.curve import Curve
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.progress import tracked

# A time is searched again, up to so often, if it takes this many times the gates of a later one.
_RETRIES, _UNEVEN = 3, 1.2


def series(job: Job, evolutions: Sequence[Evolution]) -> Iterator[Build]:
    """In the order of the evolutions. Each has its own steps and its own evidence."""
    is_wide = job.system.num_qubits > MOST_DENSE_QUBITS and job.system.local is not None
    if is_wide and not job.output.has_device:
        job = _for_small_bonds(job)
    if not is_wide or job.search.steps or job.search.max_two_qubit is not None:
        for evolution in tracked(evolutions, "compiling each time"):
            yield Build(replace(job, evolution=evolution))
        return
    job = job.searching(curve=(curve := Curve()))
    rising = sorted(evolutions, key=lambda each: abs(each.time))
    builds = {
        each: Build(replace(job, evolution=each)) for each in tracked(rising, "compiling each time")
    }
    cheapest = rising[-1]
    for each in tracked(rising[-2::-1], "comparing the times"):
        # An expectation value can pass by the luck of one fit, and an earlier time needs no more.
        curve.most_stages = curve.stages.get(abs(cheapest.time), 0) * _UNEVEN**0.5
        for seed in range(job.search.seed + 1, job.search.seed + 1 + _RETRIES):
            if curve.most_stages and _cost(builds[each]) > _UNEVEN * _cost(builds[cheapest]):
                again = Build(replace(job, evolution=each).searching(seed=seed))
                builds[each] = min(builds[each], again, key=_cost)
        cheapest = min(each, cheapest, key=lambda own: _cost(builds[own]))
    yield from (builds.pop(each) for each in evolutions)


def _cost(build: Build) -> float:
    return build.plan.candidate.cost(build.plan.steps, "two-qubit")[0]


def _for_small_bonds(job: Job) -> Job:
    """With layers, if that is left open. A free order's Clifford frames entangle distant sites."""
    is_open = job.search.grouping == job.search.ordering == job.search.synthesis == "auto"
    if (
        not is_open
        or job.search.formula not in ("auto", "fitted", *COMPOSITIONS)
        or job.search.drop
    ):
        return job
    if not job.system.is_plain:  # Layers are then not local either.
        return job
    return job.searching(grouping="layers")
