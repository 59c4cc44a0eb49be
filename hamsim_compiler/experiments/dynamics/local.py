"""Runs on this machine: on Aer, on a Qiskit backend, or on a fake device in IBM's local mode."""

import itertools
import warnings
from dataclasses import replace

from hamsim_compiler.backends import aer, ibm
from hamsim_compiler.backends.ibm import ESTIMATOR, SAMPLER
from hamsim_compiler.backends.ibm.results import means_of, samples_of
from hamsim_compiler.backends.ibm.workload import workloads
from hamsim_compiler.backends.sampling import (
    Shots,
    check_width,
    sample,
    seeds_from,
    shots_of,
    stand_in,
)
from hamsim_compiler.experiments.answers import Planned
from hamsim_compiler.experiments.dynamics.design import Design, Sampled
from hamsim_compiler.experiments.dynamics.request import Request
from hamsim_compiler.experiments.dynamics.wide import WideState
from hamsim_compiler.progress import Progress
from hamsim_compiler.report.runs import Run, RunTruncation


def run_here(design: Design, request: Request, seed: int) -> Run | Planned:
    """The same seed gives the same shots."""
    backend = design.device and design.device.backend
    if ibm.is_fake(backend):
        return _on_fake(design, request, seed)
    seeds = list(itertools.islice(seeds_from(seed), len(design.sampled)))
    samples: dict[int, Shots] = {}
    truncations = []
    with Progress("running circuits", len(design.sampled)) as progress:
        for settings in _by_evolution(design.sampled):
            evolution, *_ = next(iter(settings.values()))
            endings = [each.ending for each in settings.values()]
            if backend is None and (wide := WideState.of(evolution, endings, request.shots)):
                truncations.append(wide.truncation)
                for k, each in settings.items():
                    samples[k] = wide.sample(each.ending, request.shots, seeds[k])
                    progress.reach(len(samples))
                continue
            if design.device is None and len(settings) > 1 and not evolution.num_clbits:
                check_width(evolution.num_qubits)
                evolution = aer.condensed(evolution)
            for k, each in settings.items():
                circuit = Sampled(evolution, each.ending).whole()
                result = sample(circuit, backend, request.shots, seeds[k])
                (samples[k],) = shots_of([result], design.analysis.register)
                progress.reach(len(samples))
    run = design.analysis.read([samples[k] for k in sorted(samples)], [], [])
    return (
        replace(run, truncation=RunTruncation.worst(truncations)) if isinstance(run, Run) else run
    )


def _by_evolution(sampled: list[Sampled]) -> list[dict[int, Sampled]]:
    """The settings that share each one, by their places. The largest, likeliest to fail, leads."""
    groups = itertools.groupby(enumerate(sampled), key=lambda pair: id(pair[1].evolution))
    found = [dict(group) for _, group in groups]
    return sorted(found, key=lambda group: -len(sampled[min(group)].evolution))


def _on_fake(design: Design, request: Request, seed: int) -> Run | Planned:
    assert design.device is not None
    sampled, count = [each.whole() for each in design.sampled], len(design.sampled)
    evolutions, operators = ([pair[k] for pair in design.estimated] for k in (0, 1))
    backend, circuits, operators = stand_in(design.device, sampled + evolutions, operators)
    pubs = {SAMPLER: circuits[:count], ESTIMATOR: [*zip(circuits[count:], operators, strict=True)]}
    with warnings.catch_warnings(action="ignore"):
        work = workloads(pubs, backend, request.shots, request.ibm_options)
        own_seed = work[SAMPLER].options.simulator.seed_simulator
        seeds = seeds_from(seed if own_seed is None else abs(own_seed))
        results = {kind: each.simulate(seeds) for kind, each in work.items()}
    samples = samples_of(results[SAMPLER], design.analysis.register)
    means = means_of(results[ESTIMATOR]) if ESTIMATOR in results else []
    return design.analysis.read(samples, means, [])
