"""A random sample of the triple excitations, which the doubles feed as in CCSD(T)."""

import itertools

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.kernels import kernel
from hamsim_compiler.simulation.coupled_cluster.equations import BySpins


class Triples:
    """The squares of the sample's amplitudes, times the ``weights``, add up like those of all.

    ``holes`` and ``particles`` have for each spin the odds that its orbitals take part. About a
    third of the ``draws`` keep the spin.
    """

    def __init__(self, holes: list[Reals], particles: list[Reals], draws: int) -> None:
        generator = np.random.default_rng(0)
        (spins, lower, first), (others, upper, second) = (
            _drawn(each, draws, generator) for each in (holes, particles)
        )
        kept = (spins == others).all(axis=1) & (first * second > 0)
        spins, lower, upper = spins[kept], lower[kept], upper[kept]
        self.weights = 1 / (36 * draws * (first * second)[kept])
        # An amplitude sums over the holes' orders, with signs, and over the electrons' roles.
        rows = []
        for order, roles in itertools.product(itertools.permutations(range(3)), repeat=2):
            own = np.flatnonzero((spins[:, order] == spins).all(axis=1))
            sign = np.full(len(own), round(np.linalg.det(np.eye(3)[list(order)])))
            indices = (each[own][:, roles] for each in (spins, upper, lower[:, order]))
            rows.append(np.column_stack([*indices, own, sign]))
        table = np.vstack(rows)
        self._terms = {
            key: np.ascontiguousarray(table[(table[:, :3] == key).all(axis=1), 3:])
            for key in itertools.product((0, 1), repeat=3)
        }

    def rates(self, two_body: BySpins, doubles: BySpins) -> np.ndarray:
        """i·d/dt of the amplitudes."""
        rates = np.zeros(len(self.weights), complex)
        for (s, u, w), terms in self._terms.items():
            share = 0.5 if s == u else 1.0
            _feed(terms, share, doubles[s, u], two_body[u, w], doubles[w, w].shape[1], rates)
        return rates


def _drawn(
    odds: list[Reals], draws: int, generator: np.random.Generator
) -> tuple[Indices, Indices, Reals]:
    """Three spin orbitals a row, spin up first; and each row's chance, or 0 if one repeats."""
    chances = np.concatenate(odds) / np.concatenate(odds).sum()
    modes = np.sort(generator.choice(len(chances), (draws, 3), p=chances), axis=1)
    spins = (modes >= len(odds[0])).astype(np.int64)
    of_rows = chances[modes].prod(axis=1) * np.diff(modes).all(axis=1)
    return spins, modes - spins * len(odds[0]), of_rows


@kernel
def _feed(
    terms: Indices, share: float, t: np.ndarray, g: np.ndarray, filled: int, rates: np.ndarray
) -> None:
    empty, own = t.shape[2], t.shape[3]
    for row in range(len(terms)):
        a, b, c, i, j, k, sample, sign = terms[row]
        total = 0j
        for d in range(empty):
            total += g[own + b, own + d, filled + c, k] * t[a, i, d, j]
        for m in range(own):
            total -= g[m, j, filled + c, k] * t[a, i, b, m]
        rates[sample] += share * sign * total
