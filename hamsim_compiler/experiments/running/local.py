"""Runs on this machine: on Aer, on a Qiskit backend, or on a fake device in IBM's local mode."""

from __future__ import annotations

import itertools
import warnings
from typing import Any

from hamsim_compiler.backends import aer, ibm
from hamsim_compiler.backends.ibm import ESTIMATOR, SAMPLER
from hamsim_compiler.backends.ibm.results import means_of, samples_of
from hamsim_compiler.backends.ibm.workload import workloads
from hamsim_compiler.backends.sampling import check_width, sample, seeds_from, shots_of, stand_in
from hamsim_compiler.experiments.running.design import Design, Sampled
from hamsim_compiler.experiments.running.request import Request
from hamsim_compiler.progress import Progress
from hamsim_compiler.report.runs import Run


def run_here(design: Design, request: Request, seed: int) -> Run:
    """The same seed gives the same shots."""
    backend = design.device and design.device.backend
    if ibm.is_fake(backend):
        return _on_fake(design, request, seed)
    seeds = seeds_from(seed)
    results: list[Any] = []
    with Progress("running", len(design.sampled)) as progress:
        for _, group in itertools.groupby(design.sampled, key=lambda each: id(each.evolution)):
            settings = list(group)
            evolution = settings[0].evolution
            if design.device is None and len(settings) > 1 and not evolution.num_clbits:
                check_width(evolution.num_qubits)
                evolution = aer.condensed(evolution)
            for each in settings:
                circuit = Sampled(evolution, each.ending).whole()
                results.append(sample(circuit, backend, request.shots, next(seeds)))
                progress.reach(len(results))
    return design.experiment.read(shots_of(results, design.experiment.register), [], [])


def _on_fake(design: Design, request: Request, seed: int) -> Run:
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
    samples = samples_of(results[SAMPLER], design.experiment.register)
    means = means_of(results[ESTIMATOR]) if ESTIMATOR in results else []
    return design.experiment.read(samples, means, [])
