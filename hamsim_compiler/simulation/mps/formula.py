"""A formula over layers of commuting terms, applied to a matrix-product state."""

import functools
from collections.abc import Iterator

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals, unpack
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Part, Schedule, walk
from hamsim_compiler.progress import tracked
from hamsim_compiler.simulation.mps.chain import Chain, dense
from hamsim_compiler.simulation.mps.state import Gate, MatrixProductState, evolve

# A formula's stages run forward and back, so its front is so much faster than that of H.
_FASTER = 1.15

# The cells of a gate, and the eigenvalues and eigenvectors of what it exponentiates.
_Block = tuple[tuple[int, ...], Reals, Amplitudes]


class LayeredChain:
    """Runs schedules whose parts are commuting terms of the chain's own Hamiltonian.

    If only some terms are ``observed``, gates behind the front that can reach them are left out.
    Those are most of the late ones, whose bonds are the largest.
    """

    def __init__(self, chain: Chain, hamiltonian: PauliSum, observed: PauliSum | None) -> None:
        self._chain, self._blocks = chain, functools.cache(self._new_blocks)
        cells = np.arange(len(chain.bonds) + 1)
        first, last = self._ends(hamiltonian)
        crossing = np.bincount(first, np.abs(hamiltonian.coefficients) * (last > first))
        self._speed = 2 * _FASTER * float(crossing.max())
        self._distances = np.zeros(len(cells), np.int64)
        if observed is not None:
            seen = np.unique(chain.sites[self._support(observed).any(axis=0)] // chain.width)
            self._distances = np.abs(cells[:, None] - seen).min(axis=1)

    def gates(self, schedule: Schedule, margin: int) -> list[tuple[list[_Block], float]]:
        """Each sweep's blocks, up to ``margin`` cells behind the front, and its time."""
        sweeps, found = list(walk(schedule.root, schedule.time)), []
        for number, (sweep, _, duration) in enumerate(sweeps):
            front = self._speed * abs(schedule.time) * (1 - number / len(sweeps))
            is_near = (self._distances <= front + front ** (1 / 3) + margin).tolist()
            blocks = self._blocks(schedule.parts[sweep.part])
            found.append(([b for b in blocks if is_near[b[0][0]] or is_near[b[0][-1]]], duration))
        return found

    def evolved(
        self,
        start: MatrixProductState,
        sweeps: list[tuple[list[_Block], float]],
        cutoff: float,
        most_work: float,
    ) -> MatrixProductState:
        """After those gates. A cut discards up to the ``cutoff``; the limit is ``evolve``'s."""

        def gates() -> Iterator[Gate]:
            for blocks, time in tracked(sweeps, "evolving a matrix-product state"):
                for cells, energies, basis in blocks:
                    yield basis * np.exp(-1j * time * energies) @ basis.conj().T, cells

        cuts, width = int(self.cuts(sweeps).sum()), self._chain.width
        return evolve(
            start, gates(), cuts=cuts, weight=cutoff * cuts, most_work=most_work, width=width
        )

    @staticmethod
    def cuts(sweeps: list[tuple[list[_Block], float]]) -> Indices:
        """How often those gates cut each bond."""
        firsts = [cells[0] for blocks, _ in sweeps for cells, *_ in blocks if len(cells) > 1]
        return np.bincount(np.array(firsts, np.int64), minlength=1)

    def _new_blocks(self, part: Part) -> list[_Block]:
        """Terms within one cell join a gate on two, where there is one."""
        terms, width, order = part.terms, self._chain.width, np.argsort(self._chain.sites)
        x, z = (unpack(words, terms.num_qubits)[:, order] for words in (terms.x, terms.z))
        first, last = self._ends(terms)
        bonds = first[last > first]
        owners = first - (~np.isin(first, bonds) & np.isin(first - 1, bonds))
        found = list[_Block]()
        for k in np.unique(owners).tolist():
            cells = (k, k + 1) if k in bonds else (k,)
            own, sites = owners == k, slice(k * width, (cells[-1] + 1) * width)
            matrix = dense(x[own, sites], z[own, sites], terms.coefficients[own])
            found.append((cells, *np.linalg.eigh(matrix)))
        return found

    def _ends(self, terms: PauliSum) -> tuple[Indices, Indices]:
        """Each term's first and last cell."""
        acts, cells = self._support(terms), self._chain.sites // self._chain.width
        return np.where(acts, cells, len(cells)).min(axis=1), np.where(acts, cells, 0).max(axis=1)

    @staticmethod
    def _support(terms: PauliSum) -> Flags:
        return unpack(terms.x | terms.z, terms.num_qubits)
