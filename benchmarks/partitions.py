"""Fermionic circuits beside ffsim's.

python -m benchmarks.partitions
"""

from __future__ import annotations

import ffsim
import numpy as np
from qiskit import QuantumCircuit, transpile

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from hamsim_compiler.backends import aer
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.passes.grouping.fermionic import factorise
from hamsim_compiler.simulation.protocol import state_distance

TOLERANCE = 1e-4


def ffsim_circuit(source: str, grouping: str, order: int, steps: int) -> QuantumCircuit:
    """ffsim's Trotter circuit over our fragments, with its own merging of orbital rotations."""
    system = prepare_job(source, None, {}).system
    first, *others = factorise(system, grouping=grouping, tolerance=TOLERANCE, seed=0).fragments
    size = len(first.basis)
    hamiltonian = ffsim.DoubleFactorizedHamiltonian(
        first.matrix(first.singles),
        np.array([2 * fragment.pairs[:size, :size] for fragment in others]),
        np.array([fragment.basis for fragment in others]),
        z_representation=grouping.endswith("-lcu"),
    )
    gate = ffsim.qiskit.SimulateTrotterDoubleFactorizedJW(
        hamiltonian, 1.0, n_steps=steps, order=order // 2
    )
    circuit = QuantumCircuit(2 * size)
    circuit.append(gate, circuit.qubits)
    return ffsim.qiskit.PRE_INIT.run(circuit)


def gates() -> None:
    """Qiskit's level 3 removes small rotations, so its circuit is no longer the same formula."""
    columns = ("Input", "Grouping", "Order, steps", "ffsim", "ffsim, level 3", "State moved by")
    print_header("Two-qubit gates for the same fragments", *columns, "hamsim")
    for source in ("h2", "lih", "beh2", "h2o"):
        for grouping, order, steps in (("lr", 1, 1), ("lr-lcu", 2, 3), ("gfro", 2, 1)):
            circuit = ffsim_circuit(source, grouping, order, steps)
            both = [
                transpile(circuit, basis_gates=["cx", "u"], optimization_level=k, seed_transpiler=0)
                for k in (1, 3)
            ]
            options = {"grouping": grouping, "order": order, "steps": steps}
            result = hc.compile(source, fit_tolerance=TOLERANCE, guarantee="none", **options)
            bits = result.initial_state[0::2] + result.initial_state[1::2]
            start = np.eye(1, 2 ** len(bits), int(bits, 2), dtype=complex)[0]
            moved = state_distance(*(aer.final_state(each, start) for each in both))
            counts = [f"{each.num_nonlocal_gates():,}" for each in (*both, result.circuit)]
            print_row(source, grouping, f"{order}, {steps}", *counts[:2], f"{moved:.0e}", counts[2])


if __name__ == "__main__":
    gates()
