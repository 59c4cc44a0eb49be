"""Reference and ground-state energies."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hamsim_compiler.analysis.rotations import multiply
from hamsim_compiler.analysis.sector import Sector
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, pack, parities
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.system import electron_counts

_MOST_DETERMINANTS = 20_000_000
_MOST_QUBITS = 20
_DENSE_STATES = 64
_CONSERVED = 1e-9


def basis_state_energy(hamiltonian: PauliSum, state: Flags) -> float:
    """The expectation value in a basis state."""
    diagonal = hamiltonian.take(hamiltonian.is_diagonal)
    signs = 1 - 2 * parities(diagonal.z & pack(state))
    return hamiltonian.constant + float(diagonal.coefficients @ signs)


def full_ci_energy(integrals: Integrals, reference: Flags) -> float:
    """The lowest energy with as many electrons of each spin as the reference has."""
    from pyscf import fci

    orbitals = integrals.num_modes // 2
    electrons = electron_counts(reference)
    size = math.prod(math.comb(orbitals, number) for number in electrons)
    if size > _MOST_DETERMINANTS:
        raise InputError(
            f"the ground state has {size:.1e} determinants; the limit is {_MOST_DETERMINANTS:.0e}"
        )
    two_body = tuple(map(np.ascontiguousarray, integrals.two_body))
    tensors: tuple[Any, Any] = (integrals.one_body, two_body)
    solver = fci.direct_uhf.FCISolver()
    if integrals.is_restricted:
        solver, tensors = fci.direct_spin1.FCI(), (integrals.one_body[0], two_body[0])
    solver.set(verbose=0, max_cycle=1000, max_space=30)
    # The ground state may have another symmetry than the lowest determinant, so mix in all.
    start = np.random.default_rng(0).normal(size=size) / math.sqrt(size)
    start[solver.make_hdiag(*tensors, orbitals, electrons).argmin()] += 10
    energy, _ = solver.kernel(*tensors, orbitals, electrons, ci0=start / np.linalg.norm(start))
    if not solver.converged:
        raise InputError("the search for the ground state did not converge")
    return integrals.constant + float(energy)


def lowest_eigenvalue(hamiltonian: PauliSum, *, like: Flags | None) -> float:
    """The lowest energy of any state, or of those that have the electrons of the state ``like``.

    Qubits then stand for spin orbitals. Only numbers that the Hamiltonian conserves are fixed.
    """
    from scipy.sparse.linalg import LinearOperator, eigsh

    size = hamiltonian.num_qubits
    if size > _MOST_QUBITS:
        raise InputError(f"the ground state is found for up to {_MOST_QUBITS} qubits, not {size}")
    if not len(hamiltonian):
        return hamiltonian.constant
    terms = Sector.everything(size).generators(hamiltonian)
    generator = np.random.default_rng(0)

    def apply(states: Indices, vector: Amplitudes) -> Amplitudes:
        whole = np.zeros(2**size, complex)
        whole[states] = vector.ravel()
        return 1j * multiply(terms, whole)

    for states in _nested_spaces(size, like):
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
        lowest = np.linalg.eigvalsh(operator @ np.eye(len(states)))[0]
    else:
        lowest = eigsh(operator, 1, which="SA", v0=start, tol=1e-12)[0][0]
    return hamiltonian.constant + float(lowest) + shift


def _nested_spaces(size: int, like: Flags | None) -> Iterator[Indices]:
    """The basis states with the same electrons of each spin, with as many in all, and all."""
    states = np.arange(2**size)
    if like is not None:
        ups, total = np.bitwise_count(states & 0x5555555555555555), np.bitwise_count(states)
        yield states[(total == like.sum()) & (ups == like[0::2].sum())]
        yield states[total == like.sum()]
    yield states
