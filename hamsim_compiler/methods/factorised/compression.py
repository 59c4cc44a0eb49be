"""Compressed splittings of one molecule, each of which starts from the fit before."""

from __future__ import annotations

import functools
import math
from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.orbitals import Molecule
from hamsim_compiler.passes.formulas.interleaved import Remainder, Splitting, staggered
from hamsim_compiler.passes.grouping.fermionic.compressed.fit import (
    Fit,
    fitted,
    iteration_work,
    leading_squares,
)
from hamsim_compiler.passes.grouping.fermionic.compressed.loss import Loss, response
from hamsim_compiler.passes.grouping.fermionic.compressed.spectrum import (
    Spectrum,
    double_excitations,
    packed,
    spectrum_of,
)
from hamsim_compiler.passes.synthesis.orbital_circuit import (
    GATES_PER_COUPLING,
    GATES_PER_HOP,
    layer_gates,
)

# These were set on lih, beh2, h2o, h8, n2 and methane. A third or three times the penalty moves
# their errors by under 6%, and twice the iterations lower them by 8%.
_PENALTY = 0.02
_FEWEST_ITERATIONS, _MOST_ITERATIONS, _WORK = 200, 720, 5e10
# The rest of the iterations, and the caution of the weights, leave about this share of an error.
_FURTHER = 0.32
# The squared error goes as this power of the gates, which sets the price of one.
_POWER = 2.6
# The shares of a coupling's squared angle, and of a missed amplitude, that end up in that error.
_COUPLING_LOSS, _HOP_GAIN = 0.15, 0.7
# More groups resolve higher frequencies, but the loss has a matrix over them for each integral.
_FEWEST_GROUPS, _MOST_GROUPS, _LOSS_ENTRIES = 6, 16, 1.2e7


class Compression:
    """Fits for a state error of about ``target`` after a time."""

    def __init__(
        self, molecule: Molecule, time: float, target: float, effort: int, seed: int
    ) -> None:
        self.molecule, self._time, self._target = molecule, time, target
        self._effort, self._seed, self.work = effort, seed, 0.0
        self.integrals = packed(molecule.canonical_two_body)
        self._loss = functools.lru_cache(1)(self._new_loss)
        self._fits: list[Fit] = []

    @functools.cached_property
    def spectrum(self) -> Spectrum:
        """The weights of the integrals."""
        return spectrum_of(self.molecule, self._time)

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

    def rough_error(self, rank: int, rates: tuple[int, ...], steps: int) -> float:
        """By the loss after a few of the iterations. ``splitting`` goes on from there."""
        return _FURTHER * math.sqrt(self._improved(rank, rates, steps, 0.2))

    @serial_algebra()
    def splitting(
        self, rank: int, rates: tuple[int, ...], steps: int, *, may_drop: bool
    ) -> Splitting:
        """If it ``may_drop``, gates are weighed against the error that they remove."""
        self._improved(rank, rates, steps, 0.9)
        fit, length = self._fits[-1], self._time / steps
        price = may_drop * _POWER * self._target**2 / (steps * self.gates(rank, rates))
        if not (mask := _kept(fit, length / np.array(rates), price)).all():
            self._improved(rank, rates, steps, 0.25, mask)
            fit = self._fits.pop()
        remainder, orbitals = self._remainder(fit, rates, length, price), self.molecule.canonical[1]
        fit = replace(fit, bases=orbitals @ fit.bases, shifts=orbitals @ fit.shifts @ orbitals.T)
        return Splitting(self.molecule, fit, rates, remainder, price * steps)

    @serial_algebra()
    def _improved(
        self, rank: int, rates: tuple[int, ...], steps: int, share: float, mask: Flags | None = None
    ) -> float:
        """Keep one more fit, after this share of the iterations, and give its loss."""
        size, alike = (
            len(self.molecule),
            [fit for fit in self._fits if len(fit.shifts) == len(rates)],
        )
        start = min(
            alike[::-1], key=lambda fit: abs(len(fit) - rank), default=Fit.empty(size, len(rates))
        )
        each = iteration_work(size, rank, len(rates))
        iterations = (
            share
            * np.clip(_WORK / each, _FEWEST_ITERATIONS, _MOST_ITERATIONS)
            * 2.0 ** (self._effort - 1)
        )
        self.work += iterations * each
        penalty = (
            _PENALTY
            * self._target
            * (self._time / steps) ** 2
            * math.sqrt(steps)
            * max(1, size / 14)
        )
        fit, loss = fitted(
            self._loss(rates, steps),
            start.resized(rank, self._leading, self._seed),
            penalty / np.array(rates),
            int(iterations),
            with_shift=self.molecule.filled is not None,
            mask=mask,
        )
        self._fits.append(fit)
        return loss

    @functools.cached_property
    def _leading(self) -> np.ndarray:
        return leading_squares(self.integrals)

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
