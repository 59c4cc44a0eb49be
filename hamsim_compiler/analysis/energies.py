"""Reference and ground-state energies."""

from __future__ import annotations

import math
from types import ModuleType

import numpy as np

from hamsim_compiler.analysis.rotations import multiply
from hamsim_compiler.analysis.sector import Sector
from hamsim_compiler.analysis.simulation import dense_hamiltonian
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Flags, count, pack
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.system import Integrals

_MOST_DETERMINANTS = 20_000_000
_MOST_QUBITS = 20
_DENSE_QUBITS = 8


def basis_state_energy(hamiltonian: PauliSum, state: Flags) -> float:
    """The expectation value in a basis state."""
    diagonal = hamiltonian.take(count(hamiltonian.x) == 0)
    signs = 1 - 2 * (count(diagonal.z & pack(state)) & 1)
    return hamiltonian.constant + float(diagonal.coefficients @ signs)


def full_ci_energy(pyscf: ModuleType, integrals: Integrals, reference: Flags) -> float:
    """The lowest energy with as many electrons of each spin as the reference has."""
    orbitals = len(integrals.one_body)
    electrons = (int(reference[0::2].sum()), int(reference[1::2].sum()))
    size = math.prod(math.comb(orbitals, number) for number in electrons)
    if size > _MOST_DETERMINANTS:
        raise InputError(
            f"the ground state has {size:.1e} determinants; the limit is {_MOST_DETERMINANTS:.0e}"
        )
    solver = pyscf.fci.direct_spin1.FCI().set(verbose=0, max_cycle=1000, max_space=30)
    tensors = (integrals.one_body, np.ascontiguousarray(integrals.two_body))
    # The ground state may have another symmetry than the lowest determinant, so mix in all.
    start = np.random.default_rng(0).normal(size=size) / math.sqrt(size)
    start[solver.make_hdiag(*tensors, orbitals, electrons).argmin()] += 10
    energy, _ = solver.kernel(*tensors, orbitals, electrons, ci0=start / np.linalg.norm(start))
    if not solver.converged:
        raise InputError("the search for the ground state did not converge")
    return integrals.constant + float(energy)


def lowest_eigenvalue(hamiltonian: PauliSum) -> float:
    """The lowest energy over all states of the register."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    size = hamiltonian.num_qubits
    if size > _MOST_QUBITS:
        raise InputError(f"the ground state is found for up to {_MOST_QUBITS} qubits, not {size}")
    space = Sector.everything(size)
    if size <= _DENSE_QUBITS or not len(hamiltonian):
        lowest = (
            np.linalg.eigvalsh(dense_hamiltonian(hamiltonian, space))[0] if len(hamiltonian) else 0
        )
        return hamiltonian.constant + float(lowest)
    terms = space.generators(hamiltonian)
    operator = LinearOperator((2**size,) * 2, lambda v: 1j * multiply(terms, v), dtype=complex)
    start = np.random.default_rng(0).normal(size=2**size)
    return hamiltonian.constant + float(eigsh(operator, 1, which="SA", v0=start, tol=1e-10)[0][0])
