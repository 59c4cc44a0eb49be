"""Sparse matrices at equal error, beside Qiskit's Pauli decomposition and default synthesis.

python -m benchmarks.sparse [QUBITS ...]
"""

from __future__ import annotations

import math
import statistics
import sys
import time
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from benchmarks.matrices import laplacian, regular_graph, spin_x
from hamsim_compiler.frontend import load
from hamsim_compiler.passes.colouring import COLOURINGS, one_sparse_fragments

MATRICES = {"J_x": spin_x, "Laplacian": laplacian, "3-regular graph": regular_graph}
# Above this many terms, Qiskit's sweep is counted on a stretch of them and scaled up.
MOST_TERMS = 30_000


def qiskit_route(matrix: Any, job: dict[str, Any]) -> tuple[int, str]:
    """The gates of a sweep at level 3, times the fewest sweeps of Suzuki's orders that pass."""
    terms = SparsePauliOp.from_operator(matrix.toarray(), atol=1e-12, rtol=1e-12)
    options = {"formula": "suzuki", "ordering": "given", "synthesis": "ladder", "effort": 0}
    recipe = hc.compile(terms, guarantee="measured", drop=0, **options, **job).report.recipe
    sweeps = recipe["steps"] * (2 * 5 ** (recipe["order"] // 2 - 1) if recipe["order"] > 1 else 1)
    stretches = math.ceil(len(terms) / MOST_TERMS)
    part = terms[np.arange(len(terms)) // 500 % stretches == 0]
    circuit = QuantumCircuit(terms.num_qubits)
    circuit.append(PauliEvolutionGate(part, job["time"] / sweeps), circuit.qubits)
    sweep = transpile(circuit, basis_gates=["cx", "u"], optimization_level=3).num_nonlocal_gates()
    how = f"order {recipe['order']}, {recipe['steps']} steps{', scaled' * (stretches > 1)}"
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
