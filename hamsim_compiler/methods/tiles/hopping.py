"""Hubbard-like Hamiltonians: fermions that hop on a graph and interact through their densities."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Flags, Reals

# A real symmetric matrix over the modes, in SciPy's CSR form.
ModeMatrix = Any


@dataclass(frozen=True, eq=False)
class HoppingModel:
    """K + V + ``constant``. K is Σ hops[p,q] p†q, and neither matrix has a diagonal.

    V is Σ fields[p] Z_p + Σ couplings[p,q] Z_p Z_q over p < q, where Z is 1 - 2n.
    """

    hops: ModeMatrix
    fields: Reals
    couplings: ModeMatrix
    constant: float

    @property
    def species(self) -> np.ndarray:
        """A label for each set of modes that hops connect, such as those of one spin."""
        return np.asarray(scipy.sparse.csgraph.connected_components(self.hops, directed=False)[1])

    def in_sector(self, filled: Flags) -> HoppingModel:
        """For as many fermions of each species as this state has: a uniform field is a constant."""
        species = self.species
        middles = [np.sort(own := self.fields[species == k])[len(own) // 2] for k in set(species)]
        uniform = np.array(middles)[species]
        fields = np.where(np.isclose(self.fields, uniform, 1e-14, 0), 0.0, self.fields - uniform)
        return replace(self, fields=fields, constant=self.constant + uniform @ (1.0 - 2 * filled))


class Tile(NamedTuple):
    """One or two modes on each side, with hops from each to all opposite that have rank one.

    It is a bond, a path of two bonds or a plaquette, and all its hops are equally strong.
    """

    left: tuple[int, ...]
    right: tuple[int, ...]

    @property
    def bonds(self) -> list[tuple[int, int]]:
        """Each with its lower mode first."""
        return [(min(p, q), max(p, q)) for p in self.left for q in self.right]


def symmetric(size: int, pairs: Any, values: Any) -> ModeMatrix:
    """With each value at its pair of modes, both ways round. Repeated pairs add up."""
    ends = np.array(pairs, np.int32).reshape(-1, 2).T
    half = scipy.sparse.coo_array((np.array(values, float), ends), (size, size))
    return (half + half.T).tocsr()


def hops_on(hops: ModeMatrix, tiles: list[Tile]) -> ModeMatrix:
    """The part of the hops within these tiles."""
    bonds = [bond for tile in tiles for bond in tile.bonds]
    return (hops * symmetric(hops.shape[0], bonds, np.ones(len(bonds)))).tocsr()
