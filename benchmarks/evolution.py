"""Two-qubit gates for a whole evolution at equal error, beside Qiskit and TKET.

python -m benchmarks.evolution [headline] [others] [jobs] [levers] [coalescing]
"""

from __future__ import annotations

import functools
import statistics
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Clifford, Pauli, SparsePauliOp
from qiskit.synthesis import SuzukiTrotter

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from benchmarks.peers import PEERS, polish

HEADLINE = ("lih", "beh2", "h2o")
HYDROGEN_FLUORIDE = "F 0 0 0; H 0 0 0.917"
WATER = "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587"
OTHER_MOLECULES = {
    "HF": HYDROGEN_FLUORIDE,
    "BH": "B 0 0 0; H 0 0 1.232",
    "H2O at equilibrium": WATER,
    "CH2, triplet": "C 0 0 0; H 0 0.989 0.423; H 0 -0.989 0.423",
    "h6": "h6",
    "nh3": "nh3",
}
OTHER_JOBS: dict[str, tuple[str, dict[str, Any]]] = {
    "hubbard-2x3": ("hubbard-2x3", {}),
    "heisenberg-12": ("heisenberg-12", {}),
    "lih, t = 10": ("lih", {"time": 10.0}),
    "lih, error 1e-5": ("lih", {"error": 1e-5}),
    "lih, operator metric": ("lih", {"metric": "operator"}),
}
SWEEPS = {2: 2, 4: 10, 6: 50}
# Up to this many rotations, Qiskit also gets the whole formula to optimise.
SMALL_CIRCUIT = 6000


def reading(source: str) -> dict[str, Any]:
    """The options that a source needs."""
    return {"spin": 2} if source == OTHER_MOLECULES["CH2, triplet"] else {}


def order_of(circuit: QuantumCircuit, operator: SparsePauliOp) -> SparsePauliOp:
    """The terms in the order in which a circuit of Cliffords and rotations turns them."""
    size, labels = circuit.num_qubits, operator.paulis.to_labels()
    frame, pending, order = Clifford(QuantumCircuit(size)), QuantumCircuit(size), []
    for gate in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        if gate.name not in ("rx", "ry", "rz"):
            pending.append(gate.operation, qubits)
            continue
        frame, pending = frame.compose(pending), QuantumCircuit(size)
        axis = Pauli(gate.name[1].upper()).apply_layout(qubits, size)
        order.append(labels.index(axis.evolve(frame, frame="h").to_label().lstrip("-")))
    assert sorted(order) == list(range(len(operator)))
    return operator[order]


class Ordering:
    """One order of the terms, and what each peer makes of a sweep in it."""

    def __init__(
        self, name: str, terms: SparsePauliOp, state: str, own: QuantumCircuit | None = None
    ) -> None:
        self.name, self.terms, self.state, self._own = name, terms, state, own

    @functools.cached_property
    def floor(self) -> float:
        """No peer has been seen below this, so a larger total need not be tried."""
        if self._own is not None:
            return self.sweep[0]
        options = {"ordering": "given", "order": 1, "steps": 1, "guarantee": "none"}
        return 0.9 * hc.compile(self.terms, **options).report.counts.two_qubit

    @functools.cached_property
    def sweep(self) -> tuple[int, str]:
        """The fewest gates in a sweep, and whose they are."""
        if self._own is not None:
            return polish(self._own).num_nonlocal_gates(), "MCTS"
        circuits = ((PEERS[peer](self.terms, True), peer) for peer in ("Qiskit", "MCTS", "TKET"))
        return min((polish(circuit).num_nonlocal_gates(), peer) for circuit, peer in circuits)

    def passes(self, order: int, steps: int, job: dict[str, Any]) -> bool:
        """Whether Suzuki's formula in this order meets the error."""
        options = {"ordering": "given", "order": order, "steps": steps, "guarantee": "measured"}
        options |= {"effort": 0, "synthesis": "ladder", "initial_state": self.state}
        error = hc.compile(self.terms, **options, **job).report.error
        return error.value <= error.target

    def whole(self, order: int, steps: int, duration: float) -> int:
        """Qiskit's gates for the whole formula, in which neighbouring sweeps may merge."""
        circuit = QuantumCircuit(self.terms.num_qubits)
        gate = PauliEvolutionGate(self.terms, duration, synthesis=SuzukiTrotter(order, steps))
        circuit.append(gate, circuit.qubits)
        return polish(circuit).num_nonlocal_gates()


@functools.cache
def orderings(source: str, taper: bool) -> list[Ordering]:
    """Given, magnitude, lexicographic, and the order that MCTS chooses."""
    result = hc.compile(source, time=0, taper=taper, **reading(source))
    paulis = result.hamiltonian.paulis
    terms, state = result.hamiltonian[(paulis.x | paulis.z).any(axis=1)], result.initial_state
    free, suffix = PEERS["MCTS"](terms, False), ", tapered" * taper
    return [
        Ordering(f"free{suffix}", order_of(free, terms), state, free),
        Ordering(f"magnitude{suffix}", terms[np.argsort(-abs(terms.coeffs), kind="stable")], state),
        Ordering(f"lexicographic{suffix}", terms[np.argsort(terms.paulis.to_labels())], state),
        Ordering(f"given{suffix}", terms, state),
    ]


def formulas(every: list[Ordering]) -> Iterator[tuple[float, Ordering, int, int]]:
    """Each ordering, order and number of steps, by the least that it could cost."""
    found = [
        (each.floor * SWEEPS[order] * steps, each, order, steps)
        for each in every
        for order in SWEEPS
        for steps in range(1, 400)
    ]
    return iter(sorted(found, key=lambda item: item[0]))


def best_peer(source: str, job: dict[str, Any]) -> tuple[int, str]:
    """The fewest gates over peers, orderings, orders, steps and tapering, and how they came."""
    every = [*orderings(source, True), *orderings(source, False)]
    fewest: dict[tuple[Ordering, int], int] = {}
    best = (sys.maxsize, "")
    for floor, each, order, steps in formulas(every):
        is_small = len(each.terms) * SWEEPS[order] * steps <= SMALL_CIRCUIT
        if floor > 2 * best[0] or (floor > best[0] and not is_small):
            continue
        if (each, order) in fewest or not each.passes(order, steps, job):
            continue
        fewest[each, order], how = steps, f"{each.name}, order {order}, {steps} steps"
        best = min(best, (each.sweep[0] * SWEEPS[order] * steps, f"{each.sweep[1]}, {how}"))
        if is_small:
            best = min(best, (each.whole(order, steps, job.get("time", 1.0)), f"Qiskit, {how}"))
    return best


def ours(source: str, **options: Any) -> tuple[int, float]:
    """Our gates, for a circuit that passes on Aer, and the seconds to plan it."""
    start = time.perf_counter()
    # Everyone is judged on the reference alone, so it is pinned.
    result = hc.compile(source, initial_state="reference", **reading(source), **options)
    seconds = time.perf_counter() - start
    assert hc.verify(source, circuit=result.circuit).passed
    return result.circuit.num_nonlocal_gates(), seconds


def compare(title: str, jobs: dict[str, tuple[str, dict[str, Any]]], tapers: list[bool]) -> None:
    names = ["hamsim, tapered" if taper else "hamsim" for taper in tapers]
    columns = (column for name in names for column in (name, "Gain", "Seconds"))
    print_header(title, "Input", "Best peer", "How", *columns)
    gains = []
    for name, (source, job) in jobs.items():
        theirs, how = best_peer(source, job)
        found = [ours(source, taper=taper, **job) for taper in tapers]
        gains.append([theirs / gates for gates, _ in found])
        cells = (cell for g, s in found for cell in (f"{g:,}", f"{theirs / g:.2f}", f"{s:.1f}"))
        print_row(name, f"{theirs:,}", how, *cells)
    means = (f"{statistics.geometric_mean(column):.2f}" for column in zip(*gains, strict=True))
    print("\nGeometric mean of the gains:", ", ".join(means))


def levers() -> None:
    plain = {"formula": "suzuki", "grouping": "none", "ordering": "given", "synthesis": "ladder"}
    tapered = {"taper": True}
    rows = {
        "Suzuki, ladders, the given order": plain,
        "with tapering": plain | tapered,
        "with networks": plain | tapered | {"synthesis": "auto"},
        "with the best ordering": tapered | {"formula": "suzuki"},
        "or recursive splitting": tapered | {"formula": "split", "drop": 0},
        "or coalescing": tapered | {"formula": "coalesce"},
        "or one multirate group": tapered | {"formula": "multirate", "rates": 1},
        "with several groups": tapered | {"drop": 0},
        "with dropping: the default": tapered,
    }
    print_header("What each lever adds", "", *HEADLINE)
    for name, options in rows.items():
        counts = (hc.compile(source, **options).report.counts for source in HEADLINE)
        print_row(name, *(f"{each.two_qubit:,}" for each in counts))


def coalescing() -> None:
    """Poulin et al., Sec. 6.2: first order, interleaved, and coalesced at half the step."""
    print_header("Coalescing", "Input", "Steps", "Rotations", "Energy error", "Coalesced", "Error")
    common = {"metric": "energy", "order": 1, "ordering": "interleaved", "taper": True, "effort": 0}
    for name, source in (("HF", HYDROGEN_FLUORIDE), ("H2O at equilibrium", WATER)):
        for steps in (64, 512):
            reports = (
                hc.compile(
                    source, formula=formula, steps=count, guarantee="measured", **common
                ).report
                for formula, count in (("suzuki", steps), ("coalesce", 2 * steps))
            )
            cells = (
                c for r in reports for c in (f"{r.counts.rotations:,}", f"{r.error.value:.2e}")
            )
            print_row(name, steps, *cells)


def main() -> None:
    wanted = sys.argv[1:] or ["headline", "others", "jobs", "levers", "coalescing"]
    hc.compile("h4")  # Compiles the kernels.
    if "headline" in wanted:
        compare("At equal error", {name: (name, {}) for name in HEADLINE}, [True, False])
    if "others" in wanted:
        compare("Other molecules", {name: (s, {}) for name, s in OTHER_MOLECULES.items()}, [True])
    if "jobs" in wanted:
        compare("Other jobs", OTHER_JOBS, [True])
    if "levers" in wanted:
        levers()
    if "coalescing" in wanted:
        coalescing()


if __name__ == "__main__":
    main()
