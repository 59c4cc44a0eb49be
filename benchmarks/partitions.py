"""The time of groupings and error figures, and fermionic circuits beside ffsim's.

python -m benchmarks.partitions
"""

from __future__ import annotations

import time

import ffsim
import numpy as np
from qiskit import QuantumCircuit, transpile

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row, run_measured
from hamsim_compiler.api.job import prepare_job
from hamsim_compiler.passes.grouping import arrange
from hamsim_compiler.passes.grouping.fermionic import factorise

TOLERANCE = 1e-4


def ffsim_circuit(source: str, grouping: str, order: int, steps: int) -> QuantumCircuit:
    """ffsim's Trotter circuit over our fragments, with its own merging and Qiskit's level 3."""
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
    circuit = ffsim.qiskit.PRE_INIT.run(circuit)
    return transpile(circuit, basis_gates=["cx", "u"], optimization_level=3, seed_transpiler=0)


def gates() -> None:
    columns = ("Input", "Grouping", "Order", "Steps", "ffsim", "hamsim", "Ratio")
    print_header("Two-qubit gates for the same fragments", *columns)
    for source in ("h2", "lih", "beh2", "h2o"):
        for grouping, order, steps in (("lr", 1, 1), ("lr-lcu", 2, 3), ("gfro", 2, 1)):
            theirs = ffsim_circuit(source, grouping, order, steps).num_nonlocal_gates()
            options = {"grouping": grouping, "order": order, "steps": steps}
            result = hc.compile(source, fit_tolerance=TOLERANCE, guarantee="none", **options)
            ours = result.report.counts.two_qubit
            print_row(
                source, grouping, order, steps, f"{theirs:,}", f"{ours:,}", f"{ours / theirs:.2f}"
            )


def times() -> None:
    print_header("Time", "Job", "Seconds", "GB")
    hc.errors("h2", grouping="fc-si")  # Compiles the kernels.
    system = prepare_job("h2o_631g", None, {}).qubits
    for grouping in ("qwc-si", "fc-si"):
        start = time.perf_counter()
        arrange(system, grouping=grouping, ordering="given")
        print_row(f"{grouping} of h2o_631g", f"{time.perf_counter() - start:.2f}", "")
    for command in (
        "errors h2o --grouping fc-si --figure epsilon_2",
        "errors h2o_631g --grouping fc-si --figure epsilon_app",
        "errors lih",
    ):
        seconds, gigabytes = run_measured(command)
        print_row(f"`hamsim {command}`", f"{seconds:.1f}", f"{gigabytes:.1f}")


if __name__ == "__main__":
    gates()
    times()
