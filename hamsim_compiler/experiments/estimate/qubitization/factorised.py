"""The cheapest double factorisation of a molecule: plain or compressed, and rounded."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.experiments.estimate.qubitization.design import (
    MOST_BITS,
    Design,
    Goal,
    best_bits,
    least,
    narrowed,
    slope_of,
)
from hamsim_compiler.experiments.estimate.qubitization.response import Response
from hamsim_compiler.ir.squares import Hops, Squares
from hamsim_compiler.passes.block_encoding.compression import Compression
from hamsim_compiler.passes.block_encoding.factorised import Terms, factorised_encoding
from hamsim_compiler.passes.block_encoding.fit import ROUND, fit_squares, iteration_work
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.lookup import lookup_toffolis
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import width_of
from hamsim_compiler.progress import Progress

# By effort: the work for the fit, and the most rounds in each of its stages.
_WORK, _ROUNDS = (0.0, 3e12, 2e13, 1e14), (0, 4, 10, 30)
# The first tolerance, as a share of the integrals' norm. A tighter one takes more fragments, and a
# looser one more stages. Then how far a remainder may lag behind.
_LOOSEST, _LAG = 0.07, 1.5
_FEWEST_ROUNDS, _USUAL_STAGES, _MOST_STAGES = 3, 6, 16
# For the angles, the inner and the outer coefficients.
_TRIAL_BITS = (14, 10, 10)


class _Fit(NamedTuple):
    """Squares, with the quick figure for their truncation and about the Toffolis they lead to."""

    merit: float
    spent: float
    squares: Squares


class Factorisations:
    """The search. Its designs come from the best fit first."""

    def __init__(self, response: Response, goal: Goal, effort: int, seed: int) -> None:
        self._response, self._goal, self._effort, self._seed = response, goal, effort, seed
        hops = response.hops.rotated(response.orbitals)
        self._notes: tuple[str, ...] = ()
        self._target = Compression(hops, response.filled, response.importance)

    def designs(self) -> Iterator[Design]:
        """Each has less truncation than the one before, in case the final figures do not pass."""
        spectrum = np.abs(self._target.spectrum)
        plain = functools.cache(lambda rank: self._weighed(self._target.plain(rank)))
        most = max(1, int((spectrum > max(1e-14 * spectrum[0], 1e-6 * self._goal.room)).sum()))
        first, spent = plain(least(lambda rank: plain(rank).merit, most)), math.inf
        for fit in sorted([first, *self._compressed()], key=lambda each: each.merit):
            if fit.spent < min(0.8 * spent, self._goal.room) or fit is first:
                spent = fit.spent
                yield from self._designs(fit)
        yield from self._designs(plain(most))

    def _designs(self, fit: _Fit) -> Iterator[Design]:
        """If the truncation's final figure is a surprise, finer rounding may make up for it."""
        if fit.spent < self._goal.room:
            yield (design := self._design(fit))
            spent = max(fit.spent, design.errors["truncation"])
            if spent < 0.9 * self._goal.room:
                yield self._design(fit._replace(spent=(spent + self._goal.room) / 2))

    def _compressed(self) -> Iterator[_Fit]:
        """Each stage halves the tolerance, or adds fragments if the remainder cannot follow."""
        target, size, work = self._target, len(self._target.singles), _WORK[self._effort]
        count = max(2, round(1.6 * size**0.5))
        squares = min(size, -(-5 * size // count))
        is_positive = target.spectrum.min() > -self._goal.room and target.spectrum[0] > 0
        if self._response.kind == "bound" or not is_positive or size < 3:
            return
        round_work = ROUND * iteration_work(size, count, squares)
        rounds = min(_ROUNDS[self._effort], int(work / (_USUAL_STAGES * round_work)))
        if rounds < _FEWEST_ROUNDS:
            needed = _FEWEST_ROUNDS * _USUAL_STAGES * round_work
            effort = next(k for k, each in enumerate(_WORK) if each >= needed)
            self._notes = (f"With effort {effort} the factorisation would be compressed.",)
            return
        fit, best, idle = target.fragments(range(count), squares, self._seed), math.inf, 0
        tolerance = _LOOSEST * float(np.linalg.norm(target.spectrum))
        with Progress("compressing the factorisation", _MOST_STAGES) as progress:
            for stage in range(_MOST_STAGES):
                fit, remainder = fit_squares(
                    target, fit, tolerance, self._response.correlation, rounds
                )
                yield (found := self._weighed(fit))
                idle = 0 if found.merit < 0.99 * best else idle + 1
                best = min(best, found.merit)
                work -= rounds * ROUND * iteration_work(size, count, squares)
                if (idle >= 2 and found.spent < self._goal.usual) or idle >= 4 or work <= 0:
                    return
                if remainder > _LAG * tolerance:
                    more = range(count, count := count + max(1, count // 4))
                    fit = fit.joined(target.fragments(more, squares, self._seed))
                else:
                    tolerance /= 2
                progress.reach(stage + 1)

    def _completed(self, squares: Squares) -> tuple[Squares, Hops]:
        """In the input's orbitals and with the mean field mended; and its excess."""
        back = self._response.orbitals.T
        whole, change = self._target.completed(squares)
        whole, change = whole.rotated(back), change.rotated(back)
        field = self._response.field(change)
        change = replace(change, one_body=change.one_body - field)
        offset = self._response.offset(change)
        whole = replace(whole, constant=whole.constant - offset, one_body=whole.one_body - field)
        return whole, replace(change, constant=change.constant - offset)

    def _weighed(self, squares: Squares) -> _Fit:
        whole, change = self._completed(squares)
        terms, spent = Terms.of(whole), self._response.size(change)
        slope = slope_of(float(terms.norms.sum()), terms.centre, self._response.ceiling)
        # The less error the fit leaves, the more bits the roundings need.
        goal = self._goal
        left = max(goal.room - spent, 1e-9 * spent) if goal.phase_error else goal.usual / 2
        more = math.log2(goal.usual / left)
        toffolis = _toffolis(terms, *(round(bits + 3) for bits in _TRIAL_BITS)) * (1 + more / 16)
        return _Fit(goal.merit(toffolis, slope, spent), spent, squares)

    def _design(self, fit: _Fit) -> Design:
        response, goal, (whole, change) = self._response, self._goal, self._completed(fit.squares)
        terms, exact = Terms.of(whole), whole.hops

        def changes(angle: int, inner: int, outer: int) -> list[Hops]:
            turned = terms.with_angles(angle)
            first, second = (
                each.squares.hops for each in (turned, turned.sampled(inner, outer)[0])
            )
            return [first - exact, second - first]

        cost, trials = _toffolis(terms, *_TRIAL_BITS), []
        for k, bits in enumerate(_TRIAL_BITS):
            alone = changes(*(bits if j == k else MOST_BITS for j in range(3)))[min(k, 1)]
            finer = _toffolis(terms, *(each + 4 * (j == k) for j, each in enumerate(_TRIAL_BITS)))
            trials.append((bits, response.size(alone), (finer - cost) / 4))
        chosen = best_bits(goal, fit.spent, cost, trials)
        while True:
            sizes = [response.size(each) for each in changes(*chosen)]
            is_fine = fit.spent + sum(sizes) <= goal.room and sum(sizes) <= goal.usual
            if is_fine or max(chosen) >= MOST_BITS:
                break
            chosen = [
                bits + ((k == 0) == (sizes[0] > 2 * sizes[1])) for k, bits in enumerate(chosen)
            ]
        turning, rounding = changes(*chosen)
        found = response.sizes([change, turning, rounding])
        errors = dict(zip(("truncation", "angles", "coefficients"), found, strict=True))
        terms = replace(terms, constant=terms.constant - response.offset(turning + rounding))
        names = ("angle_bits", "coefficient_bits", "outer_coefficient_bits")
        own = {"fragments": len(whole.signs), "squares": whole.signs.size}
        own |= zip(names, chosen, strict=True)
        name, ceiling = "double-factorised", response.ceiling_after(sum(found))

        def design(widest: float) -> Design:
            encoding, _ = factorised_encoding(terms, chosen[0], chosen[1], chosen[2], widest)
            return Design(name, goal, encoding, ceiling, errors, response.kind, own, self._notes)

        return narrowed(design) if sum(found) <= goal.room else design(math.inf)


def _toffolis(terms: Terms, angle: int, inner: int, outer: int) -> float:
    """About those of a step."""
    (fragments, orbitals, size), rows = terms.vectors.shape, len(terms.signs)
    columns, width = orbitals + bool(terms.weights[:, -1].any()), width_of(orbitals + 1)
    half = lookup_toffolis([rows, columns], inner + width + 2, math.inf) + inner + width + 2 * size
    half += lookup_toffolis([fragments, columns], 1 + (size - 1) * (angle - 2), math.inf)
    label = width_of(rows) + 2 * width_of(fragments)
    rest = lookup_toffolis([rows], outer + label, math.inf) + 2 * (outer + inner + width + label)
    return float(2 * half + 8 * (size - 1) * (angle - 2) + rest)
