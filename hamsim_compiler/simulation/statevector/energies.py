"""Reference and ground-state energies."""

import math
import weakref
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals, bit_string, pack, parities
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.system import electron_counts
from hamsim_compiler.simulation.statevector.evolution import hamiltonian_operator
from hamsim_compiler.simulation.statevector.sector import Sector

_MOST_DETERMINANTS = 20_000_000
_MOST_QUBITS = 20
_DENSE_STATES = 64
_CONSERVED = 1e-9
_LEADING = 32
# A vector of up to so many determinants is kept for as long as its integrals are.
_MOST_KEPT = 1_000_000

_SOLVED = weakref.WeakKeyDictionary[Integrals, dict[object, tuple[float, Reals]]]()


class GroundState(NamedTuple):
    """The lowest energy, and its ``weights`` in some basis ``states``, each given as a number."""

    energy: float
    states: np.ndarray
    weights: Reals

    def weight(self, bits: Flags) -> float:
        """That in one basis state."""
        return float(self.weights[self.states == int(bit_string(bits), 2)].sum())

    def leading(self, size: int) -> Flags:
        """The heaviest basis state's bits. Of those that rounding alone tells apart, the first."""
        state = int(self.states[np.argmax(self.weights > 0.99 * self.weights.max())])
        return np.array([state >> k & 1 for k in range(size)], bool)


def basis_state_energy(hamiltonian: PauliSum, state: Flags) -> float:
    """The expectation value in a basis state."""
    diagonal = hamiltonian.take(hamiltonian.is_diagonal)
    signs = 1 - 2 * parities(diagonal.z & pack(state))
    return hamiltonian.constant + float(diagonal.coefficients @ signs)


def determinant_count(reference: Flags) -> int:
    """How many determinants have as many electrons of each spin."""
    return math.prod(math.comb(len(reference) // 2, n) for n in electron_counts(reference))


def full_ci(integrals: Integrals, reference: Flags) -> GroundState:
    """Among the determinants like the reference. Unrestricted orbitals must be real."""
    from pyscf.fci import cistring

    energy, vector = full_ci_vector(integrals, reference)
    orbitals = range(integrals.num_modes // 2)
    # Python's integers, since there may be more modes than a word has bits.
    up, down = (
        np.array([sum(4**p for p in row) for row in rows.tolist()], object)
        for rows in (cistring.gen_occslst(orbitals, n) for n in electron_counts(reference))
    )
    return GroundState(energy, np.add.outer(up, 2 * down).ravel(), vector.ravel() ** 2)


def full_ci_vector(
    integrals: Integrals, reference: Flags, near: Reals | None = None, residual: float = 1e-6
) -> tuple[float, Reals]:
    """The same energy with PySCF's vector. The search may start from a ``near`` one."""
    from pyscf import fci, lib

    orbitals, electrons = integrals.num_modes // 2, electron_counts(reference)
    size = determinant_count(reference)
    if size > _MOST_DETERMINANTS:
        raise InputError(
            f"the ground state has {size:.1e} determinants; the limit is {_MOST_DETERMINANTS:.0e}"
        )
    known = _SOLVED.setdefault(integrals, {}) if near is None and size <= _MOST_KEPT else {}
    if (key := (electrons, residual)) in known:
        return known[key]
    two_body = tuple(map(np.ascontiguousarray, integrals.two_body))
    tensors: tuple[Any, Any] = (integrals.one_body, two_body)
    solver = fci.direct_uhf.FCISolver()
    if integrals.is_restricted:
        solver, tensors = fci.direct_spin1.FCI(), (integrals.one_body[0], two_body[0])
    diagonal = fci.direct_uhf.make_hdiag(
        integrals.one_body, tuple(map(_with_exchange_as_real, two_body)), orbitals, electrons
    ).ravel()
    if not integrals.has_real_orbitals:
        solver = fci.direct_nosym.FCISolver()
    folded = solver.absorb_h1e(*tensors, orbitals, electrons, 0.5)
    # The ground state may have another symmetry than the lowest determinant, so mix in all.
    generator = np.random.default_rng(0)
    start = generator.normal(size=size) / math.sqrt(size)
    start[np.argsort(diagonal)[:_LEADING]] += generator.normal(size=min(size, _LEADING))
    converged, energies, states = lib.davidson1(
        lambda vs: [solver.contract_2e(folded, v, orbitals, electrons).ravel() for v in vs],
        start / np.linalg.norm(start) if near is None else near,
        # The shift keeps a correction from pointing along the state that it corrects.
        lambda residual, energy, _: residual / (np.abs(diagonal - energy) + 1e-2),
        tol=max(residual**2, 1e-12),
        max_cycle=1000,
        max_space=30,
        lindep=1e-16,
        tol_residual=residual,
        verbose=0,
    )
    if not converged[0]:
        raise InputError("the search for the ground state did not converge")
    return known.setdefault(key, (integrals.constant + float(energies[0]), states[0]))


def _with_exchange_as_real(tensor: Reals) -> Reals:
    """PySCF reads the exchange integral (pq|qp) at (pq|pq)."""
    return np.maximum(tensor, tensor.transpose(1, 0, 2, 3))


def lowest_level(hamiltonian: PauliSum, like: Flags | None) -> GroundState:
    """Among all states, or among those that have the electrons of the one that they are ``like``.

    Qubits then stand for spin orbitals. Only numbers that the Hamiltonian conserves are fixed.
    """
    from scipy.sparse.linalg import LinearOperator, eigsh

    size = hamiltonian.num_qubits
    if size > _MOST_QUBITS:
        raise InputError(f"the ground state is found for up to {_MOST_QUBITS} qubits, not {size}")
    if not len(hamiltonian):
        return GroundState(hamiltonian.constant, np.arange(2**size), np.ones(2**size))
    on_all = hamiltonian_operator(hamiltonian, Sector.everything(size))
    generator = np.random.default_rng(0)

    def apply(states: Indices, vector: Amplitudes) -> Amplitudes:
        whole = np.zeros(2**size, complex)
        whole[states] = vector.ravel()
        return on_all(whole)

    for states in nested_spaces(size, like):
        start = generator.normal(size=len(states)).astype(complex)
        leak = np.linalg.norm(np.delete(apply(states, start), states))
        if leak <= _CONSERVED * hamiltonian.one_norm * np.linalg.norm(start):
            break
    # The shift keeps the operator from being zero, on which ARPACK fails.
    shift = 2 * hamiltonian.one_norm
    shape = (len(states),) * 2
    operator = LinearOperator(
        shape, lambda v: apply(states, v)[states] - shift * v.ravel(), dtype=complex
    )
    if len(states) <= _DENSE_STATES:
        values, vectors = np.linalg.eigh(operator @ np.eye(len(states)))
    else:
        values, vectors = eigsh(operator, 1, which="SA", v0=start, tol=1e-12)
    weights = (np.abs(vectors[:, values < values[0] + _CONSERVED * shift]) ** 2).sum(axis=1)
    return GroundState(hamiltonian.constant + float(values[0]) + shift, states, weights)


def nested_spaces(size: int, like: Flags | None) -> Iterator[Indices]:
    """The basis states with the same electrons of each spin, with as many in all, and all."""
    states = np.arange(2**size)
    if like is not None:
        ups, total = np.bitwise_count(states & 0x5555555555555555), np.bitwise_count(states)
        yield states[(total == like.sum()) & (ups == like[0::2].sum())]
        yield states[total == like.sum()]
    yield states
