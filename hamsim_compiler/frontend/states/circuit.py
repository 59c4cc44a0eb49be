"""A state that is given by a Qiskit circuit."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction, Qubit
from qiskit.circuit.library import Initialize, PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

from hamsim_compiler.backends.fitting import compacted
from hamsim_compiler.backends.qasm import number
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.circuits import StoredCircuit, block_of, circuit_in
from hamsim_compiler.frontend.numbers import finite
from hamsim_compiler.ir.program import CX, GATE_NAMES, RX, RY, RZ
from hamsim_compiler.ir.states.circuit import CircuitState

_MOST_GATES = 1_000_000


def circuit_text(given: QuantumCircuit | StoredCircuit) -> str:
    """One line of OpenQASM 3, in CNOTs and one-qubit gates, with the global phase."""
    stored = given if isinstance(given, StoredCircuit) else StoredCircuit.of(given)
    recipe, circuit = stored.recipe, stored.circuit
    is_plain = recipe.get("mapping", "jordan-wigner") == "jordan-wigner"
    if not is_plain or recipe.get("taper") or recipe.get("mode_order"):
        raise InputError(
            "the circuit was compiled with a mapping, taper or mode_order, "
            "so its qubits are not the modes that a state is given on"
        )
    if stored.layout is not None:  # On zeros it matters only where each qubit ends.
        circuit, _ = compacted(circuit, stored.layout[1])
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
        _check_exact(operation)
        gates.append(operation, qubits, copy=False)
        used.update(qubits)
    block, phase = block_of(gates)
    finite([*block.rates, phase], "an angle")
    return CircuitState(circuit.num_qubits, block, phase)


def _check_exact(operation: Any) -> None:
    """Qiskit simulates such a gate as the exponential, but synthesises one Trotter step of it."""
    if isinstance(operation, PauliEvolutionGate):
        own = operation.operator
        sums = own if isinstance(own, list) else [own]
        terms = [
            SparsePauliOp.from_sparse_observable(o) if hasattr(o, "bit_terms") else o for o in sums
        ]
        if len(sum(terms[1:], terms[0]).group_commuting()) > 1:
            raise InputError(
                "a PauliEvolutionGate's exponential and its gates make different states; "
                "give circuit.decompose() for the gates, or Statevector(circuit)"
            )
    elif type(operation) in (Gate, Instruction) and operation.definition is not None:
        for inner in operation.definition.data:
            _check_exact(inner.operation)
