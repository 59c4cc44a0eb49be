import numpy as np
import pytest
import scipy.linalg
from qiskit.quantum_info import SparsePauliOp

from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.ir.schedule import Part, Schedule, walk
from hamsim_compiler.methods.multirate.formula import DIAGONAL, Rule, multirate
from hamsim_compiler.passes.formulas import group
from hamsim_compiler.passes.grouping.excitation import excitations
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.subspace.excitations import ExcitationSimulator
from tests.oracles import pauli_sum


def simulator_of(terms, state):
    return ExcitationSimulator.of(terms, excitations(terms) - 1, Sector.around(terms, state))


def matrices(terms):
    return [term.to_matrix() for term in SparsePauliOp(terms.labels(), terms.coefficients)]


def complex_hopping(rng):
    terms = [("ZZ", [q, q + 1], rng.normal()) for q in range(5)] + [("Z", [0], 0.7)]
    for pair in ([0, 1], [1, 2], [2, 3], [3, 4], [4, 5], [0, 3], [2, 5]):
        real, imaginary = 0.3 * rng.normal(size=2)
        sizes = {"XX": real, "YY": real, "XY": imaginary, "YX": -imaginary}
        terms += [(letters, pair, size) for letters, size in sizes.items()]
    return pauli_sum(SparsePauliOp.from_sparse_list(terms, 6)), np.arange(6) < 2


@pytest.mark.parametrize("source", ["molecule", "complex"])
def test_shifts_match_the_product_of_single_rotations(rng, h4_file, source):
    if source == "molecule":
        evolution = prepare_job(h4_file, None, {"taper": True}).evolution
        terms, state = evolution.hamiltonian, evolution.bits
    else:
        terms, state = complex_hopping(rng)
    whole = simulator_of(terms, state)
    assert len(whole.states) == (36 if source == "molecule" else 15)
    # A tenth of the excitations are dropped, and the others go to two groups in a random order.
    count = whole.labels.max() + 1
    groups = np.append((1 + np.arange(count) % 2) * (np.arange(count) % 10 != 3), -1)
    order = np.argsort(rng.permutation(count + 1)[whole.labels], kind="stable")
    parts = {
        name: Part(terms.take(order[groups[whole.labels[order]] == k]))
        for name, k in {DIAGONAL: -1, group(0): 1, group(1): 2}.items()
    }
    schedule = Schedule(parts, multirate([Rule(4), Rule(2)]), 0.9, 0.0)
    kept, own = terms.take(groups[whole.labels] != 0), np.ix_(*[whole.states[:, 0]] * 2)
    levels, vectors = np.linalg.eigh(sum(matrices(kept))[own])
    step = np.eye(1 << terms.num_qubits)
    for sweep, _, time in walk(schedule.root, schedule.time):
        each = matrices(parts[sweep.part].terms)
        for matrix in each[:: -1 if sweep.direction.name == "BACKWARD" else 1]:
            step = scipy.linalg.expm(-1j * time * matrix) @ step
    values, states = np.linalg.eig(step[own] * np.exp(0.9j * levels[0]))
    expected = -np.angle(values[np.abs(vectors[:, 0].conj() @ states).argmax()]) / 0.9
    simulator = whole.only(kept)
    assert simulator.energy == pytest.approx(levels[0], abs=1e-10)
    assert simulator.shift(schedule) == pytest.approx(expected, rel=1e-4)


def test_a_hamiltonian_that_conserves_nothing_is_left_to_the_state_vector():
    terms = [("X", [q], 1.0) for q in range(8)] + [("ZZ", [q, q + 1], 1.0) for q in range(7)]
    ising = pauli_sum(SparsePauliOp.from_sparse_list(terms, 8))
    assert simulator_of(ising, np.zeros(8, bool)) is None
