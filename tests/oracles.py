"""Slow, plain references that share no code with the compiler."""

import cirq
import numpy as np
import openfermion
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, Pauli, SparsePauliOp
from qiskit_aer import AerSimulator

from hamsim_compiler.frontend import load


def random_operator(rng, qubits, terms, *, density=0.6, letters="XYZ"):
    """Distinct strings that are not the identity, and then an identity term."""
    labels = {}
    for _ in range(terms):
        row = np.where(rng.random(qubits) < density, rng.choice(list(letters), qubits), "I")
        row[rng.integers(qubits)] = rng.choice(list(letters))
        labels["".join(row)] = rng.normal()
    return SparsePauliOp.from_list([*labels.items(), ("I" * qubits, rng.normal())])


def heisenberg_chain(qubits):
    bonds = [(2 * p, [q, q + 1], 1.0) for q in range(qubits - 1) for p in "XYZ"]
    return SparsePauliOp.from_sparse_list(bonds, qubits)


def pauli_sum(operator):
    return load(operator).hamiltonian.hermitian()


def constant_of(operator):
    return sum(c.real for label, c in operator.to_list() if set(label) == {"I"})


def exact_unitary(operator, time):
    return scipy.linalg.expm(-1j * time * operator.to_matrix())


def product_of(rotations, qubits):
    unitary = np.eye(2**qubits, dtype=complex)
    for label, angle in rotations:
        turned = Pauli(label).to_matrix(sparse=True) @ unitary
        unitary = np.cos(angle) * unitary - 1j * np.sin(angle) * turned
    return unitary


def aer_unitary(circuit):
    job = circuit.copy()
    job.save_unitary()
    simulator = AerSimulator(method="unitary", enable_truncation=False)
    return np.asarray(simulator.run(job).result().get_unitary())


def aer_state(circuit, bits):
    job = QuantumCircuit(circuit.num_qubits)
    for qubit, bit in enumerate(reversed(bits)):
        if bit == "1":
            job.x(qubit)
    job.compose(circuit, inplace=True)
    job.save_statevector()
    return np.asarray(AerSimulator(enable_truncation=False).run(job).result().get_statevector())


def phase_free_distance(first, second):
    overlap = np.vdot(first, second)
    return np.linalg.norm(first * overlap / abs(overlap) - second)


def read_off_rotations(circuit):
    """Each rotation gate as (label, θ) in the first frame, and the Clifford that is left."""
    size = circuit.num_qubits
    frame, pending, rotations = Clifford(QuantumCircuit(size)), QuantumCircuit(size), []
    for instruction in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if instruction.name not in ("rx", "ry", "rz"):
            pending.append(instruction.operation, qubits)
            continue
        frame, pending = frame.compose(pending), QuantumCircuit(size)
        axis = Pauli("I" * (size - 1 - qubits[0]) + instruction.name[1].upper() + "I" * qubits[0])
        label = axis.evolve(frame, frame="h").to_label()
        sign = -1 if label.startswith("-") else 1
        rotations.append((label.lstrip("-"), sign * instruction.params[0] / 2))
    return rotations, frame.compose(pending)


def clifford_amplitude(circuit):
    """<0|C|0> for the circuit's Clifford gates and global phase, on any number of qubits."""
    state = cirq.StabilizerStateChForm(circuit.num_qubits)
    for instruction in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if instruction.name in ("s", "sdg"):
            state.apply_z(*qubits, exponent=0.5 if instruction.name == "s" else 1.5)
        elif instruction.name == "y":  # iXZ
            state.apply_z(*qubits)
            state.apply_x(*qubits)
            state.apply_global_phase(1j)
        elif instruction.name not in ("rx", "ry", "rz"):
            getattr(state, f"apply_{instruction.name}")(*qubits)
    return state.inner_product_of_state_and_x(0) * np.exp(1j * circuit.global_phase)


def equal_up_to_commutation(first, second):
    """Whether swaps of commuting neighbours turn one list of rotations into the other."""
    remaining = [(Pauli(label), label, angle) for label, angle in second]
    for label, angle in first:
        pauli = Pauli(label)
        for k, (other, other_label, other_angle) in enumerate(remaining):
            if other_label == label and np.isclose(angle, other_angle, rtol=1e-12, atol=0):
                del remaining[k]
                break
            if pauli.anticommutes(other):
                return False
        else:
            return False
    return not remaining


def random_fermions(rng, modes, *, kind="complex", two_body=True):
    """A Hermitian operator that conserves particles: real, complex, or the same for both spins."""
    if kind == "spin-free":
        tensors = openfermion.random_interaction_operator(modes // 2, True, seed=rng.integers(99))
    else:
        tensors = openfermion.random_interaction_operator(
            modes, real=kind == "real", seed=rng.integers(99)
        )
    tensors.two_body_tensor *= 0.2 * two_body
    return openfermion.get_fermion_operator(tensors)


def second_order_step(fragments, time):
    """Of matrices, the first outermost."""
    halves = [scipy.linalg.expm(-0.5j * time * fragment) for fragment in fragments]
    return np.linalg.multi_dot([*halves, *halves[::-1]])


def fragment_matrices(fragments):
    sums = (fragments.between(m, m + 1) for m in range(len(fragments)))
    return [SparsePauliOp(s.labels(), s.coefficients).to_matrix() for s in sums]


def random_hermitian(rng, size, density):
    upper = np.triu(
        rng.normal(size=(size, 2 * size)).view(complex) * (rng.random((size, size)) < density)
    )
    return upper + upper.conj().T


def energy_shift(unitary, result, time):
    """How far a step moves the level with the most weight in the result's initial state."""
    start = int(result.initial_state, 2)
    energies, states = np.linalg.eigh(result.hamiltonian.to_matrix())
    values, vectors = np.linalg.eig(unitary)
    energy, value = (
        energies[np.abs(states[start]).argmax()],
        values[np.abs(vectors[start]).argmax()],
    )
    return -np.angle(value * np.exp(1j * energy * time)) / time
