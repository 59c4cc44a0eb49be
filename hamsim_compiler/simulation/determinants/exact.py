"""Exact evolution at fixed electron numbers, as in full configuration interaction."""

import functools

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Indices, Reals
from hamsim_compiler.ir.kernels import in_parallel, kernel
from hamsim_compiler.simulation.determinants.strings import Strings
from hamsim_compiler.simulation.krylov import evolved_state

_ROWS_PER_JOB = 64


class SectorHamiltonian:
    """Real, restricted integrals on a matrix with a row for each string up, a column for each down.

    The constant is left out.
    """

    def __init__(self, one_body: Reals, two_body: Reals, up: Strings, down: Strings) -> None:
        p, q = np.tril_indices(len(one_body))
        self._up, self._down, self._pairs = up, down, np.ascontiguousarray(two_body[p, q][:, p, q])
        singles = (one_body - np.einsum("prrq->pq", two_body) / 2)[p, q]
        self._alone = {own: np.zeros((len(own),) * 2) for own in {up, down}}
        for own, matrix in self._alone.items():
            _one_spin(*own.hops, singles, self._pairs, matrix)

    def apply(self, state: np.ndarray) -> np.ndarray:
        """H times a state."""
        if np.iscomplexobj(state):
            return np.asarray(self.apply(state.real.copy()) + 1j * self.apply(state.imag.copy()))
        result, (pairs, targets, signs) = np.empty_like(state), self._up.hops

        def rows(start: int) -> None:
            own = slice(start, start + _ROWS_PER_JOB)
            result[own] = self._alone[self._up][own] @ state + state[own] @ self._alone[self._down]
            for row in range(len(state))[own]:
                fields = (self._pairs[pairs[row]].T * signs[row]) @ state[targets[row]]
                _add_hops(*self._down.hops, fields, result[row])

        in_parallel(functools.partial(rows, k) for k in range(0, len(state), _ROWS_PER_JOB))
        return result

    def one_body(self, matrix: Reals) -> tuple[Reals, Reals]:
        """A symmetric one-body operator on the strings of spin up, and on those of spin down."""
        entries, none = matrix[np.tril_indices(len(matrix))], 0 * self._pairs
        found = {own: np.zeros((len(own),) * 2) for own in self._alone}
        for own, result in found.items():
            _one_spin(*own.hops, entries, none, result)
        return found[self._up], found[self._down]

    def evolved(self, state: np.ndarray, time: float, tolerance: float) -> Amplitudes:
        """exp(-iHt) times a state of norm 1, by Lanczos's method. A real state halves the work."""

        def apply(vector: np.ndarray) -> np.ndarray:
            return self.apply(vector.reshape(state.shape)).ravel()

        return evolved_state(apply, state.ravel(), time, tolerance).reshape(state.shape)


@kernel
def _one_spin(
    pairs: Indices, targets: Indices, signs: Reals, singles: Reals, two_body: Reals, matrix: Reals
) -> None:
    for a in range(len(pairs)):
        for k in range(pairs.shape[1]):
            first, b, sign = pairs[a, k], targets[a, k], signs[a, k]
            matrix[a, b] += sign * singles[first]
            for m in range(pairs.shape[1]):
                matrix[a, targets[b, m]] += 0.5 * sign * signs[b, m] * two_body[first, pairs[b, m]]


@kernel
def _add_hops(pairs: Indices, targets: Indices, signs: Reals, fields: Reals, row: Reals) -> None:
    for b in range(len(row)):
        total = 0.0
        for k in range(pairs.shape[1]):
            total += signs[b, k] * fields[np.uint64(pairs[b, k]), np.uint64(targets[b, k])]
        row[b] += total
