"""Sweeps on FakeTorino beside the routed peers, and what its noise leaves of a small molecule.

python -m benchmarks.devices [gates] [noise]
"""

from __future__ import annotations

import sys
import time

import numpy as np
import rustworkx
import scipy
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap, Target
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeTorino

import hamsim_compiler as hc
from benchmarks.inputs import operator_of, print_header, print_row
from benchmarks.peers import PEERS

SWEEP = {"order": 1, "steps": 1}
SHOTS = 40_000


def cost(circuit: QuantumCircuit) -> tuple[int, int]:
    return circuit.num_nonlocal_gates(), circuit.depth(lambda gate: len(gate.qubits) == 2)


def routed(circuits: list[QuantumCircuit], target: Target) -> QuantumCircuit:
    """The best of these and of three seeds, at Qiskit's highest level."""
    return min(
        (
            transpile(circuit, target=target, optimization_level=3, seed_transpiler=seed)
            for circuit in circuits
            for seed in range(3)
        ),
        key=cost,
    )


def gates(backend: FakeTorino) -> None:
    print_header("One sweep", "Input", "Links", *PEERS, "hamsim", "Seconds", "Ratio")
    hc.compile("h4", backend=backend, **SWEEP)  # Compiles the kernels.
    dead = {pair for pair, own in backend.target["cz"].items() if own.error >= 1}
    working = CouplingMap([pair for pair in backend.target["cz"] if pair not in dead])
    working = working.reduce(
        max(map(list, rustworkx.weakly_connected_components(working.graph)), key=len)
    )
    for source in ("lih", "h2o", "hubbard-50"):
        operator = operator_of(source)
        start = time.perf_counter()
        result = hc.compile(operator, backend=backend, guarantee="none", **SWEEP)
        ours, seconds = cost(result.circuit), time.perf_counter() - start
        targets = {"all": backend.target}
        if operator.num_qubits <= 20:
            check(result, operator, backend)
        else:  # Qiskit's router does not avoid dead links unless they are taken away.
            targets["working"] = Target.from_configuration(
                ["cz", "rz", "sx", "x"], coupling_map=working
            )
        orders = [operator, operator[np.argsort(operator.paulis.to_labels())]]
        built = [
            [build(terms, False) for terms in orders[: 1 + (peer in ("TKET", "MCTS"))]]
            for peer, build in PEERS.items()
        ]
        for links, target in targets.items():
            theirs = [routed(circuits, target) for circuits in built]
            marks = [links == "all" and uses(circuit, dead) for circuit in theirs]
            costs = zip([*map(cost, theirs), ours], [*marks, False], strict=True)
            cells = (f"{count:,} / {depth:,}{' †' * mark}" for (count, depth), mark in costs)
            ratio = ours[0] / min(map(cost, theirs))[0]
            print_row(source, links, *cells, f"{seconds:.1f}", f"{ratio:.2f}")


def uses(circuit: QuantumCircuit, links: set[tuple[int, ...]]) -> bool:
    return any(tuple(circuit.find_bit(q).index for q in g.qubits) in links for g in circuit.data)


def check(result: hc.Result, operator: SparsePauliOp, backend: FakeTorino) -> None:
    """On Aer the device's circuit has the error that was measured for its rotations."""
    options = {"initial_state": "1111".zfill(operator.num_qubits), "metric": "state"}
    recipe = result.report.recipe | options | {"guarantee": "measured", "backend": backend}
    on_aer = hc.verify(operator, circuit=result.circuit, **options).error
    assert np.isclose(on_aer, hc.compile(operator, **recipe).report.error.value)


def noise(backend: FakeTorino) -> None:
    print_header("Under noise", "Input", "Qiskit's gates", "Distance", "hamsim's gates", "Distance")
    simulator = AerSimulator.from_backend(backend)
    for source in ("h2", "h4"):
        plain = hc.compile(source, time=0)
        operator, start = plain.hamiltonian, Statevector.from_label(plain.initial_state)
        exact = np.abs(scipy.linalg.expm(-1j * operator.to_matrix()) @ start.data) ** 2
        circuit = QuantumCircuit(operator.num_qubits)
        circuit.x([qubit for qubit, bit in enumerate(plain.initial_state[::-1]) if bit == "1"])
        circuit.append(PauliEvolutionGate(operator, 1.0), circuit.qubits)
        circuit.measure_all()
        circuit = transpile(circuit, backend, seed_transpiler=0)
        theirs = simulator.run(circuit, shots=SHOTS, seed_simulator=0).result().get_counts()
        run = hc.run(source, backend=backend, shots=SHOTS, mitigation="none", **SWEEP)
        cells = []
        for count, counts in ((cost(circuit)[0], theirs), (run.points[0].two_qubit, run.counts)):
            found = np.zeros(len(exact))
            found[[int(bits, 2) for bits in counts]] = list(counts.values())
            cells += [f"{count:,}", f"{np.abs(found / SHOTS - exact).sum() / 2:.3f}"]
        print_row(source, *cells)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("noise", "gates"):
        {"gates": gates, "noise": noise}[name](FakeTorino())
