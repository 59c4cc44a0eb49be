"""A rotation of the orbitals as Givens rotations of neighbours (Kivlichan et al. 2018)."""

from __future__ import annotations

import cmath
import math

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.factorisation import blocked_modes
from hamsim_compiler.ir.fermion import FermionSum, LadderTerms
from hamsim_compiler.ir.orbitals import Rotation
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Part
from hamsim_compiler.passes.mapping.register import Register

# A smaller angle, or entry of a unitary, is what rounding left of none.
_NO_ANGLE = 1e-13


class GivensNetwork:
    """Gates in time order, after which the modes on a line hold the columns of ``basis``.

    Gate 2q is exp(-iθ·n_q), and gate 2q - 1 is exp(θ(p†q - q†p)) with p = q - 1.
    """

    def __init__(self, basis: np.ndarray, wanted: np.ndarray) -> None:
        """Start with ``basis``, on the way to the orbitals that are the columns of ``wanted``."""
        self.gates, self.angles = list[int](), list[float]()
        # For each place, its orbital's overlaps with the wanted ones, and then that orbital.
        self._places = np.hstack([basis.T @ wanted.conj(), basis.T])
        self._wanted = wanted.shape[1]

    @classmethod
    def to_places(cls, basis: np.ndarray, wanted: np.ndarray) -> GivensNetwork:
        """Bring each wanted orbital to its own place, with its phase."""
        network = cls(basis, wanted)
        for orbital in range(len(basis)):
            network._gather(orbital, len(basis) - 1, orbital)
            network._turn(orbital, -cmath.phase(network._places[orbital, orbital]))
        return network

    @classmethod
    def to_anywhere(cls, basis: np.ndarray, wanted: np.ndarray) -> GivensNetwork:
        """Bring each wanted orbital to some place, those that are the least spread first."""
        network, left = cls(basis, wanted), list(range(wanted.shape[1]))
        while left:
            support = np.abs(network._places[:, left]) > _NO_ANGLE
            low, high = support.argmax(axis=0), len(basis) - 1 - support[::-1].argmax(axis=0)
            k = int((high - low).argmin())
            # It goes to the end of its span at which it is in the way of fewer others.
            to_low = (low < low[k]).sum() <= (high > high[k]).sum()
            network._gather(left.pop(k), *((high[k], low[k]) if to_low else (low[k], high[k])))
        return network

    @classmethod
    def to_near(cls, basis: np.ndarray, wanted: np.ndarray, tolerance: float) -> GivensNetwork:
        """Bring each wanted orbital to its own place, with any phase.

        The far end of an orbital is left behind as long as its norm is within the tolerance.
        """
        network = cls(basis, wanted)
        for orbital in range(len(basis) - 1):
            tails = np.cumsum(np.abs(network._places[:orbital:-1, orbital]) ** 2)
            network._gather(orbital, orbital + int((tails > tolerance**2).sum()), orbital)
        return network

    @property
    def basis(self) -> np.ndarray:
        """The orbital at each place."""
        return self._places[:, self._wanted :].T

    @property
    def places(self) -> Indices:
        """Where each wanted orbital is."""
        return np.asarray(np.abs(self._places[:, : self._wanted]).argmax(axis=0))

    def _gather(self, orbital: int, start: int, end: int) -> None:
        step, rows = 1 if start < end else -1, self._places
        for place in range(start, end, step):
            cleared, kept = complex(rows[place, orbital]), complex(rows[place + step, orbital])
            if abs(cleared) < _NO_ANGLE:
                continue
            phase = math.remainder(cmath.phase(kept * cleared.conjugate()), math.pi)
            if abs(kept) > _NO_ANGLE and abs(phase * cleared) > _NO_ANGLE:
                self._turn(place, phase)
            sign = -step * (kept.conjugate() * rows[place, orbital]).real
            angle = math.copysign(math.atan2(abs(cleared), abs(kept)), sign)
            cosine, sine, q = math.cos(angle), math.sin(angle), max(place, place + step)
            rows[q - 1 : q + 1] = [[cosine, sine], [-sine, cosine]] @ rows[q - 1 : q + 1]
            self.gates.append(2 * q - 1)
            self.angles.append(angle)

    def _turn(self, place: int, angle: float) -> None:
        if abs(angle) > _NO_ANGLE:
            factor = cmath.exp(1j * angle)
            self._places[place] *= factor if np.iscomplexobj(self._places) else round(factor.real)
            self.gates.append(2 * place)
            self.angles.append(angle)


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
        self.terms = PauliSum.joined(generators)
        self._counts = np.array([len(each) for each in generators])
        self._constants = np.array([each.constant for each in generators])

    def part(self, network: GivensNetwork | Rotation) -> Part:
        """The network on each set of modes."""
        gates, angles = np.array(network.gates, np.int64), np.array(network.angles)
        gates = (2 * self._size * np.arange(self._copies)[:, None] + gates).ravel()
        angles, counts = np.tile(angles, self._copies), self._counts[gates]
        if not counts[gates % 2 == 1].all():
            raise InputError("these fragments break a symmetry of the Hamiltonian; do not taper")
        ends = np.cumsum(self._counts)[gates] - np.cumsum(counts)
        terms = self.terms.take(np.repeat(ends, counts) + np.arange(counts.sum()))
        coefficients = terms.coefficients * np.repeat(angles, counts)
        phase = float(self._constants[gates] @ angles)
        return Part(
            PauliSum(terms.num_qubits, terms.x, terms.z, coefficients, phase), is_fixed=True
        )
