"""The cheapest double factorisation of a molecule: plain or compressed, and rounded."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.experiments.estimate.qubitization.design import (
    MOST_BITS,
    Design,
    Goal,
    TooWideError,
    best_bits,
    least,
    narrowed,
    slope_of,
)
from hamsim_compiler.experiments.estimate.qubitization.response import Response
from hamsim_compiler.experiments.estimate.qubitization.solvers import UnsolvedError
from hamsim_compiler.ir.squares import Hops, Squares
from hamsim_compiler.passes.block_encoding.compression import Compression
from hamsim_compiler.passes.block_encoding.factorised import Terms, factorised_encoding
from hamsim_compiler.passes.block_encoding.fit import (
    ROUND,
    fit_on_grid,
    fit_squares,
    iteration_work,
)
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.lookup import lookup_toffolis
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import width_of
from hamsim_compiler.progress import Progress

# By effort: the work for the fit, and the most rounds in each of its stages.
_WORK, _ROUNDS = (0.0, 1.2e13, 5e13, 2e14), (0, 4, 10, 30)
# The first tolerance, as a share of the integrals' norm. A tighter one takes more fragments, and a
# looser one more stages. Then how far a remainder may lag behind.
_LOOSEST, _LAG = 0.07, 1.5
_FEWEST_ROUNDS, _USUAL_STAGES, _MOST_STAGES = 3, 6, 16
# For the angles, the inner and the outer coefficients.
_TRIAL_BITS = (14, 10, 10)
# The coarsest grid of angles adds an error of this size beside a fit's remainder, of which a
# further fit takes most away. Then the most grids that are tried, each with one more bit.
_COARSEST, _MOST_GRIDS = 1.0, 3
_MOST_BATCHES = 4


class _Fit(NamedTuple):
    """Squares, with the quick figure for their truncation and about the Toffolis they lead to.

    Compressed ones have the fit's ``tolerance``, and may lie on the grid of so many ``angle_bits``.
    """

    merit: float
    spent: float
    squares: Squares
    tolerance: float = 0.0
    angle_bits: int | None = None


class _Rounding(NamedTuple):
    """The bits that suit a fit, or none if it leaves no room, and the merit by quick figures."""

    merit: float
    fit: _Fit
    bits: list[int]


class Factorisations:
    """The search. Its designs come from the best fit first."""

    def __init__(self, response: Response, goal: Goal, effort: int, seed: int) -> None:
        self._response, self._goal, self._effort, self._seed = response, goal, effort, seed
        hops = response.hops.rotated(response.orbitals)
        self._notes: tuple[str, ...] = ()
        self._target = Compression(hops, response.filled, response.importance, response.orbitals)

    def designs(self) -> Iterator[Design]:
        """Each has less truncation than the one before, in case the final figures do not pass."""
        spectrum = np.abs(self._target.spectrum)
        plain = functools.cache(lambda rank: self._weighed(self._target.plain(rank)))
        most = max(1, int((spectrum > max(1e-14 * spectrum[0], 1e-6 * self._goal.room)).sum()))
        first, spent = plain(least(lambda rank: plain(rank).merit, most)), math.inf
        fits = sorted([first, *self._compressed()], key=lambda each: each.merit)
        best = self._rounding(fits[0])
        if compressed := [fit for fit in fits if fit.tolerance]:
            for rounding in sorted(self._on_grids(compressed[0]), key=lambda each: each.merit):
                if rounding.merit < best.merit:
                    # A coarse grid can split a degenerate level, on which CCSD then stalls.
                    with contextlib.suppress(UnsolvedError):
                        yield from self._designs(rounding)
        for fit in fits:
            if fit.spent < min(0.8 * spent, self._goal.room) or fit is first:
                spent = fit.spent
                yield from self._designs(best if fit is best.fit else self._rounding(fit))
        yield from self._designs(self._rounding(plain(most)))

    def _designs(self, rounding: _Rounding) -> Iterator[Design]:
        """If the truncation's final figure is a surprise, finer rounding may make up for it."""
        fit, room = rounding.fit, self._goal.room
        if rounding.bits:
            yield (design := self._design(rounding))
            spent = max(fit.spent, design.errors["truncation"])
            if spent < 0.9 * room:
                finer = self._rounding(fit._replace(spent=(spent + room) / 2))
                if finer.bits:
                    yield self._design(finer)

    def _on_grids(self, fit: _Fit) -> Iterator[_Rounding]:
        """The fit with coarse angles that need no rounding, while finer ones do better."""
        whole, change = self._completed(fit.squares)
        trial = Terms.of(whole).with_angles(_TRIAL_BITS[0]).squares.hops - whole.hops
        sizes = [np.linalg.norm(each.two_body) + 1e-300 for each in (trial, change)]
        coarsest = _TRIAL_BITS[0] + math.ceil(math.log2(sizes[0] / sizes[1] / _COARSEST))
        coarsest, floor, best = max(5, coarsest), self._response.correlation, math.inf
        for bits in range(coarsest, min(coarsest + _MOST_GRIDS, MOST_BITS)):
            squares = fit_on_grid(self._target, fit.squares, fit.tolerance, floor, bits)
            yield (found := self._rounding(self._weighed(squares, fit.tolerance, bits)))
            if found.merit > best and found.bits:
                return
            best = found.merit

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
                yield (found := self._weighed(fit, tolerance))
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

    def _weighed(
        self, squares: Squares, tolerance: float = 0.0, angle_bits: int | None = None
    ) -> _Fit:
        whole, change = self._completed(squares)
        terms, spent = Terms.of(whole), self._response.size(change)
        # The less error the fit leaves, the more bits the roundings need.
        goal = self._goal
        left = max(goal.room - spent, 1e-9 * spent) if goal.phase_error else goal.usual / 2
        more = math.log2(goal.usual / left)
        toffolis = _toffolis(terms, *(round(bits + 3) for bits in _TRIAL_BITS)) * (1 + more / 16)
        merit = goal.merit(toffolis, self._slope(terms), spent)
        return _Fit(merit, spent, squares, tolerance, angle_bits)

    def _slope(self, terms: Terms) -> float:
        return slope_of(float(terms.norms.sum()), terms.centre, self._response.ceiling_after(0))

    def _rounding(self, fit: _Fit) -> _Rounding:
        """On a grid, only the one-body part's angles are rounded, and their bits are settled."""
        response, goal, spent = self._response, self._goal, fit.spent
        if not spent < goal.room:
            return _Rounding(fit.merit, fit, [])
        terms = Terms.of(self._completed(fit.squares)[0], fit.angle_bits)
        start, trials = [fit.angle_bits or _TRIAL_BITS[0], *_TRIAL_BITS[1:]], []
        cost = _toffolis(terms, *start)
        for k, bits in enumerate(start):
            alone = _changes(terms, *(bits if j == k else MOST_BITS for j in range(3)))[min(k, 1)]
            finer = _toffolis(terms, *(each + 4 * (j == k) for j, each in enumerate(start)))
            trials.append((bits, response.size(alone), (finer - cost) / 4))
        settled = int(fit.angle_bits is not None)
        fixed = trials[0][1] * settled
        if not spent + fixed < goal.room:
            return _Rounding(goal.merit(cost, 1.0, spent + fixed), fit, [])
        chosen = start[:settled] + best_bits(goal, spent + fixed, cost, trials[settled:])
        while True:
            sizes = [response.size(each) for each in _changes(terms, *chosen)]
            is_fine = spent + sum(sizes) <= goal.room and sum(sizes[settled:]) <= goal.usual
            if is_fine or max(chosen) >= MOST_BITS:
                break
            is_angles = not settled and sizes[0] > 2 * sizes[1]
            chosen = [bits + ((k == 0) == is_angles) for k, bits in enumerate(chosen)]
        merit = goal.merit(_toffolis(terms, *chosen), self._slope(terms), spent + sum(sizes))
        return _Rounding(merit, fit, chosen)

    def _design(self, rounding: _Rounding) -> Design:
        response, goal, (_, fit, chosen) = self._response, self._goal, rounding
        whole, change = self._completed(fit.squares)
        terms = Terms.of(whole, fit.angle_bits)
        turning, sampling = _changes(terms, *chosen)
        found = response.sizes([change, turning, sampling])
        errors = dict(zip(("truncation", "angles", "coefficients"), found, strict=True))
        terms = replace(terms, constant=terms.constant - response.offset(turning + sampling))
        names = ("angle_bits", "coefficient_bits", "outer_coefficient_bits")
        own = {"fragments": len(whole.signs), "squares": whole.signs.size}
        own |= zip(names, chosen, strict=True)
        name, ceiling = "double-factorised", response.ceiling_after(sum(found))

        def design(batches: int, widest: float) -> Design:
            angle, inner, outer = chosen
            encoding, _ = factorised_encoding(terms, angle, inner, outer, widest, batches)
            return Design(name, goal, encoding, ceiling, errors, response.kind, own, self._notes)

        return in_batches(design) if sum(found) <= goal.room else design(1, math.inf)


def in_batches(design_of: Callable[[int, float], Design]) -> Design:
    """The cheapest that the ancillas allow, by the batches of angles and the widest lookup."""
    found: list[Design] = []
    for batches in range(1, _MOST_BATCHES + 1):
        if found and design_of(batches, math.inf).toffolis >= found[-1].toffolis:
            break
        try:
            found.append(narrowed(functools.partial(design_of, batches)))
        except TooWideError:
            if batches == _MOST_BATCHES and not found:
                raise
        if found and found[0].goal.ancillas is None:
            break
    return min(found, key=lambda each: each.toffolis)


def _changes(terms: Terms, angle: int, inner: int, outer: int) -> list[Hops]:
    """What rounding the angles adds, and then what rounding the coefficients adds."""
    turned = terms.with_angles(angle)
    first = turned.squares.hops
    return [first - terms.squares.hops, turned.sampled(inner, outer)[0].squares.hops - first]


def _toffolis(terms: Terms, angle: int, inner: int, outer: int) -> float:
    """About those of a step."""
    (fragments, orbitals, size), rows = terms.vectors.shape, len(terms.signs)
    columns, width = orbitals + bool(terms.weights[:, -1].any()), width_of(orbitals + 1)
    half = lookup_toffolis([rows, columns], inner + width + 2, math.inf) + inner + width + 2 * size
    half += lookup_toffolis([fragments, columns], 1 + (size - 1) * (angle - 2), math.inf)
    label = width_of(rows) + 2 * width_of(fragments)
    rest = lookup_toffolis([rows], outer + label, math.inf) + 2 * (outer + inner + width + label)
    return float(2 * half + 8 * (size - 1) * (angle - 3) + rest)
