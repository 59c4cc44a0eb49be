"""A state that is given by a Qiskit circuit."""

from qiskit import QuantumCircuit
from qiskit.circuit import Qubit
from qiskit.circuit.library import Initialize

from hamsim_compiler.backends.qasm import number
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.circuits import block_of, circuit_in
from hamsim_compiler.frontend.numbers import finite
from hamsim_compiler.ir.program import CX, GATE_NAMES, RX, RY, RZ
from hamsim_compiler.ir.states.circuit import CircuitState

_MOST_GATES = 1_000_000


def circuit_text(circuit: QuantumCircuit) -> str:
    """One line of OpenQASM 3, in CNOTs and one-qubit gates, with the global phase."""
    state = _state_of(circuit)
    words = ['OPENQASM 3.0; include "stdgates.inc";', f"qubit[{state.size}] q;"]
    words += [f"gphase({number(state.phase)});"] * bool(state.phase)
    for (kind, qubit, target), rate in zip(
        state.block.gates.tolist(), state.block.rates.tolist(), strict=True
    ):
        angle = f"({number(rate)})" * (kind in (RX, RY, RZ))
        words.append(f"{GATE_NAMES[kind]}{angle} q[{qubit}]{f', q[{target}]' * (kind == CX)};")
    return " ".join(words)


def circuit_state(text: str) -> CircuitState:
    """The inverse of ``circuit_text``, for any OpenQASM."""
    return _state_of(circuit_in(text.encode(errors="replace")).circuit)


def _state_of(circuit: QuantumCircuit) -> CircuitState:
    if circuit.parameters:
        raise InputError(
            f"the circuit has a free parameter, {circuit.parameters[0].name!r}; assign it a value"
        )
    if len(circuit) > _MOST_GATES:
        raise InputError(f"the circuit has {len(circuit):,} gates; the limit is {_MOST_GATES:,}")
    gates, used = QuantumCircuit(circuit.qubits, global_phase=circuit.global_phase), set[Qubit]()
    for instruction in circuit.data:
        operation, qubits = instruction.operation, instruction.qubits
        if operation.name in ("barrier", "delay"):
            continue
        if isinstance(operation, Initialize) and used.isdisjoint(qubits):
            operation = operation.definition[-1].operation  # Its resets find zeros.
        elif instruction.clbits:
            raise InputError(
                "the circuit has measurements or conditions on them, so it makes no one state"
            )
        elif operation.name in ("reset", "initialize"):
            raise InputError("the circuit has resets, and must have gates only")
        gates.append(operation, qubits, copy=False)
        used.update(qubits)
    block, phase = block_of(gates)
    finite([*block.rates, phase], "an angle")
    return CircuitState(circuit.num_qubits, block, phase)
