"""What a device's noise will do to some observables, by its calibration alone.

Each term is carried back through the circuit as a random Pauli string, which a gate turns into
another with the odds of the squared coefficient. Only faults that meet that string damp the term.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hamsim_compiler.backends.calibration import flip_odds, gate_faults
from hamsim_compiler.backends.gate_list import GateList, on_pairs
from hamsim_compiler.experiments.noise.methods import (
    ECHO,
    EXTRAPOLATION,
    METHODS,
    POST_SELECTION,
    READOUT,
    SYMMETRY,
    Shares,
)
from hamsim_compiler.experiments.noise.scheme import Scheme
from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.pauli import PAIR_MATRICES
from hamsim_compiler.simulation.trajectories import Runs

_WALKERS, _FEWEST_EACH = 1024, 16
# An observable's usual distance from its value in pure noise, as a share of its scale.
TYPICAL = 0.6
# The share of that damping which rescaling misses, since no one factor damps all of a term.
_LEFT = 0.09
# The share of the faults that change a number of particles, and of the damping that they cause.
_DETECTED, _REMOVED = 0.6, 0.8
# Past this exponent less than a twentieth of the signal is left, and it cannot be scaled back.
MOST_EXPONENT = 3.0
_HOPELESS = 30.0


class Errors(NamedTuple):
    """For each observable: the bias that noise leaves, the shots' scatter and the damping."""

    noise: Reals
    shots: Reals
    exponents: Reals


@dataclass(frozen=True, eq=False)
class Forecast:
    """For each observable, a row of its terms' random strings.

    Attributes:
        scheme: What is measured.
        by_gates: The exponent by which the gates damp each.
        by_readout: The same for the readout.
        is_diagonal: Whether its term is read in the first basis.
        kept: The share of the shots that post-selection would keep.
    """

    scheme: Scheme
    by_gates: Reals
    by_readout: Reals
    is_diagonal: Flags
    kept: float

    @classmethod
    def of(cls, gates: GateList, device: Device, scheme: Scheme) -> Forecast:
        """The same circuit gives the same figures."""
        generator, count = np.random.default_rng(0), len(scheme.names)
        shape = count, max(_WALKERS // count, _FEWEST_EACH)
        strings, terms = np.zeros((len(gates.sites), *shape), np.int64), np.zeros(shape, int)
        letters = [basis.letters for basis in scheme.bases for _ in basis.bits]
        for owner in np.flatnonzero(scheme.scales):
            odds = (scheme.weights[:, owner] / scheme.scales[owner]) ** 2
            terms[owner] = generator.choice(len(odds), shape[1], p=odds)
            for term in set(terms[owner].tolist()):
                for bit in scheme.bits[term]:
                    strings[bit, owner, terms[owner] == term] = letters[term][bit]
        faults, flips = 1 - gate_faults(gates, device)[:, 0], flip_odds(gates, device)
        misread: Any = np.tensordot(
            -np.log(np.maximum(1 - 2 * flips, 1e-3)), np.sign(strings[: gates.size]), 1
        )
        damped = _carried_back(gates, faults, strings.reshape(len(strings), -1), generator)
        kept = math.exp(-_DETECTED * faults.sum() - flips.sum())
        return cls(scheme, damped.reshape(shape), misread, terms < len(scheme.bases[0].bits), kept)

    def errors(self, methods: Collection[str], shots: int) -> Errors:
        """With these methods, and so many shots for each basis."""
        selected = self.is_diagonal * (POST_SELECTION in methods)
        # Post-selection cannot tell two faults from none, so it does less the more there are.
        removed = _REMOVED * self.kept**0.3 * selected
        exponents = -np.log(
            np.exp(-np.minimum(self.by_gates * (1 - removed), _HOPELESS)).mean(axis=1)
        )
        misread = (self.by_readout * (1 - selected)).mean(axis=1)
        rescales = ECHO in methods or EXTRAPOLATION in methods
        undone = exponents * rescales + misread * (READOUT in methods)
        noise = -TYPICAL * np.expm1(undone - exponents - misread)
        noise = np.hypot(noise, _LEFT * np.expm1(exponents) * rescales)
        if methods:
            shares = Shares.of(shots, len(self.scheme.bases), methods)
            shots = shares.each * max(shares.plain, 1)
        lost = np.where(selected, 1 / max(self.kept, 1e-12), 1.0).mean(axis=1)
        scatter = np.exp(undone) * np.sqrt(lost / shots)
        if SYMMETRY in methods:
            scatter = np.sqrt(scatter**2 @ self.scheme.averaging**2)
        scales = self.scheme.scales
        return Errors(noise * scales, scatter * scales, exponents)

    def best_methods(self, shots: int, *, can_select: bool, must_select: bool) -> tuple[str, ...]:
        """All that help. Where the signal is lost, no shots are spent on scaling it back."""
        ways: list[tuple[str, ...]] = [METHODS] * (can_select or must_select)
        ways += [tuple(name for name in METHODS if name != POST_SELECTION)] * (not must_select)
        best = min(ways, key=lambda way: np.square(self.errors(way, shots)[:2]).sum())
        noise, scatter, exponents = self.errors(best, shots)
        # The echo tells only how strings of Z decay. For those it is enough while shots are scarce.
        is_enough = len(self.scheme.bases) == 1 and np.linalg.norm(noise) < np.linalg.norm(scatter)
        spared = [ECHO, EXTRAPOLATION] if exponents.min() > MOST_EXPONENT else []
        spared += [SYMMETRY] * (not self.scheme.equal)
        spared += [EXTRAPOLATION] * bool(is_enough and exponents.any())
        return tuple(name for name in best if name not in spared)


def _carried_back(
    gates: GateList, faults: Reals, strings: Indices, generator: np.random.Generator
) -> Reals:
    """The damping that each column of letters meets on its way to the circuit's start."""

    def turned(own: Indices, matrix: Amplitudes) -> Indices:
        images = (matrix.conj().T @ PAIR_MATRICES @ matrix).reshape(16, 16)
        odds = np.abs(images @ PAIR_MATRICES.reshape(16, 16).conj().T) ** 2 / 16
        return np.asarray((odds.cumsum(axis=1)[own, :-1] < generator.random((len(own), 1))).sum(1))

    runs, exponents = Runs.of(gates.pairs), np.zeros(strings.shape[1])
    whole, _ = runs.products(gates.matrices @ on_pairs(gates.before))
    rates = np.bincount(runs.owners, -np.log(np.maximum(1 - faults * 16 / 15, 1e-6)))
    waiting = gates.last.copy()
    for (a, b), matrix, rate in zip(
        runs.ends[::-1].tolist(), whole[::-1], rates[::-1], strict=True
    ):
        whole_run, waiting[[a, b]] = on_pairs(waiting[[a, b]]) @ matrix, np.eye(2)
        met = np.flatnonzero((strings[a] | strings[b] > 0) & (exponents < _HOPELESS))
        if len(met):
            exponents[met] += rate
            own = turned(strings[a, met] + 4 * strings[b, met], whole_run)
            strings[a, met], strings[b, met] = own & 3, own >> 2
    return exponents
