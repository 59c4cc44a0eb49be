"""How a step that is repeated moves the lines of a state's spectrum, and changes their weights."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.simulation.krylov import Operator, krylov_spaces
from hamsim_compiler.simulation.protocol import Simulator

# Lanczos's method finds the inner lines of a spectrum only after so many products.
_PRODUCTS, _MOST_AMPLITUDES, _MOST_WORK = 400, 2e7, 1.5e10
# The weight of the lines that a step's error brings in, beside the state's own.
_STRAY = 3e-3
_Formula = TypeVar("_Formula")


class Band(NamedTuple):
    """The energies of a line, or of some that count as one. Its error is divided by ``slack``."""

    low: float
    high: float
    slack: float


@dataclass(frozen=True, eq=False)
class Space:
    """H less its ``constant`` on flat vectors, a state among them, and the work of a product."""

    apply: Operator
    start: Callable[[], np.ndarray]
    constant: float
    dimension: int
    work: float

    @property
    def products(self) -> int:
        """Those that Lanczos's method can afford."""
        most = min(_MOST_AMPLITUDES / self.dimension, _MOST_WORK / self.work)
        return int(min(_PRODUCTS, 3 * self.dimension + 30, most))


class LineShifts(Simulator[_Formula], Generic[_Formula]):
    """Follows the state for some steps, and watches its part in each band.

    The error is the largest shift, or else the largest relative change of weight times ``price``.
    """

    def __init__(
        self,
        space: Space,
        bands: Sequence[Band],
        time: float,
        steps: int,
        price: float,
        evolve: Callable[[_Formula, np.ndarray], np.ndarray],
        work: Callable[[_Formula], float],
    ) -> None:
        """A formula is for this ``time``. ``evolve`` applies it once, which takes ``work``."""
        self._space, self._bands, self._price = space, bands, price
        self._times, self._evolve, self._work = time * np.arange(steps + 1.0), evolve, work
        self.setup_work = space.products * space.work

    def work(self, formula: _Formula) -> float:
        return len(self._times) * self._work(formula)

    def error(self, formula: _Formula) -> float:
        shifts, changes = np.abs(self.shifts(formula))
        slacks = [band.slack for band in self._bands]
        return float((np.maximum(shifts, self._price * changes) / slacks).max())

    @serial_algebra()
    def shifts(self, formula: _Formula) -> tuple[Reals, Reals]:
        """For each band, its shift and the relative change of its weight."""
        (parts, filters), state = self._watched, self._space.start().astype(complex)
        seen = [parts @ state]
        for _ in self._times[1:]:
            seen.append(parts @ (state := self._evolve(formula, state)))
        sizes, slopes = np.einsum("bkt,tb->kb", filters, np.array(seen))
        return (slopes / (sizes + 1e-300)).real, np.abs(sizes) ** 2 - 1

    @functools.cached_property
    def _watched(self) -> tuple[np.ndarray, np.ndarray]:
        """For each band: the state's part in it as a bra, and what reads its overlaps with that.

        They are the exact ones times size·(1 - i·shift·t), plus a little of each other line. The
        two rows of the filter are generalised least squares for the size and for size·shift.
        """
        space, most, times = self._space, self._space.products, self._times
        for found in krylov_spaces(
            space.apply, space.start(), most=most, every=1, lanczos_vectors=most
        ):
            if found[2] <= 1e-12 * np.linalg.norm(found[1][-1]):
                break
        basis, matrix, _ = found
        energies, vectors = scipy.linalg.eigh_tridiagonal(
            matrix.diagonal().real, matrix.diagonal(-1).real
        )
        weights, waves = vectors[0] ** 2, np.exp(-1j * np.outer(times, energies))
        parts, filters = [], []
        for low, high, _ in self._bands:
            inside = (low <= energies + space.constant) & (energies + space.constant <= high)
            parts.append((vectors @ (vectors[0] * inside) @ basis).conj())
            own = waves @ (weights * inside)
            shapes = np.column_stack([own, -1j * (times - times.mean()) * own])
            others = (waves * (weights * ~inside)) @ waves.conj().T + _STRAY * np.eye(len(times))
            weighted = np.linalg.solve(others, shapes).conj().T
            filters.append(np.linalg.pinv(weighted @ shapes) @ weighted)
        return np.array(parts), np.array(filters)
