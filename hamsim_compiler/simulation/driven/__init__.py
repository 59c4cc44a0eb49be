"""State vectors under a Hamiltonian that changes with time: exactly, and as a formula does it.

The exact evolution is by Taylor's method. The rates are polynomials, so the state's own series
follows from a recurrence, and is summed to any precision. The constant term is left out.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Indices, Reals
from hamsim_compiler.ir.drive.course import Span, Timeline
from hamsim_compiler.ir.drive.terms import DrivenSchedule, DrivenSum
from hamsim_compiler.ir.drive.waveform import NODES
from hamsim_compiler.ir.kernels import aligned_zeros, in_parallel, kernel, serial_algebra
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Direction, Sweep
from hamsim_compiler.ir.states import InitialState
from hamsim_compiler.simulation.statevector.expectations import expectation
from hamsim_compiler.simulation.statevector.rotations import SIGNS, combine
from hamsim_compiler.simulation.statevector.sector import Sector

# A substep turns by at most this much in the 1-norm. Longer ones take fewer products with H in all,
# but lose more digits to cancellation.
_LONGEST_ANGLE, _MOST_ORDERS = 7.0, 160
_BATCH_AMPLITUDES, _LARGEST_MATRIX = 1 << 13, 2048
_MOST_WORK = 3e10
# For a piece in so many substeps: how each Chebyshev polynomial grows on their discs, on the whole.
_CUTS, _ORDERS = 2.0 ** np.arange(6), np.arange(len(NODES))[:, None]
_GROWTH = np.cosh(_ORDERS * np.arccosh(1 + 2 / _CUTS)) / (1 + _ORDERS / 2)


class DrivenSimulator:
    """Evolves rows of amplitudes of a sector, under terms with a row of ``weights`` for each wave.

    The exact states are off by about the ``tolerance`` for each substep.
    """

    def __init__(
        self, strings: PauliSum, weights: Reals, sector: Sector, tolerance: float = 1e-14
    ) -> None:
        self.sector, self._tolerance = sector, tolerance
        self._terms = sector.generators(replace(strings, coefficients=np.ones(len(strings))))
        self._weights, self._sizes = weights * self._terms.coefficients, np.abs(weights).sum(axis=1)

    def exact(self, spans: Iterable[Span], rows: Amplitudes) -> Amplitudes:
        """A state, or each row of several, after the time-ordered evolution."""
        norm = np.linalg.norm(rows)
        for span in spans:
            rows = self._repeated(self._solver(span), span.repeats, self._solving(span), rows)
        if not math.isclose(np.linalg.norm(rows), norm, rel_tol=1e-4):
            raise RuntimeError("the exact evolution did not converge; this is a bug in hamsim")
        return rows

    def final(
        self, schedule: DrivenSchedule, rows: Amplitudes, is_undone: bool = False
    ) -> Amplitudes:
        """The same after a formula, or after its inverse."""
        way = -1 if is_undone else 1
        for own in schedule.rounds[::way]:
            sweeps = [sweep for leg in own.legs for sweep in leg.sweeps][::way]
            amounts = way * np.vstack([leg.amounts for leg in own.legs])[::way]
            arrays = self.sweeps(schedule.parts, sweeps, is_undone), np.ascontiguousarray(amounts)
            apply = functools.partial(self._swept, *arrays)
            work = sum(len(schedule.parts[sweep.part]) for sweep in sweeps)
            rows = self._repeated(apply, own.repeats, work, rows)
        return rows

    def exact_work(self, spans: Iterable[Span], rows: int = 1) -> float:
        """What ``exact`` costs."""
        return sum(self.work(self._solving(own), own.repeats, rows) for own in spans)

    def work(self, rotations: float, repeats: int, rows: int = 1) -> float:
        """What it costs to repeat so many rotations."""
        return min(self._ways(rotations, repeats, rows))

    def sweeps(
        self, parts: Mapping[str, Indices], sweeps: Sequence[Sweep], is_mirrored: bool
    ) -> Any:
        """The arrays by which ``swept`` runs these sweeps."""
        numbers = {sweep: k for k, sweep in enumerate(dict.fromkeys(sweeps))}
        lists = [
            parts[own.part][:: -1 if (own.direction is Direction.BACKWARD) != is_mirrored else 1]
            for own in numbers
        ]
        terms, starts = np.concatenate([np.zeros(0, int), *lists]), np.cumsum([0, *map(len, lists)])
        order = np.array([numbers[sweep] for sweep in sweeps], np.int64)
        weights = np.ascontiguousarray(self._weights[:, terms])
        return order, starts, self._terms.flips[terms], self._terms.signs[terms], weights

    def _swept(self, arrays: Any, amounts: Reals, state: Reals) -> None:
        order, starts, flips, signs, weights = arrays
        swept(
            order, starts, flips, signs, weights, amounts, np.empty((2, len(flips))), SIGNS, state
        )

    def _ways(self, rotations: float, repeats: int, rows: int) -> tuple[float, float]:
        """Row by row, and by a power of the matrix."""
        size = self.sector.dimension
        direct = (rotations * max(size * rows, 64) + 2e4) * repeats
        if repeats == 1 or size > _LARGEST_MATRIX:
            return direct, math.inf
        power = min(
            repeats * rows * (size**2 + 1e4), 1.5 * math.log2(repeats) * (size**3 / 3 + 1e4)
        )
        return direct, rotations * max(size**2, 64) + power

    def _repeated(
        self, apply: Callable[[Reals], None], repeats: int, work: float, rows: Amplitudes
    ) -> Amplitudes:
        size = self.sector.dimension
        direct, by_matrix = self._ways(work, repeats, rows.size // size)
        if direct <= by_matrix:
            return _in_batches(apply, repeats, rows)
        matrix = _in_batches(apply, 1, np.eye(size, dtype=complex))
        with serial_algebra():
            if repeats * (rows.size // size) > math.log2(repeats) * size / 2:
                return np.asarray(rows @ np.linalg.matrix_power(matrix, repeats))
            return functools.reduce(np.matmul, itertools.repeat(matrix, repeats), rows)

    def _pieces(self, span: Span) -> tuple[Reals, Reals, Reals, Indices]:
        """Their edges, by how much each may turn, their substeps and their degrees.

        A series knows the rates on a complex disc round its start, where they must be small too.
        """
        course = span.course
        edges = course.breaks.clip(span.low, span.high)
        pieces = np.flatnonzero(np.diff(edges) > 0)
        edges = np.append(edges[pieces], span.high)
        norms = np.einsum("pkj,k->pj", np.abs(course.series[pieces]), self._sizes)
        norms *= np.diff(edges)[:, None]
        on_discs = np.maximum(_CUTS, np.ceil(norms @ _GROWTH / (2 * _LONGEST_ANGLE))).min(axis=1)
        counts = np.maximum(on_discs, 1 + norms.sum(axis=1) // _LONGEST_ANGLE)
        return edges, norms.sum(axis=1), counts, course.degrees[pieces]

    def _solving(self, span: Span) -> float:
        """The work for each amplitude, in rotations."""
        _, angles, counts, degrees = self._pieces(span)
        each = np.count_nonzero(self._weights) + 4 + degrees * (np.count_nonzero(self._sizes) / 2)
        return float((2.5 * angles + (8 + degrees) * counts) @ each)

    def _solver(self, span: Span) -> Callable[[Reals], None]:
        edges, _, counts, degrees = self._pieces(span)
        firsts = np.append(0, np.cumsum(counts))
        edges = np.interp(np.arange(firsts[-1] + 1), firsts, edges)
        lengths, rates = np.diff(edges)[:, None], span.course.rates
        orders = range(degrees.max(initial=0) + 1)
        powers = [rates(edges[:-1], j) * lengths ** (j + 1) / math.factorial(j) for j in orders]
        series = np.stack(powers, axis=2)
        tails = np.cumsum((np.abs(series) * self._sizes[:, None]).sum(axis=1)[:, ::-1], 1)[:, ::-1]
        waves, terms = np.nonzero(self._weights)
        starts = np.searchsorted(waves, np.arange(len(self._weights) + 1))
        own = self._terms.flips[terms], self._terms.signs[terms], np.ones(len(terms))
        arrays = starts, *own, self._weights[waves, terms], series, np.ascontiguousarray(tails)

        def apply(state: Reals) -> None:
            room = aligned_zeros((len(orders) + 2, len(state)), float), np.zeros(len(orders) + 1)
            _taylor(*arrays, self._tolerance, SIGNS, state, *room)

        return apply


def _in_batches(apply: Callable[[Reals], None], repeats: int, rows: Amplitudes) -> Amplitudes:
    """The kernels take several rows as one vector, whose highest bits no term touches."""
    flat = rows.reshape(-1, rows.shape[-1])
    batch, result = max(1, _BATCH_AMPLITUDES // flat.shape[1]), np.empty(flat.shape, complex)

    def run(first: int) -> None:
        own = flat[first : first + batch]
        state = aligned_zeros(-(-own.size // 4) * 4, complex)
        state[: own.size] = own.ravel()
        for _ in range(repeats):
            apply(state.view(float))
        result[first : first + batch] = state[: own.size].reshape(own.shape)

    in_parallel(functools.partial(run, first) for first in range(0, len(flat), batch))
    return result.reshape(rows.shape)


@kernel
def swept(
    order: Indices,
    starts: Indices,
    flips: Indices,
    signs: Indices,
    weights: Reals,
    amounts: Reals,
    factors: Reals,
    table: Reals,
    state: Reals,
) -> None:
    """Run sweeps on a state in place. The first five arrays are ``DrivenSimulator.sweeps``."""
    for j in range(len(order)):
        a, b, last = starts[order[j]], starts[order[j] + 1], 0.0
        cosine, sine = 1.0, 0.0
        for term in range(a, b):
            angle = 0.0
            for k in range(len(weights)):
                angle += amounts[j, k] * weights[k, term]
            if angle != last:
                cosine, sine, last = math.cos(angle), math.sin(angle), angle
            factors[0, term], factors[1, term] = cosine, sine
        combine(state, state, flips[a:b], signs[a:b], factors[0, a:b], factors[1, a:b], table)


@kernel
def _taylor(
    starts: Indices,
    flips: Indices,
    signs: Indices,
    ones: Reals,
    rates: Reals,
    series: Reals,
    tails: Reals,
    tolerance: float,
    table: Reals,
    state: Reals,
    vectors: Reals,
    norms: Reals,
) -> None:
    """(n + 1)·ψ_{n+1} = -i Σ_k H_k Σ_j series[k, j]·ψ_{n-j}, with the latest ψ_n in a ring."""
    ring, mixed = len(norms), vectors[len(norms)]
    for step in range(len(series)):
        for i in range(len(state)):
            vectors[0, i] = state[i]
        norms[0] = 1.0
        for n in range(_MOST_ORDERS):
            following, used = vectors[(n + 1) % ring], min(n + 1, ring - 1)
            following.fill(0.0)
            for k in range(series.shape[1]):
                a, b, is_active = starts[k], starts[k + 1], False
                for j in range(used * (b > a)):
                    factor, earlier = series[step, k, j] / (n + 1), vectors[(n - j) % ring]
                    if factor != 0 and is_active:
                        for i in range(len(state)):
                            mixed[i] += factor * earlier[i]
                    elif factor != 0:
                        is_active = True
                        for i in range(len(state)):
                            mixed[i] = factor * earlier[i]
                if is_active:
                    combine(following, mixed, flips[a:b], signs[a:b], ones[a:b], rates[a:b], table)
            square = 0.0
            for i in range(len(state)):
                state[i] += following[i]
                square += following[i] ** 2
            norms[(n + 1) % ring], rest = math.sqrt(square), 0.0
            for j in range(min(n + 2, ring - 1)):
                rest += norms[(n + 1 - j) % ring] * tails[step, j]
            if rest <= tolerance * (n + 2):
                break


def after_drive(
    driven: DrivenSum, timeline: Timeline, state: InitialState
) -> Callable[[PauliSum], float] | None:
    """Gives an operator's value in the evolved state; None if that state costs too much."""
    if (sector := Sector.holding(driven.outline, state)) is None:
        return None
    simulator = DrivenSimulator(driven.outline, driven.weights, sector)
    if simulator.exact_work(timeline.shortest) > _MOST_WORK:
        return None
    final = functools.cache(lambda: simulator.exact(timeline.shortest, sector.start()))
    return lambda operator: expectation(operator, sector, final())


def random_state(sector: Sector) -> Amplitudes:
    """The same one every time. Its error is about the mean over the sector."""
    phases = np.random.default_rng(0).uniform(0, math.tau, sector.dimension)
    return np.asarray(np.exp(1j * phases) / math.sqrt(len(phases)))
