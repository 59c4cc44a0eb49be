"""Runs of a circuit on Aer, without noise."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Barrier, Gate
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.transpiler.passes import ConsolidateBlocks
from qiskit_aer import AerSimulator

from hamsim_compiler.backends.fitting import compacted
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.backends.statements import Call, is_dynamic
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes, Indices
from hamsim_compiler.ir.program import READ, GateProgram
from hamsim_compiler.ir.schedule import Node, Repeat, Sequence, shortened

_NATIVE = ["h", "s", "sdg", "x", "y", "z", "cx", "rx", "ry", "rz", "u", "t", "tdg", "sx", "cz"]
_NATIVE += ["ecr", "swap"]
_MOST_FUSED_QUBITS = 10
_MOST_UPDATES = 1e13


def unrolled(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same unitary in gates that Aer knows."""
    if circuit.parameters:
        raise InputError(f"the circuit's parameter {circuit.parameters[0].name!r} has no value")
    if set(circuit.count_ops()) <= set(_NATIVE):
        return circuit
    for instruction in circuit.data:
        if instruction.name in ("measure", "reset") or (
            instruction.clbits and not isinstance(instruction.operation, Gate | Barrier)
        ):
            raise InputError(f"the circuit is not unitary: it has a {instruction.name!r}")
    try:
        return transpile(
            circuit, basis_gates=_NATIVE, optimization_level=0, qubits_initially_zero=False
        )
    except QiskitError as failure:
        raise InputError(
            f"the circuit cannot be run: {' '.join(failure.message.split())}"
        ) from None


def gates_of(circuit: QuantumCircuit, sites: Indices) -> list[tuple[Amplitudes, tuple[int, ...]]]:
    """A unitary circuit as plain matrices, for simulators that know no Qiskit.

    Qubit q is at ``sites[q]``. Each run of gates on a pair becomes one.
    """
    merged = ConsolidateBlocks(force_consolidate=True)(unrolled(circuit))
    places = dict(zip(merged.qubits, sites.tolist(), strict=True))
    return [
        (gate.operation.to_matrix(), tuple(places[qubit] for qubit in gate.qubits))
        for gate in merged.data
        if gate.name != "barrier"
    ]


def without_layout(circuit: QuantumCircuit, first: list[int], last: list[int]) -> QuantumCircuit:
    """A device's circuit on the qubits that it uses, each swapped back to where it started."""
    is_distinct = len(set(first)) == len(set(last)) == len(first) == len(last)
    if not is_distinct or not {*first, *last} <= set(range(circuit.num_qubits)):
        raise InputError("the circuit's layout does not fit its qubits")
    result, kept = compacted(circuit, [*first, *sorted(set(last) - set(first))])
    for place, qubit in enumerate(last):
        if (now := kept.index(qubit)) != place:
            result.swap(place, now)
            kept[place], kept[now] = kept[now], kept[place]
    return result


def final_state(circuit: QuantumCircuit, state: Amplitudes) -> Amplitudes:
    """An unrolled circuit applied to a unit vector, global phase included."""
    job = QuantumCircuit(circuit.num_qubits)
    job.set_statevector(state)
    return _run(job, circuit, "statevector")


def repeated(circuit: QuantumCircuit, state: Amplitudes, count: int) -> Amplitudes:
    """The same, so many times over."""
    if circuit.num_qubits < _MOST_FUSED_QUBITS and count > 1 + len(state) / 32:
        return np.asarray(np.linalg.matrix_power(unitary(circuit), count) @ state)
    for _ in range(count):
        state = final_state(circuit, state / np.linalg.norm(state))
    return state


def condensed(circuit: QuantumCircuit) -> QuantumCircuit:
    """A circuit that sets the state which this one makes, so that many endings can share a run."""
    result = QuantumCircuit(circuit.num_qubits)
    result.set_statevector(_run(QuantumCircuit(circuit.num_qubits), circuit, "statevector"))
    return result


def fused(program: GateProgram, shots: int) -> QuantumCircuit:
    """The program for sampling. On few qubits, a repeat is a power of its body's matrix on Aer."""

    def gates(node: Node, time: float) -> QuantumCircuit:
        return to_circuit(
            replace(program, root=node, time=time, phase=0.0, constant=0.0, prepared=())
        )

    def matrix(node: Node, time: float, qubits: list[int]) -> Amplitudes:
        powers = (
            np.linalg.matrix_power(
                unitary(compacted(gates(own.body, share * time), qubits)[0]), own.count
            )
            for own, share in _as_repeats(node)
        )
        return functools.reduce(lambda done, own: own @ done, powers)

    def write(circuit: QuantumCircuit, call: Call) -> None:
        if qubits := compacted(gates(shortened(call.node, 1), call.time), ())[1]:
            whole = scipy.linalg.polar(matrix(*call, qubits))[0]
            circuit.append(UnitaryGate(whole, check_input=False), qubits)

    if program.num_qubits - program.count(READ) * (not is_dynamic(program)) < _MOST_FUSED_QUBITS:
        return to_circuit(program, write)
    work = (
        program.size * 2.0 ** min(program.num_qubits, 200) * (shots if is_dynamic(program) else 1)
    )
    if work > _MOST_UPDATES:
        raise InputError(
            f"{program.size:,} gates on {program.num_qubits} qubits take too long on Aer; "
            "try taper, an active space or a larger error"
        )
    return to_circuit(program)


def _as_repeats(root: Node) -> Iterator[tuple[Repeat, float]]:
    """Its outermost repeats with their shares of the time, and what lies between them."""

    def apart(node: Node, share: float) -> list[tuple[Node, float]]:
        if not isinstance(node, Sequence):
            return [(node, share)]
        return [each for child, own in node.items for each in apart(child, share * own)]

    for repeats, run in itertools.groupby(apart(root, 1.0), lambda own: isinstance(own[0], Repeat)):
        if repeats:
            yield from ((node, share) for node, share in run if isinstance(node, Repeat))
        else:
            yield Repeat(Sequence("run", tuple(run)), 1), 1.0


def unitary(circuit: QuantumCircuit) -> Amplitudes:
    """An unrolled circuit's matrix, global phase included."""
    return _run(QuantumCircuit(circuit.num_qubits), circuit, "unitary")


def _run(job: QuantumCircuit, circuit: QuantumCircuit, method: str) -> Amplitudes:
    job.compose(circuit, inplace=True, copy=False)
    # Aer forgets the global phase once a state is set, so it is always put back here instead.
    job.global_phase = 0
    getattr(job, f"save_{method}")()
    result = AerSimulator(method=method, enable_truncation=False).run(job, shots=1).result()
    if not result.success:
        raise InputError(f"Aer could not run the circuit: {' '.join(result.status.split())}")
    return np.asarray(np.asarray(result.data()[method]) * np.exp(1j * float(circuit.global_phase)))


def is_noiseless(backend: Any) -> bool:
    """Whether it is Aer without a noise model."""
    return isinstance(backend, AerSimulator) and backend.options.noise_model is None
