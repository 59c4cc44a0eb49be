"""A linear combination whose branches are any Qiskit circuits."""

import cmath
from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit, transpile

from hamsim_compiler.backends.aer import unrolled
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.passes.synthesis.combination import Combination


def lcu_circuit(
    circuits: Sequence[QuantumCircuit], weights: Amplitudes, form: str
) -> QuantumCircuit:
    """Prepare, select and unprepare, with the ancillas last."""
    size, used = circuits[0].num_qubits, np.flatnonzero(weights)
    if form == "select":
        ancillas = range(size, size + (len(used) - 1).bit_length())
        combination = Combination.numbered(ancillas, np.abs(weights[used]))
    else:
        ancillas = range(size, size + len(used) - 1)
        combination = Combination.pairwise(ancillas, weights[used])
    prepare = to_circuit(GateProgram.of(combination.prepare, ancillas.stop))
    circuit = QuantumCircuit(ancillas.stop, name="combination").compose(prepare)
    for k, controls in zip(used.tolist(), combination.controls, strict=True):
        branch = QuantumCircuit(size, global_phase=cmath.phase(weights[k]))
        plain = unrolled(circuits[k])
        branch.global_phase += plain.global_phase
        for gate in (gate for gate in plain.data if gate.name != "barrier"):
            branch.append(gate.operation, [plain.find_bit(qubit).index for qubit in gate.qubits])
        if controls:
            state = "".join(map(str, reversed(controls.values())))
            branch = branch.control(len(controls), ctrl_state=state, annotated=True)
        circuit.compose(branch, [*controls, *range(size)], inplace=True)
    circuit.compose(prepare.inverse(), inplace=True)
    exactly = {"optimization_level": 1, "qubits_initially_zero": False}
    return transpile(circuit, basis_gates=["cx", "u"], **exactly)
