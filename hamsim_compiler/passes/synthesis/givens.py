"""A rotation of the orbitals as Givens rotations of neighbours (Kivlichan et al. 2018)."""

from __future__ import annotations

import cmath
import math

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.factorisation import blocked_modes
from hamsim_compiler.ir.fermion import FermionSum, LadderTerms
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.mapping.register import Register

# A smaller angle is what rounding left of none.
_NO_ANGLE = 1e-14


def givens_network(unitary: np.ndarray) -> tuple[Indices, Reals, np.ndarray]:
    """Gates in time order, their angles, and the phases that must follow them to give the unitary.

    Gate 2q is exp(-iθ·n_q), and gate 2q - 1 is exp(θ(p†q - q†p)) with p = q - 1.
    """
    columns = unitary.T.copy()
    gates, angles = list[int](), list[float]()
    for row in range(len(columns)):
        for q in range(len(columns) - 1, row, -1):
            kept, cleared = columns[q - 1, row], columns[q, row]
            if abs(cleared) < _NO_ANGLE:
                continue
            phase = math.remainder(cmath.phase(kept * cleared.conjugate()), math.pi)
            if abs(phase * cleared) > _NO_ANGLE and abs(kept) > _NO_ANGLE:
                columns[q] *= cmath.exp(1j * phase)
                gates.append(2 * q)
                angles.append(phase)
            sign = (kept.conjugate() * columns[q, row]).real
            angle = math.copysign(math.atan2(abs(cleared), abs(kept)), sign)
            cosine, sine = math.cos(angle), math.sin(angle)
            columns[q - 1 : q + 1] = [[cosine, sine], [-sine, cosine]] @ columns[q - 1 : q + 1]
            gates.append(2 * q - 1)
            angles.append(angle)
    return np.array(gates, np.int64), np.array(angles), columns.diagonal().copy()


class OrbitalGates:
    """The Pauli rotations of Givens networks on a register."""

    def __init__(self, register: Register, copies: int) -> None:
        self._copies, self._size = copies, register.num_modes // copies
        modes = blocked_modes(register.num_modes).tolist()
        generators = []
        for gate in range(2 * len(modes) - 1):
            p, q = modes[gate // 2], modes[(gate + 1) // 2]
            pairs, values = ([[p, p]], [1 + 0j]) if p == q else ([[p, q], [q, p]], [1j, -1j])
            hops = LadderTerms((True, False), np.array(pairs), np.array(values))
            generators.append(register.operator(FermionSum(len(modes), (hops,))).hermitian())
        self._terms = PauliSum.joined(generators)
        self._counts = np.array([len(each) for each in generators])
        self._constants = np.array([each.constant for each in generators])

    def rotations(self, gates: Indices, angles: Reals, phases: np.ndarray | None) -> PauliSum:
        """A network's rotations on each set of modes, with its last phases if they are given."""
        if phases is not None:
            turned = np.flatnonzero(np.abs(np.angle(phases)) > _NO_ANGLE)
            gates, angles = (
                np.append(gates, 2 * turned),
                np.append(angles, -np.angle(phases[turned])),
            )
        gates = (2 * self._size * np.arange(self._copies)[:, None] + gates).ravel()
        angles, counts = np.tile(angles, self._copies), self._counts[gates]
        if not counts[gates % 2 == 1].all():
            raise InputError("these fragments break a symmetry of the Hamiltonian; do not taper")
        ends = np.cumsum(self._counts)[gates] - np.cumsum(counts)
        terms = self._terms.take(np.repeat(ends, counts) + np.arange(counts.sum()))
        coefficients = terms.coefficients * np.repeat(angles, counts)
        phase = float(self._constants[gates] @ angles)
        return PauliSum(terms.num_qubits, terms.x, terms.z, coefficients, phase)
