"""How far a small change to a molecule's Hamiltonian moves its ground energy."""

import functools
import importlib.util
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.estimate.qubitization.solvers import (
    CCSD_T,
    FCI,
    MP2,
    UnsolvedError,
    hartree_fock,
    solved,
    variational_energy,
)
from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.orbitals import Molecule, transformed
from hamsim_compiler.ir.squares import Hops

# By guarantee, the most determinants for full CI. Then the most work for the triples of CCSD(T).
_MOST_DETERMINANTS = {"auto": 1e5, "measured": 5e6, "estimated": 0}
_MOST_TRIPLES = 3e10
# The gap of one excitation counts as at least this share of the mean one.
_LEAST_GAP = 0.1
# The two orders often cancel, so this share of the second is added to the scatter.
_DOUBT = 0.1
# An open shell's level is often degenerate, and the solvers follow one of its states. Without this
# factor on the scatter, the OH radical's true shift was 1.8 times the estimate.
_OPEN_SHELL = 3


class Response:
    """By a bound on the norm of the change, which holds for every level.

    ``filled`` has the reference's ``orbitals`` for each spin. They are columns in the input's.
    """

    kind, method = "bound", "the 1-norm of the change"

    def __init__(self, molecule: Molecule) -> None:
        self.hops, self.orbitals = Hops.of(molecule), np.eye(len(molecule))
        self.filled = self._start = molecule.filled

    @property
    def importance(self) -> Reals:
        """How much an error in each hop between those orbitals matters, about 1 in the mean."""
        return np.ones(self.orbitals.shape)

    @property
    def correlation(self) -> float:
        """About how far the ground energy lies below the SCF's."""
        return 0.0

    @functools.cached_property
    def ceiling(self) -> float | None:
        """The energy of the determinant that the program starts from, before any SCF."""
        if self._start is None:
            return None
        return self._mean_field(self.hops, np.eye(len(self.orbitals)) * self._start[:, None])[0]

    def ceiling_after(self, spent: float) -> float | None:
        """A bound on the ground energy of a Hamiltonian in which that is off by so much."""
        return None if self.ceiling is None else self.ceiling + spent

    def field(self, change: Hops) -> Reals:
        """The one-body part to take from a change, so that it moves the energy less."""
        return 0 * change.one_body

    def offset(self, change: Hops) -> float:
        """The constant to take from it, which is done after the measurement."""
        return 0.0

    def size(self, change: Hops) -> float:
        """A quick figure for a change without its ``offset``, which owes nothing to luck."""
        return change.norm_bound

    def sizes(self, changes: Sequence[Hops]) -> list[float]:
        """The final figures for changes that are made one after the other."""
        return [self.size(change) for change in changes]

    @functools.cached_property
    def _spins(self) -> Reals:
        """The reference's density matrix for each spin."""
        assert self.filled is not None
        return np.asarray(self.orbitals * self.filled[:, None] @ self.orbitals.T)

    def _mean_field(self, hops: Hops, spins: Reals) -> tuple[float, Reals]:
        """The energy at these density matrices, and the Fock matrix averaged over the spins."""
        own, total = hops.molecule(None), spins.sum(axis=0)
        coulomb = np.tensordot(own.two_body, total, 2)
        exchanges = np.einsum("kqr,pqrs->kps", spins, own.two_body, optimize=True)
        energy = np.vdot(own.one_body + coulomb / 2, total) - np.vdot(exchanges, spins) / 2
        return float(own.constant + energy), own.one_body + coulomb - exchanges.mean(axis=0)


class Correlated(Response):
    """By solving for the ground state, with and without the change."""

    def __init__(self, molecule: Molecule, method: str, error: float) -> None:
        super().__init__(molecule)
        self.method, self.kind = method, "measured" if method == FCI else "estimated"
        self.orbitals, energies, filled = hartree_fock(molecule, must_converge=method != FCI)
        self.filled: Flags = filled
        self._tolerance = min(error / 300, 1e-5)
        self._solution = solved(self._in_orbitals(self.hops), method, self._tolerance, None)
        self._ends = np.flatnonzero(filled.any(axis=0)), np.flatnonzero(~filled.all(axis=0))
        gaps = np.abs(energies[self._ends[1]] - energies[self._ends[0], None])
        gaps = np.maximum(gaps, _LEAST_GAP * gaps.mean() + error) if gaps.size else gaps
        self._gaps = gaps, np.add.outer(gaps, gaps)
        # What correlation adds to the density matrices, in the input's orbitals.
        back, spins = self.orbitals.T, self._spins
        total = spins.sum(axis=0)
        self._one = transformed(self._solution.one_body, [back] * 2) - total
        two = transformed(self._solution.two_body, [back] * 4)
        for first, second in ((total, total + self._one), (self._one, total)):
            two -= np.multiply.outer(first, second)
        for spin in spins:
            for first, second in ((spin, spin + self._one / 2), (self._one / 2, spin)):
                two += np.multiply.outer(first, second).transpose(0, 3, 2, 1)
        two += two.transpose(1, 0, 2, 3)
        self._two = (two + two.transpose(0, 1, 3, 2)) / 4

    @functools.cached_property
    def importance(self) -> Reals:
        """A root of the correlation in a hop, and more if the hop excites the reference."""
        sizes = (transformed(self._two, [self.orbitals] * 4) ** 2).sum(axis=(2, 3))
        excites = (self.filled[:, :, None] != self.filled[:, None]).any(axis=0)
        weights = (sizes / (sizes.mean() + 1e-300) + 0.1) ** 0.25 * np.where(excites, 1.0, 0.6)
        return np.asarray(weights / np.sqrt((weights**2).mean()))

    @functools.cached_property
    def correlation(self) -> float:
        return max(0.0, self._mean_field(self.hops, self._spins)[0] - self._solution.energy)

    def ceiling_after(self, spent: float) -> float:
        return self._lowest + spent

    @functools.cached_property
    def _lowest(self) -> float:
        """CISD from the program's own determinant, whose symmetry it keeps, if that is closed."""
        start, ceiling = self._start, self.ceiling
        assert start is not None and ceiling is not None
        if (start[0] != start[1]).any() or start.all():
            return ceiling
        try:
            return min(ceiling, variational_energy(self.hops.molecule(start)))
        except UnsolvedError:
            return ceiling

    def field(self, change: Hops) -> Reals:
        return self._mean_field(change, self._spins)[1]

    def offset(self, change: Hops) -> float:
        return self._mean_field(change, self._spins)[0]

    def size(self, change: Hops) -> float:
        shift, scatter = self._perturbed(change)
        return abs(shift) + scatter

    def sizes(self, changes: Sequence[Hops]) -> list[float]:
        """Full CI follows each change. CCSD(T) checks their sum; a surprise counts as the first."""
        mended = [replace(each, constant=each.constant - self.offset(each)) for each in changes]
        stages = list(itertools.accumulate(mended, initial=self.hops))[1:]
        if self.method == FCI:
            energies = [self._solution.energy, *map(self._energy, stages)]
            return [abs(b - a) + self._tolerance * 1e-3 for a, b in itertools.pairwise(energies)]
        parts = [self._perturbed(change) for change in changes]
        first = self.shift(stages[-1] - self.hops) - sum(shift for shift, _ in parts[1:])
        return [abs(shift) + scatter for shift, scatter in [(first, parts[0][1]), *parts[1:]]]

    def shift(self, change: Hops) -> float:
        """By solving anew. It leaves out the ``offset``."""
        return self._energy(self.hops + change) - self._solution.energy - self.offset(change)

    def _energy(self, hops: Hops) -> float:
        return solved(self._in_orbitals(hops), self.method, self._tolerance, self._solution).energy

    def _in_orbitals(self, hops: Hops) -> Molecule:
        return hops.rotated(self.orbitals).molecule(self.filled)

    def _perturbed(self, change: Hops) -> tuple[float, float]:
        """The shift to second order, and its scatter: the first order if its signs were random."""
        fock, (filled, empty) = self.field(change), (self.orbitals[:, own] for own in self._ends)
        singles, doubles = (fock * self._one).ravel(), (change.two_body * self._two).ravel()
        # Most integrals stand eight times, and most entries of the Fock matrix twice.
        scatter = math.sqrt(2 * (singles @ singles + doubles @ doubles))
        scatter *= _OPEN_SHELL if (self.filled[0] != self.filled[1]).any() else 1
        first = float(singles.sum() + doubles.sum() / 2)
        if not self._gaps[0].size:
            return first, scatter
        hops, pairs = filled.T @ fock @ empty, transformed(change.two_body, [filled, empty] * 2)
        second = 2 * (hops**2 / self._gaps[0]).sum()
        second += (pairs * (2 * pairs - pairs.transpose(0, 3, 2, 1)) / self._gaps[1]).sum()
        return first - float(second), scatter + _DOUBT * float(second)


def response_of(molecule: Molecule, guarantee: str, error: float) -> Response:
    """The best that the guarantee allows and that converges."""
    methods = []
    if molecule.filled is not None and guarantee != "bound" and importlib.util.find_spec("pyscf"):
        size, counts = len(molecule), molecule.filled.sum(axis=1).tolist()
        determinants = math.prod(math.comb(size, count) for count in counts)
        methods += [FCI] * (determinants <= _MOST_DETERMINANTS[guarantee] and max(counts) > 0)
        if guarantee != "measured" and min(counts) > 0 and max(counts) < size:
            spin_cases = 1 if counts[0] == counts[1] else 4
            triples = max(counts) ** 3 * (size - min(counts)) ** 3 * size * spin_cases
            methods.append(CCSD_T if triples <= _MOST_TRIPLES else MP2)
    for method in methods:
        try:
            return Correlated(molecule, method, error)
        except UnsolvedError:
            continue
    if guarantee == "measured":
        raise InputError(
            "full CI cannot measure this molecule's truncation; guarantee 'auto' would do"
        )
    return Response(molecule)
