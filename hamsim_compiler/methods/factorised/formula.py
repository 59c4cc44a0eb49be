"""Fragments at their own rates, between exact evolutions under the Fock operator.

A one-body evolution merges into the change of basis between two fragments, so it costs nothing.
Each fragment therefore runs less its mean field, and the Fock operator carries all of those, along
with the mean field of whatever the fragments miss.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.orbitals import Layer, Molecule
from hamsim_compiler.methods.multirate.formula import Rule, quadrature
from hamsim_compiler.passes.grouping.fermionic.compressed.fit import Fit
from hamsim_compiler.passes.grouping.fermionic.compressed.loss import Nodes

# See ``multirate.quadrature``.
_ENDS = 3


class Remainder(NamedTuple):
    """The strongest excitations that a fit misses, as the ``hops`` of a layer in this basis."""

    basis: Reals
    hops: Indices
    strengths: Reals


class Field(NamedTuple):
    """An evolution under a one-body matrix, for a share of a step.

    One that stands for a symmetry ``shift`` ξ at the reference's N₀ electrons lacks (N - N₀)·ξ.
    """

    matrix: np.ndarray
    share: float
    moment: float = 0.0
    shift: Reals | None = None


class Excess(NamedTuple):
    """The place in a step for a fragment (N - N₀)·X, which makes up for the shifts near it."""

    moment: float


def staggered(rates: Sequence[int]) -> list[Nodes]:
    """When each group runs in a step, and for what share.

    Groups of one rate take turns, there and back, so that between them they resolve higher
    frequencies. A group that has its rate alone takes shorter steps at the ends.
    With even rates the step is symmetric.
    """
    found = []
    for group, rate in enumerate(rates):
        turn, peers, sweeps = rates[:group].count(rate), rates.count(rate), np.arange(rate)
        if peers == 1:
            found.append(quadrature(Rule(rate, 2, _ENDS)))
            continue
        places = sweeps * peers + np.where(sweeps % 2, peers - 1 - turn, turn)
        found.append(((places + 0.5) / (rate * peers), np.full(rate, 1 / rate)))
    return found


@dataclass(frozen=True, eq=False)
class Splitting:
    """A molecule's fragments, in groups with these rates, and a remainder in mid step.

    Gates may be left out if they add less than ``price`` each to the squared error. A step has
    so many ``excesses``; with none, it holds for the reference's number of electrons only.
    """

    molecule: Molecule
    fit: Fit
    rates: tuple[int, ...]
    remainder: Remainder | None = None
    price: float = 0.0
    excesses: int = 0

    @property
    def layers(self) -> int:
        """How often a fragment runs in a step."""
        return sum(self.rates[group] for group in self.fit.groups)

    @property
    def constant(self) -> float:
        """The energy that the Fock operator and the shifts count too little."""
        own, density = self.molecule, self.molecule.density
        shifts = self.fit.shifts.diagonal(axis1=1, axis2=2) @ density**2
        energy = float((own.one_body - own.fock).diagonal() @ density - 2 * shifts.sum())
        return energy + sum(map(self._potential, self.fit.shifts)) * 2 * float(density.sum())

    def _potential(self, shift: Reals) -> float:
        """The uniform part of a shift's mean field, which is a phase at fixed electrons."""
        return 2 * float(shift.diagonal() @ self.molecule.density) if self.excesses else 0.0

    def step(self) -> Iterator[Field | Excess | Layer]:
        """In time order. The layers still have their mean fields."""
        density, now = self.molecule.density, 0.0
        visits = [
            (round(moment, 12), group, share)
            for group, nodes in enumerate(staggered(self.rates))
            for moment, share in zip(*(each.tolist() for each in nodes), strict=True)
        ]
        visits += [(0.5, -1, 1.0)] * (self.remainder is not None)
        visits += [(round((k + 0.5) / self.excesses, 12), -2, 0.0) for k in range(self.excesses)]
        turn = 0
        for moment, together in itertools.groupby(sorted(visits), key=lambda visit: visit[0]):
            yield Field(self.molecule.fock, moment - now)
            now, own = moment, list(together)
            if own[0][1] == -2:
                yield Excess(own.pop(0)[0])
            if self.remainder is not None and own and own[0][1] < 0:
                basis, hops, strengths = self.remainder
                empty = Layer.of(basis, own.pop(0)[2], moment)
                yield replace(empty, hops=hops, strengths=strengths)
            if not own:
                continue
            # At a fixed number of electrons, a shift less its mean field is this one-body term.
            shift = np.asarray(sum(share * self.fit.shifts[group] for _, group, share in own))
            matrix = shift * (np.add.outer(density, density) - 1)
            half = Field(matrix - self._potential(shift) * np.eye(len(shift)), 0.5, moment, shift)
            layers = [
                replace(Layer.of(self.fit.bases[k], share, moment), couplings=self.fit.couplings[k])
                for _, group, share in own
                for k in np.flatnonzero(self.fit.groups == group)
            ]
            # Sweeps alternate in direction, so that their commutators cancel in pairs.
            yield half
            yield from layers[:: -1 if turn % 2 else 1]
            yield half
            turn += 1
        yield Field(self.molecule.fock, 1 - now)
