"""Sparse matrices at equal error, beside Qiskit's Pauli decomposition and default synthesis.

python -m benchmarks.sparse [QUBITS ...]
"""

from __future__ import annotations

import functools
import math
import statistics
import sys
import time
from typing import Any

import numpy as np
import scipy
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from benchmarks.matrices import laplacian, regular_graph, spin_x
from hamsim_compiler.frontend import load
from hamsim_compiler.ir.schedule import Part, Repeat, Schedule
from hamsim_compiler.methods.sparse.colouring import COLOURINGS, one_sparse_fragments
from hamsim_compiler.passes.formulas.suzuki import suzuki_step
from hamsim_compiler.planner.steps import fewest_steps
from hamsim_compiler.simulation.protocol import state_distance
from hamsim_compiler.simulation.statevector.evolution import scheduled_state
from hamsim_compiler.simulation.statevector.sector import Sector

MATRICES = {"J_x": spin_x, "Laplacian": laplacian, "3-regular graph": regular_graph}
# Above this many terms, Qiskit's sweep is counted on a stretch of them and scaled up.
MOST_TERMS = 30_000


def fewest_sweeps(matrix: Any, terms: SparsePauliOp, job: dict[str, Any]) -> tuple[int, int, int]:
    """Over Suzuki's orders 2, 4 and 6, with the terms as Qiskit lists them."""
    start = np.eye(1, matrix.shape[0], int(job["initial_state"], 2), complex)[0]
    exact = scipy.sparse.linalg.expm_multiply(-1j * job["time"] * matrix.tocsr(), start)
    parts, space = (
        {"all": Part(load(terms).hamiltonian.hermitian())},
        Sector.everything(terms.num_qubits),
    )
    best = (sys.maxsize, 0, 0)
    for order, sweeps in ((4, 10), (2, 2), (6, 50)):

        @functools.cache
        def error(steps: int, order: int = order) -> float:
            schedule = Schedule(
                parts, Repeat(suzuki_step("all", order), steps), job["time"] / steps, 0.0
            )
            return state_distance(scheduled_state(schedule, space, start), exact)

        if most := min((best[0] - 1) // sweeps, 10_000):
            search = {"order": order, "start": 1 if order == 4 else most, "most": most}
            if steps := fewest_steps(error, target=1e-3, lookback=lambda _: 1, **search):
                best = (sweeps * steps, order, steps)
    return best


def qiskit_route(matrix: Any, job: dict[str, Any]) -> tuple[int, str]:
    """The gates of a sweep at level 3, times the fewest sweeps of Suzuki's orders that pass."""
    terms = SparsePauliOp.from_operator(matrix.toarray(), atol=1e-12, rtol=1e-12)
    sweeps, order, steps = fewest_sweeps(matrix, terms, job)
    stretches = math.ceil(len(terms) / MOST_TERMS)
    part = terms[np.arange(len(terms)) // 500 % stretches == 0]
    circuit = QuantumCircuit(terms.num_qubits)
    circuit.append(PauliEvolutionGate(part, job["time"] / sweeps), circuit.qubits)
    sweep = transpile(circuit, basis_gates=["cx", "u"], optimization_level=3).num_nonlocal_gates()
    how = f"order {order}, {steps} steps{', scaled' * (stretches > 1)}"
    return round(sweep * len(terms) / len(part)) * sweeps, how


def compare(sizes: list[int]) -> None:
    print_header(
        "At equal error", "Matrix", "Qubits", "Qiskit", "How", "hamsim", "How", "Gain", "Seconds"
    )
    gains = []
    for qubits in sizes:
        for name, build in MATRICES.items():
            matrix = build(2**qubits)
            job = {
                "initial_state": "0" + "1" * (qubits - 1),
                "time": 2.0 ** (4 - qubits) if name == "J_x" else 1.0,
            }
            start = time.perf_counter()
            result = hc.compile(matrix, **job)
            seconds, recipe = time.perf_counter() - start, result.report.recipe
            assert hc.verify(matrix, circuit=result.circuit).passed
            (theirs, how), ours = qiskit_route(matrix, job), result.circuit.num_nonlocal_gates()
            gains.append(theirs / ours)
            own = f"{recipe['colouring']}, order {recipe['order']}"
            print_row(
                name,
                qubits,
                f"{theirs:,}",
                how,
                f"{ours:,}",
                own,
                f"{gains[-1]:.1f}",
                f"{seconds:.1f}",
            )
    print(f"\nGeometric mean of the gains: {statistics.geometric_mean(gains):.1f}")


def colour() -> None:
    print_header("Colouring a million non-zeros", "Colouring", "Fragments", "Seconds")
    matrix = regular_graph(333_334)
    for name in COLOURINGS:
        start = time.perf_counter()
        fragments = one_sparse_fragments(load(matrix).hamiltonian, name)
        print_row(name, f"{len(fragments):,}", f"{time.perf_counter() - start:.1f}")


if __name__ == "__main__":
    compare([int(word) for word in sys.argv[1:]] or [6, 8, 10])
    colour()
