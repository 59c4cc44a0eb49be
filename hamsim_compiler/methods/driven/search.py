"""The best fits that can be found for a leg, with a number of stages.

A stage is a pass through the layers and one back. Fits start from compositions under their own
clocks, and from the fits that went before.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.drive.course import Span
from hamsim_compiler.ir.drive.terms import DrivenSum, Leg
from hamsim_compiler.ir.kernels import in_parallel
from hamsim_compiler.ir.pauli import PauliSum, distinct_rows
from hamsim_compiler.ir.schedule import Node, Sequence, Sweep
from hamsim_compiler.methods.driven.fit import DrivenPatch, LegFit
from hamsim_compiler.methods.fitted.patch import patches
from hamsim_compiler.methods.lattice.layers import Layers
from hamsim_compiler.passes.formulas.clocked import clocked, step_ends
from hamsim_compiler.passes.formulas.layered import SWAPS, layer, layer_passes

# The stages of a start's steps. Shorter ones cannot be of fourth order with a small error.
_STEP_STAGES = 6
# Each round of a search takes so many iterations, and keeps this share of its fits for the next.
_ROUNDS = ((6, 1 / 3), (20, 1 / 2), (80, 1.0))


class Fit(NamedTuple):
    """A leg, its distance on the patches, the passes that it started from, and how far it moved."""

    leg: Leg
    distance: float
    shares: Reals
    change: Reals


class LegSearch:
    """Fits over some layers, which count their work as ``spent``."""

    def __init__(self, layers: Layers, driven: DrivenSum, size: int, seed: int) -> None:
        """The patches have ``size`` sites, and ``driven`` has a qubit for each site."""
        self._layers, self._weights, self._size, self._seed = layers, driven.weights, size, seed
        self._passes, self.spent = layer_passes(layers.orders[0], layers.swaps), 0.0
        # A layer's angles need only as many amounts as its weights have independent rows.
        self._reductions = {SWAPS: np.zeros((len(driven.waves),) * 2)}
        for k in range(layers.labels.max() + 1):
            self._reductions[layer(k)] = _reduction(driven.weights[:, layers.labels == k])

    def start(self, span: Span, shares: Reals, difficulty: Reals | None) -> Leg:
        """Passes of these relative lengths, there and back in turn, each under its own clock."""
        passes, items = self._passes, list[tuple[Node, float]]()
        own = (shares / shares.sum()).tolist()
        for k, (share, following) in enumerate(itertools.pairwise([*own, 0.0])):
            way, end = (passes.back, passes.turn) if k % 2 else (passes.there, passes.middle)
            items += [(way, share), (end, share + following)]
        root, stages = Sequence("stages", ((passes.first, own[0]), *items)), len(own) // 2
        leg = clocked(lambda _: root, span.course, step_ends(span, stages, difficulty))
        maps = np.array([self._reductions[sweep.part] for sweep in leg.sweeps])
        return Leg(span, leg.sweeps, np.einsum("jk,jkl->jl", leg.amounts, maps))

    def free(self, sweeps: Iterable[Sweep]) -> Flags:
        """Which amounts of these sweeps are used."""
        return np.array([self._reductions[sweep.part].any(axis=0) for sweep in sweeps])

    def iteration_work(self, span: Span, stages: int) -> float:
        """What one iteration costs."""
        sweeps = self.start(span, np.ones(2 * stages), None).sweeps
        return LegFit(self._patches, span, sweeps, self.free(sweeps)).work

    def fits(
        self, span: Span, stages: int, difficulty: Reals, count: int, earlier: Iterable[Fit]
    ) -> list[Fit]:
        """The distinct fits from about ``count`` new starts and from earlier fits, the best first.

        The earlier ones are for other legs, or have other numbers of stages.
        """
        generator = np.random.default_rng([self._seed, stages])
        passes = [
            np.ones(2 * stages),
            *(_passes(stages, generator) for _ in range(count * (stages > 2))),
        ]
        starts: list[tuple[Reals, Reals | None]] = [
            (own, None) for own in passes[: count + 1] if count
        ]
        starts += [_resized(own, stages) for own in earlier]
        found = []
        for k, (shares, change) in enumerate(starts):
            leg = self.start(span, shares, None if change is None and k % 4 == 3 else difficulty)
            change = 0 * leg.amounts if change is None else change
            found.append(Fit(leg._replace(amounts=leg.amounts + change), math.inf, shares, change))
        problem = LegFit(self._patches, span, leg.sweeps, self.free(leg.sweeps))
        for iterations, share in _ROUNDS:
            jobs = (functools.partial(problem.improved, e.leg.amounts, iterations) for e in found)
            better = dict[str, Fit]()
            for old, (amounts, distance, made) in zip(found, in_parallel(jobs), strict=True):
                self.spent += made * problem.work
                change = old.change + amounts - old.leg.amounts
                new = Fit(old.leg._replace(amounts=amounts), distance, old.shares, change)
                better.setdefault(f"{distance:.2e}", new)
            found = sorted(better.values(), key=lambda own: own.distance)
            found = found[: math.ceil(share * len(found))]
        return found

    @functools.cached_property
    def _patches(self) -> list[DrivenPatch]:
        """Each layer's terms of each wave are cut out and closed as if they were a layer."""
        layers, count = self._layers, len(self._weights)
        waves, terms = np.nonzero(self._weights)
        local = replace(layers.local.take(terms), coefficients=self._weights[waves, terms])
        kinds, labels = np.unique(layers.labels[terms] * count + waves, return_inverse=True)
        found = []
        for pieces, weight in patches(local, labels, self._size):
            listed, own = PauliSum.joined(pieces), np.repeat(kinds, [len(each) for each in pieces])
            first, places = distinct_rows(
                listed.x | (own // count << 32).astype(np.uint64)[:, None], listed.z
            )
            weights = np.zeros((count, len(first)))
            np.add.at(weights, (own % count, places), listed.coefficients)
            parts = {
                layer(k): np.flatnonzero(own[first] // count == k)
                for k in range(layers.labels.max() + 1)
            }
            found.append(
                DrivenPatch(listed.take(first), weights, parts | {SWAPS: first[:0]}, weight)
            )
        return found


def _reduction(weights: Reals) -> Reals:
    """A matrix that takes amounts to others with the same angles, of which the most are 0."""
    kept, found = list[int](), np.zeros((len(weights),) * 2)
    for k in np.flatnonzero(weights.any(axis=1)).tolist():
        rows = weights[[*kept, k]]
        if np.linalg.matrix_rank(rows / np.abs(rows).max(axis=1, keepdims=True), 1e-10) > len(kept):
            kept.append(k)
    found[:, kept] = np.linalg.lstsq(weights[kept].T, weights.T)[0].T
    return found


def _passes(stages: int, generator: np.random.Generator) -> Reals:
    """Symmetric steps whose passes' cubes add up to 0. From equal ones, a fit stays of order 2."""
    count = max(1, round(stages / _STEP_STAGES + generator.uniform(-0.5, 0.5)))
    sizes, halves = generator.permutation(np.diff(np.arange(count + 1) * stages // count)), {}
    for size in sorted(set(sizes.tolist())):
        halves[size] = own = generator.uniform(0.4, 1.2, size)
        backward = 1 + generator.choice(
            size - 1, 1 + (size > 7 and generator.random() < 0.5), False
        )
        own[backward] *= -np.cbrt((own**3).sum() / (own[backward] ** 3).sum() - 1)
    return np.concatenate([[*halves[size], *halves[size][::-1]] for size in sizes])


def _resized(fit: Fit, stages: int) -> tuple[Reals, Reals | None]:
    """A start from a fit. With another number of stages, only the pattern of its passes is kept."""
    if len(fit.shares) == 2 * stages:
        return fit.shares, fit.change
    middle, surplus = len(fit.shares) // 2, len(fit.shares) // 2 - stages
    if surplus < 0:
        return np.insert(fit.shares, middle, np.full(-2 * surplus, 0.5)), None
    return np.abs(fit.shares[: 2 * stages]), None
