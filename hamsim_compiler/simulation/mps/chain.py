"""A Hamiltonian as a chain of cells, and its evolution by none of the passes and not by Aer."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy
from qiskit.quantum_info import PauliList, SparsePauliOp

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals, unpack
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.progress import tracked
from hamsim_compiler.simulation.mps.aer import LEAST_CUTOFF, MatrixProductState, OutOfReachError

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
                if (last // width - first // width <= 1).all():
                    paulis = PauliList.from_symplectic(z[:, order], x[:, order])
                    bonds = _bonds(paulis, terms, first // width, last // width, width)
                    return cls(np.argsort(order), width, bonds)
        raise refusal

    def steps_for(self, time: float, error: float) -> int:
        """A first guess at the steps that give the state to this distance."""
        turn = abs(time) * max(float(np.abs(energies).max()) for energies, _ in self._spectra)
        steps = turn * (_ERROR * len(self.bonds) ** 0.5 * turn / error) ** (1 / 6)
        return math.ceil(min(max(float(steps), 1), 1e12))

    def evolved(
        self, bits: Flags, time: float, steps: int, weight: float, most_work: float
    ) -> MatrixProductState:
        """exp(-iHt) on a basis state by time-evolving block decimation, discarding ``weight``.

        It gives up once the layers to come would pass ``most_work`` at the present bonds.
        """
        count = (len(_SHARES) - 1) * steps + 1
        cutoff = max(LEAST_CUTOFF, 2 * weight / count / len(self.bonds))
        cells = np.split(bits, self.width * np.arange(1, len(self.bonds) + 1))
        units = (np.eye(1 << len(c), dtype=complex)[c @ (1 << np.arange(len(c)))] for c in cells)
        tensors = [unit[None, :, None] for unit in units]
        schmidt, work, discarded, largest = [np.ones(1)] * len(cells), 0.0, 0.0, 1
        for layer in tracked(range(count), "evolving the reference state"):
            # In the unit of Aer's runs, of which this decomposition takes a sixteenth.
            each = sum((t.shape[1] * t.shape[2] + 40) ** 3 for t in tensors[1:]) / 32
            if work + each * (count - layer) > most_work:
                raise OutOfReachError(
                    "the evolution is too long or entangles too much, with a bond of "
                    f"{largest} after {layer / count:.0%} of the time"
                )
            work, place = work + each, layer % (len(_SHARES) - 1)
            share = _SHARES[place] * (2 if place == 0 and 0 < layer < count - 1 else 1)
            for k in range(layer % 2, len(self.bonds), 2):
                energies, basis = self._spectra[k]
                gate = basis * np.exp(-1j * share * time / steps * energies) @ basis.conj().T
                discarded += _apply(gate, tensors, schmidt, k, cutoff)
                largest = max(largest, len(schmidt[k + 1]))
        sites = [site for tensor in tensors for site in _split(tensor)]
        return MatrixProductState(sites, largest, discarded, work)

    @functools.cached_property
    def _spectra(self) -> list[tuple[Reals, Amplitudes]]:
        return [np.linalg.eigh(matrix) for matrix in self.bonds]


def _apply(
    gate: Amplitudes, tensors: list[Amplitudes], schmidt: list[Reals], k: int, cutoff: float
) -> float:
    """To cells k and k + 1; returns the discarded weight.

    The tensors are right-canonical, so nothing is divided by a Schmidt value (Hastings, 2009).
    """
    (left, low, _), (_, high, right) = tensors[k].shape, tensors[k + 1].shape
    both = np.tensordot(tensors[k], tensors[k + 1], 1)
    both = np.tensordot(both, gate.reshape(high, low, high, low), ((2, 1), (2, 3)))
    both = both.transpose(0, 3, 2, 1).reshape(left * low, high * right)
    weighted = np.repeat(schmidt[k], low)[:, None] * both
    weights, vectors = np.linalg.eigh(weighted.conj().T @ weighted)
    cut = np.count_nonzero((np.cumsum(weights.clip(0)) < cutoff) | (weights < LEAST_CUTOFF))
    tensors[k] = (both @ vectors[:, cut:]).reshape(left, low, -1)
    tensors[k + 1] = vectors[:, cut:].conj().T.reshape(-1, high, right)
    schmidt[k + 1] = np.sqrt(weights[cut:])
    return float(weights[:cut].clip(0).sum())


def _split(cell: Amplitudes) -> Iterator[Amplitudes]:
    """Its sites' tensors, from the lowest bit on."""
    while cell.shape[1] > 2:
        left, _, right = cell.shape
        site, rest = np.linalg.qr(
            cell.reshape(left, -1, 2, right).swapaxes(1, 2).reshape(2 * left, -1)
        )
        yield site.reshape(left, 2, -1)
        cell = rest.reshape(len(rest), -1, right)
    yield cell


def _bonds(
    paulis: PauliList, terms: PauliSum, first: Indices, last: Indices, width: int
) -> list[Amplitudes]:
    """A term within one cell is shared by the bonds on its two sides."""
    size, bonds = terms.num_qubits, []
    count = (size - 1) // width
    owners = np.clip([first, last - 1], 0, count - 1)
    for bond in range(count):
        shares = (owners == bond).mean(axis=0)
        own, sites = np.flatnonzero(shares), range(bond * width, min(size, (bond + 2) * width))
        matrix = np.zeros((1 << len(sites),) * 2, complex)
        if len(own):
            strings = PauliList.from_symplectic(paulis.z[own][:, sites], paulis.x[own][:, sites])
            matrix = SparsePauliOp(strings, (shares * terms.coefficients)[own]).to_matrix()
        bonds.append(matrix)
    return bonds
