"""The mapping, the qubits and the tree of links with which a sweep costs least on a device."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.kernels import in_parallel
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.ir.schedule import WHOLE, Schedule, Sweep
from hamsim_compiler.options.conflicts import FERMIONIC_GROUPINGS
from hamsim_compiler.passes.mapping import MAPPINGS
from hamsim_compiler.passes.placement.orders import by_spin, orders, spanning_tree
from hamsim_compiler.passes.placement.regions import cluster, line
from hamsim_compiler.passes.synthesis.layout import Layout
from hamsim_compiler.passes.synthesis.lowering import lower
from hamsim_compiler.planner.job import Job
from hamsim_compiler.planner.workshop import Workshop

# Up to the first size a trial has the job's own effort, and past the second there is none.
_MOST_THOROUGH_TERMS = 400
_MOST_TRIED_TERMS = 6000
_MOST_NARROW_QUBITS = 32

# The two-qubit gates and their depth, once a program is routed.
Router = Callable[[GateProgram], tuple[int, int]]


def sited(job: Job, device: Device, route: Router) -> Job:
    """The job with its routing settled. Without a router it has a placement and a tree too."""
    options, size = job.options, job.num_qubits
    if options.routing == "qiskit":
        return job
    if options.may_have_ancillas or (job.entries is not None and options.routing != "none"):
        if options.routing == "none":
            raise InputError("a circuit with ancillas needs routing 'qiskit'")
        if options.max_two_qubit is not None:
            raise InputError("max_two_qubit cannot count the gates that the router adds")
        return job.with_options(routing="qiskit")
    if options.placement is not None:
        trees = [_placed(job, device, options.placement)]
    elif options.grouping in FERMIONIC_GROUPINGS:
        return _placed(job, device, _along(line(device, size), by_spin(size)))
    else:
        regions = dict.fromkeys([line(device, size), cluster(device, size)])
        ways = [*orders(job.qubits.hamiltonian), *([by_spin(size)] * job.system.is_fermionic)]
        placements = dict.fromkeys(_along(region, way) for way in ways for region in regions)
        trees = [_placed(job, device, placement) for placement in placements]
    is_settled = options.routing == "none" and options.placement is not None
    if is_settled or len(job.qubits.hamiltonian) > _MOST_TRIED_TERMS:
        return trees[0]

    costs = _costs(trees)
    remapped = [
        _placed(other, device, tree.options.placement or ())
        for tree in sorted(costs, key=lambda each: costs[each])[:2]
        for other in _other_mappings(job)
    ]
    costs |= _costs(remapped)
    if options.routing != "none" and options.max_two_qubit is None:
        layout = _sweep(job)
        gates, depth = route(lower(layout, Schedule(layout.parts, Sweep(WHOLE), 1.0, 0.0)))
        costs[job.with_options(routing="qiskit")] = _ranked(job, gates, depth)
    return min(costs, key=lambda each: costs[each])


def _along(region: tuple[int, ...], order: Indices) -> tuple[int, ...]:
    return tuple(np.array(region)[np.argsort(order)].tolist())


def _placed(job: Job, device: Device, placement: tuple[int, ...]) -> Job:
    tree = spanning_tree(device, placement, job.qubits.hamiltonian)
    return replace(job.with_options(placement=placement, routing="none"), tree=tree)


def _other_mappings(job: Job) -> Iterator[Job]:
    if job.system.is_fermionic and "mapping" not in job.options.model_fields_set:
        yield from (job.with_options(mapping=m) for m in MAPPINGS if m != job.options.mapping)


def _costs(jobs: list[Job]) -> dict[Job, tuple[int, int]]:
    if len(jobs) > 2 and jobs[0].num_qubits > _MOST_NARROW_QUBITS:
        # On a wide tree a poor choice is very slow to search, and a ladder soon shows that.
        ladders = {job: _sweep(job.with_options(synthesis="ladder")) for job in jobs}
        jobs = sorted(jobs, key=lambda job: ladders[job].two_qubit_gates(ladders[job].step))[:2]
    layouts = in_parallel(functools.partial(_sweep, job) for job in jobs)
    return {
        job: _ranked(job, layout.two_qubit_gates(layout.step), layout.depth(layout.step))
        for job, layout in zip(jobs, layouts, strict=True)
    }


def _ranked(job: Job, gates: int, depth: int) -> tuple[int, int]:
    return (depth, gates) if job.options.objective == "depth" else (gates, depth)


def _sweep(job: Job) -> Layout:
    terms, options = len(job.qubits.hamiltonian), job.options
    is_small = terms <= _MOST_THOROUGH_TERMS and job.num_qubits <= _MOST_NARROW_QUBITS
    effort = min(options.effort, int(is_small))
    workshop = Workshop(job.with_options(time=1.0, effort=effort))
    ordering = options.ordering.replace("auto", "free")
    return workshop.portfolio(np.arange(terms), "none", ordering).best(symmetric=False)
