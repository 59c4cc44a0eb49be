"""The error of a formula over 1-sparse fragments, on the states that have entries and no others."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Amplitudes, Indices, Reals
from hamsim_compiler.ir.kernels import kernel
from hamsim_compiler.ir.orbitals import propagator
from hamsim_compiler.ir.schedule import Node, Repeat, Sweep, folding, in_turn
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.simulation.krylov import lowest_state
from hamsim_compiler.simulation.protocol import Deviation, StateSimulation

_LARGEST_MATRIX = 2048
_SMALL_MATRIX = 128
_CALL = 20_000

Colours = Mapping[Sweep, SparseMatrix]


class FragmentFormula(NamedTuple):
    """The fragment that each sweep exponentiates, and the tree over those sweeps."""

    colours: Colours
    root: Node


class MatrixSimulator(StateSimulation[FragmentFormula]):
    """Measures the ``state`` error from a state, or without one the ``operator`` error."""

    def __init__(
        self, entries: SparseMatrix, time: float, start: Superposition | None, with_phase: bool
    ) -> None:
        extra = np.array([] if start is None else start.rows[:, 0], np.int64)
        self._states = np.unique(np.concatenate([entries.rows, entries.columns, extra]))
        self._matrix, self._time = entries.among(self._states).matrix(), time
        self._size = len(self._states)
        self._with_phase, self._of_state = with_phase, start is not None
        if start is None:
            probes = np.random.default_rng(0).normal(size=(self._size, 2)).view(complex)
        else:
            probes = np.zeros((self._size, 1), complex)
            probes[np.searchsorted(self._states, extra), 0] = start.amplitudes
        self._probes = probes / np.linalg.norm(probes)
        by_series = 30 * (row_norm(self._matrix) * abs(time) + 10) * (self._matrix.nnz + _CALL)
        by_matrix = 5 * self._size**3 if self._size <= _LARGEST_MATRIX else math.inf
        self._is_dense = start is None or by_matrix < by_series
        self.setup_work = by_matrix if self._is_dense else by_series
        self._tables = functools.lru_cache(256)(self._new_table)

    def work(self, formula: FragmentFormula) -> float:
        return float(self._works(formula.colours, 1)(formula.root)[0])

    def screen(self, formula: FragmentFormula) -> float:
        """The state error, or the operator's on a random state and those that were worst before."""
        if not self._of_state and self._size <= _SMALL_MATRIX:
            return self.error(formula)
        if self._of_state and not self._with_phase:
            return self.deviation(formula).distance
        return float(np.linalg.norm(np.subtract(*self._ends(formula)), axis=0).max())

    def error(self, formula: FragmentFormula) -> float:
        if self._of_state:
            return self.screen(formula)
        off = self._apply(*formula, self._time, np.eye(self._size, dtype=complex)) - self._unitary
        value, worst = scipy.linalg.eigh(off.conj().T @ off, subset_by_index=[self._size - 1] * 2)
        if self._size > _SMALL_MATRIX:
            self._probes = np.hstack([self._probes, worst])
        return math.sqrt(max(0.0, value[0]))

    def deviation(self, formula: FragmentFormula) -> Deviation:
        states, exact = self._ends(formula)
        return Deviation.between(states[:, 0], exact[:, 0])

    def _ends(self, formula: FragmentFormula) -> tuple[Amplitudes, Amplitudes]:
        states = self._apply(*formula, self._time, self._probes.copy())
        return states, self._unitary @ self._probes if self._is_dense else self._final

    def _works(self, colours: Colours, columns: int) -> Callable[[Node], Reals]:
        """What it costs to apply a node to this many vectors, and to all of a matrix's."""
        return folding(
            lambda sweep: 8.0 * len(colours[sweep]) * np.array([columns, self._size]) + _CALL,
            lambda _, items: sum((own for own, _ in items), np.zeros(2)),
            lambda body, count: np.minimum(count * body, self._power_work(body[1], count)),
        )

    @functools.cached_property
    def _unitary(self) -> Amplitudes:
        return propagator(self._matrix.toarray(), self._time)

    @functools.cached_property
    def _final(self) -> Amplitudes:
        return np.asarray(
            scipy.sparse.linalg.expm_multiply(-1j * self._time * self._matrix, self._probes)
        )

    def _power_work(self, body: float, count: int) -> float:
        """Of a repeat as a power of its body's matrix, given the work for that."""
        if self._size > _LARGEST_MATRIX:
            return math.inf
        return body + (1.5 * math.log2(count) + 1) * (self._size**3 / 2 + _CALL)

    def _apply(self, colours: Colours, node: Node, time: float, vectors: Amplitudes) -> Amplitudes:
        if isinstance(node, Sweep):
            _turn(*self._tables(colours[node], time), vectors)
            return vectors
        if isinstance(node, Repeat):
            once, as_matrix = self._works(colours, vectors.shape[1])(node.body)
            if self._power_work(as_matrix, node.count) <= node.count * once:
                body = self._apply(colours, node.body, time, np.eye(self._size, dtype=complex))
                return np.asarray(np.linalg.matrix_power(body, node.count) @ vectors)
        for child, share in in_turn(node):
            vectors = self._apply(colours, child, share * time, vectors)
        return vectors

    def _new_table(
        self, fragment: SparseMatrix, time: float
    ) -> tuple[Indices, Indices, Reals, Amplitudes]:
        own, sizes = fragment.among(self._states), np.abs(fragment.values)
        couplings = -1j * np.sin(sizes * time) * fragment.values / sizes
        return own.rows, own.columns, np.cos(sizes * time), couplings


@kernel
def _turn(
    low: Indices, high: Indices, cosines: Reals, couplings: Amplitudes, vectors: Amplitudes
) -> None:
    """A diagonal entry is a pair of one state with itself."""
    for k in range(len(low)):
        a, b = low[k], high[k]
        for column in range(vectors.shape[1]):
            at_a, at_b = vectors[a, column], vectors[b, column]
            vectors[b, column] = cosines[k] * at_b - couplings[k].conjugate() * at_a
            vectors[a, column] = cosines[k] * at_a + couplings[k] * at_b


def row_norm(matrix: Any) -> float:
    """The largest sum of sizes in a row, which bounds the norm of a normal matrix."""
    return float(abs(matrix).sum(axis=1).max(initial=0.0))


def lowest_of_matrix(entries: SparseMatrix) -> float:
    """The lowest eigenvalue, without the zeros of the padding."""
    if not entries.is_listed:
        raise InputError("this function is too large to list, so its ground energy is not known")
    states = np.unique([entries.rows, entries.columns])
    if not len(states):
        return 0.0
    matrix = entries.among(states).matrix()
    if len(states) <= _LARGEST_MATRIX:
        lowest = float(np.linalg.eigvalsh(matrix.toarray())[0])
    else:
        lowest, _ = lowest_state(matrix.dot, np.random.default_rng(0).normal(size=len(states)))
    return min(lowest, 0.0) if len(states) < entries.size else lowest  # An empty row has a level.
