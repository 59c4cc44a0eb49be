"""How much each two-body integral matters to an evolving reference, and at what frequency.

In the frame of the Fock operator, the term of (pq|rs) oscillates at its gap. It acts on the
reference itself only if it excites two electrons. Otherwise it needs holes or particles to be there
already, whose odds and frequencies come from first-order perturbation theory. So all of this
follows from the integrals, at any size, and no state is simulated.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.orbitals import Molecule
from hamsim_compiler.passes.grouping.fermionic.pairs import pairs_of

# A double excitation's squared error, summed over the spins, is about so many times that of its
# integral. The other terms count for more than their odds, since they can add up in phase.
_SPINS, _INDIRECT = 1.5, 4.0
# No integral is left so free that the fragments could grow large in it.
_LEAST_WEIGHT = 1e-5
# Orbitals whose energies differ by less than this, in hartree, are equally the frontier.
_DEGENERATE = 1e-3


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Entry [k, P, Q] of the ``weights`` is that of one of eight lines of the integral (P|Q).

    P and Q are pairs of canonical orbitals, as in ``OrbitalPairs``, and an integral stands
    for all its permutations. ``gap`` is that of a typical double excitation.
    """

    weights: np.ndarray
    frequencies: np.ndarray
    gap: float


def double_excitations(molecule: Molecule) -> tuple[tuple[np.ndarray, ...], Reals, float]:
    """Their places [a, i, b, j], their gaps, and by how much those differ from the Fock gaps.

    The gaps are Epstein and Nesbet's, for two electrons of opposite spin.
    """
    energies, integrals = molecule.canonical[0], molecule.canonical_two_body
    empty, filled = np.flatnonzero(molecule.density < 1), np.flatnonzero(molecule.density > 0)
    a, i, b, j = places = np.ix_(empty, filled, empty, filled)
    coulomb, exchange = np.einsum("ppqq->pq", integrals), np.einsum("pqqp->pq", integrals)
    shifts = coulomb[a, b] + coulomb[i, j] - coulomb[a, j] - coulomb[b, i]
    shifts = shifts - (coulomb - exchange)[a, i] - (coulomb - exchange)[b, j]
    gaps = energies[a] + energies[b] - energies[i] - energies[j] + shifts
    return places, gaps, float(shifts.mean())


def spectrum_of(molecule: Molecule, time: float, frontier: float = 0.0) -> Spectrum:
    """Without a reference, or one that can be excited, all integrals count alike.

    A hole in the highest filled orbital, a particle in the lowest empty one, and both together
    each have the odds ``frontier`` from the start. So do those of the molecule's ``determinants``.
    """
    size, energies = len(molecule), molecule.canonical[0]
    hops = energies[:, None] - energies
    early = np.add.outer(hops, hops).astype(np.float32)
    late, weights = early.copy(), np.full(early.shape, 1 / 16, np.float32)
    gap = float(early.std())
    if molecule.filled is not None and 0 < molecule.density.mean() < 1:
        places, gaps, shift = double_excitations(molecule)
        odds = 2 * molecule.canonical_two_body[places] ** 2 / (gaps**2 + 6 / time**2)
        odds += 1e-12 * odds.max() + 1e-300
        gap = float(np.average(np.abs(gaps), weights=odds))
        empty, filled = places[0].ravel(), places[1].ravel()
        edges = [
            np.abs(energies[own] - pick(energies[own])) < _DEGENERATE
            for own, pick in ((filled, np.max), (empty, np.min))
        ]
        # An index is a defect if it fills a hole or removes a particle. The fewest defects count.
        for defects in sorted(itertools.product((0, 1), repeat=4), key=sum, reverse=True):
            block = np.ix_(*((empty, filled)[(k + own) % 2] for k, own in enumerate(defects)))
            if not any(defects):
                weights[block], early[block], late[block] = 1.0, gaps, gaps
                continue
            axes = [k for k in range(4) if defects[k]]
            joint = _marginal(odds, axes)
            apart = functools.reduce(np.multiply, (2 * _marginal(odds, [k]) for k in axes))
            both = np.minimum(2 * joint * (len(axes) > 1) + apart, 0.5)
            if len({k % 2 for k in axes}) == len(axes):
                masks = (
                    np.expand_dims(edges[k % 2], [j for j in range(4) if j != k]) for k in axes
                )
                both = both + frontier * functools.reduce(np.multiply, masks)
            weights[block] = _INDIRECT * both + _LEAST_WEIGHT
            # An excited amplitude goes as 1 - exp(iωt), which makes two lines.
            early[block] = hops[block[:2]] + hops[block[2:]] + shift
            late[block] = early[block] + _marginal(odds * gaps, axes) / joint
            if molecule.determinants is not None:
                given = _given_odds(molecule, defects, filled, empty)
                weights[block] += given
                # What is there from the start has the first line alone.
                late[block] += (early[block] - late[block]) * given / weights[block]
    p, q = pairs_of(size).indices
    uses = list(itertools.product([(p, q), (q, p)], repeat=2))

    def lines(*tensors: np.ndarray) -> np.ndarray:
        return np.array([tensor[P][(slice(None), *Q)] for tensor in tensors for P, Q in uses])

    return Spectrum(lines(weights, weights) * (_SPINS / 8), np.abs(lines(early, late)), gap)


def _given_odds(
    molecule: Molecule, defects: tuple[int, ...], filled: Indices, empty: Indices
) -> Reals:
    """How many ways the states have to hold the holes and particles that a block's terms need."""
    assert molecule.determinants is not None
    weights, electrons = molecule.determinants
    surplus, mixing = electrons - 2 * molecule.density, molecule.canonical[1] ** 2

    def pairs(counts: Reals, first: int, second: int) -> Reals:
        one = np.ones((len(counts), 1))
        both = (counts if first else one)[:, :, None] * (counts if second else one)[:, None]
        if first and second:  # One hole or particle cannot serve twice.
            both = np.maximum(both - counts[:, :, None] * np.eye(counts.shape[1]), 0)
        return both

    holes = pairs((np.maximum(-surplus, 0) @ mixing)[:, filled], *defects[0::2])
    particles = pairs((np.maximum(surplus, 0) @ mixing)[:, empty], *defects[1::2])
    odds = np.tensordot(holes * weights[:, None, None], particles, (0, 0))
    return np.minimum(odds.transpose(0, 2, 1, 3), 2.0)


def _marginal(values: Reals, axes: list[int]) -> Reals:
    """Summed over the other axes, with the indices in the order [i, a, j, b] of a de-excitation."""
    others = tuple(k for k in range(4) if k not in axes)
    return np.asarray(values.transpose(1, 0, 3, 2).sum(others, keepdims=True))
