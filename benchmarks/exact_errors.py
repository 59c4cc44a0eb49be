"""True state errors past the reach of the compiler's own measurement."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy
from pyscf import fci

from hamsim_compiler.ir.bits import pack, unpack
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Part, Schedule
from hamsim_compiler.ir.system import System, electron_counts
from hamsim_compiler.simulation.protocol import state_distance
from hamsim_compiler.simulation.statevector.evolution import scheduled_state
from hamsim_compiler.simulation.statevector.sector import Sector


def copies_of(one: System, count: int) -> System:
    """Block-diagonal integrals, with one copy's orbitals after the other's."""
    size = one.num_modes // 2
    two_body = np.zeros((size * count,) * 4)
    for k in range(count):
        two_body[(slice(k * size, (k + 1) * size),) * 4] = one.hamiltonian.two_body[0]
    one_body = np.kron(np.eye(count), one.hamiltonian.one_body[0])
    return System(
        "copies", Integrals.restricted(0.0, one_body, two_body), np.tile(one.reference, count)
    )


def evolved_by_fci(system: System, time: float) -> tuple[np.ndarray, np.ndarray]:
    """The determinants as Jordan-Wigner bits, and their amplitudes, by Lanczos with PySCF."""
    size, electrons = system.num_modes // 2, electron_counts(system.reference)
    integrals = system.hamiltonian.one_body[0], system.hamiltonian.two_body[0]
    operator = fci.direct_spin1.absorb_h1e(*integrals, size, electrons, 0.5)
    up, down = (
        fci.cistring.make_strings(range(size), n)[:, None] >> np.arange(size) & 1 for n in electrons
    )
    places = 4 ** np.arange(size)
    bits = np.add.outer(up @ places, 2 * down @ places).ravel()
    vectors = [1.0 * (bits == system.reference @ 2 ** np.arange(2 * size))]
    diagonal, beside = [], []
    while True:
        new = fci.direct_spin1.contract_2e(operator, vectors[-1], size, electrons).ravel()
        diagonal.append(new @ vectors[-1])
        for factor, old in zip([diagonal[-1], *beside[-1:]], vectors[::-1], strict=False):
            new -= factor * old
        energies, modes = scipy.linalg.eigh_tridiagonal(diagonal, beside)
        weights = modes @ (modes[0] * np.exp(-1j * time * energies))
        beside.append(np.linalg.norm(new))
        if beside[-1] * abs(weights[-1]) < 1e-8:
            break
        vectors.append(new / beside[-1])
    # PySCF puts all electrons of one spin first, and the qubits alternate.
    signs = 1 - 2 * (up @ np.tri(size, k=-1, dtype=int) @ down.T % 2).ravel()
    return bits, signs * sum(w * vector for w, vector in zip(weights, vectors, strict=True))


def true_error(one: System, schedule: Schedule, count: int = 1) -> float:
    """Of a formula on a molecule, or on ``copies_of`` it, where each string keeps to one copy."""
    bits, amplitudes = evolved_by_fci(one, schedule.time)
    size, overlap = one.num_modes, 1.0
    for k in range(count):
        parts = {name: _within(part, k * size, size) for name, part in schedule.parts.items()}
        sector = Sector.around(PauliSum.joined([p.terms for p in parts.values()]), one.reference)
        start = np.eye(1, sector.dimension, dtype=complex)[0]
        state = scheduled_state(replace(schedule, parts=parts), sector, start)
        entries = sector.basis_states()[:, 0].astype(np.int64)
        _, ours, theirs = np.intersect1d(entries, bits, True, return_indices=True)
        exact = np.zeros(sector.dimension + 1, complex)
        exact[ours], exact[-1] = amplitudes[theirs], np.linalg.norm(np.delete(amplitudes, theirs))
        overlap *= 1 - state_distance(np.append(state, 0), exact) ** 2 / 2
    return float(np.sqrt(2 - 2 * overlap))


def _within(part: Part, first: int, size: int) -> Part:
    terms = part.terms
    x, z = (unpack(w, terms.num_qubits)[:, first : first + size] for w in (terms.x, terms.z))
    own = (x | z).any(axis=1)
    return Part(PauliSum(size, pack(x[own]), pack(z[own]), terms.coefficients[own]))
