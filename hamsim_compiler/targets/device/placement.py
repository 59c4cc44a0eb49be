"""Layout and routing: the mapping, the qubits and the links with which a sweep costs least."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit

from hamsim_compiler.backends.fitting import fitted, placements, two_qubit_cost
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.kernels import in_parallel
from hamsim_compiler.ir.schedule import WHOLE, Schedule, Sweep
from hamsim_compiler.options import FERMIONIC_GROUPINGS, Output
from hamsim_compiler.passes.mapping import MAPPINGS
from hamsim_compiler.passes.synthesis.pauli.lowering import lower
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep
from hamsim_compiler.planner.problem import Problem
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.targets.device.lattice_layout import without_routing
from hamsim_compiler.targets.device.orders import by_spin, links_among, orders, spanning_tree
from hamsim_compiler.targets.device.regions import cluster, line
from hamsim_compiler.targets.target import LayoutChoice

# Up to the first size a trial has the job's own effort, and past the second there is none.
_MOST_THOROUGH_TERMS = 400
_MOST_TRIED_TERMS = 6000
_MOST_NARROW_QUBITS = 32


@dataclass(frozen=True, eq=False)
class _Trial:
    """A problem on a tree of links, or without a placement one that is left to the router."""

    problem: Problem
    placement: tuple[int, ...] | None = None

    @property
    def choice(self) -> LayoutChoice:
        if self.placement is None:
            return LayoutChoice({"routing": "qiskit"})
        choices = {
            "routing": "none",
            "placement": self.placement,
            "mapping": self.problem.system.mapping,
        }
        return LayoutChoice(choices, self.problem.tree, self.problem.links)


def layout_and_routing(
    problem: Problem,
    output: Output,
    device: Device,
    may_remap: bool,
    may_reorder: bool,
    has_ancillas: bool,
) -> LayoutChoice:
    """The routing. Without a router there is a placement and a tree too."""
    system, search, size, routed = (
        problem.system,
        problem.search,
        problem.system.num_qubits,
        _Trial(problem),
    )
    if output.routing == "qiskit":
        return routed.choice
    if has_ancillas or (system.entries is not None and output.routing != "none"):
        if output.routing == "none":
            raise InputError("a circuit with ancillas needs routing 'qiskit'")
        if search.max_two_qubit is not None:
            raise InputError("max_two_qubit cannot count the gates that the router adds")
        return routed.choice
    if choices := without_routing(problem, device, output.placement, may_reorder=may_reorder):
        ordered = replace(problem, system=replace(system, order=choices["mode_order"]))
        choice = _placed(ordered, device, choices["placement"]).choice
        return choice._replace(choices=choice.choices | choices)
    if output.placement is not None:
        trees = [_placed(problem, device, output.placement)]
    elif search.grouping in FERMIONIC_GROUPINGS:
        return _placed(problem, device, _along(line(device, size), by_spin(size))).choice
    else:
        regions = dict.fromkeys([line(device, size), cluster(device, size)])
        ways = [*orders(problem.hamiltonian), *([by_spin(size)] * system.is_fermionic)]
        placements = dict.fromkeys(_along(region, way) for way in ways for region in regions)
        trees = [_placed(problem, device, placement) for placement in placements]
    is_settled = output.routing == "none" and output.placement is not None
    if is_settled or len(problem.hamiltonian) > _MOST_TRIED_TERMS:
        return trees[0].choice

    costs = _costs(trees)
    others = [m for m in MAPPINGS if m != system.mapping and may_remap and system.is_fermionic]
    costs |= _costs(
        [
            _placed(
                replace(problem, system=replace(system, mapping=m)), device, tree.placement or ()
            )
            for tree in sorted(costs, key=lambda each: costs[each])[:2]
            for m in others
        ]
    )
    if output.routing != "none" and search.max_two_qubit is None:
        synthesised = _sweep(problem)
        circuit = to_circuit(
            lower(synthesised, Schedule(synthesised.parts, Sweep(WHOLE), 1.0, 0.0))
        )
        costs[routed] = _ranked(
            problem, *two_qubit_cost(on_device(circuit, device, output.placement))
        )
    return min(costs, key=lambda each: costs[each]).choice


def on_device(
    circuit: QuantumCircuit, device: Device, placement: Sequence[int] | None
) -> QuantumCircuit:
    """The circuit at this placement, or else at the best that the router finds."""
    size = circuit.num_qubits
    if placement is not None:
        links_among(device, tuple(placement), size)
        return fitted(circuit, device, placement)
    regions = {frozenset(found): found for found in (cluster(device, size), line(device, size))}
    connected = []
    for each in dict.fromkeys(placements(circuit, device, list(regions.values()))):
        with contextlib.suppress(InputError):
            links_among(device, each, size)
            connected.append(each)
    return min((fitted(circuit, device, each) for each in connected), key=two_qubit_cost)


def _along(region: tuple[int, ...], order: Indices) -> tuple[int, ...]:
    return tuple(np.array(region)[np.argsort(order)].tolist())


def _placed(problem: Problem, device: Device, placement: tuple[int, ...]) -> _Trial:
    return _Trial(
        replace(
            problem,
            tree=spanning_tree(device, placement, problem.hamiltonian),
            links=links_among(device, placement, problem.system.num_qubits)[0],
        ),
        placement,
    )


def _costs(trials: list[_Trial]) -> dict[_Trial, tuple[int, int]]:
    if len(trials) > 2 and trials[0].problem.system.num_qubits > _MOST_NARROW_QUBITS:
        # On a wide tree a poor choice is very slow to search, and a ladder soon shows that.
        ladders = {each: _sweep(each.problem.searching(synthesis="ladder")) for each in trials}
        trials = sorted(trials, key=lambda each: ladders[each].two_qubit_gates(ladders[each].step))[
            :2
        ]
    syntheses = in_parallel(functools.partial(_sweep, each.problem) for each in trials)
    return {
        each: _ranked(
            each.problem,
            synthesised.two_qubit_gates(synthesised.step),
            synthesised.depth(synthesised.step),
        )
        for each, synthesised in zip(trials, syntheses, strict=True)
    }


def _ranked(problem: Problem, gates: int, depth: int) -> tuple[int, int]:
    return (depth, gates) if problem.search.objective == "depth" else (gates, depth)


def _sweep(problem: Problem) -> SynthesisedStep:
    terms, search = len(problem.hamiltonian), problem.search
    is_small = terms <= _MOST_THOROUGH_TERMS and problem.system.num_qubits <= _MOST_NARROW_QUBITS
    cache = SynthesisCache(
        replace(problem, time=1.0).searching(effort=min(search.effort, int(is_small)))
    )
    ordering = search.ordering.replace("auto", "free")
    return cache.portfolio(np.arange(terms), "none", ordering).best(symmetric=False)
