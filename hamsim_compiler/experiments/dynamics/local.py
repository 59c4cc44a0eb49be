"""Runs on this machine: on Aer, on a Qiskit backend, or on a fake device in IBM's local mode."""

import itertools
import warnings
from dataclasses import replace

from hamsim_compiler.backends import aer, ibm
from hamsim_compiler.backends.gate_list import GateList
from hamsim_compiler.backends.ibm import ESTIMATOR, SAMPLER
from hamsim_compiler.backends.ibm.results import means_of, samples_of
from hamsim_compiler.backends.ibm.workload import check_executions, workloads
from hamsim_compiler.backends.sampling import (
    Shots,
    Twirls,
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
from hamsim_compiler.experiments.noise.sampling import rehearsal, twirled_shots
from hamsim_compiler.progress import Progress
from hamsim_compiler.report.runs import Run, RunTruncation

# Past this width Aer takes minutes for the noisy shots of a short circuit.
_MOST_AER_QUBITS = 12


def run_here(design: Design, request: Request, seed: int) -> Run | Planned:
    """The same seed gives the same shots."""
    backend = design.device and design.device.backend
    if ibm.is_fake(backend):
        return _on_fake(design, request, seed)
    if design.device is not None and design.twirls is not None:
        found = twirled_shots(design.twirled, design.twirls, design.device, seeds_from(seed))
        return design.analysis.read(found, [], [])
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
    if (rehearsed := _rehearsed(design, request, seed)) is not None:
        return design.analysis.read(rehearsed, [], [])
    sampled, count = design.circuits(), len(design.analysis.sampled)
    evolutions, operators = ([pair[k] for pair in design.estimated] for k in (0, 1))
    backend, circuits, operators = stand_in(design.device, sampled + evolutions, operators)
    pubs = {SAMPLER: circuits[:count], ESTIMATOR: [*zip(circuits[count:], operators, strict=True)]}
    with warnings.catch_warnings(action="ignore"):
        work = workloads(pubs, backend, request.shots, request.ibm_options, design.twirls)
        own_seed = work[SAMPLER].options.simulator.seed_simulator
        seeds = seeds_from(seed if own_seed is None else abs(own_seed))
        results = {kind: each.simulate(seeds) for kind, each in work.items()}
    samples = samples_of(results[SAMPLER], design.analysis.register)
    means = means_of(results[ESTIMATOR]) if ESTIMATOR in results else []
    return design.analysis.read(samples, means, [])


def _rehearsed(design: Design, request: Request, seed: int) -> list[Shots] | None:
    """Shots from our own simulator, unless the job needs IBM's client or Aer serves it as well."""
    device, twirls, lists = design.device, design.twirls, design.twirled
    assert device is not None
    options = {path: own for path, own in request.ibm_options.items() if path != "resilience_level"}
    if design.estimated or design.analysis.phase is not None:
        return None
    is_wide = design.analysis.qubits > _MOST_AER_QUBITS
    if not is_wide and (options or twirls is None):
        return None
    if twirls is None:
        lists = [own for each in design.circuits() if (own := GateList.of(each)) is not None]
        twirls = Twirls([1] * len(lists), request.shots, of_gates=False)
        if len(lists) < len(design.sampled):
            return None
    if options:  # They have no effect here, but what the client would refuse must show.
        workloads(
            {SAMPLER: design.circuits()}, device.backend, request.shots, options, design.twirls
        )
    executions = sum(twirls.counts) * twirls.shots_each
    check_executions(executions, f"the job has {executions:,} shots in all")
    return rehearsal(lists, twirls, device, seeds_from(seed))
