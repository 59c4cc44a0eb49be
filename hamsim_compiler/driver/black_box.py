"""Hamiltonians given as a function, as in Berry, Ahokas, Cleve and Sanders (2007)."""

from __future__ import annotations

import cmath
import contextlib
import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from hamsim_compiler.bounds import berry
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.formats.matrix import hermitian_entries
from hamsim_compiler.ir.sparse import MOST_MATRIX_QUBITS
from hamsim_compiler.ir.system import System
from hamsim_compiler.methods.sparse.colouring.local import coin_tossing, rounds

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_MOST_LISTED_CALLS = 1 << 22
_CHECKED_ROWS = 12

Colour = tuple[int, int, int]


@dataclass(frozen=True)
class Oracle:
    """A circuit that looks up one 1-sparse fragment of a ``BlackBox``.

    Attributes:
        circuit: It takes ``|x, 0, 0, 0>`` to ``|x, y, label, 0>``, where y is the column of row x's
            entry. x and y each take the black box's number of qubits, and the label enough to index
            ``values``. Any further qubits are work space. x and y must get the same label. A row
            without an entry gets y = x and the label of a value of 0.
        values: For each label, the entry in the row of the lower of x and y.
        diagonal: Whether y = x in every row.
    """

    circuit: QuantumCircuit
    values: Sequence[complex]
    diagonal: bool = False


@dataclass(frozen=True)
class BlackBox:
    """A sparse Hamiltonian, given as a function that lists each row's entries.

    This is the model of Berry, Ahokas, Cleve and Sanders (2007). Pass it to ``compile`` as the
    source.

    Attributes:
        function: ``function(x, i)`` returns ``(y, H[x, y])`` for the i-th non-zero entry of row x,
            from i = 0. Past the row's last entry it returns ``(x, 0)``.
        qubits: The qubits that H acts on.
        sparsity: The most non-zero entries in a row.
        norm: An upper bound on the norm of H, which only ``query_count`` needs.
        oracles: Circuits for 1-sparse fragments that add up to H. With them, a matrix that is too
            large to list can still be compiled.
    """

    function: Callable[[int, int], tuple[int, complex]]
    qubits: int
    sparsity: int
    norm: float | None = None
    oracles: Sequence[Oracle] = ()

    def __post_init__(self) -> None:
        for name, most in (("qubits", MOST_MATRIX_QUBITS), ("sparsity", 10**6)):
            value = getattr(self, name)
            if not isinstance(value, numbers.Integral) or not 1 <= int(value) <= most:
                raise InputError(f"{name} must be from 1 to {most:,}, not {value!r}")
            object.__setattr__(self, name, int(value))
        if not callable(self.function):
            raise InputError("function must be callable")

    def colour(self, x: int, i: int) -> Colour | None:
        """The 1-sparse fragment that an entry belongs to (Berry et al. 2007, Lemma 4.2).

        Args:
            x: The row.
            i: The entry's place among the row's non-zero ones, from 0.

        Returns:
            The fragment's colour ``(v, i, j)``, or None if there is no such entry.
        """
        y, value = self._call(x, i)
        if not value or y == x:
            return (0, i, i) if value else None
        j = next((j for j in range(self.sparsity) if self._is_edge(x, i, j) is not None), None)
        if j is None:
            raise InputError(
                f"the function is not Hermitian: row {x} has {y}, but row {y} lacks {x}"
            )
        return (self._label(x, i, j), i, j) if x < y else (self._label(y, j, i), j, i)

    def partner(self, x: int, colour: Colour) -> tuple[int, complex]:
        """A row's only entry in one fragment, found in O(log* n) calls of the function.

        Args:
            x: The row.
            colour: The fragment, as ``colour`` gives it.

        Returns:
            The entry's column and value, or ``(x, 0)`` if there is none.
        """
        v, i, j = colour
        for own, other, is_up in ((i, j, True), (j, i, False)):
            y, value = self._is_edge(x, own, other) or (x, 0)
            if value and y == x:
                return (x, value) if v == 0 else (x, 0)
            if value and (x < y) == is_up and self._label(min(x, y), i, j) == v:
                return y, value
        return x, 0

    def query_count(self, time: float = 1.0, error: float = 1e-3) -> int:
        """A bound on the function's calls in a simulation (Berry et al. 2007, Theorem 4.3).

        For sparsity D there are 6D² colours. Each of their exponentials looks an entry up four
        times, in 2(z + 2) calls each, where z is the number of rounds of the colouring.

        Args:
            time: The evolution time.
            error: The error allowed, in operator norm.

        Returns:
            The calls that suffice, at the best order of the formula.
        """
        if not (self.norm and 0 < self.norm * abs(time) < 1e100 and 1e-100 < error < math.inf):
            raise InputError(
                "the query count needs the function's norm, a time and an error above 0"
            )
        colours, tau = 6 * self.sparsity**2, self.norm * abs(time)
        counts = (
            # A smaller error, or a longer time, meets the theorem's conditions and is no cheaper.
            berry.exponentials_bound(
                colours, max(tau, 1 / colours), order, min(error, 0.99 / math.factorial(order + 1))
            )
            for order in range(4, 31, 2)
        )
        return math.ceil(min(filter(None, counts))) * 4 * 2 * (len(rounds(self.qubits)) + 2)

    def _call(self, x: int, i: int) -> tuple[int, complex]:
        answer = self.function(x, i)
        with contextlib.suppress(TypeError, ValueError):
            y, value = answer
            is_state = isinstance(y, numbers.Integral) and 0 <= int(y) < 1 << self.qubits
            if cmath.isfinite(value) and (is_state or not value):
                return (int(y), complex(value)) if value else (x, 0j)
        raise InputError(
            f"function({x}, {i}) must give a state of {self.qubits} qubits and a finite value, "
            f"not {answer!r:.60}"
        )

    def _is_edge(self, x: int, i: int, j: int) -> tuple[int, complex] | None:
        """Row x's i-th entry, if its mirror image is the j-th of its row."""
        y, value = self._call(x, i)
        back, mirrored = self._call(y, j) if value else (-1, 0)
        if back != x or not mirrored or (x == y and i != j):
            return None
        if not cmath.isclose(mirrored, value.conjugate(), rel_tol=1e-10):
            raise InputError(
                f"the function is not Hermitian: entry ({x}, {y}) is {value:.6g}, "
                f"but entry ({y}, {x}) is {mirrored:.6g}"
            )
        return y, value

    def _label(self, x: int, i: int, j: int) -> int:
        chain = [x]
        for _ in range(len(rounds(self.qubits)) + 1):
            following, _ = self._is_edge(chain[-1], i, j) or (-1, 0)
            if following <= chain[-1]:
                break
            chain.append(following)
        return int(coin_tossing(np.array([chain]), self.qubits)[-1][0, 0])

    def _row(self, x: int) -> dict[int, complex]:
        row: dict[int, complex] = {}
        for i in range(self.sparsity):
            y, value = self._call(x, i)
            if value and y in row:
                raise InputError(f"the function gives entry ({x}, {y}) twice")
            if value:
                row[y] = value
        if len(row) == self.sparsity and (extra := self._surplus(x)) not in (None, *row):
            raise InputError(
                f"entry ({x}, {extra}) is one more than the sparsity of {self.sparsity}"
            )
        return row

    def _surplus(self, x: int) -> int | None:
        """An entry past the sparsity. The function need not be defined there, so it must mirror."""
        with contextlib.suppress(Exception):
            y, value = self._call(x, self.sparsity)
            if value and self._call(y, self.sparsity) == (x, value.conjugate()):
                return y
        return None


def system_of(box: BlackBox, time: float, error: float) -> System:
    """The function listed, if it can be, with its oracles checked on some rows."""
    size, name = 1 << box.qubits, getattr(box.function, "__name__", "function")
    is_listed = size * box.sparsity <= _MOST_LISTED_CALLS
    if not is_listed and not box.oracles:
        needed = f"; {box.query_count(time, error):.1e} queries suffice" if box.norm else ""
        raise InputError(
            f"a function on {box.qubits} qubits is too large to list, so its gates need an oracle "
            f"circuit for each colour{needed} (see BlackBox.query_count)"
        )
    listed = [(x, y, v) for x in range(size * is_listed) for y, v in box._row(x).items()]
    rows, columns, values = zip(*listed, strict=True) if listed else ((), (), ())
    entries = replace(hermitian_entries(size, rows, columns, values), is_listed=is_listed)
    if not box.oracles:
        return System(name, entries)
    from hamsim_compiler.frontend.circuits.oracle import check_row, read_oracle

    oracles = tuple(
        read_oracle(each.circuit, each.values, each.diagonal, box.qubits) for each in box.oracles
    )
    for x in {0, size - 1, *np.random.default_rng(0).integers(size, size=_CHECKED_ROWS).tolist()}:
        check_row(oracles, box.qubits, x, box._row(x))
    return System(name, entries, oracles=oracles)
