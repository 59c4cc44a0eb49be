"""Layout and routing: the mapping, the qubits and the links with which a sweep costs least."""

import contextlib
import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from qiskit import QuantumCircuit

from hamsim_compiler.backends.fitting import fitted, placements, two_qubit_cost
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.kernels import in_parallel
from hamsim_compiler.ir.schedule import WHOLE, Schedule, Sweep
from hamsim_compiler.options import FERMIONIC_GROUPINGS, Output
from hamsim_compiler.passes.mapping import MAPPINGS
from hamsim_compiler.passes.synthesis.pauli.lowering import lower
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.machine import Machine
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.targets.device.lattice_layout import without_routing
from hamsim_compiler.targets.device.orders import by_spin, links_among, orders, spanning_tree
from hamsim_compiler.targets.device.regions import along, cluster, line
from hamsim_compiler.targets.target import Freedom, Layout

# Up to the first size a trial has the job's own effort, and past the second there is none.
_MOST_THOROUGH_TERMS = 400
_MOST_TRIED_TERMS = 6000
_MOST_NARROW_QUBITS = 32


@dataclass(frozen=True, eq=False)
class _Trial:
    """A system on a tree of links, or without a placement one that is left to the router."""

    system: MappedSystem
    machine: Machine = field(default_factory=Machine)
    placement: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False)
class Placer:
    """Tries the layouts of one evolution on a device."""

    evolution: Evolution
    accuracy: Accuracy
    search: Search
    output: Output
    device: Device

    def layout(self, freedom: Freedom) -> Layout:
        """The routing. Without a router there is a placement and a tree too."""
        system, output, search = self.evolution.system, self.output, self.search
        if output.routing == "qiskit":
            best = _Trial(system)
        elif freedom.has_ancillas or (system.entries is not None and output.routing != "none"):
            if output.routing == "none":
                raise InputError("a circuit with ancillas needs routing 'qiskit'")
            if search.max_two_qubit is not None:
                raise InputError("max_two_qubit cannot count the gates that the router adds")
            best = _Trial(system)
        elif own := without_routing(
            system, search, self.device, output.placement, may_reorder=freedom.may_reorder
        ):
            best = self._placed(replace(system, order=own.order), own.placement)
            search = search.changed(grouping=own.grouping)
        else:
            best = self._cheapest(freedom.may_remap)
        routing = "none" if best.placement else "qiskit"
        output = output.changed(routing=routing, placement=best.placement or output.placement)
        return Layout(best.system, best.machine, search, output)

    def _cheapest(self, may_remap: bool) -> _Trial:
        system, output, device = self.evolution.system, self.output, self.device
        size, terms = system.num_qubits, self.evolution.hamiltonian
        if output.placement is not None:
            trees = [self._placed(system, output.placement)]
        elif self.search.grouping in FERMIONIC_GROUPINGS:
            return self._placed(system, along(line(device, size), by_spin(size)))
        else:
            regions = dict.fromkeys([line(device, size), cluster(device, size)])
            ways = [*orders(terms), *([by_spin(size)] * system.is_fermionic)]
            placements = dict.fromkeys(along(region, way) for way in ways for region in regions)
            trees = [self._placed(system, placement) for placement in placements]
        is_settled = output.routing == "none" and output.placement is not None
        if is_settled or len(terms) > _MOST_TRIED_TERMS:
            return trees[0]

        costs = self._costs(trees)
        others = [m for m in MAPPINGS if m != system.mapping and may_remap and system.is_fermionic]
        best = [tree.placement or () for tree in sorted(costs, key=lambda each: costs[each])[:2]]
        remapped = [self._placed(replace(system, mapping=m), own) for own in best for m in others]
        costs |= self._costs(remapped)
        if output.routing != "none" and self.search.max_two_qubit is None:
            step = self._sweep(routed := _Trial(system), self.search)
            circuit = to_circuit(lower(step, Schedule(step.parts, Sweep(WHOLE), 1.0, 0.0)))
            circuit = on_device(circuit, device, output.placement)
            costs[routed] = self._ranked(*two_qubit_cost(circuit))
        return min(costs, key=lambda each: costs[each])

    def _placed(self, system: MappedSystem, placement: tuple[int, ...]) -> _Trial:
        tree = spanning_tree(self.device, placement, system.qubits.hamiltonian)
        links = links_among(self.device, placement, system.num_qubits)[0]
        return _Trial(system, Machine(links, tree), placement)

    def _costs(self, trials: list[_Trial]) -> dict[_Trial, tuple[int, int]]:
        if len(trials) > 2 and trials[0].system.num_qubits > _MOST_NARROW_QUBITS:
            # On a wide tree a poor choice is very slow to search, and a ladder soon shows that.
            quick = self.search.changed(synthesis="ladder")
            ladders = {each: self._sweep(each, quick) for each in trials}
            gates = {each: own.two_qubit_gates(own.step) for each, own in ladders.items()}
            trials = sorted(trials, key=lambda each: gates[each])[:2]
        steps = in_parallel(functools.partial(self._sweep, each, self.search) for each in trials)
        return {
            each: self._ranked(own.two_qubit_gates(own.step), own.depth(own.step))
            for each, own in zip(trials, steps, strict=True)
        }

    def _ranked(self, gates: int, depth: int) -> tuple[int, int]:
        return (depth, gates) if self.search.objective == "depth" else (gates, depth)

    def _sweep(self, trial: _Trial, search: Search) -> SynthesisedStep:
        evolution = replace(self.evolution, system=trial.system, time=1.0)
        terms, ordering = len(evolution.hamiltonian), search.ordering.replace("auto", "free")
        is_small = terms <= _MOST_THOROUGH_TERMS and trial.system.num_qubits <= _MOST_NARROW_QUBITS
        search = search.changed(effort=min(search.effort, int(is_small)))
        cache = SynthesisCache(evolution, self.accuracy, trial.machine, search)
        return cache.portfolio(np.arange(terms), "none", ordering).best(symmetric=False)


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
