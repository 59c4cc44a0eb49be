"""Product formulas for a Hamiltonian that changes with time.

Each part has a clock of its own, and a sweep turns its terms by their integrals over the stretch
that this clock covers. Those are exact flows in a phase space that is extended by the clocks, so
every composition keeps its order. No pulse can fall between two stages, either.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable

import numpy as np

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.drive.course import Course, Span
from hamsim_compiler.ir.drive.terms import Leg
from hamsim_compiler.ir.schedule import Node, walk

# Where a composition's clock is this near to the end of a step, it differs by rounding alone.
_SNAP = 1e-7


def difficulty(course: Course, weights: Reals, size: int) -> Reals:
    """At each place of the course's grid: the share of the steps that should come before it.

    Steps are densest where the terms on one of the ``size`` qubits are large or change fast. The
    model is that of a fourth-order error, a sum of products of five of them or their derivatives.
    """
    grid, gram = course.grid, np.einsum("kj,lj->kl", weights, weights) / size
    middles = (grid[1:] + grid[:-1]) / 2
    rates = (course.rates(middles, order) for order in range(4))
    norms = [np.sqrt(np.abs(np.einsum("sk,kl,sl->s", own, gram, own))) for own in rates]
    usual = norms[0] @ np.diff(grid) / course.length or 1.0
    local = norms[0] / usual + 1
    errors = sum(own / usual ** (k + 1) * local ** (4 - k) for k, own in enumerate(norms))
    found = np.append(0.0, np.cumsum((errors + 1e-4) ** 0.2 * np.diff(grid)))
    return np.asarray(found / found[-1])


def step_ends(span: Span, steps: int, shares: Reals | None = None) -> Reals:
    """Where the steps begin and end: at the corners, and between those evenly or by ``shares``.

    A kick always has steps of its own, so there may be more than were asked for.
    """
    course, (places, strengths) = span.course, span.course.corners
    is_inside = (span.low + 1e-10 < places) & (places < span.high - 1e-10)
    places, strengths = places[is_inside], strengths[is_inside]
    strongest = np.argsort(-strengths, kind="stable")[: max(steps - 1, np.isinf(strengths).sum())]
    fixed = np.concatenate([[span.low], np.sort(places[strongest]), [span.high]])
    marks = fixed if shares is None else np.interp(fixed, course.grid, shares)
    lengths, spare = np.diff(marks), max(0, steps - len(fixed) + 1)
    counts = np.maximum(1, np.floor(lengths / lengths.sum() * spare)).astype(int)
    longest = [(-length, k) for k, length in enumerate((lengths / counts).tolist())]
    heapq.heapify(longest)
    for _ in range(steps - counts.sum()):
        counts[k := longest[0][1]] += 1
        heapq.heapreplace(longest, (-lengths[k] / counts[k], k))
    firsts = np.append(0, np.cumsum(counts))
    ends = np.interp(np.arange(firsts[-1] + 1), firsts, marks)
    ends = ends if shares is None else np.interp(ends, shares, course.grid)
    ends[firsts] = fixed
    return np.asarray(ends)


def clocked(tree: Callable[[int], Node], course: Course, ends: Reals, magnus: int = 0) -> Leg:
    """A composition over the steps between these ends.

    Args:
        tree: The composition's tree for a number of steps.
        course: What the coefficients do.
        ends: Places on that.
        magnus: For a commutator-free Magnus formula, its exponentials in a step, 1 or 2. Each is
            under a constant Hamiltonian, and takes one step of the composition.
    """
    count = (len(ends) - 1) * max(1, magnus)
    sweeps, starts, durations = zip(*walk(tree(count), count), strict=True)
    clocks = np.array([starts, np.add(starts, durations)])
    clocks = np.where(np.abs(clocks - clocks.round()) < _SNAP, clocks.round(), clocks)
    if magnus:
        totals = magnus_totals(course, ends, magnus).T
        reached = np.stack([np.interp(clocks, np.arange(count + 1), own) for own in totals], -1)
    else:
        reached = course.amounts(np.interp(clocks, np.arange(count + 1), ends))
    return Leg(Span(course, float(ends[0]), float(ends[-1])), sweeps, reached[1] - reached[0])


def magnus_totals(course: Course, ends: Reals, exponentials: int) -> Reals:
    """For a Magnus formula over these steps, the amounts up to the end of each exponential.

    Of order 4 they are B₀/2 ∓ 2B₁, with the moments B₀ = ∫H and B₁ = ∫(t - t½)·H/h (Blanes and
    Moan 2006). So the first ends at 2·mean(F) - (F(a) + F(b))/2.
    """
    totals = np.asarray(course.amounts(ends))
    if exponentials == 1:
        return totals
    means = np.diff(course.amounts.antiderivative()(ends), axis=0)
    means /= np.diff(ends).clip(1e-300)[:, None]
    halves = (totals[1:] + totals[:-1]) / 2
    halves = np.where(np.diff(ends)[:, None] > 1e-8, 2 * means - halves, halves)
    return np.insert(totals, np.arange(1, len(ends)), halves, axis=0)


def leg_ends(span: Span, ends: Reals, ruler: Reals) -> list[Reals]:
    """The steps in runs that turn by up to 1 by a ruler, unless one step alone turns by more."""
    reached, found, first = span.course.turning(ruler, ends), [], 0
    while first < len(ends) - 1:
        left = reached[-1] - reached[first]
        aim = reached[first] + left / max(1, math.ceil(left - 1e-9))
        last = max(first + 1, int(np.abs(reached - aim).argmin())) if left > 1 else len(ends) - 1
        found.append(ends[first : last + 1])
        first = last
    return found
