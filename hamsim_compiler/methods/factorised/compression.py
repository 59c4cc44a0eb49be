"""Compressed splittings of one molecule."""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.orbitals import Molecule
from hamsim_compiler.methods.factorised.formula import Remainder, Splitting, staggered
from hamsim_compiler.methods.factorised.orbital_circuit import (
    GATES_PER_COUPLING,
    GATES_PER_HOP,
    layer_gates,
)
from hamsim_compiler.passes.grouping.fermionic.compressed.fit import (
    Fit,
    fit_fragments,
    iteration_work,
    leading_roots,
)
from hamsim_compiler.passes.grouping.fermionic.compressed.loss import Loss, response
from hamsim_compiler.passes.grouping.fermionic.compressed.spectrum import (
    Spectrum,
    double_excitations,
    spectrum_of,
)
from hamsim_compiler.passes.grouping.fermionic.pairs import packed_integrals

# The penalty on large couplings trades a closer fit for a smaller Trotter error. More iterations
# lower the error slowly, and cost time in proportion.
_PENALTY = 0.02
_FEWEST_ITERATIONS, _MOST_ITERATIONS, _WORK = 200, 720, 5e10
# The rest of the iterations, and the caution of the weights, leave about the first share of an
# error, and the caution alone the second.
_FURTHER, _CAUTION = 0.32, 0.45
# The odds of each neighbour of the reference. Higher ones trade its error for theirs.
_FRONTIER = 0.003
# A fit of one fragment leaves about this share of the mean field's error, and more fragments lower
# that with this power.
_FIRST_SHARE, _FIRST_POWER = 0.1, 1.4
# The squared error goes as this power of the gates, which sets the price of one.
_POWER = 2.6
# The shares of a coupling's squared angle, and of a missed amplitude, that end up in that error.
_COUPLING_LOSS, _HOP_GAIN = 0.15, 0.7
# More groups resolve higher frequencies, but the loss has a matrix over them for each integral.
_FEWEST_GROUPS, _MOST_GROUPS, _LOSS_ENTRIES = 6, 16, 1.2e7


class Shape(NamedTuple):
    """The fragments, the rates of their groups, and the steps."""

    rank: int
    rates: tuple[int, ...]
    steps: int


class Compression:
    """Fits for a state error of about ``target`` after a time, each from the fit before.

    With no target, each starts anew and is for the error that its own loss suggests. It then
    depends on its shape alone.
    They allow for the reference's neighbours too, unless the electrons ``are_fixed``.
    """

    def __init__(
        self,
        molecule: Molecule,
        time: float,
        target: float | None,
        effort: int,
        seed: int,
        are_fixed: bool,
    ) -> None:
        self.molecule, self._time, self._target = molecule, time, target
        self._effort, self._seed, self.work = effort, seed, 0.0
        self._frontier = 0.0 if are_fixed else _FRONTIER
        self.integrals = packed_integrals(molecule.canonical_two_body)
        self._loss = functools.lru_cache(1)(self._new_loss)
        self._fits: list[Fit] = []
        # Two sizes may have one shape, and a fit that follows the others then goes further.
        kept = functools.lru_cache(None if target is None else 0)
        self._rough, self._finished = kept(self._new_rough), kept(self._new_finished)

    @functools.cached_property
    def spectrum(self) -> Spectrum:
        """The weights of the integrals."""
        return spectrum_of(self.molecule, self._time, self._frontier)

    def rates(self, rank: int, crowding: float) -> tuple[int, ...]:
        """Each group runs twice in a step, once on the way there and once on the way back.

        Steps that are shorter than they need be, by the factor ``crowding``, take fewer groups.
        """
        most = np.clip(math.sqrt(_LOSS_ENTRIES) / len(self.integrals), _FEWEST_GROUPS, _MOST_GROUPS)
        return (2,) * min(rank, max(4, math.ceil(int(most) / crowding)))

    def gates(self, rank: int, rates: tuple[int, ...]) -> float:
        """About the CNOTs of a step, if nothing is left out."""
        size = len(self.molecule)
        return rank * sum(rates) / len(rates) * (4 * size**2 - 5 * size)

    def rough_error(self, shape: Shape) -> float:
        """By the loss after a few of the iterations. ``splitting`` goes on from there."""
        return _FURTHER * math.sqrt(self._rough(shape)[1])

    @serial_algebra()
    def splitting(self, shape: Shape, thrift: float) -> Splitting:
        """Gates are weighed against the error that they remove, times ``thrift``. At 0 all stay."""
        (rank, rates, steps), (fit, target) = shape, self._finished(shape)
        length = self._time / steps
        price = thrift**2 * _POWER * target**2 / (steps * self.gates(rank, rates))
        if not (mask := _kept(fit, length / np.array(rates), price)).all():
            fit = self._improved(shape, fit, target, 0.25, mask)[0]
        remainder, orbitals = self._remainder(fit, rates, length, price), self.molecule.canonical[1]
        fit = replace(fit, bases=orbitals @ fit.bases, shifts=orbitals @ fit.shifts @ orbitals.T)
        return Splitting(self.molecule, fit, rates, remainder, price * steps)

    def _new_rough(self, shape: Shape) -> tuple[Fit, float]:
        if self._target is not None:
            return self._continued(shape, self._target, 0.2)
        rank, rates, steps = shape
        mean_field = float(np.linalg.norm(self._loss(rates, steps).wanted))
        target = _FIRST_SHARE * mean_field / (rank * steps) ** _FIRST_POWER
        return self._improved(shape, Fit.empty(len(self.molecule), len(rates)), target, 0.2)

    def _new_finished(self, shape: Shape) -> tuple[Fit, float]:
        """The fit, and the error that it is for."""
        if self._target is not None:
            return self._continued(shape, self._target, 0.9)[0], self._target
        fit, loss = self._improved(shape, self._rough(shape)[0], self.rough_error(shape), 0.9)
        return fit, _CAUTION * math.sqrt(loss)

    def _continued(self, shape: Shape, target: float, share: float) -> tuple[Fit, float]:
        """From the latest of the fits so far that is nearest in rank."""
        alike = [fit for fit in self._fits[::-1] if len(fit.shifts) == len(shape.rates)]
        empty = Fit.empty(len(self.molecule), len(shape.rates))
        start = min(alike, key=lambda fit: abs(len(fit) - shape.rank), default=empty)
        found = self._improved(shape, start, target, share)
        self._fits.append(found[0])
        return found

    @serial_algebra()
    def _improved(
        self, shape: Shape, start: Fit, target: float, share: float, mask: Flags | None = None
    ) -> tuple[Fit, float]:
        """The fit after this share of the iterations, and its loss."""
        (rank, rates, steps), size = shape, len(self.molecule)
        each = iteration_work(size, rank, len(rates))
        affordable = np.clip(_WORK / each, _FEWEST_ITERATIONS, _MOST_ITERATIONS)
        iterations = share * affordable * 2.0 ** (self._effort - 1)
        self.work += iterations * each
        length = self._time / steps
        penalty = _PENALTY * target * length**2 * math.sqrt(steps) * max(1, size / 14)
        return fit_fragments(
            self._loss(rates, steps),
            start.resized(rank, self._leading, self._seed),
            penalty / np.array(rates),
            int(iterations),
            with_shift=self.molecule.filled is not None,
            mask=mask,
        )

    @functools.cached_property
    def _leading(self) -> np.ndarray:
        return leading_roots(self.integrals)

    def _new_loss(self, rates: tuple[int, ...], steps: int) -> Loss:
        return Loss.weighted(self.integrals, self.spectrum, staggered(rates), self._time, steps)

    def _remainder(
        self, fit: Fit, rates: tuple[int, ...], length: float, price: float
    ) -> Remainder | None:
        """The double excitations whose error is worth their gates, and a change of basis."""
        molecule = self.molecule
        if not price or molecule.filled is None or (molecule.filled[0] != molecule.filled[1]).any():
            return None
        if not 0 < molecule.density.mean() < 1:
            return None
        places, gaps, _ = double_excitations(molecule)
        empty, filled = places[0].ravel(), places[1].ravel()
        missed = response(None, gaps * length) * molecule.canonical_two_body[places]
        for group, nodes in enumerate(staggered(rates)):
            missed -= response(nodes, gaps * length) * fit.tensor(group, empty, filled)
        gains = _HOP_GAIN * (missed * length) ** 2 / price - GATES_PER_HOP
        if gains[gains > 0].sum() <= 2 * len(molecule) ** 2:
            return None
        a, i, b, j = np.nonzero(gains > 0)
        hops = np.column_stack([empty[a], filled[i], empty[b], filled[j]])
        return Remainder(molecule.canonical[1], hops, missed[a, i, b, j])


def _kept(fit: Fit, durations: np.ndarray, price: float) -> Flags:
    """The couplings that are worth their gates. A layer that stays dense keeps them all."""
    losses = _COUPLING_LOSS * (fit.couplings * durations[fit.groups, None, None]) ** 2
    mask = losses >= 4 * GATES_PER_COUPLING * price
    for own, loss, couplings in zip(mask, losses, fit.couplings, strict=True):
        saved = layer_gates(couplings[1:, 1:]) - layer_gates(couplings * own)
        own |= saved * price <= loss[~own].sum() / 2
    return np.asarray(mask)
