"""A Hamiltonian as a chain of cells, evolved by a formula that shares nothing with the passes."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals, unpack
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.progress import tracked
from hamsim_compiler.simulation.mps.state import Gate, MatrixProductState, OutOfReachError, evolve

_WIDEST_CELL = 4
# The sixth-order splitting S10 of Blanes and Moan, J. Comput. Appl. Math. 142, 313 (2002).
_A = [0.0502627644003922, 0.413514300428344, 0.0450798897943977, -0.188054853819569]
_A += [0.541960678450780]
_B = [0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175]
_B += [0.5 - sum(_B)]
_HALF = [share for pair in zip(_A, _B, strict=True) for share in pair]
_SHARES = [*_HALF, 1 - 2 * sum(_A), *_HALF[::-1]]
# Its error is about this times √bonds (t‖bond‖)⁷ / steps⁶, on Ising and Heisenberg chains.
_ERROR = 1.3e-5
# For the same splitting under a drive.
S10_SHARES, S10_ERROR = _SHARES, _ERROR


@dataclass(frozen=True, eq=False)
class Chain:
    """Qubit q is at ``sites[q]``. Each of the ``bonds`` sums the terms on two adjacent cells."""

    sites: Indices
    width: int
    bonds: list[Amplitudes]

    @classmethod
    def of(cls, terms: PauliSum) -> Chain:
        """With the narrowest cells. A ring is folded, and a ladder goes rung by rung."""
        size = terms.num_qubits
        refusal = OutOfReachError("the Pauli terms do not form a chain, a ring or a narrow ladder")
        if len(terms) > 100 * size:
            raise refusal
        x, z = (unpack(words, size) for words in (terms.x, terms.z))
        support = scipy.sparse.csr_array(x | z, dtype=float)
        if np.diff(support.indptr).max(initial=0) > 2 * _WIDEST_CELL:
            raise refusal
        banded = scipy.sparse.csgraph.reverse_cuthill_mckee((support.T @ support).tocsr(), True)
        for width in range(1, min(_WIDEST_CELL + 1, size)):
            for order in (np.arange(size), banded, banded[::-1]):
                acts = (x | z)[:, order]
                first, last = acts.argmax(axis=1), size - 1 - acts[:, ::-1].argmax(axis=1)
                ends = np.array([first, last]) // width
                if (ends[1] - ends[0] <= 1).all():
                    bonds = _bonds(x[:, order], z[:, order], terms.coefficients, ends, width)
                    return cls(np.argsort(order), width, list(bonds))
        raise refusal

    def steps_for(self, time: float, error: float) -> int:
        """A first guess at the steps that give the state to this distance."""
        turn = abs(time) * max(float(np.abs(energies).max()) for energies, _ in self._spectra)
        steps = turn * (_ERROR * len(self.bonds) ** 0.5 * turn / error) ** (1 / 6)
        return math.ceil(min(max(float(steps), 1), 1e12))

    def evolved(
        self,
        start: Flags | MatrixProductState,
        time: float,
        steps: int,
        weight: float,
        most_work: float,
    ) -> MatrixProductState:
        """exp(-iHt) on a state. The limits are those of ``evolve``."""
        count = (len(_SHARES) - 1) * steps + 1

        def gates() -> Iterator[Gate]:
            for layer in tracked(range(count), "evolving the reference state"):
                place = layer % (len(_SHARES) - 1)
                share = _SHARES[place] * (2 if place == 0 and 0 < layer < count - 1 else 1)
                for k in range(layer % 2, len(self.bonds), 2):
                    energies, basis = self._spectra[k]
                    phases = np.exp(-1j * share * time / steps * energies)
                    yield basis * phases @ basis.conj().T, (k, k + 1)

        cuts = count // 2 * len(self.bonds) + (len(self.bonds) + 1) // 2
        return evolve(
            start, gates(), cuts=cuts, weight=weight, most_work=most_work, width=self.width
        )

    @functools.cached_property
    def _spectra(self) -> list[tuple[Reals, Amplitudes]]:
        return [np.linalg.eigh(matrix) for matrix in self.bonds]


def _bonds(
    x: Flags, z: Flags, coefficients: Reals, ends: Indices, width: int
) -> Iterator[Amplitudes]:
    """``ends`` has each term's first and last cell. One within a cell is shared by two bonds."""
    count = (x.shape[1] - 1) // width
    owners = np.clip([ends[0], ends[1] - 1], 0, count - 1)
    for bond in range(count):
        shares = (owners == bond).mean(axis=0)
        own, sites = np.flatnonzero(shares), slice(bond * width, (bond + 2) * width)
        yield dense(x[own, sites], z[own, sites], (shares * coefficients)[own])


def dense(x: Flags, z: Flags, coefficients: Reals) -> Amplitudes:
    """The matrix of some Pauli terms, with a column of x and z for each bit from the lowest."""
    values = 1 << np.arange(x.shape[1])
    flips, signs, columns = (x @ values)[:, None], (z @ values)[:, None], np.arange(2 * values[-1])
    powers = np.bitwise_count(flips & signs) + 2 * np.bitwise_count(columns & signs)  # Y = iXZ
    matrix = np.zeros((len(columns),) * 2, complex)
    np.add.at(matrix, (columns ^ flips, columns), coefficients[:, None] * 1j ** (powers % 4))
    return matrix
