import pytest
from qiskit import QuantumCircuit

import hamsim_compiler as hc


def flip_box(qubits, field=0.5):
    """X on the top qubit if qubit 0 is 1, and a field on the top qubit."""
    top = qubits - 1

    def function(x, i):
        sign = 1 - 2 * (x >> top)
        return (x, field * sign) if i == 0 else (x ^ 1 << top, 0.8j * sign * (x & 1))

    flip, diagonal = QuantumCircuit(2 * qubits + 1), QuantumCircuit(2 * qubits + 1)
    for circuit in (flip, diagonal):
        circuit.cx(range(qubits), range(qubits, 2 * qubits))
    flip.cx(0, [qubits + top, 2 * qubits])
    diagonal.cx(top, 2 * qubits)
    return hc.BlackBox(
        function,
        qubits,
        2,
        oracles=[hc.Oracle(flip, [0, 0.8j]), hc.Oracle(diagonal, [0.5, -0.5], True)],
    )


def test_a_users_oracles_give_gates_at_any_size():
    small, large = hc.compile(flip_box(2), error=0.01), hc.compile(flip_box(40), error=0.01)
    assert hc.verify(flip_box(2), circuit=small.circuit).error <= small.report.error.value <= 0.01
    assert (
        large.report.error.kind == "bound"
        and large.circuit.num_qubits == 40 + large.report.ancillas
    )
    with pytest.raises(hc.InputError, match="by the function, but"):
        hc.compile(flip_box(40, field=0.6))
