import numpy as np
import pytest
from qiskit import QuantumCircuit

from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.program import CX, GATE_NAMES, RY, undo
from hamsim_compiler.ir.tableau import Tableau
from hamsim_compiler.passes.synthesis.pauli.phase import clifford_phase
from tests.oracles import clifford_amplitude, read_off_rotations


def random_gates(rng, qubits, size, kinds):
    rows = []
    for kind in rng.choice(kinds, size):
        a, b = rng.choice(qubits, 2, replace=False)
        rows.append((kind, a, b if kind == CX else a))
    return np.array(rows, np.int32)


def as_circuit(gates, size):
    circuit = QuantumCircuit(size)
    for kind, a, b in gates.tolist():
        arguments = (a, b) if kind == CX else (2.0, a) if kind > CX else (a,)
        getattr(circuit, GATE_NAMES[kind])(*arguments)
    return circuit


@pytest.mark.parametrize("qubits", [[0, 1], [0, 1, 2, 3], [0, 5, 63, 64, 69]])
def test_rotation_axes_match_qiskit(rng, qubits):
    size = qubits[-1] + 1
    gates = random_gates(rng, qubits, 150, range(RY + 1))
    found = PauliSum(size, *Tableau.identity(size).advance(gates))
    expected, _ = read_off_rotations(as_circuit(gates, size))
    assert list(zip(found.labels(), found.coefficients, strict=True)) == expected


@pytest.mark.parametrize("qubits", [[0, 1], [0, 1, 2, 3], [0, 5, 63, 64, 69]])
def test_phase_matches_cirq(rng, qubits):
    size, seen = qubits[-1] + 1, set()
    for repeats in range(1, 9):
        # (SH)³ is a phase. The gates round it lead through every kind of state.
        outer = random_gates(rng, qubits, 60, [0, 0, 1, 2, 3, 4, 5, CX, CX, CX])
        inner = np.array([(0, 0, 0), (1, 0, 0)] * 3 * repeats, np.int32)
        gates = np.concatenate([outer, inner, undo(outer)])
        seen.add(eighths := clifford_phase(size, gates))
        assert np.isclose(
            np.exp(1j * np.pi * eighths / 4), clifford_amplitude(as_circuit(gates, size))
        )
    assert len(seen) == 8
