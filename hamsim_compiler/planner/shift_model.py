"""How far a step shifts a molecule's lowest level, judged by its error on the reference.

A step that gets the amplitude of an excitation wrong by δ, at the gap ω, acts like a perturbation
of about δ·ω, or δ/time if it is short. The ground state has the amplitude V/ω there, where V is the
excitation's integral. So the shift is at most about the norm of V times the state's error.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from hamsim_compiler.ir.orbitals import Molecule
from hamsim_compiler.passes.grouping.fermionic.compressed.spectrum import double_excitations

# A larger factor costs gates, and a smaller one risks a miss. The evidence is in
# docs/benchmarks/small-molecules.md.
_FACTOR = 1.1
_MOST_EXCITATION = 0.2


class ShiftModel(NamedTuple):
    """The norm of the double excitations' integrals, and their typical gap.

    ``excitation`` has the largest first-order odds that a spin orbital is excited.
    """

    coupling: float
    gap: float
    excitation: float

    @classmethod
    def of(cls, molecule: Molecule) -> ShiftModel:
        """For a molecule with filled and empty orbitals."""
        assert molecule.filled is not None
        (up, down), (places, gaps, _) = molecule.filled, double_excitations(molecule)
        a, i, b, j = places
        squares = molecule.canonical_two_body[places] ** 2 * (~up[a] & up[i] & ~down[b] & down[j])
        odds = squares / (gaps**2 + 1e-12)
        most = max(odds.sum(axis=(1, 2, 3)).max(), odds.sum(axis=(0, 2, 3)).max())
        gap = math.sqrt((squares.sum() + 1e-300) / (odds.sum() + 1e-300))
        return cls(math.sqrt(squares.sum()), gap, float(most))

    @property
    def holds(self) -> bool:
        """Whether the ground state is near enough to the reference."""
        return self.coupling > 0 and self.excitation <= _MOST_EXCITATION

    def per_error(self, time: float) -> float:
        """The shift that a unit of the state's error after one step of this length stands for."""
        return _FACTOR * self.coupling * math.hypot(1, 2 / (self.gap * (time or 1.0)))
